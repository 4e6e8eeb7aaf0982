"""Keep what calibration found: the labels file, and a picture to check it by."""

from pathlib import Path

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, atomic_file
from rpmbank.gauge.finding.candidate import bounds_of
from rpmbank.gauge.finding.choice import Choice
from rpmbank.gauge.stabilizing.view import Pixels, resample
from rpmbank.labels import DISPLAY_FIELDS, Labels
from rpmbank.media.video import Video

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


def save_picture(video: PathLike, choice: Choice, labels: Labels | None, path: PathLike) -> None:
    """Of the display that was chosen, or with no `labels` of all the candidates."""
    image = _frame_of(video, choice)
    picture = draw_dial(image, labels) if labels else draw_candidates(image, choice)
    with atomic_file(path) as draft:
        draft.write_bytes(cv2.imencode(".png", picture)[1].tobytes())


def thumbnails(video: PathLike, choice: Choice) -> list[Array]:
    """A small BGR picture of each candidate, twice as wide as it is tall."""
    if not choice.options:
        return []
    image, size = _frame_of(video, choice), np.array([PICTURE_PX // 6, PICTURE_PX // 12])
    pictures = []
    for low, high in (bounds_of(option.labels) for option in choice.options):
        step = 1.2 * np.max((high - low) / size)
        x, y = (low + high - step * size) / 2
        to_frame = np.array([[step, 0, x], [0, step, y], [0, 0, 1]])
        pictures.append(resample(Pixels(image), image.shape[1::-1], to_frame, size.tolist()))
    return pictures


def draw_candidates(image: Array, choice: Choice) -> Array:
    """The whole frame, with each candidate outlined and numbered, and their names below it."""
    zoom, font, line_px = PICTURE_PX / max(image.shape), cv2.FONT_HERSHEY_SIMPLEX, 32
    frame = cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    below = line_px * len(choice.options) + line_px // 2
    picture = np.pad(frame, ((line_px, below), (0, PICTURE_PX - frame.shape[1]), (0, 0)))
    for number, option in enumerate(choice.options, 1):
        labels = option.labels
        (left, top), (right, bottom) = zoom * bounds_of(labels) + (0, line_px)
        corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
        line = [zoom * np.array(tick.xy) + (0, line_px) for tick in labels.ticks] or corners
        # A dial and a bar may share a scale, so one is numbered at its pivot.
        x, y = zoom * np.array(labels.pivot) + (0, line_px) if labels.pivot else line[0]
        for colour, edge in ((BLACK, 4), (GREEN, 0)):
            cv2.polylines(picture, [np.rint(line).astype(np.int32)], False, colour, 2 + edge)
            corner = _pixel(
                np.clip([x, y - 6], (2, line_px - 6), np.subtract(picture.shape[1::-1], 24))
            )
            cv2.putText(picture, str(number), corner, font, 0.9, colour, 2 + edge, cv2.LINE_AA)
        corner = 8, len(frame) + line_px * (number + 1)
        cv2.putText(picture, f"{number}: {option.name}", corner, font, 0.7, GREEN, 1, cv2.LINE_AA)
    return picture


def _frame_of(video: PathLike, choice: Choice) -> Array:
    return Video(video).frame_at(choice.options[0].labels.reference_time).image()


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
