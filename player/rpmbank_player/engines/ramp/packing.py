"""Pack some runs of `ramp`'s material as a layer of cycles, for the core."""

import math
from typing import NamedTuple

import numpy as np
import soxr

from rpmbank.arrays import Array
from rpmbank.bank.cycles import LEAST_RUN_CYCLES, STEPS
from rpmbank_player.engines.ramp.material import Material
from rpmbank_player.engines.ramp.tone import TONE_STEP
from rpmbank_player.engines.ramp.tuning import Tuning
from rpmbank_player.runtime import program
from rpmbank_player.runtime.program import PADDING, Layer, record

HARMONICS = 8  # of the firing order, in a shape
MARGIN_FRAMES = 48  # kept around a run, for the kernel's reach

_COPIED = "log_rpm climb motion effort load level treble"
FACTS = record("first frames stride tone_rows", "tone_step gain full_load")
PIECE = record(
    "frame form run_stop origin", f"fraction scale {_COPIED} firing_re firing_im flaw log_supply_s"
)
ENTRY = record("cycle", "log_rpm")
LIST = record("start stop", "load")


class Cut(NamedTuple):
    """What to keep: runs as (start, stop) of cycles, a share of the rate, and so many channels."""

    runs: list[tuple[int, int]]
    rate_share: float
    channels: int


def run_bytes(material: Material, cut: Cut) -> Array:
    """For each run, no less than what it adds to the program."""
    starts, stops = np.transpose(cut.runs)
    frames = material.marks[stops - 1, -1] - material.marks[starts, 0] + 2 * MARGIN_FRAMES + 2
    forms = np.where(material.pieces["group"][starts] < 0, 1, stops - starts)
    return (
        2 * cut.channels * np.ceil(frames * cut.rate_share)
        + (stops - starts) * (PIECE.itemsize + ENTRY.itemsize)
        + forms * (4 * STEPS + 2 * HARMONICS * material.facts.firings)
        + 3 * LIST.itemsize
    )


def packed(material: Material, cut: Cut, *, size_mb: float | None) -> bytes:
    cycles = np.concatenate([np.arange(*run) for run in cut.runs])
    kept, lengths = material.pieces[cycles], np.diff(cut.runs).ravel()
    sound, marks, scales = _sound(material, cut)
    pieces = np.zeros(len(cycles), PIECE)
    for name in (*_COPIED.split(), "flaw", "log_supply_s"):
        pieces[name] = kept[name]
    pieces["run_stop"] = np.repeat(lengths.cumsum(), lengths)
    pieces["frame"], pieces["fraction"] = np.divmod(marks[:, 0], 1)
    pieces["firing_re"], pieces["firing_im"] = kept["firing"].real, kept["firing"].imag
    pieces["scale"], pieces["origin"] = np.repeat(scales, lengths), kept["group"] + 2
    # The cycles of a synthesized run are all alike, and share the marks and shape of its first.
    has_form = (kept["group"] >= 0) | (np.diff(pieces["run_stop"], prepend=0) > 0)
    pieces["form"] = has_form.cumsum() - 1
    shapes = material.shapes[cycles[has_form]]
    shapes = np.rint(127 * np.stack([shapes.real, shapes.imag], axis=-1)).clip(-127, 127)
    entries, lists = _listed(pieces, material.kinds[cycles])
    clip = PADDING, sound.shape[1] - 2 * PADDING, sound.shape[1]
    facts = *clip, material.tones.shape[1], TONE_STEP, material.gain, material.full_load
    tables = {
        "FACT": np.array(facts, FACTS),
        "TUNE": program.tuning_table(Tuning(fresh_s=material.fresh_s)),
        "PIEC": pieces,
        "MARK": (marks[has_form, 1:] - marks[has_form, :1]).astype("<f4"),
        "SHAP": shapes.astype(np.int8),
        "ENTR": entries,
        "LIST": lists,
        "TONE": material.tones,
    }
    layer = Layer("CYCL", tables, sound, program.straight_sends(cut.channels))
    shared = material.facts._replace(channels=cut.channels)
    return program.program_bytes(shared, [layer], size_mb=size_mb)


def _listed(pieces: Array, kinds: Array) -> tuple[Array, Array]:
    """The cycles at which a run may be entered, in a list for each load and kind, by rising RPM."""
    room = pieces["run_stop"] - np.arange(len(pieces))
    cycles = np.flatnonzero(room >= min(LEAST_RUN_CYCLES, room.max()))
    cycles = cycles[np.lexsort((pieces["log_rpm"][cycles], kinds[cycles], pieces["load"][cycles]))]
    entries = np.zeros(len(cycles), ENTRY)
    entries["cycle"], entries["log_rpm"] = cycles, pieces["log_rpm"][cycles]
    loads = pieces["load"][cycles]
    starts = np.flatnonzero(np.r_[True, (np.diff(loads) != 0) | (np.diff(kinds[cycles]) != 0)])
    lists = list(zip(starts, [*starts[1:], len(cycles)], loads[starts], strict=True))
    return entries, np.array(lists, LIST)


def _sound(material: Material, cut: Cut) -> tuple[Array, Array, list[float]]:
    """The runs end to end, and their marks. Each fills 16 bits, so an idle keeps its treble."""
    silence = np.zeros((cut.channels, PADDING), "<i2")
    sounds, marks, scales, length = [], [], [], 0
    for start, stop in cut.runs:
        own = material.marks[start:stop]
        first = max(int(own[0, 0]) - MARGIN_FRAMES, 0)
        samples = material.sounds[start][:, first : math.ceil(own[-1, -1]) + MARGIN_FRAMES]
        if cut.channels < len(samples):
            samples = samples.mean(axis=0, keepdims=True)
        if cut.rate_share < 1:
            samples = soxr.resample(samples.T, 1, cut.rate_share).T
        sound, scale = program.quantized(samples)
        sounds.append(sound)
        scales.append(scale)
        marks.append((own - first) * cut.rate_share + length)
        length += sound.shape[1]
    return np.concatenate([silence, *sounds, silence], axis=1), np.concatenate(marks), scales
