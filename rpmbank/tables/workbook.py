"""Give the sheets of an .xlsx workbook as rows of text, as a CSV file would have them."""

import datetime
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from rpmbank.errors import RpmbankError
from rpmbank.limits import MAX_TABLE_BYTES, MAX_TABLE_ROWS

NO_RESULT = "=?"  # stands for a formula whose result is not stored
_MOST_PACKING = 200  # A sheet of readings packs 5 to 30 times; one cell over and over, 1,000 times.


def is_workbook(path: Path) -> bool:
    """By what it holds, whatever its name. A CSV file may be named .xlsx, and the reverse."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return path.suffix.lower() == ".xlsx"  # cut short


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as workbook:
        return [sheet.title for sheet in workbook.worksheets if sheet.sheet_state == "visible"]


def sheet_rows(
    path: Path, name: str, _strict: bool
) -> Generator[tuple[int, list[str]], None, None]:
    """Each row with something in it, and its number. A formula gives its last result."""
    width = 0
    with closing(_rows(path, name)) as rows, closing(_rows(path, name, results=False)) as formulas:
        as_typed = enumerate(formulas, 1)  # It is read only as far as an empty cell asks.
        for number, row in enumerate(rows, 1):
            cells = [_text(cell.value) for cell in row]
            # A formula that gives an empty text has the type of a text.
            empty = [
                i
                for i, c in enumerate(row)
                if c.value is None and c.data_type == "n" and hasattr(c, "row")
            ]
            if empty:
                typed = next(cells for line, cells in as_typed if line == number)
                for index in empty:
                    cells[index] = NO_RESULT if typed[index].data_type == "f" else ""
            if "".join(cells).strip():
                width = max(width, len(cells))  # Empty cells at the end of a row are not stored.
                yield number, cells + [""] * (width - len(cells))


def _rows(path: Path, name: str, *, results: bool = True) -> Generator[Any, None, None]:
    with _opened(path, results=results) as workbook:
        sheet = workbook[name]
        sheet.reset_dimensions()  # Many programs misstate them.
        for number, row in enumerate(sheet.iter_rows(), 1):
            if number > MAX_TABLE_ROWS:
                raise _too_large(path)
            yield row


@contextmanager
def _opened(path: Path, *, results: bool = True) -> Iterator[Any]:
    from openpyxl import load_workbook  # slow to import

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size > min(max(_MOST_PACKING * path.stat().st_size, 2**20), MAX_TABLE_BYTES):
            raise _too_large(path)
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
                workbook = load_workbook(file, read_only=True, data_only=results)
            with closing(workbook):
                yield workbook
    except (RpmbankError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise RpmbankError(
            f"{path} is a workbook that is damaged or cut short. Copy or save it again."
        ) from error


def _too_large(path: Path) -> RpmbankError:
    return RpmbankError(f"{path} unpacks to more than a table may hold. Export a shorter part.")


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f} s"
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        return f"{value!r}0" if "e" not in repr(value) else repr(value)  # 1.234 might be thousands
    return "" if value is None else str(value)
