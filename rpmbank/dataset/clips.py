"""Cut labelled sound into clips, and describe each in a row."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from rpmbank.arrays import Array, runs, uncovered
from rpmbank.dataset.labelled import OFF, STATE_NAMES, Labelled, Note
from rpmbank.dataset.settings import SHORTEST_CLIP_S, SPLITS, Settings
from rpmbank.dataset.splits import Borders, splits_at
from rpmbank.media.sound import Sound
from rpmbank.tracking.result import ROWS_PER_S

Row = dict[str, Any]
ROW_S = 1 / ROWS_PER_S


@dataclass(frozen=True)
class Clip:
    """A stretch of a recording. `of` is None for a clip of a video that has no engine sound."""

    of: Labelled | None
    split: str
    start_s: float
    end_s: float

    @property
    def name(self) -> str:
        """Its start and its end in milliseconds, so that one name always means one stretch."""
        return f"{round(1000 * self.start_s):07}-{round(1000 * self.end_s):07}"

    @property
    def sound(self) -> Sound | None:
        if self.of is None:
            return None
        samples, rate_hz = self.of.sound.samples, self.of.sound.rate_hz
        # Counted from the length, so that all windows have the same number of frames.
        frames = round(round(self.end_s - self.start_s, 9) * rate_hz)
        first = min(round((self.start_s - self.of.start_s) * rate_hz), len(samples) - frames)
        return Sound(samples[max(first, 0) :][:frames], rate_hz)

    def curve(self, rows: Array, time_s: Array) -> Array:
        """A column of the labelled sound at times that count from the clip's start."""
        assert self.of is not None
        places = (self.start_s - self.of.start_s + time_s) * ROWS_PER_S
        before = np.clip(np.floor(places + 1e-6).astype(int), 0, len(rows) - 1)
        after = rows[np.minimum(before + 1, len(rows) - 1)]
        return rows[before] + np.nan_to_num(after - rows[before]) * (places - before).clip(0, 1)


def find_clips(labelled: Labelled, settings: Settings, borders_s: Borders) -> Iterator[Clip]:
    """Windows of one length; or else whole cycles in one state, in the fewest even parts."""
    splits, known = splits_at(labelled.time_s, borders_s), np.isfinite(labelled.rpm)
    for index, split in enumerate(SPLITS):
        usable = known & (splits == index)
        for start, stop in runs(usable if settings.window_s else usable & ~labelled.disturbed):
            start_s, end_s = labelled.start_s + start * ROW_S, labelled.start_s + stop * ROW_S
            end_s = min(end_s, labelled.end_s)
            if settings.window_s:
                spans = cut_by_time(start_s, end_s, settings)
            else:
                spans = list(_cut_by_state(labelled, start, stop, end_s, settings))
            yield from (Clip(labelled, split, *span) for span in spans)


def whole_takes(labelled: Labelled, borders_s: Borders) -> Iterator[Clip]:
    """All of the sound, in one piece unless the recording is split by time."""
    splits = splits_at(labelled.time_s, borders_s)
    for index, split in enumerate(SPLITS):
        for start, stop in runs(splits == index):
            if np.isfinite(labelled.rpm[start:stop]).any():
                end_s = labelled.end_s if stop == len(splits) else labelled.time_s[stop]
                yield Clip(labelled, split, labelled.time_s[start], min(end_s, labelled.end_s))


def cut_by_time(start_s: float, end_s: float, settings: Settings) -> list[tuple[float, float]]:
    """As many windows as fit, or even parts of at most the clips' length."""
    if window_s := settings.window_s:
        count = math.floor((end_s - start_s) / window_s + 1e-6)
        return list(pairwise((start_s + window_s * np.arange(count + 1)).tolist()))
    if end_s - start_s < SHORTEST_CLIP_S:
        return []
    count = math.ceil((end_s - start_s) / settings.length_s)
    return list(pairwise(np.linspace(start_s, end_s, count + 1).tolist()))


def describe(clip: Clip, *, tags: list[Note], reviewed: list[tuple[float, float]]) -> Row:
    """The columns that depend on the clip. A clip without sound has only its tags and reviews."""
    labelled, duration_s = clip.of, clip.end_s - clip.start_s
    notes = [*state_notes(clip), *labelled.notes] if labelled else tags
    spans = spans_within(notes, clip.start_s, clip.end_s)
    row: Row = {
        "rpm": None, "rpm_mean": None, "state": "", "load": None, "confidence": None,
        "start_s": round(float(clip.start_s), 6),
        "duration_s": round(float(duration_s), 6),
        "reviewed": not uncovered(clip.start_s, clip.end_s, reviewed, slack=ROW_S),
        "tags": "; ".join(sorted({span["text"] for span in spans if span["kind"] == "tag"})),
        "spans": spans,
        "cleaned": any(span["kind"] == "cleaned" for span in spans),
    }  # fmt: skip
    if labelled is None:
        spans.insert(0, Note("fault", "no engine", 0.0, row["duration_s"])._asdict())
        return row
    time_s = np.arange(math.ceil(duration_s * ROWS_PER_S - 1e-6)) / ROWS_PER_S
    rpm, rows = clip.curve(labelled.rpm, time_s), _rows_of(clip)
    known = np.isfinite(labelled.rpm[rows])
    row |= {
        "rpm": cells(rpm, 1),
        "rpm_mean": round(float(np.nanmean(rpm)), 1),
        "state": STATE_NAMES[np.bincount(labelled.state[rows][known]).argmax()],
        "load": round(float(labelled.load[rows][known].mean()), 3),
        "confidence": round(float(labelled.confidence[rows][known].mean()), 3),
    }
    if labelled.throttle is not None:
        row["throttle"] = cells(clip.curve(labelled.throttle, time_s), 3)
    return row


def state_notes(clip: Clip) -> list[Note]:
    """The clip's stretches of one state. Its ends may lie up to half a cycle into the next."""
    labelled, rows = clip.of, _rows_of(clip)
    assert labelled is not None
    states = np.where(np.isfinite(labelled.rpm[rows]), labelled.state[rows], -1)
    edges_s = labelled.start_s + (rows.start + np.arange(len(states) + 1)) * ROW_S
    edges_s[[0, -1]] = clip.start_s, clip.end_s
    return [
        Note("state", name, edges_s[start], edges_s[stop])
        for index, name in enumerate(STATE_NAMES)
        for start, stop in runs(states == index)
    ]


def spans_within(notes: list[Note], start_s: float, end_s: float) -> list[Row]:
    """The notes that reach into a stretch, cut to it and timed from its start."""
    spans = []
    for note in sorted(notes, key=lambda note: note.start_s):
        low_s, high_s = max(note.start_s, start_s), min(note.end_s, end_s)
        is_moment = note.start_s == note.end_s and start_s <= note.start_s < end_s
        if is_moment or high_s - low_s >= 5e-4:
            times_s = (round(float(time_s - start_s), 3) for time_s in (low_s, high_s))
            spans.append(Note(note.kind, note.text, *times_s)._asdict())
    return spans


def cells(values: Array, decimals: int) -> list[float | None]:
    """For JSON, in which an unknown value is null."""
    return [None if math.isnan(x) else x for x in np.round(values.astype(float), decimals).tolist()]


def _rows_of(clip: Clip) -> slice:
    assert clip.of is not None
    start, stop = ((s - clip.of.start_s) * ROWS_PER_S for s in (clip.start_s, clip.end_s))
    return slice(math.floor(start + 1e-6), min(math.ceil(stop - 1e-6), len(clip.of.rpm)))


def _cut_by_state(
    labelled: Labelled, start: int, stop: int, end_s: float, settings: Settings
) -> Iterator[tuple[float, float]]:
    states, start_s = labelled.state[start:stop], labelled.start_s + start * ROW_S
    for first, last in runs(states == OFF):
        yield from cut_by_time(
            start_s + first * ROW_S, min(start_s + last * ROW_S, end_s), settings
        )
    for first, last in runs(states != OFF):
        low_s, high_s = start_s + first * ROW_S, min(start_s + last * ROW_S, end_s)
        slack_s = 1 / labelled.sound.rate_hz if stop == len(labelled.rpm) else 0
        first_cycle, last_cycle = np.searchsorted(labelled.cycles_s, [low_s, high_s + slack_s])
        edges_s = labelled.cycles_s[first_cycle:last_cycle]
        middles = ((edges_s[:-1] + edges_s[1:]) / 2 - start_s) * ROWS_PER_S
        of_cycle = states[np.minimum(middles.astype(int), last - 1)]
        for a, b in pairwise(np.flatnonzero(np.diff(of_cycle, prepend=-1, append=-1)).tolist()):
            spans = pairwise(_even_edges(edges_s[a : b + 1], settings.length_s).tolist())
            yield from (span for span in spans if span[1] - span[0] >= SHORTEST_CLIP_S)


def _even_edges(edges_s: Array, length_s: float) -> Array:
    total_s, cycle_s = edges_s[-1] - edges_s[0], np.diff(edges_s).max()
    # A cut falls on a whole cycle, which can lengthen a part by one.
    room_s = length_s if total_s <= length_s else max(length_s - cycle_s, cycle_s)
    cuts_s = np.linspace(edges_s[0], edges_s[-1], math.ceil(total_s / room_s) + 1)
    return edges_s[np.unique(np.searchsorted(edges_s, cuts_s))]
