"""Estimate the throttle from how an engine moved and how loud it was.

The slope of the RPM is a first guess. But the top of a blip is level and loud, a gentle rev in
neutral is quick and soft, and a stab is heard before the crank has moved. So the guess is corrected
by how much louder each moment is than others of its RPM. The moments may be rows or whole cycles.
"""

import numpy as np

from rpmbank.arrays import Array

HOLDING_THROTTLE = 0.3  # what it takes to hold the top of the range; idle takes none
FULL_THROTTLE_RPM_PER_S = 1200.0  # a rise this fast is taken for a floored pedal
SLOPE_SMOOTHING_S = 0.08  # Gaussian sigma over which a change of speed is judged
TREBLE_SHARE = 0.7  # of loudness; a cabin's booms swing the level, and leave the treble alone
HEARD_SHARE = 0.7  # of what a moment is louder than its like, that is put down to the throttle
LOUDNESS_GAINS = (0.8, 1.0, 3.0)  # of log level from shut to open: the least, usual and most
KNOT_SPACING, STIFFNESS = 0.3, 0.05  # of the curve of loudness over log RPM
PRIOR_S = 0.05  # the weight of the usual gain, against seconds of sound
SATURATING_S = 0.5  # longer than this between two knots, at one throttle, says little more


def guessed_throttle(
    rpm: Array, rpm_per_s: Array, load: Array | float, rpm_range: tuple[float, float]
) -> Array:
    """The pedal that would explain a speed, its change, and a share of the full load."""
    holding = np.interp(rpm, rpm_range, (0, HOLDING_THROTTLE))
    return np.clip(np.maximum(holding, load) + rpm_per_s / FULL_THROTTLE_RPM_PER_S, 0, 1)


def loudness_of(level: Array, treble: Array) -> Array:
    """From the log levels of the whole sound and of its treble."""
    return level + TREBLE_SHARE * (treble - level)


def heard_throttle(guess: Array, loudness: Array, rpm: Array, seconds: Array) -> Array:
    """The guess, corrected by the loudness. `seconds` is how much each moment counts."""
    least, usual, most = LOUDNESS_GAINS
    rest, gain = throttle_gain(loudness, guess, rpm, seconds, usual)
    return np.clip(guess + HEARD_SHARE * rest / np.clip(gain, least, most), 0, 1)


def throttle_gain(
    levels: Array, throttle: Array, rpm: Array, seconds: Array, usual_gain: float
) -> tuple[Array, float]:
    """Fit log levels as a curve over RPM plus a gain times the throttle.

    Gives what the fit leaves of each level, and that gain.
    """
    knots = rpm_knots(rpm)
    cell = 3 * knots.argmax(axis=1) + np.rint(2 * throttle).astype(int)
    weight = seconds / (1 + np.bincount(cell, seconds)[cell] / SATURATING_S)
    bends, slopes = (np.diff(np.eye(knots.shape[1]), order, axis=0) for order in (2, 1))
    normal = (knots.T * weight) @ knots + STIFFNESS * (bends.T @ bends + 1e-3 * slopes.T @ slopes)
    both = np.c_[levels, throttle]
    rest, spread = (both - knots @ np.linalg.solve(normal, (knots.T * weight) @ both)).T
    gain = (weight @ (rest * spread) + PRIOR_S * usual_gain) / (weight @ spread**2 + PRIOR_S)
    return rest - gain * spread, float(gain)


def rpm_knots(rpm: Array) -> Array:
    """Of shape (moments, knots): the weights by which a curve over log RPM joins its knots."""
    place = np.log(rpm / rpm.min()) / KNOT_SPACING
    return np.maximum(1 - np.abs(place[:, None] - np.arange(int(place.max()) + 2)), 0)
