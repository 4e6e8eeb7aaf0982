"""Gather the wanted columns of a table that has a column per channel, or a row per reading."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.dtypes import StringDType

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.tables.cells import Parsed, is_comment, is_value, parse_numbers, parse_times
from rpmbank.tables.layout import Layout, Row
from rpmbank.tables.names import best_named, words
from rpmbank.tables.workbook import NO_RESULT

LOG_ROWS = 50  # From this length a table is a machine's: its slips are mended, a person's refused.
SCRIPT_COLUMNS = 8  # A table with more is a logger's.
GLITCH_SHARE = 0.02  # A log may hold this much nonsense, such as 65535 for a lost reading.

_BATCH_ROWS = 5_000
_NO_RESULT = (
    "the formula there has no stored result. Open the workbook in a spreadsheet program and "
    "save it, or export it as CSV"
)
_VALUE_WORDS = {"value", "val", "reading", "wert", "valeur", "valor", "valore", "значение"}
_UNIT_WORDS = {"unit", "units", "einheit", "unite", "unidad", "unita", "единицы"}
_CHANNEL_WORDS = {"pid", "name", "channel", "signal", "parameter", "sensor", "command", "variable"}


@dataclass(frozen=True, eq=False)
class Column:
    """The `cells` under one name, the `lines` that they are on, and its place from 0."""

    path: Path
    name: str
    index: int
    cells: Array
    lines: Array

    @cached_property
    def numbers(self) -> Parsed:
        return parse_numbers(self.cells)

    @cached_property
    def times(self) -> Parsed:
        return parse_times(self.cells)

    def __str__(self) -> str:
        return f'"{self.name[:60]}" (column {self.index + 1})'

    def settled(self, parsed: Parsed, marks: frozenset[str]) -> Array:
        """The values, with cells like 1,500 read by the column's decimal mark or the table's."""
        if not parsed.unsure.any():
            return parsed.values
        marks = parsed.marks or marks
        has_comma = np.strings.find(self.cells, ",") >= 0
        if len(marks) != 1:
            problem = "could have decimals or thousands. Write it like 1.5 or like 1500"
            self.refuse(parsed.unsure & has_comma, problem)
        return np.where(has_comma == (marks == {","}), parsed.values, parsed.other)

    def refuse(self, faulty: Array, problem: str, *, remedy: str = "") -> None:
        """Raise for the first of the `faulty` cells, if there is one."""
        if faulty.any():
            row = int(np.argmax(faulty))
            raise RpmbankError(
                f"{self.path}, row {self.lines[row]}, {self}: {self.cells[row][:40]!r} {problem}.",
                remedy=remedy,
            )


def reading_columns(names: Sequence[str], sample: Sequence[Sequence[str]]) -> list[int] | None:
    """In a table with a row per reading, the columns of its value, its name and any unit."""

    def named(vocabulary: set[str]) -> list[int]:
        return [i for i, name in enumerate(names) if vocabulary & set(words(name))]

    values, units = named(_VALUE_WORDS), named(_UNIT_WORDS)
    if not values or best_named(names, "rpm"):
        return None
    texts = [i for i, cell in enumerate(sample[0]) if cell.strip() and not is_value(cell)]
    texts = [i for i in texts if i not in values + units]
    channels = [i for i in texts if i in named(_CHANNEL_WORDS)] or texts[:1]
    return [values[0], *channels, *units] if channels else None


def gather(layout: Layout, *, times: list[int], wanted: Callable[[str, int], bool]) -> list[Column]:
    """The columns at `times`, and those whose name and index are `wanted`.

    In a table with a row per reading, each channel becomes a column on its own lines.
    """
    names = layout.names
    reading = reading_columns(names, layout.sample_cells)
    chosen = reading or [i for i, name in enumerate(names) if wanted(name, i)]
    indices = list(dict.fromkeys(times + chosen))
    rows, line_parts, parts = _data_rows(layout), [], defaultdict(list)
    while batch := list(itertools.islice(rows, _BATCH_ROWS)):
        line_parts.append(np.array([line for line, _ in batch]))
        for i in indices:
            parts[i].append(np.array([cells[i].strip() for _, cells in batch], StringDType()))
    if not line_parts:
        raise RpmbankError(f"{layout.path} has no rows of numbers. Add a row for each moment.")
    lines = np.concatenate(line_parts)
    columns = {
        i: Column(layout.path, names[i], i, np.concatenate(parts.pop(i)), lines) for i in indices
    }
    for column in columns.values():
        for line in lines[column.cells == NO_RESULT][:1]:
            raise RpmbankError(f"{layout.path}, row {line}, {column}: {_NO_RESULT}.")
    if not reading:
        return list(columns.values())
    value, *labels = (columns[i] for i in reading)
    is_wanted, rows_of = cache(lambda name: wanted(name, value.index)), defaultdict(list)
    for row, name in enumerate(map(" ".join, zip(*(c.cells for c in labels), strict=True))):
        if is_wanted(name):
            rows_of[name].append(row)
    return [columns[i] for i in times] + [
        Column(layout.path, name.strip(), value.index, value.cells[own], lines[own])
        for name, own in rows_of.items()
    ]


def _data_rows(layout: Layout) -> Iterator[Row]:
    """Rows as wide as the header, without comments, repeated headers or a last row cut short."""
    width = len(layout.names)
    top = [cell.strip() for cell in layout.header[0]] if layout.header else []
    order: list[int] | None = None
    held, held_width, full_rows = None, width, 0
    for line, cells in layout.rows():
        if is_comment(cells[0]):
            continue
        if top and top[0] and cells[0].strip() == top[0]:
            # A logger that restarts may list its channels in another order.
            again = [cell.strip() for cell in cells]
            order = None if again == top else [again.index(n) if n in again else -1 for n in top]
            continue
        own_width = len(cells)
        if order:
            cells = [cells[i] if 0 <= i < len(cells) else "" for i in order]
        if width < len(cells) and width <= SCRIPT_COLUMNS:
            _refuse_extra_numbers(layout, line, cells[width:])
        if held:
            yield held
        held, held_width = (line, cells + [""] * (width - len(cells))), own_width
        full_rows += len(cells) >= width
    if held and (held_width >= width or full_rows < LOG_ROWS):
        yield held


def _refuse_extra_numbers(layout: Layout, line: int, extra: list[str]) -> None:
    if any(re.fullmatch(r"[\d.]+", cell.strip()) for cell in extra):
        raise RpmbankError(
            f"{layout.path}, row {line}: there are more numbers than the header has names. "
            "Name every column, and write a number such as 3,000 or 0,5 as 3000 or 0.5."
        )
