"""Write stabilized pictures of the dial with the needle's angle and RPM, for training readers."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.building.seeing import reading_of, with_dial
from rpmbank.building.take import Take, labels_of, tails_of
from rpmbank.dataset.clips import write_lines
from rpmbank.dataset.splits import NONE, SPLITS, Splits
from rpmbank.errors import DialNotFound, RpmbankError, warn
from rpmbank.gauge.reader import Reading
from rpmbank.gauge.stabilizing.view import stabilized
from rpmbank.media.flicker import without_flicker
from rpmbank.progress import Progress

IMAGES_PER_S = 5  # frames closer than this are near copies
JPEG_QUALITY = 95


def no_display(what: str, *, option: str) -> RpmbankError:
    return RpmbankError(
        f"No recording shows a needle that can be read, so there are no {what}.",
        remedy=f"Label the dial in {{labelling}}, or export without {{{option}}}.",
    )


def readings_of(
    takes: Sequence[Take], splits: Splits, progress: Progress
) -> Iterator[tuple[Take, str, Reading]]:
    """Those of the bank's takes that show a display, with their names there. The cache has them."""
    for take in takes:
        if name := next(filter(splits.has, reversed(tails_of(take))), None):
            try:
                reading = reading_of(with_dial(take, progress), progress)
            except DialNotFound:
                warn(f"{name} shows no rev counter, so it gives no pictures.")
            else:
                yield from [(take, name, reading)] if reading else []


def write_dials(folder: Path, takes: Sequence[Take], splits: Splits, progress: Progress) -> int:
    """An imagefolder of the frames in which the needle was read. Gives their number."""
    folder.mkdir()
    rows: list[dict[str, Any]] = []
    for take, name, reading in readings_of(takes, splits, progress):
        for image, row in _pictures(take, name, reading, splits, progress):
            file = folder / f"{len(rows):06}.jpg"
            jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
            file.write_bytes(jpeg.tobytes())
            rows.append({"file_name": file.name, **row})
    if not rows:
        raise no_display("images", option="images")
    write_lines(folder / "metadata.jsonl", rows)
    return len(rows)


def _pictures(
    take: Take, name: str, reading: Reading, splits: Splits, progress: Progress
) -> Iterator[tuple[Array, dict[str, Any]]]:
    trace, due_s = reading.trace, -math.inf
    assert trace.confidence is not None
    parts = splits.at(name, trace.time_s, trace.time_s)
    fit = (
        np.isfinite(trace.rpm) & np.isfinite(reading.homography).all(axis=(1, 2)) & (parts != NONE)
    )
    for span in labels_of(take).spans:
        if span.exclude:
            fit &= (trace.time_s < span.start_s) | (trace.time_s > span.end_s)
    has_needle, frames = (
        reading.display.source == "needle",
        without_flicker(take.recording).frames(),
    )
    for index, frame in zip(range(len(fit)), frames, strict=False):
        progress("writing dial images", index / len(fit))
        if fit[index] and frame.time_s >= due_s:
            due_s = (math.floor(frame.time_s * IMAGES_PER_S + 1e-6) + 1) / IMAGES_PER_S - 1e-6
            row = {
                "angle_deg": round(float(reading.angle_deg[index]), 2) if has_needle else None,
                "display": reading.display.name,
                "rpm": round(float(trace.rpm[index]), 1),
                "confidence": round(float(trace.confidence[index]), 3),
                "source": name,
                "time_s": round(float(frame.time_s), 6),
                "split": SPLITS[parts[index]],
            }
            yield stabilized(frame.image(), reading.homography[index], reading.display.view), row
