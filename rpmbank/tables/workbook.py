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
        return [sheet.title for sheet in workbook.worksheets]


def sheet_rows(
    path: Path, name: str, _strict: bool
) -> Generator[tuple[int, list[str]], None, None]:
    """Each row with something in it, and its number. A formula gives its last result."""
    with _opened(path) as workbook:
        sheet, width = workbook[name], 0
        sheet.reset_dimensions()  # Many programs misstate them.
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > MAX_TABLE_ROWS:
                raise _too_large(path)
            cells = list(map(_text, values))
            if "".join(cells).strip():
                width = max(width, len(cells))  # Empty cells at the end of a row are not stored.
                yield number, cells + [""] * (width - len(cells))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from openpyxl import load_workbook  # slow to import

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_TABLE_BYTES:
                raise _too_large(path)
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
                workbook = load_workbook(file, read_only=True, data_only=True)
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
