"""Lay a bank out as flat arrays that never change, with sound grown where it has too little."""

from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.cycles import LEAST_RUN_CYCLES
from rpmbank.bank.effort import Efforts, full_load, judge_efforts
from rpmbank.bank.model import Bank
from rpmbank.bank.supply import supplies_s
from rpmbank_player.engines.base import gain_for
from rpmbank_player.engines.ramp.made import made_parts
from rpmbank_player.engines.ramp.pieces import FIRING_SMOOTHING_CYCLES, PIECE, Part, motion_of
from rpmbank_player.engines.ramp.tone import BY_EFFORT, TONE_COLUMNS, TONE_STEP, tone_tables
from rpmbank_player.interpolation import KERNELS, LAYOUT, PADDING

LEVEL_SMOOTHING_CYCLES = {"level": (20.0, 3.0), "treble": (2.0, 0.5)}
"""Gaussian sigmas when steady and in a quick rev. Evening out a rumble would pump the rest."""
SPARE = 1.55  # of made sound over what a hold needs, or its pieces would come in one order
LEAST_REST = 0.03  # of a cycle's level; under this, what is left is the error of measuring it
# What a cycle costs whatever is wished for, in the unit of `choice`.
DOUBT_COST = 6.0
ODD_COST = 6.0  # per unit of log level or treble off that of its like, which is 8.7 dB

ENTRY = np.dtype([("log_rpm", "f4"), ("cycle", "i4")])
SHELF = np.dtype([("load", "f4"), ("start", "i4"), ("stop", "i4")])
FACTS = np.dtype(
    [
        *[(name, "f8") for name in ("low_rpm", "high_rpm", "cycles_per_rpm_s", "gain")],
        ("full_load", "f8"),  # 0 where there is no choice of load
        ("firings", "i8"),
    ]
)


class Material(NamedTuple):
    """The recorded cycles, and then the made ones. A shelf is a slice of `entries`: the cycles of
    one load and kind at which the sound may be entered, sorted by RPM.
    """

    facts: Array
    sound: Array
    marks: Array
    pieces: Array
    shapes: Array  # per cycle, harmonics scaled so that a dot product is a correlation
    shelves: Array
    entries: Array
    tones: Array
    kinds: Array  # per cycle: a state, or for made sound -1 less the effort that it is meant for
    kernels: Array = KERNELS
    layout: Array = LAYOUT


def prepare(bank: Bank, *, fresh_s: float) -> Material:
    """With enough made sound that none need be heard again within `fresh_s`."""
    efforts = judge_efforts(bank)
    recorded, tones = _recorded(bank, efforts)
    parts = [recorded, *made_parts(bank, efforts, SPARE * fresh_s)]
    ends = np.cumsum([[part.sound.shape[1], len(part.pieces)] for part in parts], axis=0)
    sound = np.zeros((len(recorded.sound), ends[-1, 0] + 2 * PADDING), np.float32)
    for part, (frames, cycles) in zip(parts, ends, strict=True):
        first = frames - part.sound.shape[1]
        sound[:, PADDING + first : PADDING + frames] = part.sound
        part.marks[:] += first
        part.pieces["run_stop"] += cycles - len(part.pieces)
    marks, pieces, shapes, kinds = (np.concatenate(x) for x in list(zip(*parts, strict=True))[1:])

    gain = gain_for(np.exp(efforts.level))
    speeds = bank.rpm_min, bank.rpm_max, 1 / (60 * bank.turns_per_cycle)
    loads = full_load(bank) * (len(bank.trees) > 1)
    facts = np.array([(*speeds, gain, loads, bank.cylinders)], FACTS)
    return Material(facts, sound, marks, pieces, shapes, *shelved(pieces, kinds), tones, kinds)


def shelved(pieces: Array, kinds: Array) -> tuple[Array, Array]:
    room = pieces["run_stop"] - np.arange(len(pieces))
    cycles = np.flatnonzero(room >= min(LEAST_RUN_CYCLES, room.max()))
    cycles = cycles[np.lexsort((pieces["log_rpm"][cycles], kinds[cycles], pieces["load"][cycles]))]
    entries = np.zeros(len(cycles), ENTRY)
    entries["cycle"], entries["log_rpm"] = cycles, pieces["log_rpm"][cycles]
    loads = pieces["load"][cycles]
    starts = np.flatnonzero(np.r_[True, (np.diff(loads) != 0) | (np.diff(kinds[cycles]) != 0)])
    shelves = list(zip(loads[starts], starts, [*starts[1:], len(cycles)], strict=True))
    return np.array(shelves, SHELF), entries


def _recorded(bank: Bank, efforts: Efforts) -> tuple[Part, Array]:
    pieces, levels = np.zeros(len(bank.cycles), PIECE), np.exp(efforts.level)
    slopes = features.slopes(bank)
    pieces["log_rpm"], pieces["climb"] = np.log(bank.rpm), slopes / bank.rpm
    pieces["motion"] = list(map(motion_of.py_func, slopes.tolist()))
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
    return Part(
        bank.sound.samples.T, bank.marks.copy(), pieces, shapes, bank.cycles["state"]
    ), tones
