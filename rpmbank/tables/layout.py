"""Find a table in a file: its encoding and delimiter or its sheet, its header and first row."""

import csv
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rpmbank.errors import RpmbankError
from rpmbank.limits import MAX_TABLE_BYTES, MAX_TABLE_ROWS
from rpmbank.tables.cells import is_comment, is_missing, is_value
from rpmbank.tables.workbook import is_workbook, sheet_names, sheet_rows
from rpmbank.text import likely_encodings

Row = tuple[int, list[str]]  # Its line in the file, from 1, and its cells.
Source = Callable[[bool], Generator[Row, None, None]]
"""Gives the rows that have something in them. If told to be strict, it refuses broken ones."""
Merit = Callable[[Sequence[str], Sequence[Sequence[str]]], tuple[bool, int]]
"""Given names and a few rows: whether they hold all that is needed, and how well they are named."""

_DELIMITERS = (",", ";", "\t", "|", " ")
_PREAMBLE_ROWS = 5_000  # Some loggers first describe each of their hundreds of channels.
_HEADER_ROWS = 6  # names, wrapped names, units and sources
_SAMPLE_ROWS = 40  # This many data rows in a run are the table, not a part of its preamble.
_SETTING = re.compile(r"(\w[\w ]{0,30}?) ?[:=] ?(\D.*)")  # as in "Channel : RPM"
_LINE_CHARACTERS = 2**17  # the csv module's own limit on a cell


@dataclass(frozen=True)
class Layout:
    """`is_listed` says that the names stood one a line above the table, and had no units."""

    path: Path
    source: Source
    delimiter: str
    header: list[list[str]]
    sample: list[Row]
    is_listed: bool = False

    @property
    def names(self) -> list[str]:
        """A name per column: its header cells, from top to bottom."""
        header = self.header or [[""] * len(self.sample[0][1])]
        columns = itertools.zip_longest(*header, fillvalue="")
        return [" ".join(" ".join(cells).lstrip("#\ufeff").split()) for cells in columns]

    @property
    def sample_cells(self) -> list[list[str]]:
        return [cells for _, cells in self.sample]

    def rows(self) -> Iterator[Row]:
        """Every row with something in it, from the first row of data on."""
        first_line = self.sample[0][0]
        rows = self.source(True)
        return itertools.dropwhile(lambda row: row[0] < first_line, rows)


def find_layout(path: Path, merit: Merit) -> Layout:
    """Of all the ways to read the start of the file as a table, the one with most `merit`."""

    def score(layout: Layout) -> tuple[float, ...]:
        sample = layout.sample_cells
        complete, naming = merit(layout.names, sample)
        cells = [cell for row in sample[:3] for cell in row if cell.strip()]
        values = sum(map(is_value, cells)) / len(cells)
        split = complete and layout.delimiter != " "  # Spaces also come within names and dates.
        return complete, split, naming > 0, round(values, 1), naming, len(sample)

    best: tuple[tuple[float, ...], Layout] | None = None
    refusal = RpmbankError(
        f"{path} has no rows of numbers. A script has a header such as time_s,rpm "
        "and under it a row for each moment."
    )
    for ways in _ways_to_read(path):
        for source, delimiter in ways:
            try:
                for layout in _layouts(path, source, delimiter):
                    points = score(layout)
                    if best is None or points > best[0]:
                        best = points, layout
            except RpmbankError as error:
                refusal = error
        if best and best[0][0]:
            break
    if best is None:
        raise refusal
    return best[1]


def _ways_to_read(path: Path) -> list[list[tuple[Source, str]]]:
    """Per encoding or sheet, the likeliest first: a source of rows for each delimiter."""
    if is_workbook(path):
        return [[(partial(sheet_rows, path, name), "\t")] for name in sheet_names(path)]
    _check_size(path)
    return [
        [(partial(_rows, path, encoding, delimiter), delimiter) for delimiter in _DELIMITERS]
        for encoding in likely_encodings(path)
    ]


def _check_size(path: Path) -> None:
    too_large = path.stat().st_size > MAX_TABLE_BYTES
    feeds = returns = 0
    with path.open("rb") as file:
        while not too_large and (chunk := file.read(2**22)):
            feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
            too_large = max(feeds, returns) > MAX_TABLE_ROWS + 1
    if too_large:
        raise RpmbankError(
            f"{path} is over the limit of {MAX_TABLE_ROWS:,} rows or {MAX_TABLE_BYTES >> 30} GB "
            "for a table. Export a shorter part of it."
        )


def _layouts(path: Path, source: Source, delimiter: str) -> Iterator[Layout]:
    """Each run of data rows near the start, under each depth of header, the shallowest first."""
    with closing(source(False)) as rows:
        start = itertools.islice(rows, _PREAMBLE_ROWS)
        above: list[list[str]] = []
        lists: dict[str, list[str]] = defaultdict(list)
        for is_data, run in itertools.groupby(start, key=lambda row: _is_data(row[1])):
            if not is_data:
                above = [cells for _, cells in run]
                for setting in filter(None, (_SETTING.match(" ".join(row)) for row in above)):
                    lists[setting[1]].append(setting[2])
                above = above[-_HEADER_ROWS:]
                continue
            sample = list(itertools.islice(run, _SAMPLE_ROWS))
            for top in reversed(range(len(above))):
                if any(cell.strip() for cell in above[top][1:]):  # One cell alone is a title.
                    header = [cells for cells in above[top:] if len(cells) > 1]
                    yield Layout(path, source, delimiter, header, sample)
            if names := _listed_names(lists, width=len(sample[0][1])):
                yield Layout(path, source, delimiter, [names], sample, is_listed=True)
            yield Layout(path, source, delimiter, [], sample)
            if len(sample) == _SAMPLE_ROWS:
                return


def _listed_names(lists: dict[str, list[str]], *, width: int) -> list[str]:
    """The values of the first setting that is given once per column, with or without the time."""
    names = next((n for n in lists.values() if len(n) > 1 and width - len(n) in (0, 1)), None)
    return [""] * (width - len(names)) + names if names else []


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    if len(cells) < 2 or not filled or is_comment(filled[0]):
        return False
    if is_value(filled[0]):
        return True
    # Names can be numbers too, but few are. Data can start with a word or a date.
    values, said = sum(map(is_value, filled)), sum(not is_missing(cell) for cell in filled)
    return values >= max(min(max(2, said / 4), said / 2), 1)


def _rows(path: Path, encoding: str, delimiter: str, strict: bool) -> Generator[Row, None, None]:
    with path.open(encoding=encoding, errors="replace") as file:
        lines = (
            # A logger that loses power leaves zero bytes; DOS ended a file with Ctrl-Z.
            line.replace("\0", "").replace("\x1a", "")
            for line in iter(lambda: file.readline(_LINE_CHARACTERS), "")
        )
        if delimiter == " ":
            lines = (" ".join(line.lstrip("#").split()) for line in lines)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if strict and reader.line_num > line and _swallowed_rows(cells, delimiter):
                    raise csv.Error
                if "".join(cells).strip():
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise RpmbankError(
                f"{path}, row {line}: a quotation mark is never closed. Close or remove it."
            ) from error


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(map(_is_data, inner))
