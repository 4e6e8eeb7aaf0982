"""Open a file as a table: its columns that matter, each with the clock that times it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.tables.cells import is_value
from rpmbank.tables.clock import clock_of
from rpmbank.tables.columns import (
    GLITCH_SHARE,
    LOG_ROWS,
    SCRIPT_COLUMNS,
    Column,
    gather,
    reading_columns,
)
from rpmbank.tables.layout import Layout, find_layout
from rpmbank.tables.names import BY_UNIT, KINDS, best_named, rank, unit_in
from rpmbank.tables.time_unit import Hints, seconds_per

_NO_CLOCKS = dict.fromkeys(
    ["distance", "dist", "odometer", "odo", "m", "km", "mi", "ft", "frame", "index", "id", "lap"],
    1.0,
)
_SHORT_LOG_ROWS = 20  # With this many, a channel that no script has shows a table to be a log.


@dataclass(frozen=True)
class Table:
    layout: Layout
    columns: list[Column]
    clocks: list[Column]
    hints: Hints

    def named(self, kind: str) -> list[Column]:
        return [self.columns[i] for i in best_named([c.name for c in self.columns], kind)]

    def rows_of(self, column: Column) -> tuple[Array, Array]:
        """The times and indices of the column's rows of data, in order of time."""
        time_s = clock_of(column, self.clocks, self.hints)
        order = np.argsort(time_s, kind="stable")[: np.count_nonzero(~np.isnan(time_s))]
        return time_s[order], order


def open_table(
    path: Path, *, rpm_column: str | None, time_column: str | None, time_unit: str | float | None
) -> Table:
    unit_s = None if time_unit is None else seconds_per(time_unit)
    layout = find_layout(path, partial(_merit, rpm_column, time_column))
    times = _time_indices(layout.names, layout.sample_cells, time_column)
    spare = [0] if not time_column and 0 not in times and _may_start_with_time(layout) else []
    if not times + spare:
        raise _no_time(layout, time_column)

    def is_chosen(name: str, index: int) -> bool:
        return bool(rpm_column and (rpm_column == str(index + 1) or chosen_by([name], rpm_column)))

    def wanted(name: str, index: int) -> bool:
        return is_chosen(name, index) or any(rank(name, kind) for kind in KINDS if kind != "time")

    columns = gather(layout, times=times + spare, wanted=wanted)
    clocks, is_log = columns[: len(times)], _is_log(layout, rows=len(columns[0].cells))
    if spare and _rises(first := columns[len(times)], is_log=is_log) and (is_log or not clocks):
        if not clocks:
            how = "" if unit_s else " as seconds, if its steps allow"
            warn(f"{path}: no column is named as the time, so the first is read{how}.")
        clocks.append(first)
    if not clocks:
        raise _no_time(layout, time_column)
    marks = frozenset(mark for column in columns for mark in column.numbers.marks)
    if not marks and layout.delimiter == ";":  # Semicolons are for where the comma is taken.
        commas = any("," in cell for cells in layout.sample_cells for cell in cells)
        marks = frozenset("," if commas else ".")
    rpms = [column for column in columns if is_chosen(column.name, column.index)]
    rpms += [columns[i] for i in best_named([column.name for column in columns], "rpm")]
    return Table(layout, columns, clocks, Hints(marks, is_log, next(iter(rpms), None), unit_s))


def _no_time(layout: Layout, choice: str | None) -> RpmbankError:
    return RpmbankError(
        f"{layout.path} has no time column{f' like {choice!r}' if choice else ''}"
        f"{listing(layout)}.",
        remedy="Start it with a header such as time_s,rpm, "
        "or choose columns with {time_column} and {rpm_column}.",
    )


def _is_log(layout: Layout, *, rows: int) -> bool:
    """Whether a machine wrote it: it is long, or has channels of numbers that no script needs."""
    foreign = sum(
        is_value(cell) and not any(rank(name, kind) for kind in KINDS)
        for name, cell in zip(layout.names, layout.sample_cells[-1], strict=False)
        if name
    )
    is_wide = len(layout.names) > SCRIPT_COLUMNS and rows > 1
    return rows >= LOG_ROWS or bool(foreign and (is_wide or rows >= _SHORT_LOG_ROWS))


def _may_start_with_time(layout: Layout) -> bool:
    """Whether the first column is named as nothing else, beside one that is the RPM."""
    name = layout.names[0]
    is_named = any(rank(name, kind) for kind in KINDS) or unit_in(name, _NO_CLOCKS)
    return min(best_named(layout.names, "rpm"), default=0) > 0 and not is_named


def _rises(column: Column, *, is_log: bool) -> bool:
    """Whether it rises as a clock does, and as no count of rows."""
    values = column.numbers.values[~np.isnan(column.numbers.values)]
    steps = np.diff(values)
    if len(steps) < 2 or not steps.any() or np.mean(steps < 0) > GLITCH_SHARE:
        return False
    return bool((values % 1).any() or (is_log and np.median(steps) != 1))


def listing(layout: Layout) -> str:
    names = [repr(name[:40]) for name in layout.names if name]
    return f" (it has {', '.join(names[:12])}{', ...' * (len(names) > 12)})" if names else ""


def _merit(
    rpm_column: str | None,
    time_column: str | None,
    names: Sequence[str],
    sample: Sequence[Sequence[str]],
) -> tuple[bool, int]:
    times = _time_indices(names, sample, time_column)
    times = [i for i in times if any(is_value(row[i]) for row in sample if i < len(row))]
    rpms = chosen_by(names, rpm_column) if rpm_column else best_named(names, "rpm")
    drive = [i for i in rpms or best_named(names, "throttle") if [i] != times]
    complete = bool(times and (drive or reading_columns(names, sample)))
    kinds = sum(any(rank(name, kind) > BY_UNIT for name in names) for kind in KINDS)
    ranks = [rank(names[i], "rpm") for i in rpms]
    return complete, 2 * kinds + (ranks.count(max(ranks, default=0)) == 1) + any(names)


def chosen_by(names: Sequence[str], choice: str) -> list[int]:
    """The columns that the user's words fit best: by name, by number, or by a part of a name."""
    choice, folded = " ".join(choice.casefold().split()), [name.casefold() for name in names]
    return (
        [i for i, name in enumerate(folded) if name == choice]
        or [i for i in range(len(names)) if str(i + 1) == choice]
        or [i for i, name in enumerate(folded) if choice in name]
    )


def _time_indices(
    names: Sequence[str], sample: Sequence[Sequence[str]], choice: str | None
) -> list[int]:
    if choice:
        return chosen_by(names, choice)
    first = sample[0][: len(names)]
    clocks = [i for i, cell in enumerate(first) if ":" in cell and is_value(cell)]
    return list(dict.fromkeys(best_named(names, "time") + clocks))
