"""The `.rpmrt` file (docs/formats.md): chosen runs of `ramp`'s material, as flat tables."""

import math
from typing import NamedTuple

import numpy as np
import soxr

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STEPS
from rpmbank_player import interpolation
from rpmbank_player.engines.ramp.material import Material, shelved
from rpmbank_player.engines.ramp.tone import TONE_STEP

MAGIC, VERSION = b"RPMBNKRT", 1
HARMONICS = 8  # of the firing order, in a shape
TAPS, MOST_WIDENING, KERNEL_SIZE, KERNEL_UNIT = 32, 3, 8192, 16_384
PADDING = (TAPS << MOST_WIDENING) // 2
# A windowed sinc for each top speed of reading, with the doublings of its length. What aliases at
# that speed lies over 0.41 of the output's rate.
KERNELS = ((1.08, 0), (1.25, 0), (1.5, 0), (2.1, 1), (3.0, 1), (6.0, 2), (12.0, 3))
CUTOFF, KAISER_BETA = 0.53, 6.0
MARGIN_FRAMES = 48  # kept around a recorded run, for the kernel's reach

_COUNTS = ("version", "size", "channels", "frames", "firings")
_TABLES = ("pieces", "forms", "entries", "shelves", "tone_rows", "kernels")
_FACTS = ("low_rpm", "high_rpm", "cycles_per_rpm_s", "gain", "full_load")
_KEPT = ("log_rpm", "climb", "motion", "effort", "load", "level", "treble")


def _record(whole: tuple[str, ...], real: tuple[str, ...]) -> np.dtype:
    return np.dtype([*((name, "<u4") for name in whole), *((name, "<f4") for name in real)])


HEADER = _record((*_COUNTS, *_TABLES), (*_FACTS, "tone_step"))
PIECE = _record(
    ("frame", "form", "run_stop", "is_made"),
    ("fraction", "scale", *_KEPT, "firing_re", "firing_im", "flaw", "log_supply_s"),
)
ENTRY, SHELF = _record(("cycle",), ("log_rpm",)), _record(("start", "stop"), ("load",))


class Cut(NamedTuple):
    """What to keep: runs as (start, stop) of cycles, a share of the rate, and so many channels."""

    runs: list[tuple[int, int]]
    rate_share: float
    channels: int


def size_of(material: Material, cut: Cut) -> int:
    """No less than the length of `packed`, and within a few percent of it."""
    starts, stops = np.transpose(cut.runs)
    frames = material.marks[stops - 1, -1] - material.marks[starts, 0] + 2 * MARGIN_FRAMES + 2
    forms = np.where(material.pieces["group"][starts] < 0, 1, stops - starts).sum()
    return int(
        2 * cut.channels * (np.ceil(frames * cut.rate_share).sum() + 2 * PADDING)
        + (stops - starts).sum() * (PIECE.itemsize + ENTRY.itemsize)
        + forms * (4 * STEPS + 2 * HARMONICS * material.facts["firings"][0])
        + len(MAGIC) + HEADER.itemsize + len(material.shelves) * SHELF.itemsize
        + material.tones.nbytes + len(KERNELS) * (2 * KERNEL_SIZE + 8)
    )  # fmt: skip


def packed(material: Material, cut: Cut) -> bytes:
    cycles = np.concatenate([np.arange(*run) for run in cut.runs])
    kept, lengths = material.pieces[cycles], np.diff(cut.runs).ravel()
    kept["run_stop"] = np.repeat(lengths.cumsum(), lengths)
    sound, marks, scales = _sound(material, cut)
    pieces = np.zeros(len(cycles), PIECE)
    for name in (*_KEPT, "flaw", "log_supply_s", "run_stop"):
        pieces[name] = kept[name]
    pieces["frame"], pieces["fraction"] = np.divmod(marks[:, 0], 1)
    pieces["firing_re"], pieces["firing_im"] = kept["firing"].real, kept["firing"].imag
    pieces["scale"], pieces["is_made"] = np.repeat(scales, lengths), kept["group"] < 0
    has_form = (kept["group"] >= 0) | (np.diff(kept["run_stop"], prepend=0) > 0)  # Made are alike.
    pieces["form"] = has_form.cumsum() - 1
    shapes = material.shapes[cycles[has_form]]
    shapes = np.rint(127 * np.stack([shapes.real, shapes.imag], axis=-1)).clip(-127, 127)
    shelves, entries = shelved(kept, material.kinds[cycles])
    tones = material.tones
    tone_columns = ("level", "treble", "firing", "steadying", "effort")
    tables = (
        pieces,
        (marks[has_form, 1:] - marks[has_form, :1]).astype("<f4"),
        shapes.astype(np.int8),
        entries[["cycle", "log_rpm"]].astype(ENTRY),
        shelves[["start", "stop", "load"]].astype(SHELF),
        tones.astype([(name, tones.dtype[name].newbyteorder("<")) for name in tone_columns]),
        np.array([(w, speed) for speed, w in KERNELS], _record(("widening",), ("top_speed",))),
        np.concatenate([_kernel(*one) for one in KERNELS], axis=None).astype("<i2"),
        np.pad(sound, ((0, 0), (PADDING, PADDING))).astype("<i2"),
    )
    facts, size = material.facts[0], len(MAGIC) + HEADER.itemsize + sum(t.nbytes for t in tables)
    counts = len(pieces), len(shapes), len(entries), len(shelves), tones.shape[1], len(KERNELS)
    header = VERSION, size, *sound.shape, facts["firings"], *counts
    header += (*(facts[name] for name in _FACTS), TONE_STEP)
    return b"".join([MAGIC, *(table.tobytes() for table in (np.array(header, HEADER), *tables))])


def _sound(material: Material, cut: Cut) -> tuple[Array, Array, list[float]]:
    """The runs end to end, and their marks. Each fills 16 bits, so an idle keeps its treble."""
    sounds, marks, scales, length = [], [], [], 0
    for start, stop in cut.runs:
        own = material.marks[start:stop] + interpolation.PADDING
        first, last = int(own[0, 0]) - MARGIN_FRAMES, math.ceil(own[-1, -1]) + MARGIN_FRAMES
        samples = material.sound[:, first:last]
        if cut.channels < len(samples):
            samples = samples.mean(axis=0, keepdims=True)
        if cut.rate_share < 1:
            samples = soxr.resample(samples.T, 1, cut.rate_share).T
        scales.append(max(float(np.abs(samples).max()), 1e-9) / 32_767)
        sounds.append(np.rint(samples / scales[-1]).astype(np.int16))
        marks.append((own - first) * cut.rate_share + length)
        length += samples.shape[1]
    return np.concatenate(sounds, axis=1), np.concatenate(marks), scales


def _kernel(top_speed: float, widening: int) -> Array:
    """A row for the middle of each phase. Each adds up exactly, or a bass would hiss."""
    taps = TAPS << widening
    phases = KERNEL_SIZE // taps
    lag = np.arange(taps) - (taps // 2 - 1) - (np.arange(phases)[:, None] + 0.5) / phases
    window = np.i0(KAISER_BETA * np.sqrt(1 - (2 * lag / taps) ** 2))
    rows = np.sinc(2 * CUTOFF / top_speed * lag) * window
    sums = np.rint(KERNEL_UNIT * (rows / rows.sum(axis=1, keepdims=True)).cumsum(axis=1))
    return np.diff(sums, axis=1, prepend=0)
