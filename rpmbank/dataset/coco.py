"""Write the full frames' boxes and points as COCO keypoints, a file for each split."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from rpmbank.dataset.settings import SPLITS
from rpmbank.dataset.tables import METADATA, UNKNOWN, split_table

DISPLAYS = ("dial", "bar", "digits")  # A category's id is its place here, from 1.
IN_FRAME = 2  # COCO's word for a point that is labelled and visible


def coco_name(split: str) -> str:
    return f"coco-{split}set.json"


def write_coco(folder: Path) -> None:
    """From the tables in the frames' folder, which are read a row at a time."""
    most = max(len(_ticks(row)) for row in _rows(folder / METADATA))
    names = ["pivot", "needle_tip", *(f"tick_{number + 1}" for number in range(most))]
    skeleton = [[1, 2], *([number, number + 1] for number in range(3, len(names)))]
    categories = [
        {"id": n, "name": name, "supercategory": "gauge", "keypoints": names, "skeleton": skeleton}
        for n, name in enumerate(DISPLAYS, 1)
    ]
    for split in SPLITS:
        if not (table := folder / split_table(split)).exists():
            continue
        with (folder / coco_name(split)).open("w", encoding="utf-8", newline="\n") as file:
            head = {
                "info": {"description": "Rev counters"},
                "licenses": [],
                "categories": categories,
            }
            file.write(json.dumps(head)[:-1])
            images = (
                {"id": number, **{key: row[key] for key in ("file_name", "width", "height")}}
                for number, row in enumerate(_rows(table), 1)
            )
            _write_list(file, "images", images)
            rows = enumerate(_rows(table), 1)
            _write_list(
                file, "annotations", (_annotation(*one, most) for one in rows if one[1]["box"])
            )
            file.write("}\n")


def _annotation(number: int, row: dict[str, Any], most_ticks: int) -> dict[str, Any]:
    points = [row["pivot"], row["needle_tip"], *_ticks(row), *[None] * most_ticks]
    keypoints = [
        [*xy, IN_FRAME]
        if xy and 0 <= xy[0] < row["width"] and 0 <= xy[1] < row["height"]
        else [0] * 3
        for xy in points[: 2 + most_ticks]
    ]
    return {
        "id": number,
        "image_id": number,
        "category_id": DISPLAYS.index(row["display"]) + 1,
        "bbox": row["box"],
        "area": round(row["box"][2] * row["box"][3], 1),
        "iscrowd": 0,
        "keypoints": [value for point in keypoints for value in point],
        "num_keypoints": sum(point[2] > 0 for point in keypoints),
        "rpm": row["rpm"],
        "tick_rpm": row["tick_rpm"] or [],
    }


def _ticks(row: dict[str, Any]) -> list[list[float]]:
    return row["tick_xy"] or []


def _rows(table: Path) -> Iterator[dict[str, Any]]:
    with table.open(encoding="utf-8") as lines:
        for line in lines:
            row = json.loads(line)
            yield {key: None if _is_unknown(value) else value for key, value in row.items()}


def _is_unknown(value: Any) -> bool:
    return all(map(_is_unknown, value)) if isinstance(value, list) else value == UNKNOWN


def _write_list(file: TextIO, name: str, entries: Iterable[dict[str, Any]]) -> None:
    file.write(f',\n"{name}": [')
    for number, entry in enumerate(entries):
        file.write(f"{',' * bool(number)}\n{json.dumps(entry)}")
    file.write("]")
