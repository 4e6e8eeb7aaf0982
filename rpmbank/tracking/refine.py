"""Turn a speed that is about a percent off into an exact one, by the phases of all its orders.

Along the right speed no order's phase moves. So the drift of each phase measures the error, the
more finely the higher and clearer the order is, and a smooth curve is fitted to the measurements.
"""

import numpy as np
from scipy import linalg, ndimage

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.levelling import levelled
from rpmbank.tracking.orders import (
    HARMONICS,
    HOPS_PER_WINDOW,
    Orders,
    blocks,
    by_angle,
    integrate,
    measure_orders,
)
from rpmbank.tracking.result import ROWS_PER_S

WINDOWS_CYCLES = (4, 12)  # the short one follows a blip, the long one hears through noise
TOP_HARMONICS = (16, 24, 40, 64, 64)  # by round: a high one is ambiguous until the error is small
PATH_ERROR = 0.03  # how far the starting speed is trusted in each row
PHASE_WANDER = 0.01  # rad² in a hop: resonances turn even the clearest line's phase
LEAST_BEND = 0.25  # per s²: curvature of log speed that is expected even of a steady engine
FIRST_BEND = 6.0


def refine(sound: Sound, cycle_hz: Array, progress: Progress = quiet) -> tuple[Array, Array]:
    """The exact cycle rate in each row, and how clear the orders are there.

    Clarity adds up the logarithm of each line's height over the noise. Noise alone gives about 1.
    """
    parts = []
    for piece, rows, own in blocks(sound, len(cycle_hz)):
        progress("locking to the sound", rows.start / len(cycle_hz))
        parts.append(np.vstack(_refine_block(levelled(piece), cycle_hz[rows]))[:, own])
    joined = np.concatenate(parts, axis=1)
    return joined[0], joined[1:].max(axis=0)


def _refine_block(sound: Sound, cycle_hz: Array) -> tuple[Array, Array]:
    rows = len(cycle_hz)
    row_s = np.arange(rows) / ROWS_PER_S
    start = np.log(cycle_hz)
    trust = np.full(rows, PATH_ERROR**-2)
    speed = smooth(
        start, trust, _stiffness(FIRST_BEND + _bend(ndimage.gaussian_filter1d(start, 4)))
    )
    clarity = np.zeros((len(WINDOWS_CYCLES), rows))
    for top in TOP_HARMONICS:
        angled = by_angle(sound, integrate(np.exp(speed)))
        weight, total = trust.copy(), trust * start
        for window, window_cycles in enumerate(WINDOWS_CYCLES):
            orders = measure_orders(*angled, window_cycles=window_cycles)
            if len(orders.time_s) < 2:
                continue
            hop_cycles = window_cycles / HOPS_PER_WINDOW
            snr = signal_to_noise(orders)
            error, information = _drift(orders, snr, hop_cycles, top)
            row = np.rint((orders.time_s[1:] + orders.time_s[:-1]) / 2 * ROWS_PER_S).astype(int)
            weight += np.bincount(row, information, rows)
            total += np.bincount(row, information * (speed[row] + error), rows)
            clear = np.log(np.maximum(snr / 3, 1)).sum(axis=1)
            clarity[window] = np.interp(row_s, orders.time_s, clear)
        speed = smooth(total / weight, weight, _stiffness(LEAST_BEND + _bend(speed)))
    return np.exp(speed), clarity


def signal_to_noise(orders: Orders) -> Array:
    """Each line's power over that beside it, averaged over about two windows."""
    power = ndimage.gaussian_filter1d(np.abs(orders.lines) ** 2, 2, axis=0)
    noise = ndimage.gaussian_filter1d(orders.noise, 2, axis=0)
    return power / noise


def smooth(values: Array, weight: Array, stiffness: Array) -> Array:
    """Whittaker's smoother: least weighted squares of the misfit and of the second differences."""
    bands = np.zeros((3, len(values)))
    bands[0] = weight + np.convolve(stiffness, [1, 4, 1])
    bands[1, :-1] = np.convolve(stiffness, [-2, -2])
    bands[2, :-2] = stiffness
    return linalg.solveh_banded(bands, weight * values, lower=True)


def _bend(speed: Array) -> Array:
    return ndimage.gaussian_filter1d(np.abs(np.diff(speed, 2)), 5) * ROWS_PER_S**2


def _stiffness(bend: Array) -> Array:
    # Expecting the curvature that the last round found keeps corners sharp and holds flat.
    return (ROWS_PER_S**2 / (3 * bend)) ** 2


def _drift(orders: Orders, snr: Array, hop_cycles: float, top: int) -> tuple[Array, Array]:
    """The relative error of speed between each window and the next, and its inverse variance."""
    turned = orders.lines[1:, :top] * orders.lines[:-1, :top].conj()
    clear = np.maximum(np.minimum(snr[1:, :top], snr[:-1, :top]) - 1.5, 0)
    now = np.minimum(clear, np.abs(turned) / orders.noise[1:, :top])
    sureness = now / (1 + PHASE_WANDER * now) * clear / (clear + 3)
    radians = 2 * np.pi * hop_cycles * HARMONICS[:top]
    information = sureness @ radians**2 + 1e-9
    return (sureness * np.angle(turned)) @ radians / information, information
