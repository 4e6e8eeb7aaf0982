"""Keep what calibration found: the labels file, and a picture to check it by."""

from pathlib import Path

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, atomic_file
from rpmbank.labels import DISPLAY_FIELDS, Labels

PICTURE_PX = 900
DIAL_SHARE = 0.66  # of the picture, which leaves room for the values around the ticks
GREEN, BLACK = (80, 255, 80), (0, 0, 0)


def picture_path(labels_file: PathLike) -> Path:
    """Where the check picture lies: `drive.labels.check.png` beside `drive.labels.json`."""
    return Path(labels_file).with_suffix(".check.png")


def save_dial(
    found: Labels, path: PathLike, *, name: str | None = None, replace: bool = False
) -> None:
    """Put a dial into a labels file, and keep all else that it holds. A new one gets `name`."""
    path = Path(path)
    kept = (
        Labels.load(path) if path.is_file() and path.stat().st_size else Labels(recording_name=name)
    )
    dial = {name: getattr(found, name) for name in DISPLAY_FIELDS}
    merged = kept.model_copy(update=dial)
    if (kept.pivot or kept.ticks or kept.box) and merged != kept and not replace:
        raise RpmbankError(
            f"{path} already labels a dial, which may be someone's work. "
            "Add --replace to replace it, or give another file with -o."
        )
    if kept.marker and kept.reference_time != found.reference_time:
        warn(f"The marker in {path} was drawn on another frame than the dial, so it is dropped.")
        merged = merged.model_copy(update={"marker": None})
    merged.save(path)


def save_picture(image: Array, labels: Labels, path: PathLike) -> None:
    with atomic_file(path) as draft:
        draft.write_bytes(cv2.imencode(".png", draw_dial(image, labels))[1].tobytes())


def draw_dial(image: Array, labels: Labels) -> Array:
    """The display in the reference frame, enlarged, with its box, or its ticks and their RPM."""
    x, y, width, height = labels.box or (0, 0, 0, 0)
    points = np.array([tick.xy for tick in labels.ticks] or [(x, y), (x + width, y + height)])
    points = np.vstack([labels.pivot or points.mean(axis=0), points])
    zoom = DIAL_SHARE * PICTURE_PX / np.ptp(points, axis=0).max()
    shift = PICTURE_PX / 2 - zoom * (points.min(axis=0) + points.max(axis=0)) / 2
    to_picture = np.column_stack([zoom * np.eye(2), shift])
    picture = cv2.warpAffine(image, to_picture, (PICTURE_PX, PICTURE_PX), flags=cv2.INTER_CUBIC)
    pivot, *ticks = points * zoom + shift
    # A dark edge keeps the drawing visible on a light face.
    for colour, edge in ((BLACK, 3), (GREEN, 0)):
        if labels.pivot:
            cv2.drawMarker(picture, _pixel(pivot), colour, cv2.MARKER_CROSS, 28, 2 + edge)
        if not labels.ticks:
            cv2.rectangle(picture, _pixel(ticks[0]), _pixel(ticks[1]), colour, 2 + edge)
        for tick, point in zip(labels.ticks, ticks, strict=False):
            cv2.circle(picture, _pixel(point), 9, colour, 2 + edge, cv2.LINE_AA)
            text, font = f"{tick.rpm:.0f}", cv2.FONT_HERSHEY_SIMPLEX
            width, height = cv2.getTextSize(text, font, 0.8, 2)[0]
            outward = point - pivot if labels.pivot else (ticks[-1] - ticks[0])[::-1] * (-1, 1)
            outward /= np.linalg.norm(outward)
            corner = point + outward * (30 + width / 2, 30 + height) + (-width / 2, height / 2)
            cv2.putText(picture, text, _pixel(corner), font, 0.8, colour, 2 + edge, cv2.LINE_AA)
    return picture


def _pixel(point: Array) -> tuple[int, int]:
    return round(point[0]), round(point[1])
