"""Turn one column into seconds that run forward, or say why it is no clock."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, collected_warnings, warn
from rpmbank.findings import Finding
from rpmbank.tables.columns import GLITCH_SHARE, LOG_ROWS, Column
from rpmbank.tables.time_unit import Hints, in_seconds

_JITTER_S = 1.0  # A logger that merges its sources may write rows this far out of order.
_LONGEST_S = 1e9
_TOTAL = re.compile(r"total|sum|average|avg|mean|max|min", re.I)
_RUN_TOGETHER = re.compile(r"[\d.:]+[,;|\s]+\d")  # a row with another delimiter
_NO_TIME = "is not a time. Write it like 83.5 or 1:23.5"


@dataclass(frozen=True, eq=False)
class Timing:
    """What a `clock` makes of some rows, and what the user should hear if it is chosen."""

    clock: Column
    time_s: Array
    mended: bool
    remarks: list[Finding]


def timing_of(clock: Column, column: Column, hints: Hints) -> Timing:
    """The time of each of `column`'s cells; NaN for rows that are not data."""
    with collected_warnings() as remarks:
        rows = np.searchsorted(clock.lines, column.lines)
        values = clock.settled(clock.times, hints.marks)
        timed = ~np.isnan(values)
        if not timed.any():
            clock.refuse(~timed, _NO_TIME, remedy="Or choose another with {time_column}.")
        has_value = np.zeros(len(values), bool)  # A row without one is a comment or a units row.
        has_value[rows] = ~np.isnan(column.numbers.values)
        _check_untimed(clock, has_value & ~timed, timed)
        clock.refuse(np.abs(values) > 1e20, "is too large for a time. Correct it")
        time_s = in_seconds(clock, values, hints)
        own = np.zeros(len(values), bool)
        own[rows] = timed[rows]
        if not own.any():
            clock.refuse(~timed, _NO_TIME)
        try:
            _check_order(clock, time_s, own)
            return Timing(clock, time_s[rows], False, remarks)
        except _OutOfOrder:
            if own.sum() < LOG_ROWS:
                raise
        time_s[own] = _mended(clock, time_s[own], clock.lines[own])
        _check_order(clock, time_s, own & ~np.isnan(time_s))
        return Timing(clock, time_s[rows], True, remarks)


class _OutOfOrder(RpmbankError):
    """A clock runs backwards somewhere."""


def _check_untimed(clock: Column, untimed: Array, timed: Array) -> None:
    """Refuse a script's row that has a value and no time. Totals and a log's slips are left out."""
    if len(timed) < LOG_ROWS:
        is_total = np.array([bool(_TOTAL.match(cell)) for cell in clock.cells])
        clock.refuse(untimed & ~is_total, _NO_TIME)
        clock.refuse(
            np.array([bool(_RUN_TOGETHER.match(cell)) for cell in clock.cells]) & ~timed,
            "is not a time. Separate the row's cells as the header's are",
        )
    else:
        untimed = untimed & np.maximum.accumulate(timed)  # Some headers end with channel numbers.
        clock.refuse(untimed & (untimed.mean() > GLITCH_SHARE), _NO_TIME)
    if untimed.any():
        warn(f"{clock.path}: rows without a time are left out, from row {clock.lines[untimed][0]}.")


def _check_order(clock: Column, time_s: Array, own: Array) -> None:
    times, is_log = time_s[own], own.sum() >= LOG_ROWS
    faulty = np.zeros(len(own), bool)
    faulty[own] = np.abs(times - times[0]) > _LONGEST_S
    clock.refuse(faulty, "is years from the first row. Correct it")
    if is_log and (np.diff(times) <= 0).all():
        return  # The newest row comes first.
    faulty[own] = times < np.maximum.accumulate(times) - _JITTER_S * is_log
    try:
        clock.refuse(faulty, "is earlier than the row before. Put the rows in order of time")
    except RpmbankError as refusal:
        raise _OutOfOrder(*refusal.args) from None


def _mended(clock: Column, time_s: Array, lines: Array) -> Array:
    """A log's times without its stray ones, and running on where the logger started again.

    A clock that needs this all the time is none, and is returned as it is.
    """
    around = np.median(sliding_window_view(np.pad(time_s, 2, "edge"), 5), axis=1)
    stray = np.abs(time_s - around) > _JITTER_S + 2 * np.median(np.abs(np.diff(time_s)))
    kept = time_s[~stray]
    steps = np.diff(kept, prepend=kept[0])
    restarts = steps < -_JITTER_S
    if stray.sum() + restarts.sum() > GLITCH_SHARE * len(time_s):
        return time_s
    if stray.any():
        warn(f"{clock.path}: rows with a stray time are left out, from row {lines[stray][0]}.")
    if restarts.any():
        warn(
            f"{clock.path}: the time starts again in row {lines[~stray][restarts][0]}. "
            "The rows are taken to run on without a pause."
        )
    mended = np.full(len(time_s), np.nan)
    mended[~stray] = kept + np.cumsum(restarts * (np.median(steps) - steps))
    return mended
