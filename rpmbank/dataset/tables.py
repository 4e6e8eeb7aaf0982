"""Join the takes' rows into the tables that the `datasets` library loads.

That library guesses each column's type from the first rows of each split, and refuses splits whose
guesses differ. So no list is empty, and a column with no value has a number in place of null.
"""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from rpmbank.dataset.columns import COLUMNS
from rpmbank.dataset.manifest import Record
from rpmbank.dataset.part import CLIPS, rows_of

METADATA = "metadata.jsonl"
UNKNOWN = -999.0
_LISTS = ("throttle", "logged_throttle", "box", "pivot", "needle_tip", "tick_rpm")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d(:\d\d){0,2}(Z|[+-]\d\d(:?\d\d)?)?)?")

Row = dict[str, Any]


def split_table(split: str) -> str:
    """The name of one split's table in a subfolder.

    The library takes every folder or file with the bare word `train` for the clips' training split.
    """
    return f"{split}set.jsonl"


def write_tables(
    dataset: Path, draft: Path, records: Sequence[Record]
) -> Iterator[tuple[str, str, Row]]:
    """Write every table into `draft`, and yield each row with its table and its split."""
    logged = [record.has_throttle for record in records if record.sound_s]
    throttle = any(logged) and ("throttle" if all(logged) else "logged_throttle")
    with ExitStack() as stack:

        @cache
        def opened(folder: str, name: str) -> TextIO:
            (draft / folder).mkdir(exist_ok=True)
            return stack.enter_context(
                (draft / folder / name).open("w", encoding="ascii", newline="")
            )

        for record, shared in zip(records, take_columns(records), strict=True):
            for table, split, row in rows_of(dataset, record):
                if throttle and "duration_s" in row:
                    row[throttle] = row.pop("throttle", None)
                if row.get("clip"):
                    row["clip"] = f"{split}/{row['clip']}"
                typed = _typed(row) | shared | {"split": split}
                own = (split, METADATA) if table == CLIPS else (table, split_table(split))
                print(json.dumps(typed), file=opened(*own))
                if table != CLIPS:
                    # This table is loaded by itself, where a bar's angle has always been null.
                    angle = {"angle_deg": row["angle_deg"]} if "angle_deg" in row else {}
                    print(json.dumps(typed | angle), file=opened(table, METADATA))
                yield table, split, typed


def take_columns(records: Sequence[Record]) -> list[Row]:
    """For each take, the columns that all its rows share."""
    columns: dict[str, list[Any]] = {
        "source": [record.source for record in records],
        **{
            key: _one_type([r.options.get(key, "") for r in records])
            for key in ("vehicle", "group")
        },
        **{
            key: [getattr(record, key) for record in records]
            for key in ("cylinders", "strokes", "cylinders_assumed")
        },
    }
    for key, name in meta_columns(records).items():
        columns[name] = _one_type([record.options.get("meta", {}).get(key) for record in records])
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def meta_columns(records: Sequence[Record]) -> dict[str, str]:
    """The column of each of the user's fields. It has the field's name, unless that is taken."""
    keys = sorted({key for record in records for key in record.options.get("meta", {})})
    ours = {"audio", "video", "image", *(name for table in COLUMNS.values() for name in table)}
    names: dict[str, str] = {}
    for key in keys:
        name = re.sub(r"file_(names?)$", r"file\1", key)  # The library would open it as a file.
        while name in ours or name in names.values() or (name != key and name in keys):
            name = f"meta_{name}"
        names[key] = name
    return names


def _one_type(values: list[Any]) -> list[Any]:
    """The values of all takes as whole numbers, numbers, truth values or text, whichever fits.

    A field that some take lacks is text, and empty there.
    """
    kinds = {type(value) for value in values}
    if kinds in ({bool}, {int}):
        return values
    if kinds <= {int, float}:
        return [float(value) for value in values]
    texts = ["" if v is None else v if isinstance(v, str) else json.dumps(v) for v in values]
    if all(map(_DATE.fullmatch, texts)):
        return texts
    # A split with nothing but dates would get another type. A space keeps a date text.
    return [f"{text} " if _DATE.fullmatch(text) else text for text in texts]


def _typed(row: Row) -> Row:
    """With `UNKNOWN` in each column that has no value at all."""
    typed = dict(row)
    for name, value in row.items():
        if isinstance(value, list) and all(one is None for one in value):
            typed[name] = [UNKNOWN] * len(value)
        elif value is None:
            is_list = name in _LISTS or (name == "rpm" and "duration_s" in row)
            typed[name] = (
                [[UNKNOWN] * 2] if name == "tick_xy" else [UNKNOWN] if is_list else UNKNOWN
            )
    return typed
