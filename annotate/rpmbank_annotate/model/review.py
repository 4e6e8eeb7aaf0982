"""What the timeline shows of a track: its groups, and the spans that deserve a look."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array, runs, uncovered
from rpmbank.bank.cycles import STATES
from rpmbank.building.keyframes import Readings
from rpmbank.building.rows import left_out, row_states, rows_in
from rpmbank.labels import Labels, Span
from rpmbank.trace import State
from rpmbank.tracking.result import Dropped, Status, Track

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


def doubts_in(track: Track | None, needle: Readings | None) -> list[Dropped]:
    """The spans that are dropped, unsure or unread."""
    found: list[Dropped] = []
    if track is not None:
        found += track.dropped
        found += _spans(track.trace.time_s, track.status < Status.STATED, "unsure of the RPM")
    return found + unread_in(needle)


def unread_in(needle: Readings | None) -> list[Dropped]:
    """The spans in which a gauge is labelled, and was not read."""
    found = []
    for _, _, reading in needle.sections if needle else ():
        reason = f"{reading.display.source} not read"
        found += _spans(reading.trace.time_s, np.isnan(reading.trace.rpm), reason)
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


def findings_text(track: Track) -> str:
    return " ".join(f"{finding[:1].upper()}{finding[1:]}." for finding in track.findings)


def span_text(span: Span) -> str:
    load = None if span.load is None else f"load {span.load:g}"
    rpm = None if span.rpm is None else f"{span.rpm:,.0f} rpm" if span.rpm else "engine off"
    verdict = "included" if span.include else "accepted" * span.accept
    said = filter(None, [verdict, rpm, span.state, load])
    return "excluded" if span.exclude else ", ".join(said)


def _spans(time_s: Array, mask: Array, reason: str) -> list[Dropped]:
    spans = [Dropped(float(time_s[a]), float(time_s[b - 1]), reason) for a, b in runs(mask)]
    return [span for span in spans if span.end_s - span.start_s >= LEAST_DOUBT_S]
