"""Join the banks of single takes into one, matched in rate, channels, level and crank phase."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import soxr
from scipy.spatial import KDTree

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.model import Bank
from rpmbank.bank.storage import FULL_SCALE, storable_rate
from rpmbank.errors import RpmbankError, warn
from rpmbank.findings import Finding, Kind
from rpmbank.limits import MAX_BANK_BYTES, MAX_BANK_CYCLES
from rpmbank.media.sound import Sound

SAME_RPM = 0.05  # in log RPM: cycles this close, and in one state, should sound alike
OTHER_STATE = 0.3  # as a distance in log RPM, for takes with no state in common
MOST_LOAD_GAIN = 2.0  # another load may be this much louder or softer; the rest is the recorder's
FIRING_HARMONICS = 4
SHIFTS = 64  # tried per firing
WORTHWHILE_SHIFT = 0.1  # of correlation; the tracker's own phase stands unless a shift gains this
COMPARED_ORDERS, FAINTEST, LEAST_COMPARED = 32, 0.003, 10  # orders, their floor, and cycles
UNLIKE_DB = 4.0  # Two parts of a real recording seldom differ by 3 dB, and two engines by under 4.


def merge(banks: Sequence[Bank], *, keep_levels: bool = False) -> Bank:
    """The first take sets the level and the phase; each later one is matched to those before."""
    rate_hz = storable_rate(max(bank.sound.rate_hz for bank in banks))
    channels = max(bank.sound.samples.shape[1] for bank in banks)
    size_bytes = sum(bank.sound.duration_s for bank in banks) * rate_hz * channels * 4
    if size_bytes > MAX_BANK_BYTES or sum(len(bank.cycles) for bank in banks) > MAX_BANK_CYCLES:
        raise RpmbankError(
            f"These takes hold more than a bank's limit of {MAX_BANK_BYTES >> 30} GB of sound or "
            f"{MAX_BANK_CYCLES:,} cycles. Build from fewer of them."
        )
    sounds, tables, length = [], [], 0
    for take, (bank, gain) in enumerate(_matched(banks)):
        samples = bank.sound.samples * np.float32(1 if keep_levels else gain)
        if bank.sound.rate_hz != rate_hz:
            samples = soxr.resample(samples, bank.sound.rate_hz, rate_hz, quality="VHQ")
        cycles = bank.cycles.copy()
        marks = np.minimum(cycles["marks"] * (rate_hz / bank.sound.rate_hz), len(samples))
        cycles["marks"], cycles["take"] = marks + length, take
        sounds.append(np.broadcast_to(samples, (len(samples), channels)))
        tables.append(cycles)
        length += len(samples)
    sound = Sound(_on_the_file_grid(np.concatenate(sounds)), rate_hz)
    takes, repaired, synthesized = (
        tuple(name for bank in banks for name in getattr(bank, kind))
        for kind in ("takes", "repaired", "synthesized")
    )
    cycles = np.concatenate(tables)
    tags, reviewed = (
        tuple(n._replace(take=take) for take, bank in enumerate(banks) for n in getattr(bank, name))
        for name in ("tags", "reviewed")
    )
    engine = banks[0].cylinders, banks[0].strokes
    return Bank(sound, cycles, takes, *engine, repaired, tags, reviewed, synthesized)


def _matched(banks: Sequence[Bank]) -> list[tuple[Bank, float]]:
    """Each take, turned to the phase of the earlier ones, and the gain that gives their level."""
    if len(banks) == 1:
        return [(banks[0], 1.0)]
    matched: list[tuple[Bank, float]] = []
    known: list[tuple[Array, Array, Array, Array]] = []
    multiples = np.arange(1, FIRING_HARMONICS + 1)
    for bank in banks:
        states, loads = bank.cycles["state"] * OTHER_STATE, bank.cycles["load"]
        places = np.column_stack([np.log(bank.rpm), states, loads])
        levels = features.levels(bank)
        shapes = features.harmonics(bank, max(FIRING_HARMONICS * bank.cylinders, COMPARED_ORDERS))
        orders_db = 20 * np.log10(np.abs(shapes[:, :COMPARED_ORDERS]) / levels[:, None] + FAINTEST)
        shapes = shapes[:, multiples * bank.cylinders - 1] / (np.sqrt(2) * levels[:, None])
        gain, shift = 1.0, 0.0
        if known:
            their_places, their_levels, their_shapes, their_db = map(
                np.concatenate, zip(*known, strict=True)
            )
            distance, nearest = KDTree(their_places).query(places)
            same = distance < SAME_RPM / 2
            if len(set(nearest[same])) >= LEAST_COMPARED:
                apart_db = float((orders_db[same] - their_db[nearest[same]]).mean(axis=0).std())
                if apart_db > UNLIKE_DB:
                    warn(Finding(Kind.UNLIKE, take=bank.takes[0]))
            close = distance <= distance.min() + SAME_RPM
            # Takes with no RPM in common have nothing to say about each other.
            if np.abs(places[close, 0] - their_places[nearest[close], 0]).min() <= 2 * SAME_RPM:
                gain = float(np.median(their_levels[nearest[close]] / levels[close]))
                if np.median(np.abs(their_places[nearest[close], 2] - loads[close])) > 0:
                    gain *= float(np.clip(1 / gain, 1 / MOST_LOAD_GAIN, MOST_LOAD_GAIN))
                shared = (their_shapes[nearest[close]] * shapes[close].conj()).mean(axis=0)
                likeness = np.fft.fft(np.concatenate([[0], shared]), SHIFTS).real
                if likeness.max() > likeness[0] + WORTHWHILE_SHIFT:
                    shift = float(likeness.argmax()) / SHIFTS
        turned = shapes * np.exp(2j * np.pi * multiples * shift)
        known.append((places, levels * gain, turned, orders_db))
        matched.append((_turned(bank, shift / bank.cylinders) if shift else bank, gain))
    return matched


def _turned(bank: Bank, angle: float) -> Bank:
    """With each cycle starting `angle` of a cycle later. Each run loses its last."""
    parts = []
    for start, stop in bank.runs:
        line = np.append(bank.marks[start:stop, :-1], bank.marks[stop - 1, -1])
        steps = np.arange(stop - start - 1)[:, None] * STEPS + np.arange(STEPS + 1)
        part = bank.cycles[start : stop - 1].copy()
        part["marks"] = np.interp(steps + angle * STEPS, np.arange(len(line)), line)
        part["time_s"] += (
            part["marks"][:, 0] - bank.marks[start : stop - 1, 0]
        ) / bank.sound.rate_hz
        parts.append(part)
    return replace(bank, cycles=np.concatenate(parts))


def _on_the_file_grid(samples: Array) -> Array:
    """Rounded as the file stores it, in place, so that a saved bank sounds the same as this one.

    The gain is a power of two, which leaves 16-bit and 24-bit recordings exact.
    """
    peak = max(float(samples.max()), -float(samples.min()), 1e-20)
    samples *= np.float32(2.0 ** -np.ceil(np.log2(peak)) * FULL_SCALE)
    np.clip(np.round(samples, out=samples), -FULL_SCALE, FULL_SCALE - 1, out=samples)
    samples /= FULL_SCALE
    return samples
