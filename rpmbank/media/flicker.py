"""Even out the dark bands that a rolling shutter makes of a pulsed light."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.files import PathLike
from rpmbank.media.picture import Region
from rpmbank.media.video import Frame, Video

COMPARED_FRAMES = 5
LEAST_SWING = 0.12  # of a line's log level from one frame to the next
LEAST_ONE_WAY = 5.0  # times the swing of the lines across them, which a moving camera changes too
BRIGHTEST, DARKEST = 90.0, 2.0  # of 255: what lines are brought to at most, and from at least


@dataclass(frozen=True)
class _EvenFrame(Frame):
    along: int  # the image's axis along which the bands run
    level: float  # that each line is brought to

    def image(self, region: Region | None = None) -> Array:
        x, y, width, height = region or (0, 0, *self._geometry.size)
        whole_width, whole_height = self._geometry.size
        # Whole lines, or the dial's own print would count for a band.
        lines = (0, y, whole_width, height) if self.along else (x, 0, width, whole_height)
        pixels = super().image(lines)
        gains = (self.level / _line_levels(pixels, self.along))[..., None]
        part = pixels[:, x : x + width] if self.along else pixels[y : y + height]
        return cv2.convertScaleAbs(part * gains)


class _EvenVideo(Video):
    along: int
    level: float

    def frames(self, start_s: float = 0.0) -> Generator[Frame, None, None]:
        with closing(super().frames(start_s)) as frames:
            for frame in frames:
                yield _EvenFrame(
                    frame.time_s, frame._decoded, frame._geometry, self.along, self.level
                )


def without_flicker(path: PathLike, span_s: tuple[float, float] | None = None) -> Video:
    """The video as it is, unless its first frames have bands that move."""
    video = Video(path, span_s)
    with closing(video.frames()) as frames:
        images = [frame.image() for frame in islice(frames, COMPARED_FRAMES)]
    if len(images) < COMPARED_FRAMES:
        return video
    swings = []
    for along in (0, 1):
        levels = np.log([_line_levels(image, along).ravel() for image in images])
        swings.append(float(np.median(np.diff(levels, axis=0).std(axis=1))))
    if max(swings) < max(LEAST_SWING, LEAST_ONE_WAY * min(swings)):
        return video
    even = _EvenVideo(path, span_s)
    even.along = int(np.argmax(swings))
    even.level = min(float(np.quantile(_line_levels(images[0], even.along), 0.75)), BRIGHTEST)
    return even


def _line_levels(image: Array, along: int) -> Array:
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    return np.maximum(cv2.reduce(grey, along, cv2.REDUCE_AVG, dtype=cv2.CV_32F), DARKEST)
