"""Describe each of a bank's cycles for the core, and grow more where it has too little sound."""

from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.effort import Efforts, full_load, judge_efforts
from rpmbank.bank.model import Bank
from rpmbank.bank.supply import supplies_s
from rpmbank_player.engines.base import gain_for
from rpmbank_player.engines.parts.banks import bank_facts
from rpmbank_player.engines.ramp.beyond import trends
from rpmbank_player.engines.ramp.made import made_parts
from rpmbank_player.engines.ramp.pieces import FIRING_SMOOTHING_CYCLES, PIECE, Part, motion_of
from rpmbank_player.engines.ramp.tone import (
    BY_EFFORT,
    TONE_COLUMNS,
    TONE_STEP,
    extended,
    tone_tables,
)
from rpmbank_player.runtime.program import Facts

LEVEL_SMOOTHING_CYCLES = {"level": (20.0, 6.0), "treble": (2.5, 2.5)}
"""Gaussian sigmas when steady and in a quick rev. Quicker changes are the engine's own."""
SPARE = 1.55  # of made sound over what a hold needs, or its pieces would come in one order
LEAST_REST = 0.03  # of a cycle's level; under this, what is left is the error of measuring it
# What a cycle costs whatever is wished for, in the unit of `tuning`.
DOUBT_COST = 6.0
ODD_COST = 6.0  # per unit of log level or treble off that of its like, which is 8.7 dB


class Material(NamedTuple):
    """The recorded cycles, and then the made ones. From `sounds` on, there is a row for each."""

    facts: Facts
    rate_hz: int
    gain: float
    full_load: float  # 0 where there is no choice of load
    fresh_s: float
    tones: Array
    sounds: list[Array]  # the (channels, frames) that the cycle's marks count in
    marks: Array
    pieces: Array
    shapes: Array  # harmonics, scaled so that a dot product is a correlation
    kinds: Array  # a state, or for made sound -1 less the effort that it is meant for


def prepare(bank: Bank, *, fresh_s: float, red_line: float) -> Material:
    """With made sound up to the red line, and enough that none is heard again within `fresh_s`."""
    efforts = judge_efforts(bank)
    recorded, tones = _recorded(bank, efforts)
    parts = [recorded, *made_parts(bank, efforts, SPARE * fresh_s, red_line)]
    sounds: list[Array] = []
    for part in parts:
        part.pieces["run_stop"] += len(sounds)
        sounds += [part.sound] * len(part.pieces)
    return Material(
        facts=bank_facts(bank)._replace(high_rpm=red_line),
        rate_hz=bank.sound.rate_hz,
        gain=gain_for(np.exp(efforts.level)),
        full_load=full_load(bank) * (len(bank.trees) > 1),
        fresh_s=fresh_s,
        tones=extended(tones, np.log(red_line / bank.rpm_max), trends(bank, efforts)),
        sounds=sounds,
        marks=np.concatenate([part.marks for part in parts]),
        pieces=np.concatenate([part.pieces for part in parts]),
        shapes=np.concatenate([part.shapes for part in parts]),
        kinds=np.concatenate([part.kinds for part in parts]),
    )


def _recorded(bank: Bank, efforts: Efforts) -> tuple[Part, Array]:
    pieces, levels = np.zeros(len(bank.cycles), PIECE), np.exp(efforts.level)
    slopes = features.slopes(bank)
    pieces["log_rpm"], pieces["climb"] = np.log(bank.rpm), slopes / bank.rpm
    pieces["motion"] = motion_of(slopes)
    pieces["effort"], pieces["load"] = efforts.effort, bank.cycles["load"]
    pieces["log_supply_s"] = np.log(supplies_s(bank, efforts.effort))
    shapes = features.harmonics(bank, features.COMPARED_FIRING_HARMONICS * bank.cylinders)
    own = shapes[:, bank.cylinders - 1].copy()
    pieces["firing"] = firing = features.notes(bank, smoothing_cycles=FIRING_SMOOTHING_CYCLES)
    shapes[:, bank.cylinders - 1] -= firing
    rest = levels**2 - np.abs(own) ** 2 / 2 + np.abs(own - firing) ** 2 / 2
    rest = np.sqrt(np.maximum(rest, (LEAST_REST * levels) ** 2))
    shapes /= np.sqrt(2) * rest[:, None]
    for start, stop in bank.runs:
        pieces["run_stop"][start:stop] = stop
    for index, group in enumerate(bank.groups):
        pieces["group"][group.start : group.stop] = index

    loads, counts = np.unique(bank.cycles["load"], return_counts=True)
    heard = {"level": np.log(rest), "firing": firing, "motion": pieces["motion"]}
    tones = tone_tables(bank, efforts, load=loads[counts.argmax()], **heard)
    row = np.rint(np.log(bank.rpm / bank.rpm_min) / TONE_STEP).astype(int)
    like = tones[BY_EFFORT, row, np.rint(efforts.effort * (TONE_COLUMNS - 1)).astype(int)]
    odd = np.zeros(len(pieces))
    for name, values in (("level", np.log(rest)), ("treble", efforts.treble)):
        off = values - like[name]
        pieces[name] = like[name] + features.evened(off, bank, LEVEL_SMOOTHING_CYCLES[name])
        odd += np.abs(features.smoothed(off, bank, 1)) / 2
    pieces["flaw"] = DOUBT_COST * (1 - bank.cycles["confidence"]) + ODD_COST * odd
    return Part(bank.sound.samples.T, bank.marks, pieces, shapes, bank.cycles["state"]), tones
