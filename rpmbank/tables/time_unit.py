"""Find the unit of a clock that is written in bare numbers: the first that suits an engine."""

import math
from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.tables.cells import DAY_S, SECONDS_PER
from rpmbank.tables.columns import LOG_ROWS, Column
from rpmbank.tables.names import rpm_scale, words

_SLOWEST_STEP_S = 10.0  # No engine is logged more slowly,
_QUICKEST_STEP_S = 1e-5  # nor more quickly.
_USUAL_STEP_S = 1.5  # Bare seconds are taken for granted up to this, and are remarked on beyond.
_QUICKEST_RPM_PER_S = 100_000.0  # several times the quickest blip, to leave room for jitter
_MOVE_RPM, _MOVE_ROWS = 100.0, 10  # An engine has moved if it changed this much in so many rows.
_UNIX_SCALES = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e9, 1.0))  # from this size, this unit
_SPREADSHEET_DAYS = (36_000, 73_000)  # the years 2000 to 2100, as spreadsheets count
_GUESSES = ("seconds", "milliseconds", "microseconds", "nanoseconds", "minutes", "hours")
_FRACTIONS = {"tenths": 0.1, "ds": 0.1, "hundredths": 0.01, "cs": 0.01}


@dataclass(frozen=True)
class Hints:
    """What the rest of a table says about its clocks.

    `marks` are its decimal marks, and `unit_s` is the user's word. Only a log has its unit guessed.
    """

    marks: frozenset[str]
    is_log: bool
    rpm: Column | None
    unit_s: float | None


def seconds_per(unit: str | float) -> float:
    """The length of a unit as the user gives it: `ms`, `tenths`, `0.1` or `100ms`."""
    text = str(unit).strip().lower().replace(",", ".")
    number = text.rstrip("abcdefghijklmnopqrstuvwxyzμ ")
    try:
        unit_s = float(number or 1) * (SECONDS_PER | _FRACTIONS)[text[len(number) :].strip() or "s"]
    except (ValueError, KeyError):
        unit_s = math.nan
    if not 0 < unit_s <= DAY_S:
        raise RpmbankError(
            f"The time unit {unit} is not known.",
            remedy="Set {time_unit} to s, ms, us, ns, min or h, or to seconds such as 0.1.",
        )
    return unit_s


def stated_units(clock: Column) -> list[float]:
    """Those in the clock's name, the likeliest first: "sec.ms" is in seconds."""
    units = [SECONDS_PER[word] for word in reversed(words(clock.name)) if word in SECONDS_PER]
    return sorted(units, key=lambda unit: unit != 1)


def in_seconds(clock: Column, values: Array, hints: Hints) -> Array:
    """The clock's `values`, some of which are known, in seconds from any origin."""
    known, stated = values[~np.isnan(values)], stated_units(clock)
    if clock.times.unit:
        if hints.unit_s not in (None, 1):
            warn(
                f"{clock.path}: the cells of {clock} show their unit.",
                remedy="So {time_unit} is not used.",
            )
        return values.copy()
    if hints.unit_s:
        return (values - known[0]) * hints.unit_s
    if not stated or stated[0] == 1:
        if scale := next((scale for size, scale in _UNIX_SCALES if known.min() >= size), None):
            return (values - known[0]) * scale
        if _is_packed(known):
            return _unpacked(values)
    steps = np.abs(np.diff(known))
    if not hints.is_log or not steps.any():
        return (values - known[0]) * [*stated, 1.0][0]
    step = float(np.median(steps[steps > 0]))
    if not stated and _SPREADSHEET_DAYS[0] < known[0] < _SPREADSHEET_DAYS[1] and step < 1e-4:
        return values * DAY_S
    return (values - known[0]) * _suiting_unit(clock, step, _pace(clock, values, hints.rpm))


def _suiting_unit(clock: Column, step: float, pace: float) -> float:
    """`step` is the clock's usual one, and `pace` the RPM's change per unit of the clock."""

    def is_possible(unit_s: float) -> bool:
        return step * unit_s >= _QUICKEST_STEP_S and pace / unit_s <= _QUICKEST_RPM_PER_S

    stated = stated_units(clock)
    if unit_s := next(filter(is_possible, stated), None):
        return unit_s
    possible = [name for name in _GUESSES if is_possible(SECONDS_PER[name])] or ["seconds"]
    name = next((n for n in possible if step * SECONDS_PER[n] < _SLOWEST_STEP_S), possible[0])
    step_s = step * SECONDS_PER[name]
    if stated or name != "seconds" or step_s > _USUAL_STEP_S:
        fault = "names a unit that is too short for an engine" if stated else "has no unit"
        warn(
            f"{clock.path}: {clock} {fault}, and is read as {name}, in steps of {step_s:.3g} s.",
            remedy="{time_unit} sets another.",
        )
    return SECONDS_PER[name]


def _pace(clock: Column, values: Array, rpm: Column | None) -> float:
    """How fast the RPM usually changes when it does, per unit of the clock; 0 if it never does."""
    if rpm is None:
        return 0.0
    pairs = np.array([values[np.searchsorted(clock.lines, rpm.lines)], rpm.numbers.values])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)].clip(-1e30, 1e30)
    took, moved = np.abs(pairs[:, _MOVE_ROWS:] - pairs[:, :-_MOVE_ROWS])
    moved *= rpm_scale(rpm.name)
    moving = (moved > _MOVE_RPM) & (took > 0)
    return float(np.median(moved[moving] / took[moving])) if moving.any() else 0.0


def _is_packed(values: Array) -> bool:
    """Whether they are hhmmss.ss, as GPS receivers write it: a minute's turn is a step of 40."""
    if len(values) < LOG_ROWS or values.max() >= 240_000 or (values % 100).max() >= 60:
        return False
    turns = (np.abs(np.diff(values) - 40.5) < 1).any()
    return bool(turns and np.diff(_unpacked(values)).max() < _SLOWEST_STEP_S)


def _unpacked(values: Array) -> Array:
    return values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
