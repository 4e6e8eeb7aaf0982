"""Take slow changes of the recorder's gain out of one take: a fade, or a microphone that moves.

The level of each cycle is fitted as what the engine explains, plus a gain that changes over time.
The engine explains a smooth curve over RPM, and what goes with the throttle. An opened throttle
also brightens the sound, which a gain does not. Every change of the gain has a price, so it stays
as it is unless the level asks for more, by much or for long.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.model import Bank
from rpmbank.media.sound import Sound
from rpmbank.throttle import guessed_throttle, rpm_knots

KNOT_S = 0.25
# Prices are in seconds of misfit, for a change of 1 in the log gain, which is 8.7 dB.
CHANGE_PRICE = 1.0
FADE_S = 1.5  # Nearer than this to an end of the take, where fades are, the price falls to nothing.
CURVE_STIFFNESS = 1.0  # An engine's level bends little with its RPM.
MOST_DB = 24.0  # What was faded further than this is mostly the codec's noise.
LEAST_DB = 3.0  # A take whose gain changes by less is left exactly as it is.
ROUNDS = 30


def with_steady_gain(bank: Bank) -> tuple[Bank, float]:
    """The bank of one take as if the recorder had kept one gain, and by how many dB it had not."""
    gains_db = (-20 / np.log(10) * recorder_gains(bank)).clip(-MOST_DB, MOST_DB)
    if np.ptp(gains_db) < LEAST_DB:
        return bank, 0.0
    samples, middles = bank.sound.samples.copy(), bank.marks.mean(axis=1)
    for start in range(0, len(samples), bank.sound.rate_hz):
        second = samples[start : start + bank.sound.rate_hz]
        second *= np.interp(start + np.arange(len(second)), middles, 10 ** (gains_db / 20))[:, None]
    sound = Sound(samples, bank.sound.rate_hz)
    return replace(bank, sound=sound, repaired=bank.takes), float(np.ptp(gains_db))


def recorder_gains(bank: Bank) -> Array:
    """For each cycle of one take, the logarithm of the recorder's gain over its usual one."""
    level, treble = np.log(features.levels(bank)), features.trebles(bank)
    logged, load, seconds = bank.cycles["throttle"], bank.cycles["load"], bank.cycle_s
    guess = guessed_throttle(bank.rpm, features.slopes(bank), 0.0, (bank.rpm_min, bank.rpm_max))
    curve = rpm_knots(bank.rpm)
    engine = np.c_[curve, np.where(np.isnan(logged), guess, logged), load, treble - level]
    bends = np.diff(np.eye(curve.shape[1], engine.shape[1]), 2, axis=0)
    stiffness = CURVE_STIFFNESS * bends.T @ bends + 1e-4 * np.eye(engine.shape[1])

    knot, part = np.divmod((bank.cycles["time_s"] - bank.cycles["time_s"][0]) / KNOT_S, 1)
    places = np.tile(np.arange(len(knot)), 2), np.r_[knot, knot + 1].astype(int)
    over_time = sparse.csr_array((np.r_[1 - part, part], places))
    design = sparse.hstack([sparse.csr_array(engine), over_time], "csr")
    normal, target = design.T @ (design * seconds[:, None]), design.T @ (seconds * level)
    count = over_time.shape[1]
    steps = sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)
    from_start_s, changes = KNOT_S * (np.arange(count - 1) + 0.5), np.zeros(count - 1)
    prices = (
        CHANGE_PRICE * np.minimum(np.minimum(from_start_s, from_start_s[::-1]) / FADE_S, 1) ** 2
    )
    for reach in np.geomspace(0.3, 0.001, ROUNDS):  # Reweighted squares come to price each change.
        weights = prices / (2 * np.hypot(changes, reach))
        penalty = sparse.block_diag([stiffness, steps.T @ (steps * weights[:, None])])
        gains = spsolve((normal + penalty).tocsc(), target)[-count:]
        changes = np.diff(gains)
    gains = over_time @ gains
    return gains - np.quantile(gains, 0.5, weights=seconds, method="inverted_cdf")
