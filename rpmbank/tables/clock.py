"""Choose a table's clock by how its columns behave, with their names as a hint."""

from collections.abc import Sequence

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.tables.columns import LOG_ROWS, Column
from rpmbank.tables.names import PLAIN, rank, words
from rpmbank.tables.time_unit import Hints, stated_units
from rpmbank.tables.timing import Timing, timing_of

_COARSEST_TICK_S = 2.0  # A clock that is slower than its logger still tells the seconds.
_STALL_TICKS = 5  # A value that is held this many times as long as is usual has stalled.
_MOST_STALLED = 0.1  # of the rows


def clock_of(column: Column, clocks: Sequence[Column], hints: Hints) -> Array:
    """The time in seconds of each of `column`'s cells; NaN for rows that are not data.

    `clocks` are the columns that may be the time, the best named first.
    """
    clocks = [clock for clock in clocks if clock is not column]
    # Where each channel has a time column of its own, it stands to the channel's left.
    left = [clock for clock in clocks if clock.index < column.index]
    if left and sum(_stem(clock) == _stem(left[-1]) for clock in clocks) > 1:
        clocks = [left[-1], *(clock for clock in clocks if _stem(clock) != _stem(left[-1]))]
    agreeing = _agreeing(_behaving(_readable(clocks, column, hints)))
    most = max(map(_ticks, agreeing))
    chosen = next(timing for timing in agreeing if _ticks(timing) >= 0.8 * most)
    if hints.is_log and most < 2:
        raise RpmbankError(
            f"{column.path} takes no time: {chosen.clock} stands still.",
            remedy="Choose another column with {time_column}, or export the log again.",
        )
    if len(agreeing) == 1 and _sureness(chosen.clock) < _sureness(clocks[0]):
        warn(
            f"{column.path}: {clocks[0]} does not run as a clock does, so the time is taken from "
            f"{chosen.clock}.",
            remedy="{time_column} and {time_unit} set another.",
        )
    for remark in chosen.remarks:
        warn(remark)
    return _spread(chosen.time_s)


def _readable(clocks: list[Column], column: Column, hints: Hints) -> list[Timing]:
    readable: list[Timing] = []
    refusals = []
    for clock in clocks:
        if any(_is_faultless(t) and _sureness(t.clock) > _sureness(clock) for t in readable):
            break  # Dates are slow to read.
        try:
            readable.append(timing_of(clock, column, hints))
        except RpmbankError as refusal:
            refusals.append(refusal)
            # A person's slip in "Time" is to be told, and not papered over with another column.
            is_slip = not (hints.is_log or readable or np.isnan(clock.times.values).all())
            if is_slip and not any(_is_peer(other, clock) for other in clocks):
                raise
    if not readable or (refusals and max(map(_ticks, readable)) < 2 < len(column.cells)):
        raise refusals[0]
    return readable


def _behaving(timings: list[Timing]) -> list[Timing]:
    """Without those that count something slower, stall or start again, if others do not."""

    def is_coarse(timing: Timing) -> bool:
        finer = [other for other in timings if _ticks(other) >= 2 * _ticks(timing)]
        return any(not _is_sure(timing) or _is_rival(t.clock, timing.clock) for t in finer)

    timings = [timing for timing in timings if not is_coarse(timing)]
    timings = [timing for timing in timings if not _stalls(timing)] or timings
    whole = [_ticks(timing) for timing in timings if not timing.mended and _sureness(timing.clock)]
    return [t for t in timings if not t.mended or _ticks(t) > 2 * max(whole, default=0)]


def _agreeing(timings: list[Timing]) -> list[Timing]:
    """Those that tell the same time as the first."""
    first, agreeing = timings[0], []
    for timing in timings:
        if abs(_span_s(timing) - _span_s(first)) <= min(2.0, _span_s(first)) + _span_s(first) / 5:
            agreeing.append(timing)
        elif _is_rival(timing.clock, first.clock):
            raise RpmbankError(
                f"{first.clock.path}: the time could be {first.clock} or {timing.clock}, and they "
                "disagree.",
                remedy="Choose one with {time_column}.",
            )
    return agreeing


def _is_faultless(timing: Timing) -> bool:
    return not timing.mended and _ticks(timing) > len(timing.time_s) / 2 and not _stalls(timing)


def _is_sure(timing: Timing) -> bool:
    """Whether it is plainly a clock, though it may be slower than the logger."""
    clock = timing.clock
    is_plain = _sureness(clock) == PLAIN or bool(clock.times.unit or stated_units(clock))
    steps_s = np.diff(np.unique(timing.time_s[~np.isnan(timing.time_s)]))
    return bool(is_plain and len(steps_s) and np.median(steps_s) <= _COARSEST_TICK_S)


def _stalls(timing: Timing) -> bool:
    held = _rows_per_tick(timing)
    stalled = held[held > _STALL_TICKS * np.median(held)].sum()
    return len(held) < 2 or bool(stalled > _MOST_STALLED * held.sum())


def _rows_per_tick(timing: Timing) -> Array:
    return np.unique(timing.time_s[~np.isnan(timing.time_s)], return_counts=True)[1]


def _ticks(timing: Timing) -> int:
    return len(_rows_per_tick(timing))


def _span_s(timing: Timing) -> float:
    return float(np.nanmax(timing.time_s) - np.nanmin(timing.time_s))


def _sureness(clock: Column) -> float:
    return rank(clock.name, "time")


def _stem(clock: Column) -> list[str]:
    return [word for word in words(clock.name) if not word.isdigit()]


def _is_peer(other: Column, clock: Column) -> bool:
    is_as_sure = other.times.unit == "s" or _sureness(other) >= _sureness(clock)
    return other.index != clock.index and is_as_sure


def _is_rival(other: Column, clock: Column) -> bool:
    """Whether `other` has as good a claim. Of two vague names, one in the first column wins."""
    return _sureness(other) == _sureness(clock) and (_sureness(clock) == PLAIN or clock.index > 0)


def _spread(time_s: Array) -> Array:
    """Space out the rows of a logger that is faster than its clock: they are not steps."""
    timed = np.flatnonzero(~np.isnan(time_s))
    ticks, first, counts = np.unique(time_s[timed], return_index=True, return_counts=True)
    if len(timed) < LOG_ROWS or np.median(counts) < 3 or (np.diff(first) < 0).any():
        return time_s
    spread = time_s.copy()
    spread[timed] = np.interp(np.arange(len(timed)), first, ticks)
    return spread
