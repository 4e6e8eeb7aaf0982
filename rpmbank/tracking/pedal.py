"""Estimate the throttle in each row of a trace from the sound, where no logger gave it."""

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, bridged
from rpmbank.media.sound import Sound
from rpmbank.throttle import SLOPE_SMOOTHING_S, guessed_throttle, heard_throttle, loudness_of
from rpmbank.tracking.faults import level_db
from rpmbank.tracking.result import ROWS_PER_S, RUNNING_RPM

POP_ROWS = 9  # A median over so many passes over a pop, and leaves the edge of a stab sharp.


def estimate_throttle(sound: Sound, rpm: Array, firing_hz: Array, fit: Array) -> Array:
    """From 0 to 1, and NaN where the engine is not known to run.

    Only the `fit` rows are judged by their sound, and the others are joined up between them.
    """
    rows, running = np.arange(len(rpm)), rpm > RUNNING_RPM
    if not (fit := fit & running).any():
        return np.full(len(rpm), np.nan)
    slope = ndimage.gaussian_filter1d(
        bridged(rows, rows, rpm), SLOPE_SMOOTHING_S * ROWS_PER_S, order=1, mode="nearest"
    )
    guess = guessed_throttle(rpm, slope * ROWS_PER_S, 0.0, (rpm[fit].min(), rpm[fit].max()))
    treble = Sound(np.pad(np.diff(sound.samples, 3, axis=0), ((2, 1), (0, 0))), sound.rate_hz)
    loudness = loudness_of(*(_over_a_firing(one, firing_hz) for one in (sound, treble)))
    loudness = ndimage.median_filter(loudness, POP_ROWS)
    seconds = np.full(np.count_nonzero(fit), 1 / ROWS_PER_S)
    heard = heard_throttle(guess[fit], loudness[fit], rpm[fit], seconds)
    return np.where(running, np.interp(rows, rows[fit], heard), np.nan)


def _over_a_firing(sound: Sound, firing_hz: Array) -> Array:
    """The log level around each row, over the time from one firing to the next or one row."""
    energy = np.r_[0, np.cumsum(10 ** (level_db(sound) / 10))]
    rows, reach = np.arange(len(firing_hz)), np.maximum(ROWS_PER_S / firing_hz, 1) / 2
    before, after = (
        np.interp(rows + side, np.arange(len(energy)), energy) for side in (-reach, reach)
    )
    return np.log(np.maximum(after - before, 1e-14) / (2 * reach)) / 2
