"""Cut the dial out of a frame, seen from the front and held still."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import Scale, project

MARGIN = 1.2  # radii shown about the centre: room for the rim, and for a frame's worth of shake
SIDE_PX = 192  # a quarter of a pixel at the ticks is then 0.18 degrees; time goes with its square

Region = tuple[int, int, int, int]
Size = tuple[int, int]


class Picture(Protocol):
    """Anything that gives BGR pixels on demand, as a video's frame does."""

    def image(self, region: Region | None = None) -> Array: ...


@dataclass(frozen=True, eq=False)
class Pixels:
    """A BGR array as a `Picture`."""

    array: Array

    def image(self, region: Region | None = None) -> Array:
        x, y, width, height = region or (0, 0, *self.array.shape[1::-1])
        return np.ascontiguousarray(self.array[y : y + height, x : x + width])


@dataclass(frozen=True, eq=False)
class View:
    """A window on the dial plane, in which all the work on a frame is done."""

    scale: Scale
    frame_size: Size
    corner: Array
    px_per_radius: float
    size: Size

    @classmethod
    def of(cls, scale: Scale, frame_size: Size) -> Self:
        """As much of the dial as the reference frame shows, in a fixed number of pixels."""
        steps = np.linspace(-MARGIN, MARGIN, 49)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        xy = project(scale.to_pixels, grid)
        shown = grid[np.all((xy >= 0) & (xy <= frame_size), axis=1)]
        low = np.maximum(shown.min(axis=0, initial=MARGIN) - 0.1, -MARGIN)
        extent = np.minimum(shown.max(axis=0, initial=-MARGIN) + 0.1, MARGIN) - low
        extent = np.maximum(extent, 0.5)
        px_per_radius = min(SIDE_PX / np.sqrt(extent.prod()), 0.7 * SIDE_PX)
        width, height = np.rint(extent * px_per_radius).astype(int).tolist()
        return cls(scale, frame_size, low, float(px_per_radius), (width, height))

    def pixels(self, xy: ArrayLike) -> Array:
        """Where points of the dial plane are in the view."""
        return (np.asarray(xy) - self.corner) * self.px_per_radius

    def plane(self) -> Array:
        """The point of the dial plane (height, width, 2) at each of the view's pixels."""
        grid = np.stack(np.meshgrid(*map(np.arange, self.size)), axis=-1)
        return (grid / self.px_per_radius + self.corner).astype(np.float32)

    @cached_property
    def to_reference(self) -> Array:
        """The homography from the view's pixels to the reference frame's."""
        step, (x, y) = 1 / self.px_per_radius, self.corner
        return self.scale.to_pixels @ np.array([[step, 0, x], [0, step, y], [0, 0, 1]])

    def cut(self, picture: Picture, homography: Array) -> Array:
        """The view of a frame to which `homography` leads from the reference frame."""
        return resample(picture, self.frame_size, homography @ self.to_reference, self.size)


def stabilized(image: Array, homography: Array, scale: Scale, *, size_px: int = 256) -> Array:
    """The dial in a BGR frame, square, upright and from the front. Black where it was lost."""
    to_frame = homography @ scale.to_pixels @ np.linalg.inv(plane_to_square(size_px))
    return resample(Pixels(image), (image.shape[1], image.shape[0]), to_frame, (size_px, size_px))


def plane_to_square(size_px: int) -> Array:
    """The homography from the dial plane to the pixels of `stabilized`."""
    zoom, middle = size_px / (2 * MARGIN), (size_px - 1) / 2
    return np.array([[zoom, 0, middle], [0, zoom, middle], [0, 0, 1]])


def outline(size: Size) -> Array:
    width, height = size
    return np.array([(0, 0), (width, 0), (width, height), (0, height)], float)


def resample(picture: Picture, frame_size: Size, to_frame: Array, size: Size) -> Array:
    """An image of `size` whose pixels lie at `to_frame`. Only that part of the frame is read."""
    corners = project(to_frame, outline(size))
    (left, top), (right, bottom) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    left, right = max(left - 2, 0), min(right + 2, frame_size[0])
    top, bottom = max(top - 2, 0), min(bottom + 2, frame_size[1])
    if not (right - left >= 4 and bottom - top >= 4):  # also where the homography is NaN
        return np.zeros((size[1], size[0], 3), np.uint8)
    x, y, width, height = int(left), int(top), int(right - left), int(bottom - top)
    source = picture.image((x, y, width, height))
    to_source = np.array([[1, 0, -x], [0, 1, -y], [0, 0, 1]]) @ to_frame
    # A warp skips over pixels, so a thin needle would flicker in a large dial: halve that first.
    shrink = np.sqrt(cv2.contourArea(corners.astype(np.float32)) / (size[0] * size[1]))
    while shrink > 1.7 and min(source.shape[:2]) >= 4:
        even = source[: len(source) // 2 * 2, : source.shape[1] // 2 * 2]
        source = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        to_source = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]]) @ to_source
        shrink /= 2
    return cv2.warpPerspective(
        source, to_source, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    )
