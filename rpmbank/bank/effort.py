"""How hard the engine worked in each cycle, from 0 with the throttle shut to 1 wide open."""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.model import Bank
from rpmbank.throttle import guessed_throttle, heard_throttle, loudness_of, throttle_gain

SMOOTHING_CYCLES = (4.0, 1.0)
# What a log level gains from shut to open: the least, what is expected, and the most.
LEVEL_GAINS, TREBLE_GAINS = (0.35, 0.5, 1.8), (0.8, 1.0, 2.4)
LEAST_BRIGHTENING = 0.3  # by which the treble gains more than the whole


@dataclass(frozen=True, eq=False)
class Efforts:
    """Per cycle: the effort and two log levels. The gains are theirs, from shut to open."""

    effort: Array
    level: Array
    treble: Array
    level_gain: float
    treble_gain: float


def judge_efforts(bank: Bank) -> Efforts:
    """A logged throttle is taken as it is, and any other is estimated from the sound."""
    level, treble = np.log(features.levels(bank)), features.trebles(bank)
    logged, loads = bank.cycles["throttle"], bank.cycles["load"] / full_load(bank)
    guess = guessed_effort(bank, bank.rpm, features.slopes(bank), loads)
    loudness = features.evened(loudness_of(level, treble), bank, SMOOTHING_CYCLES)
    seconds = bank.cycle_s * (0.1 + bank.cycles["confidence"])
    heard = heard_throttle(np.where(np.isnan(logged), guess, logged), loudness, bank.rpm, seconds)
    effort = np.where(np.isnan(logged), heard, logged)
    level_gain, treble_gain = (
        float(np.clip(throttle_gain(levels, effort, bank.rpm, seconds, usual)[1], least, most))
        for levels, (least, usual, most) in ((level, LEVEL_GAINS), (treble, TREBLE_GAINS))
    )
    treble_gain = max(treble_gain, level_gain + LEAST_BRIGHTENING)
    return Efforts(effort, level, treble, level_gain, treble_gain)


def guessed_effort(bank: Bank, rpm: Array, rpm_per_s: Array, load: Array | float) -> Array:
    """The pedal that would explain a speed, its change, and a share of the bank's full load."""
    return guessed_throttle(rpm, rpm_per_s, load, (bank.rpm_min, bank.rpm_max))


def full_load(bank: Bank) -> float:
    """The load that an open throttle stands for: the highest, where there is a choice."""
    return max(bank.trees) if len(bank.trees) > 1 else 1.0
