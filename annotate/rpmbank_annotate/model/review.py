"""What the timeline shows of a track: its groups, and the spans that deserve a look."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rpmbank.arrays import Array, runs, uncovered
from rpmbank.bank.cycles import STATES
from rpmbank.building.rows import left_out, row_states, rows_in
from rpmbank.labels import Labels, Span
from rpmbank.trace import State
from rpmbank.tracking.result import Dropped, Status, Track

if TYPE_CHECKING:
    from rpmbank.gauge.reader import Reading

LEAST_DOUBT_S = 0.2  # a shorter dip is bridged by its neighbours, and is not worth a stop


class Stretch(NamedTuple):
    """The part of the recording that becomes one group of the bank."""

    start_s: float
    end_s: float
    state: State


def kept_states(track: Track, labels: Labels) -> Array:
    """For each row an index into `STATES`, or -1 where a bank leaves the row out."""
    states = row_states(track, labels.spans)
    for dropped in left_out(track, labels.spans):
        states[rows_in(track, dropped)] = -1
    return states


def stretches(track: Track, labels: Labels) -> list[Stretch]:
    time_s, states = track.trace.time_s, kept_states(track, labels)
    return sorted(
        Stretch(float(time_s[start]), float(time_s[min(stop, len(time_s) - 1)]), state)
        for index, state in enumerate(STATES)
        for start, stop in runs(states == index)
    )


def doubts_in(track: Track | None, needle: "Reading | None") -> list[Dropped]:
    """The spans that are dropped, unsure or unread."""
    found: list[Dropped] = []
    if track is not None:
        found += track.dropped
        found += _spans(track.trace.time_s, track.status < Status.STATED, "unsure of the RPM")
    if needle is not None:
        unread = np.isnan(needle.trace.rpm)
        found += _spans(needle.trace.time_s, unread, f"{needle.display.source} not read")
    return found


def unsettled(doubts: list[Dropped], spans: Sequence[Span]) -> list[Dropped]:
    """Those that nobody has reviewed, in order. Any that overlap are one, with all reasons."""
    reviewed = [(span.start_s, span.end_s) for span in spans if span.is_reviewed]
    joined: list[Dropped] = []
    for doubt in sorted(doubts, key=lambda doubt: doubt.start_s):
        if not uncovered(doubt.start_s, doubt.end_s, reviewed):
            continue
        if joined and doubt.start_s <= joined[-1].end_s:
            last = joined.pop()
            reasons = ", ".join(dict.fromkeys([*last.reason.split(", "), doubt.reason]))
            doubt = Dropped(last.start_s, max(last.end_s, doubt.end_s), reasons)
        joined.append(doubt)
    return joined


def next_doubt(found: list[Dropped], time_s: float, *, backward: bool = False) -> Dropped | None:
    """The first that starts after `time_s`, or the last before it; round the end if need be."""
    if backward:
        return next((d for d in found[::-1] if d.start_s < time_s), found[-1] if found else None)
    return next((d for d in found if d.start_s > time_s), found[0] if found else None)


def findings_text(track: Track) -> str:
    return " ".join(f"{finding[:1].upper()}{finding[1:]}." for finding in track.findings)


def span_text(span: Span) -> str:
    load = None if span.load is None else f"load {span.load:g}"
    verdict = "included" if span.include else "accepted" * span.accept
    return "excluded" if span.exclude else ", ".join(filter(None, [verdict, span.state, load]))


def _spans(time_s: Array, mask: Array, reason: str) -> list[Dropped]:
    spans = [Dropped(float(time_s[a]), float(time_s[b - 1]), reason) for a, b in runs(mask)]
    return [span for span in spans if span.end_s - span.start_s >= LEAST_DOUBT_S]
