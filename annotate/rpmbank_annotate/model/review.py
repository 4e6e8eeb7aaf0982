"""What the timeline shows of a session: its groups, and the spans that deserve a look."""

from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.bank.cycles import STATES
from rpmbank.building.rows import left_out, row_states, rows_in
from rpmbank.labels import Labels, Span
from rpmbank.trace import State
from rpmbank.tracking.result import Dropped, Track
from rpmbank_annotate.model.session import Session

SURE = 0.5  # of confidence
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


def doubts(session: Session) -> list[Dropped]:
    """Dropped, unsure or unread spans in order of time, less what the labels already exclude.

    Where doubts overlap they are one span, with all of their reasons.
    """
    found: list[Dropped] = []
    if track := session.track.latest:
        found += track.dropped
        if track.trace.confidence is not None:
            unsure = ~(track.trace.confidence >= SURE)
            found += _spans(track.trace.time_s, unsure, "unsure of the RPM")
    if needle := session.needle:
        found += _spans(
            needle.trace.time_s, np.isnan(needle.trace.rpm), f"{needle.display.source} not read"
        )
    joined: list[Dropped] = []
    for doubt in sorted(found, key=lambda doubt: doubt.start_s):
        if _is_excluded(doubt, session.labels.spans):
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
    return "excluded" if span.exclude else ", ".join(filter(None, [span.state, load]))


def _spans(time_s: Array, mask: Array, reason: str) -> list[Dropped]:
    spans = [Dropped(float(time_s[a]), float(time_s[b - 1]), reason) for a, b in runs(mask)]
    return [span for span in spans if span.end_s - span.start_s >= LEAST_DOUBT_S]


def _is_excluded(doubt: Dropped, spans: tuple[Span, ...]) -> bool:
    reached_s, rounding_s = doubt.start_s, 0.001
    for span in sorted(spans, key=lambda span: span.start_s):
        if span.exclude and span.start_s <= reached_s + rounding_s:
            reached_s = max(reached_s, span.end_s)
    return reached_s > doubt.start_s and reached_s + rounding_s >= doubt.end_s
