"""Check labels against their video, and read one picture by itself."""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.gauge.display import MIN_CONFIDENCE, Display
from rpmbank.gauge.displays import display_of
from rpmbank.gauge.stabilizing.stabilizer import Stabilizer
from rpmbank.gauge.stabilizing.survey import surveyed
from rpmbank.gauge.stabilizing.view import Pixels
from rpmbank.labels import Labels
from rpmbank.media.flicker import without_flicker
from rpmbank.media.video import Video


@dataclass(frozen=True, eq=False)
class StillReading:
    """What is shown in one picture. Unknown values are NaN, as in a `Reading`."""

    display: Display
    homography: Array
    angle_deg: float = np.nan
    confidence: float = 0.0

    @property
    def rpm(self) -> float:
        return float(self.display.rpm_of(self.angle_deg))


def read_image(image: Array, labels: Labels) -> StillReading:
    """Read the BGR picture that the labels were placed on."""
    display = display_of(labels, (image.shape[1], image.shape[0]))
    return _read(display.view.cut(Pixels(image), np.eye(3)), np.eye(3), display)


class StillReader:
    """Reads any one frame of a labelled video, with no help from the others."""

    def __init__(self, video_path: PathLike, labels: Labels, *, detector: str = "sift") -> None:
        self._video = without_flicker(video_path)
        self._display, self._stabilizer = hold(self._video, labels, detector)

    def read(self, time_s: float) -> StillReading:
        sighting = self._stabilizer.locate(self._video.frame_at(time_s))
        if sighting is None:
            return StillReading(self._display, np.full((3, 3), np.nan))
        return _read(sighting.image, sighting.homography, self._display)


def hold(video: Video, labels: Labels, detector: str) -> tuple[Display, Stabilizer]:
    """The labelled display, and what follows it through this video."""
    try:
        display = display_of(labels, (video.width, video.height))
        if labels.reference_time > video.duration_s + 0.5:
            raise RpmbankError(
                f"Their reference_time, {labels.reference_time:g} s, is after its end. "
                "Check that they belong to this video."
            )
    except RpmbankError as error:
        raise RpmbankError(
            f"{video.path} cannot be read with these labels. {error.cause}", remedy=error.remedy
        ) from None
    reference, view = Pixels(video.frame_at(labels.reference_time).image()), display.view
    landmarks = display.landmarks(view.cut(reference, np.eye(3)))
    return display, surveyed(
        video, reference, view, landmarks,
        reference_s=labels.reference_time, marker=labels.marker, detector=detector,
    )  # fmt: skip


def _read(image: Array, homography: Array, display: Display) -> StillReading:
    angle_deg, confidence = display.glance(image, homography)
    if confidence < MIN_CONFIDENCE:
        return StillReading(display, homography)
    return StillReading(display, homography, angle_deg, confidence)
