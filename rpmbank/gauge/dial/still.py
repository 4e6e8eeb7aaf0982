"""Check labels against their video, and read one picture by itself."""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.gauge.dial.needle import MIN_CONFIDENCE
from rpmbank.gauge.dial.parallax import shown_angle
from rpmbank.gauge.dial.scale import Scale
from rpmbank.gauge.dial.stabilizer import Stabilizer
from rpmbank.gauge.dial.strokes import find_needle
from rpmbank.gauge.dial.view import Pixels, Size, View
from rpmbank.labels import Labels
from rpmbank.media.video import Video

EDGE_SLACK = 0.02  # of the frame's size; a fitted tick may lie just past the edge
MIN_SWEEP_DEG = 10.0
MAX_OVAL = 3.0  # furthest tick over nearest; a view from 60 degrees gives 2
MIN_MARKER_PX = 8


@dataclass(frozen=True, eq=False)
class StillReading:
    """What the needle shows in one picture. Unknown values are NaN, as in a `Reading`."""

    rpm: float
    confidence: float
    angle_deg: float
    needle_xy: Array
    homography: Array
    scale: Scale


def read_image(image: Array, labels: Labels) -> StillReading:
    """Read the BGR picture that the labels were placed on."""
    view = checked_view(labels, (image.shape[1], image.shape[0]))
    return _read(view.cut(Pixels(image), np.eye(3)), np.eye(3), view)


class StillReader:
    """Reads any one frame of a labelled video, with no help from the others."""

    def __init__(self, video_path: PathLike, labels: Labels, *, detector: str = "sift") -> None:
        self._stabilizer = stabilizer_for(Video(video_path), labels, detector)

    def read(self, image: Array) -> StillReading:
        view, sighting = self._stabilizer.view, self._stabilizer.locate(Pixels(image))
        if sighting is None:
            return _unread(np.full((3, 3), np.nan), view)
        return _read(sighting.image, sighting.homography, view)


def stabilizer_for(video: Video, labels: Labels, detector: str) -> Stabilizer:
    try:
        view = checked_view(labels, (video.width, video.height))
        if labels.reference_time > video.duration_s + 0.5:
            raise RpmbankError(
                f"Their reference_time, {labels.reference_time:g} s, is after its end. "
                "Check that they belong to this video."
            )
    except RpmbankError as error:
        raise RpmbankError(f"{video.path} cannot be read with these labels. {error}") from None
    reference = Pixels(video.frame_at(labels.reference_time).image())
    return Stabilizer(reference, view, marker=labels.marker, detector=detector)


def checked_view(labels: Labels, frame_size: Size) -> View:
    """The view of the labelled dial. Only its pivot may lie outside the frame."""

    def refuse(what: str, xy: tuple[float, ...]) -> RpmbankError:
        return RpmbankError(
            f"{what}, at ({xy[0]:g}, {xy[1]:g}), is outside the frame of {frame_size[0]} x "
            f"{frame_size[1]} pixels. Place the labels on this video with `rpmbank annotate`."
        )

    def outside(xy: tuple[float, ...]) -> bool:
        return bool(np.abs(np.divide(xy[:2], frame_size) - 0.5).max() > 0.5 + EDGE_SLACK)

    for tick in labels.ticks:
        if outside(tick.xy):
            raise refuse(f"The tick for {tick.rpm:g} rpm", tick.xy)
    if labels.marker:
        corner, size = labels.marker[:2], labels.marker[2:]
        if outside(corner) or outside(np.add(corner, size).tolist()):
            raise refuse("Part of the marker", corner)
        if min(size) < MIN_MARKER_PX:
            raise RpmbankError("The marker is too small. Give it as x, y, width and height.")
    if labels.has_dial and labels.pivot and outside(labels.pivot):
        spokes = np.array([complex(*tick.xy) for tick in labels.ticks]) - complex(*labels.pivot)
        sweep_deg = np.ptp(np.angle(spokes / spokes[0], deg=True))
        if sweep_deg < MIN_SWEEP_DEG or abs(spokes).max() > MAX_OVAL * abs(spokes).min():
            raise refuse("The pivot is far from the ticks' centre and", labels.pivot)
    return View.of(Scale.from_labels(labels), frame_size)


def _read(image: Array, homography: Array, view: View) -> StillReading:
    line, confidence = find_needle(image, view)
    if confidence < MIN_CONFIDENCE:
        return _unread(homography, view)
    needle_xy = view.scale.line_to_pixels(line.origin, line.angle_deg)
    angle_deg = float(shown_angle(needle_xy, homography, view.scale))
    rpm = float(view.scale.rpm_of(angle_deg))
    return StillReading(rpm, confidence, angle_deg, needle_xy, homography, view.scale)


def _unread(homography: Array, view: View) -> StillReading:
    return StillReading(np.nan, 0.0, np.nan, np.full((2, 2), np.nan), homography, view.scale)
