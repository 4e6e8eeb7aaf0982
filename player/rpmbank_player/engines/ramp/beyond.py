"""How an engine would sound at speeds above those that were recorded.

Its orders move up with the speed. The resonances of its exhaust stay where they are, and the
orders swell as they pass through them. Its level and treble go on rising as they did below.
"""

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.bank.effort import Efforts
from rpmbank.bank.model import Bank
from rpmbank.limits import MAX_RPM
from rpmbank_player.engines.ramp.recipe import GRID_HZ, HIGHEST_ORDER_HZ, Recipe

MOST_RATIO = 3.0  # of a red line to the highest recorded RPM
RESONANT_HZ = (100.0, 350.0)  # Lower orders are too far apart to show the resonances between them.
RESONANCE_WIDTH = 0.35  # a Gaussian sigma, in firing orders
TREND_SPAN = 0.7  # in log RPM: the trend is that of about the top octave
# Over log RPM: what the log level usually gains, and what the treble gains on top of that, since
# the noise of rushing gas grows much faster than the pulses do.
USUAL_TRENDS, MOST_TREND = (0.5, 1.5), 2.0
OWN_SHARE, TREND_PRIOR = 0.5, 0.03  # the most say that a bank has, and when it has half of that
RUSHING_HZ = (250.0, 700.0)  # That gain sets in between these.


def highest_red_line(bank: Bank) -> float:
    return float(min(np.floor(MOST_RATIO * bank.rpm_max), MAX_RPM))


def at_speed(
    recipe: Recipe, cycle_hz: float, new_hz: float, *, firings: int, brightening: float
) -> Recipe:
    """The recipe at another cycle rate. Each order keeps its strength beside its neighbours."""
    power = (np.abs(recipe.orders) ** 2).sum(axis=0)
    own_hz, hz = (np.arange(len(power)) * rate_hz for rate_hz in (cycle_hz, new_hz))
    envelope = np.log(ndimage.gaussian_filter1d(power, RESONANCE_WIDTH * firings) + 1e-20)
    # Fewer orders share each band of a faster engine, so each has more of that band's power.
    change = np.interp(hz, own_hz, envelope) - envelope + np.log(new_hz / cycle_hz)
    gains = np.exp(change * np.interp(hz, RESONANT_HZ, (0, 0.5)))
    gains *= hz < min(HIGHEST_ORDER_HZ, 0.9 * GRID_HZ * recipe.noise.shape[1])
    order_gains, noise_gains = (
        (new_hz / cycle_hz) ** np.interp(at_hz, RUSHING_HZ, (0, brightening))
        for at_hz in (hz, GRID_HZ * np.arange(recipe.noise.shape[1]))
    )
    orders = (recipe.orders * gains * order_gains).astype(np.complex64)
    return recipe._replace(orders=orders, noise=(recipe.noise * noise_gains**2).astype(np.float32))


def trends(bank: Bank, efforts: Efforts) -> Array:
    """What the log level gains for each unit of log RPM at one effort, and the treble on top."""
    log_rpm = np.log(bank.rpm / bank.rpm_max)
    weights = bank.cycle_s * (log_rpm > -TREND_SPAN)
    log_rpm -= np.average(log_rpm, weights=weights)
    levels = np.array([efforts.level, efforts.treble])
    levels -= np.outer([efforts.level_gain, efforts.treble_gain], efforts.effort)
    level, treble = levels @ (weights * log_rpm) / (weights @ log_rpm**2 + 1e-12)
    share = OWN_SHARE * weights @ log_rpm**2 / (weights @ log_rpm**2 + TREND_PRIOR)
    own = np.clip([level, treble - level], 0, MOST_TREND)
    return share * own + (1 - share) * np.array(USUAL_TRENDS)
