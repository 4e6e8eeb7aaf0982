"""The comment by which a sound file or a video is known to be one that rpmbank wrote."""

from enum import StrEnum
from pathlib import Path

from rpmbank.errors import RpmbankError
from rpmbank.media.container import opened


class Mark(StrEnum):
    NONE = ""
    PLAYED = "Played by rpmbank"  # synthesized sound: a render or a loop
    COPIED = "Cut by rpmbank"  # recorded sound: a dataset's clip or a review video


def mark_of(path: Path) -> Mark:
    try:
        with opened(path) as container:
            tags = [container.metadata, *(stream.metadata for stream in container.streams)]
    except (RpmbankError, OSError):
        return Mark.NONE
    comments = {text for some in tags for key, text in some.items() if key.lower() == "comment"}
    return next((mark for mark in Mark if mark and mark in comments), Mark.NONE)
