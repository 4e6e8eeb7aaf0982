"""Lay a bank out as flat arrays, for the compiled code that chooses and plays its cycles."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.cycles import LEAST_RUN_CYCLES, STATES
from rpmbank.bank.model import Bank

NOTE_SMOOTHING_CYCLES = 0.5  # Gaussian sigmas: swells are evened out, single rough cycles kept
LEVEL_SMOOTHING_CYCLES = (2.0, 0.5)  # in steady running, and in a quick rev
QUICK_CLIMB = 0.02  # of log RPM per cycle: from here on, neighbours differ by more than chance
UNREST_SMOOTHING_CYCLES = 3.0
LEAST_REST = 0.03  # of a cycle's level; under this, what is left is the error of measuring it
COMPARED_FIRING_HARMONICS = 8  # above these, two cycles have little in common
GENTLE_RPM_PER_S = 200.0  # slopes are compared by difference under this, by ratio over it

PIECE = np.dtype(
    [
        ("log_rpm", "f8"),
        ("climb", "f8"),  # of log RPM, per second
        ("effort", "f8"),  # asinh of the slope over GENTLE_RPM_PER_S
        ("throttle", "f8"),
        ("note", "c16"),  # amplitude and phase of the firing order
        ("strength", "f8"),  # the note's amplitude alone
        ("log_level", "f8"),  # of all but the note
        ("log_hiss", "f8"),  # the treble's level against that
        ("unrest", "f8"),  # how fast the treble's log level changes, per second
        ("doubt", "f8"),
        ("wear", "f8"),  # how often it was played, as of `played_s`; it fades with time
        ("played_s", "f8"),
        ("state", "i8"),
        ("shelf", "i8"),
        ("group", "i8"),
        ("run_stop", "i8"),
    ]
)
SHELF = np.dtype([("load", "f8"), ("start", "i8"), ("stop", "i8")])
ENTRY = np.dtype([("log_rpm", "f8"), ("cycle", "i8")])


class Material(NamedTuple):
    """A shelf is one of the bank's trees: the cycles at which it may be entered, sorted by RPM."""

    marks: Array
    pieces: Array  # a PIECE per cycle
    shapes: Array  # per cycle, harmonics scaled so that a dot product is a correlation
    shelves: Array  # each a slice of `entries`
    entries: Array


def prepare(bank: Bank) -> Material:
    levels, slopes = features.levels(bank), features.slopes(bank)
    pieces = np.zeros(len(levels), PIECE)
    pieces["log_rpm"], pieces["climb"] = np.log(bank.rpm), slopes / bank.rpm
    pieces["effort"] = np.arcsinh(slopes / GENTLE_RPM_PER_S)
    pieces["throttle"], pieces["state"] = features.throttles(bank), bank.cycles["state"]
    pieces["doubt"], pieces["played_s"] = 1 - bank.cycles["confidence"], -1e6
    shapes = features.harmonics(bank, COMPARED_FIRING_HARMONICS * bank.cylinders)
    notes = shapes[:, bank.cylinders - 1].copy()
    pieces["note"] = features.notes(bank, smoothing_cycles=NOTE_SMOOTHING_CYCLES)
    pieces["strength"] = np.abs(pieces["note"])
    shapes[:, bank.cylinders - 1] -= pieces["note"]
    rest = levels**2 - np.abs(notes) ** 2 / 2 + np.abs(notes - pieces["note"]) ** 2 / 2
    rest = np.sqrt(np.maximum(rest, (LEAST_REST * levels) ** 2))
    shapes /= np.sqrt(2) * rest[:, None]
    pieces["log_level"] = _evened(np.log(rest), bank, pieces["climb"])
    hiss = features.trebles(bank)
    pieces["log_hiss"] = _evened(hiss, bank, pieces["climb"]) - pieces["log_level"]
    change = _smoothed(hiss, bank, UNREST_SMOOTHING_CYCLES, derivative=1)
    pieces["unrest"] = np.abs(change) / bank.cycle_s
    for start, stop in bank.runs:
        pieces["run_stop"][start:stop] = stop
    for index, group in enumerate(bank.groups):
        pieces["group"][group.start : group.stop] = index

    room = pieces["run_stop"] - np.arange(len(pieces))
    roomy = room >= min(LEAST_RUN_CYCLES, room.max())
    shelves: list[tuple[float, int, int]] = []
    order: list[int] = []
    for load, trees in bank.trees.items():
        for state in STATES:
            cycles = [c for group in trees[state].groups for c in range(group.start, group.stop)]
            pieces["shelf"][cycles] = len(shelves)
            start = len(order)
            order += sorted((c for c in cycles if roomy[c]), key=bank.rpm.__getitem__)
            shelves.append((load, start, len(order)))
    entries = np.zeros(len(order), ENTRY)
    entries["cycle"], entries["log_rpm"] = order, pieces["log_rpm"][order]

    return Material(bank.marks, pieces, shapes, np.array(shelves, SHELF), entries)


def _evened(log_levels: Array, bank: Bank, climb: Array) -> Array:
    steady, quick = (_smoothed(log_levels, bank, sigma) for sigma in LEVEL_SMOOTHING_CYCLES)
    return steady + np.minimum(np.abs(climb) * bank.cycle_s / QUICK_CLIMB, 1) * (quick - steady)


def _smoothed(per_cycle: Array, bank: Bank, sigma_cycles: float, *, derivative: int = 0) -> Array:
    runs = [per_cycle[start:stop] for start, stop in bank.runs]
    return np.concatenate([gaussian_filter1d(run, sigma_cycles, order=derivative) for run in runs])
