"""Cut a display out of a frame, seen from the front and held still."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array

PX_PER_RADIUS = 80.0  # a quarter of a pixel at a dial's ticks is 0.18 degrees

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
    """A window on a display's plane, in which all the work on a frame is done.

    The plane's origin is the display's middle. Its unit is a dial's radius, or what stands for it.
    """

    to_pixels: Array
    """The homography from the plane to the reference frame."""
    radius_px: float
    """The plane's unit, in that frame's pixels."""
    reach: float
    """Half the side of a square about the origin that holds the display."""
    frame_size: Size
    corner: Array
    px_per_radius: float
    size: Size

    @classmethod
    def around(cls, points: Array, frame_size: Size, *, zoom: float) -> "View":
        """The upright box round `points` of the reference frame, enlarged by `zoom`."""
        low, high = points.min(axis=0), points.max(axis=0)
        radius_px, (x, y) = PX_PER_RADIUS / zoom, (low + high) / 2
        to_pixels = np.array([[radius_px, 0, x], [0, radius_px, y], [0, 0, 1]])
        width, height = (4 * np.ceil((high - low) * zoom / 4)).astype(int).tolist()
        half = (high - low) / (2 * radius_px)
        return cls(
            to_pixels, radius_px, half.max(), frame_size, -half, PX_PER_RADIUS, (width, height)
        )

    def pixels(self, xy: ArrayLike) -> Array:
        """Where points of the plane are in the view."""
        return (np.asarray(xy) - self.corner) * self.px_per_radius

    def plane(self) -> Array:
        """The point of the plane (height, width, 2) at each of the view's pixels."""
        grid = np.stack(np.meshgrid(*map(np.arange, self.size)), axis=-1)
        return (grid / self.px_per_radius + self.corner).astype(np.float32)

    @cached_property
    def to_reference(self) -> Array:
        """The homography from the view's pixels to the reference frame's."""
        step, (x, y) = 1 / self.px_per_radius, self.corner
        return self.to_pixels @ np.array([[step, 0, x], [0, step, y], [0, 0, 1]])

    def cut(self, picture: Picture, homography: Array) -> Array:
        """The view of a frame to which `homography` leads from the reference frame."""
        return resample(picture, self.frame_size, homography @ self.to_reference, self.size)

    @cached_property
    def from_reference(self) -> Array:
        return np.linalg.inv(self.to_reference)


class Landmarks(NamedTuple):
    """Masks of a view."""

    face: Array
    """What moves with the display and keeps its look, so that it can be followed."""
    scale: Array
    """Where the print lies without which there is no reading."""
    own: Array | None = None
    """For a screen: what is its own, even as an overlay on a picture that moves."""
    is_in_place: Callable[[Array], bool] | None = None
    """For print that repeats: whether a BGR view has not slipped along it."""


def stabilized(image: Array, homography: Array, view: View, *, size_px: int = 256) -> Array:
    """The display in a BGR frame, square, upright and from the front. Black where it was lost."""
    to_frame = homography @ np.linalg.inv(to_square(view, size_px))
    return resample(Pixels(image), (image.shape[1], image.shape[0]), to_frame, (size_px, size_px))


def to_square(view: View, size_px: int) -> Array:
    """The homography from the reference frame to the pixels of `stabilized`."""
    zoom, middle = size_px / (2 * view.reach), (size_px - 1) / 2
    return np.array([[zoom, 0, middle], [0, zoom, middle], [0, 0, 1]]) @ np.linalg.inv(
        view.to_pixels
    )


def project(homography: Array, xy: ArrayLike) -> Array:
    """Points (..., 2) through a homography."""
    mapped = np.asarray(xy, float) @ homography[:, :2].T + homography[:, 2]
    return mapped[..., :2] / mapped[..., 2:]


def outline(size: tuple[float, float]) -> Array:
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
