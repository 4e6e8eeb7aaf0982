"""One reader for scripts, traces and loggers' files. docs/inputs.md gives its rules."""

import numpy as np

from rpmbank.arrays import Array, bridged
from rpmbank.errors import RpmbankError, collected_warnings, warn
from rpmbank.files import PathLike, existing_file
from rpmbank.limits import MAX_RPM
from rpmbank.tables.columns import GLITCH_SHARE, LOG_ROWS, SCRIPT_COLUMNS, Column
from rpmbank.tables.names import KMH_PER, PLAIN, rank, rpm_scale, unit_in, words
from rpmbank.tables.table import Table, chosen_by, listing, open_table
from rpmbank.trace import Trace

_RANGES = {
    "throttle": (0.0, 1.0),
    "load": (0.0, 1.0),
    "confidence": (0.0, 1.0),
    "speed_kmh": (-200.0, 1000.0),
    "gear": (-1.0, 24.0),
}
_SENSOR_SLACK = 0.1  # of its range: a throttle sensor reads a little past both of its stops
_CRAWL_RPM = 30.0  # A script with less may be in thousands, or have lost its 3,000 to a comma.
_AGREEMENT = 0.03  # Two RPM columns within this of each other, nine times in ten, are one.


def read_trace(
    path: PathLike,
    *,
    rpm_column: str | None = None,
    time_column: str | None = None,
    time_unit: str | float | None = None,
) -> Trace:
    """Read a script, a trace or a log. Time counts from the first row; an unknown RPM is NaN.

    Columns are found by name or unit. To choose one, give its name, a part of it, or its number
    from 1. A script with a throttle and no RPM gives an RPM that is NaN throughout.
    `time_unit` is a name such as `ms`, or a number of seconds.
    """
    path = existing_file(path)
    try:
        with collected_warnings() as remarks:
            table = open_table(
                path, rpm_column=rpm_column, time_column=time_column, time_unit=time_unit
            )
            trace = _trace(table, rpm_column)
    except MemoryError as error:
        raise RpmbankError(f"{path} does not fit in memory. Export a shorter part.") from error
    for remark in dict.fromkeys(remarks):  # Columns share their clock, and so its faults.
        warn(remark)
    return trace


def _trace(table: Table, rpm_column: str | None) -> Trace:
    series = _rpm(table, rpm_column)
    others = {kind: found for kind in _RANGES if (found := _optional(table, kind))}
    if series is None and "throttle" not in others:
        raise RpmbankError(
            f"{table.layout.path} has no RPM: no column of numbers is named so"
            f"{listing(table.layout)}.",
            remedy="Name one rpm, or choose it with {rpm_column}.",
        )
    if series is None:
        series = others["throttle"][0], np.full(len(others["throttle"][0]), np.nan)
    time_s, rpm = series if "confidence" in others else _between_polls(*series)
    columns = {kind: _at(time_s, *found, hold=kind == "gear") for kind, found in others.items()}
    # Rounding removes what is left of a large origin, such as Unix time.
    return Trace(np.round(time_s - time_s[0], 6), rpm, **columns)


def _rpm(table: Table, choice: str | None) -> tuple[Array, Array] | None:
    if choice:
        numbered = [c for c in table.columns if str(c.index + 1) == choice]
        names = [column.name for column in table.columns]
        columns = numbered or [table.columns[i] for i in chosen_by(names, choice)]
        if not columns:
            raise RpmbankError(
                f"{table.layout.path} has no column like {choice!r}{listing(table.layout)}.",
                remedy="Give {rpm_column} a name or a number from 1.",
            )
    else:
        columns = [column for column in table.named("rpm") if column is not table.clocks[0]]
    # A channel that was never connected is empty, zero or -1.
    live = [column for column in columns if (column.numbers.values > 0).any()]
    filled = [column for column in columns if (column.cells != "").any()]
    if not (columns := live or filled):
        return None
    surest = rank(columns[0].name, "rpm")
    rivals = [column for column in columns if choice or rank(column.name, "rpm") == surest]
    first, *others = (_rpm_series(table, column) for column in rivals)
    if not all(_agree(first, other) for other in others):
        raise RpmbankError(
            f"{table.layout.path}: the RPM could be {' or '.join(map(str, rivals))}.",
            remedy="Choose one with {rpm_column}.",
        )
    return None if np.isnan(first[1]).all() else first


def _rpm_series(table: Table, column: Column) -> tuple[Array, Array]:
    parsed, scale = column.numbers, rpm_scale(column.name)
    # No engine turns at 3.000 rpm, so the mark groups thousands wherever it can.
    grouped = scale == 1 and not (parsed.other > MAX_RPM).any()
    with np.errstate(over="ignore"):
        rpm = (parsed.other if grouped else column.settled(parsed, table.hints.marks)) * scale
    time_s, rows = table.rows_of(column)
    is_data = np.isin(np.arange(len(rpm)), rows)
    bad, wild = parsed.bad & is_data, ((rpm < 0) | (rpm > MAX_RPM)) & is_data
    glitches = np.count_nonzero(bad | wild)
    if len(rows) < LOG_ROWS or glitches > GLITCH_SHARE * len(rows):
        column.refuse(bad, "is not a number. Correct it, or leave the cell empty")
        column.refuse(wild, f"is outside 0 to {MAX_RPM:,.0f} rpm. Correct it")
    elif glitches:
        warn(
            f"{column.path}: {glitches} of the cells in {column} hold no possible RPM and are left "
            f"out, the first in row {column.lines[np.argmax(bad | wild)]}."
        )
    if len(rows) < LOG_ROWS and (crawling := (rpm > 0) & (rpm < _CRAWL_RPM) & is_data).any():
        warn(
            f"{column.path}, row {column.lines[crawling][0]}: {rpm[crawling][0]:g} rpm is too slow "
            "for an engine. If thousands are meant, write them like 3000."
        )
    return time_s, np.where(wild, np.nan, rpm)[rows]


def _agree(first: tuple[Array, Array], other: tuple[Array, Array]) -> bool:
    if np.isnan(first[1]).all() or np.isnan(other[1]).all():
        return False
    ours, theirs = _at(first[0], *first), _at(first[0], *other)
    slack = _AGREEMENT * ours
    if not np.array_equal(first[0], other[0]):  # Polled in turn, they differ by a step's change.
        slack += np.abs(np.diff(ours, prepend=ours[0]))
    return bool(np.mean(np.abs(ours - theirs) <= slack) >= 0.9)


def _optional(table: Table, kind: str) -> tuple[Array, Array] | None:
    """The surest column of this kind that makes sense. A script's that does not is refused."""
    is_narrow = len(table.layout.names) <= SCRIPT_COLUMNS
    if kind == "load" and not is_narrow:
        return None  # An ECU's load is air mass or manifold pressure, even where it says percent.
    if table.layout.is_listed:
        return None  # Such values are the ECU's own integers, in tenths or other steps.
    unmoved = None
    for column in table.named(kind):
        is_script = is_narrow and len(column.cells) < LOG_ROWS and rank(column.name, kind) == PLAIN
        try:
            series = _in_range(table, column, kind, is_script=is_script)
        except RpmbankError:
            if is_script:
                raise
            continue
        if series and (is_script or np.nanmax(series[1]) > np.nanmin(series[1])):
            return series
        unmoved = unmoved or series  # It may be a sensor that is not connected.
    return unmoved


def _in_range(
    table: Table, column: Column, kind: str, *, is_script: bool
) -> tuple[Array, Array] | None:
    values, (low, high) = _scaled(column, kind), _RANGES[kind]
    bad = column.numbers.bad & np.isnan(values) & is_script
    if np.isnan(values).all() and not bad.any():
        return None
    time_s, rows = table.rows_of(column)
    is_data = np.isin(np.arange(len(values)), rows)
    slack = 0.0 if is_script else _SENSOR_SLACK * (high - low)
    wild = ((values < low - slack) | (values > high + slack)) & is_data
    if is_script or wild.sum() > GLITCH_SHARE * np.isfinite(values).sum():
        column.refuse(wild, f"is outside {low:g} to {high:g}. Correct it")
    column.refuse(bad & is_data, "is not a number. Correct it, or leave the cell empty")
    values = np.where(wild, np.nan, np.clip(values, low, high))[rows]
    return None if np.isnan(values).all() else (time_s, values)


def _scaled(column: Column, kind: str) -> Array:
    """The column in the trace's own unit. None reaches a thousand, so marks are decimal."""
    values, name = column.numbers.values, f"{column.name} {column.numbers.unit}"
    if kind == "speed_kmh":
        return np.clip(values, -1e9, 1e9) * (unit_in(name, KMH_PER) or 1.0)
    if kind == "gear":
        return np.where(np.isin(column.cells, ["N", "n", "P", "p"]), 0.0, values)
    if column.numbers.unit == "%":  # Only some of the cells may say so.
        marked = np.strings.endswith(column.cells, "%")
        if not (values[~marked] > 1).any():
            return np.where(marked, values / 100, values)
    in_percent = {"percent", "pct"} & set(words(name)) or (values >= 2).any()
    return values / 100 if in_percent else values


def _between_polls(time_s: Array, rpm: Array) -> tuple[Array, Array]:
    """Keep the readings of a logger that fills one cell a row: its empty cells are no dropouts."""
    known = ~np.isnan(rpm)
    alone = np.count_nonzero(known[:-1] & ~known[1:])
    if len(rpm) >= LOG_ROWS and known.sum() >= 10 and alone > 0.8 * known.sum():
        return time_s[known], rpm[known]
    return time_s, rpm


def _at(time_s: Array, own_s: Array, values: Array, *, hold: bool = False) -> Array:
    """`values` at `time_s`, with empty cells filled from their neighbours and steps kept."""
    filled = bridged(time_s, own_s, values, hold=hold)
    return np.where(np.isnan(values), filled, values) if np.array_equal(time_s, own_s) else filled
