"""How hard the engine worked in each cycle, from 0 with the throttle shut to 1 with it wide open.

The slope of the RPM is a first guess. But the top of a blip is level and loud, and a gentle rev in
neutral is quick and soft. So each cycle's level and treble are then set against those of its like.
"""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.model import Bank

KNOT_SPACING, STIFFNESS = 0.3, 0.05  # of the curve over log RPM that a cycle is set against
TREBLE_SHARE = 0.7  # of loudness; a cabin's booms swing the level, and leave the treble alone
HEARD_SHARE = 0.7  # of what a cycle is louder than its like, that is put down to the throttle
SMOOTHING_CYCLES = (4.0, 1.0)
# What a log level gains from shut to open: the least, what is expected, and the most.
LEVEL_GAINS, TREBLE_GAINS, LOUDNESS_GAINS = (0.35, 0.5, 1.8), (0.8, 1.0, 2.4), (0.8, 1.0, 3.0)
LEAST_BRIGHTENING = 0.3  # by which the treble gains more than the whole
PRIOR_S = 0.05  # the weight of what is expected, against seconds of sound
SATURATING_S = 0.5  # longer than this between two knots, at one effort, says little more


@dataclass(frozen=True, eq=False)
class Efforts:
    """Per cycle: the effort and two log levels. The gains are theirs, from shut to open."""

    effort: Array
    level: Array
    treble: Array
    level_gain: float
    treble_gain: float


def judge_efforts(bank: Bank) -> Efforts:
    """A logged throttle is taken as it is."""
    level, treble = np.log(features.levels(bank)), features.trebles(bank)
    logged, loads = bank.cycles["throttle"], bank.cycles["load"] / full_load(bank)
    guess = guessed_effort(bank, bank.rpm, features.slopes(bank), loads)
    loudness = features.evened(level + TREBLE_SHARE * (treble - level), bank, SMOOTHING_CYCLES)
    effort = np.where(np.isnan(logged), guess, logged)
    rest, gain = _fit(bank, loudness, effort, LOUDNESS_GAINS[1])
    heard = effort + HEARD_SHARE * rest / np.clip(gain, *LOUDNESS_GAINS[::2])
    effort = np.where(np.isnan(logged), np.clip(heard, 0, 1), logged)
    level_gain, treble_gain = (
        float(np.clip(_fit(bank, values, effort, gains[1])[1], *gains[::2]))
        for values, gains in ((level, LEVEL_GAINS), (treble, TREBLE_GAINS))
    )
    treble_gain = max(treble_gain, level_gain + LEAST_BRIGHTENING)
    return Efforts(effort, level, treble, level_gain, treble_gain)


def guessed_effort(bank: Bank, rpm: Array, rpm_per_s: Array, load: Array | float) -> Array:
    """The pedal that would explain a speed, its change, and a share of the full load."""
    holding = np.interp(rpm, (bank.rpm_min, bank.rpm_max), (0, features.HOLDING_THROTTLE))
    return np.clip(np.maximum(holding, load) + rpm_per_s / features.FULL_THROTTLE_RPM_PER_S, 0, 1)


def full_load(bank: Bank) -> float:
    """The load that an open throttle stands for: the highest, where there is a choice."""
    return max(bank.trees) if len(bank.trees) > 1 else 1.0


def _fit(bank: Bank, values: Array, effort: Array, expected_gain: float) -> tuple[Array, float]:
    """Values as a curve over RPM plus a gain times the effort. Gives what is left, and the gain."""
    place = np.log(bank.rpm / bank.rpm_min) / KNOT_SPACING
    knots = np.maximum(1 - np.abs(place[:, None] - np.arange(int(place.max()) + 2)), 0)
    cell = (3 * np.rint(place) + np.rint(2 * effort)).astype(int)
    weight = bank.cycle_s * (0.1 + bank.cycles["confidence"])
    weight /= 1 + np.bincount(cell, weight)[cell] / SATURATING_S
    bends = np.diff(np.eye(knots.shape[1]), 2, axis=0)
    slopes = np.diff(np.eye(knots.shape[1]), axis=0)
    normal = (knots.T * weight) @ knots + STIFFNESS * (bends.T @ bends + 1e-3 * slopes.T @ slopes)
    curves = knots @ np.linalg.solve(normal, (knots.T * weight) @ np.c_[values, effort])
    rest, spread = (np.c_[values, effort] - curves).T
    gain = (weight @ (rest * spread) + PRIOR_S * expected_gain) / (weight @ spread**2 + PRIOR_S)
    return rest - gain * spread, float(gain)
