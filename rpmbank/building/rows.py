"""A track's rows with the labelled spans applied: their states, and which are left out."""

from collections.abc import Sequence

import numpy as np

from rpmbank.arrays import Array, uncovered
from rpmbank.bank.cycles import STATES
from rpmbank.building.segmenter import segment
from rpmbank.files import PathLike
from rpmbank.labels import Span
from rpmbank.tables.writer import write_table
from rpmbank.trace import State
from rpmbank.tracking.result import Dropped, Track


def rows_in(track: Track, span: Span | Dropped) -> slice:
    time_s = track.trace.time_s
    return slice(
        np.searchsorted(time_s, span.start_s), np.searchsorted(time_s, span.end_s, "right")
    )


def covered_rows(track: Track, spans: Sequence[Dropped]) -> Array:
    covered = np.zeros(len(track.turns), bool)
    for span in spans:
        covered[rows_in(track, span)] = True
    return covered


def row_states(track: Track, spans: Sequence[Span] = ()) -> Array:
    """For each row an index into `STATES`, or -1 where the RPM is unknown."""
    states = np.full(len(track.turns), -1)
    for stretch in segment(track.trace):
        state = State.CONSTANT if track.is_loop else stretch.state  # however it wanders
        states[stretch.start : stretch.stop] = STATES.index(state)
    for span in spans:
        if span.state is not None:
            states[rows_in(track, span)] = STATES.index(span.state)
    return np.where(np.isnan(track.trace.rpm), -1, states)


def row_loads(track: Track, load: float | None, spans: Sequence[Span] = ()) -> Array:
    """That of a labelled span, else `load`, else the track's own in quarters, else 0."""
    loads = np.full(len(track.turns), load or 0.0)
    if load is None and track.trace.load is not None:
        loads = np.round(np.clip(np.nan_to_num(track.trace.load), 0, 1) * 4) / 4
    for span in spans:
        if span.load is not None:
            loads[rows_in(track, span)] = span.load
    return loads


def left_out(track: Track, spans: Sequence[Span] = ()) -> list[Dropped]:
    """What the tracker dropped and the labels do not include, and what they exclude."""
    excluded = [Dropped(span.start_s, span.end_s, "excluded") for span in spans if span.exclude]
    kept = [(span.start_s, span.end_s) for span in spans if span.include]
    dropped = [
        Dropped(*part, one.reason)
        for one in track.dropped
        for part in uncovered(one.start_s, one.end_s, kept)
    ]
    return sorted([*dropped, *excluded], key=lambda one: one.start_s)


def save_track(track: Track, path: PathLike, *, spans: Sequence[Span] = ()) -> None:
    """As a trace file, with each row's state and the reason why a bank would leave it out."""
    columns = {name: column for name, column in vars(track.trace).items() if column is not None}
    states = np.array([*map(str, STATES), ""])[row_states(track, spans)]
    reasons = np.full(len(states), "", object)
    for dropped in left_out(track, spans):
        reasons[rows_in(track, dropped)] = dropped.reason
    first = {name: columns.pop(name) for name in ("time_s", "rpm", "confidence")}
    write_table(path, {**first, "state": states.tolist(), **columns, "dropped": reasons.tolist()})
