"""Audacity's label tracks: a line to a label, with its start, its end and its text."""

import re
from collections.abc import Iterable

from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.labels import Tag
from rpmbank.text import read_text

# Audacity writes the decimal comma of the language that it runs in.
_TIME = r'"?(-?\d+(?:[.,]\d*)?)"?'
_LABEL = re.compile(rf'\s*{_TIME}\s+{_TIME}(?:\s+(?:"([^"]*)"|(.*?)))?\s*')
UNNAMED = "unnamed"


def read_tags(path: PathLike) -> list[Tag]:
    tags = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("\\"):  # That has a label's frequencies.
            continue
        if not (found := _LABEL.fullmatch(line)):
            raise RpmbankError(
                f"{path}, line {number}: this is not a start and an end in seconds, and a text. "
                "In Audacity, export the labels as a text file."
            )
        start_s, end_s = sorted(max(float(time.replace(",", ".")), 0) for time in found.group(1, 2))
        tags.append(Tag(start_s=start_s, end_s=end_s, text=found[3] or found[4] or UNNAMED))
    return tags


def label_track(labels: Iterable[tuple[float, float, str]]) -> str:
    """In order of time. A tab or a line's end within a text becomes a space."""
    return "".join(
        f"{start_s:.6f}\t{end_s:.6f}\t{' '.join(text.split())}\n"
        for start_s, end_s, text in sorted(labels)
    )
