"""Cut a bank into clips of one state each, and write them with their labels."""

import json
import math
from collections.abc import Iterable
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soxr

from rpmbank.arrays import Array, uncovered
from rpmbank.audacity import label_track
from rpmbank.bank.cycles import STATES, STEPS
from rpmbank.bank.model import Bank
from rpmbank.dataset.splits import NONE, SPLITS, Splits
from rpmbank.media.marks import Mark
from rpmbank.media.sound import Sound
from rpmbank.media.writer import write_sound
from rpmbank.progress import Progress
from rpmbank.tracking.result import ROWS_PER_S

SHORTEST_CLIP_S = 0.25  # about two cycles at idle
LONGEST_STEM = 60


class Clip(NamedTuple):
    """The bank's cycles from `start` up to `stop`."""

    split: str
    start: int
    stop: int


def file_of(number: int, clip: Clip) -> Path:
    return Path(clip.split, f"{number:06}.wav")


def sound_of(bank: Bank, clip: Clip) -> Sound:
    first, last = round(bank.marks[clip.start, 0]), round(bank.marks[clip.stop - 1, -1])
    return Sound(bank.sound.samples[first:last], bank.sound.rate_hz)


def rpm_at(bank: Bank, clip: Clip, time_s: Array) -> Array:
    """The engine's speed at times that count from the clip's start."""
    marks = bank.marks[clip.start : clip.stop]
    marks_s = (marks - marks[0, 0]) / bank.sound.rate_hz
    steps_s = np.diff(marks_s)
    middles_s = (marks_s[:, :-1] + steps_s / 2).ravel()
    return np.interp(time_s, middles_s, 60 * bank.turns_per_cycle / STEPS / steps_s.ravel())


def find_clips(bank: Bank, splits: Splits, *, length_s: float) -> list[Clip]:
    """Each stretch of one state and one split, in the fewest even parts that fit `length_s`."""
    clips = []
    for start, end in bank.runs:
        cycles, cycle_s = bank.cycles[start:end], bank.cycle_s[start:end]
        parts = splits.at(
            bank.takes[cycles["take"][0]], cycles["time_s"], cycles["time_s"] + cycle_s
        )
        for (split, _), members in groupby(zip(parts, cycles["state"], strict=True)):
            stop = start + sum(1 for _ in members)
            if split != NONE:
                edges = start + _even_edges(bank.cycle_s[start:stop], length_s)
                clips += [Clip(SPLITS[split], *pair) for pair in pairwise(edges.tolist())]
            start = stop
    return [clip for clip in clips if seconds_of(bank, clip) >= SHORTEST_CLIP_S]


def seconds_of(bank: Bank, clip: Clip) -> float:
    return float(bank.cycle_s[clip.start : clip.stop].sum())


def write_clips(
    folder: Path, bank: Bank, clips: list[Clip], *, rate_hz: int, progress: Progress
) -> list[dict[str, Any]]:
    """Gives each clip's row."""
    # A column must be there for every clip or for none, or the splits' types would differ.
    has_throttle = bool(np.isfinite(bank.cycles["throttle"]).all())
    rows = []
    for number, clip in enumerate(clips):
        progress("writing clips", number / len(clips))
        samples, file = sound_of(bank, clip).samples, folder / file_of(number, clip)
        if rate_hz != bank.sound.rate_hz:
            samples = soxr.resample(samples, bank.sound.rate_hz, rate_hz)
        file.parent.mkdir(exist_ok=True)
        write_sound(
            file,
            Sound(samples, rate_hz),
            bits=24,
            mark=Mark.PLAYED if bank.synthesized else Mark.COPIED,
        )
        rows.append({"file_name": file.name, **_describe(bank, clip, has_throttle=has_throttle)})
    for split in {clip.split for clip in clips}:
        own = (row for row, clip in zip(rows, clips, strict=True) if clip.split == split)
        write_lines(folder / split / "metadata.jsonl", own)
    return rows


def write_lines(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    path.write_text("".join(json.dumps(row, allow_nan=False) + "\n" for row in rows), "utf-8")


def write_labels(folder: Path, bank: Bank) -> None:
    """A label track per take, for Audacity: its groups and tags, on the clock of the recording."""
    folder.mkdir()
    tracks: dict[int, list[tuple[float, float, str]]] = {}
    for group in bank.groups:
        first, last = group.start, group.stop - 1
        start_s, end_s = bank.cycles["time_s"][[first, last]] + (0, bank.cycle_s[last])
        text = (
            f"{group.state} {bank.rpm[first]:.0f} to {bank.rpm[last]:.0f} rpm, load {group.load:g}"
        )
        tracks.setdefault(group.take, []).append((start_s, end_s, text))
    for tag in bank.tags:
        tracks.setdefault(tag.take, []).append(tag[1:])
    for take, labels in tracks.items():
        # A bank may come from anywhere, so its names are not trusted as paths.
        stem = "".join(c if c.isalnum() else "-" for c in Path(bank.takes[take]).stem)
        (folder / f"{take + 1:03}-{stem[:LONGEST_STEM]}.txt").write_text(
            label_track(labels), "utf-8"
        )


def _even_edges(cycle_s: Array, length_s: float) -> Array:
    so_far_s = np.concatenate([[0], np.cumsum(cycle_s)])
    # A cut falls on a whole cycle, which can lengthen a part by one.
    room_s = length_s if so_far_s[-1] <= length_s else max(length_s - cycle_s.max(), cycle_s.max())
    cuts_s = np.linspace(0, so_far_s[-1], math.ceil(so_far_s[-1] / room_s) + 1)
    return np.unique(np.searchsorted(so_far_s, cuts_s))


def _describe(bank: Bank, clip: Clip, *, has_throttle: bool) -> dict[str, Any]:
    cycles, duration_s = bank.cycles[clip.start : clip.stop], seconds_of(bank, clip)
    time_s = np.arange(math.ceil(duration_s * ROWS_PER_S)) / ROWS_PER_S
    take, start_s = cycles["take"][0], float(cycles["time_s"][0])
    end_s, reviewed = (
        start_s + duration_s,
        [note[1:3] for note in bank.reviewed if note.take == take],
    )
    tags = {t.text for t in bank.tags if t.take == take and t.start_s < end_s and t.end_s > start_s}
    row = {
        "rpm": rpm_at(bank, clip, time_s).round(1).tolist(),
        "rpm_mean": round(60 * bank.turns_per_cycle * len(cycles) / duration_s, 1),
        "state": STATES[cycles["state"][0]].value,
        "load": round(float(cycles["load"].mean()), 3),
        "confidence": round(float(cycles["confidence"].mean()), 3),
        "source": bank.takes[take],
        "start_s": round(start_s, 6),
        "duration_s": round(duration_s, 6),
        "reviewed": not uncovered(start_s, end_s, reviewed),
        "tags": "; ".join(sorted(tags)),  # A list would have no type in a split without tags.
    }
    if has_throttle:
        middles_s = (cycles["marks"][:, STEPS // 2] - cycles["marks"][0, 0]) / bank.sound.rate_hz
        throttle = np.interp(time_s, middles_s, cycles["throttle"])
        row["throttle"] = throttle.round(3).tolist()
    return row
