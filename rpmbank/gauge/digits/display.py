"""A number, as a kind of display."""

import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.digits.meter import DEG_PER_RPM, NumberMeter
from rpmbank.gauge.digits.pictures import BOX_PX, MARGIN_PX, SIDE_PX
from rpmbank.gauge.display import Display
from rpmbank.gauge.stabilizing.view import Landmarks, Size, View, outline
from rpmbank.labels import Labels

AROUND_PX = 120  # of the view, to each side of the box: what it is held still by
SHAPES = 0.5, 12.0  # a number's length over its height


class Digits(Display):
    name, source, held_deg = "digits", "number", 0.0

    def __init__(self, labels: Labels, frame_size: Size) -> None:
        if labels.box is None:
            raise RpmbankError('The labels have no "box" round the number: x, y, width and height.')
        x, y, width, height = labels.box
        guessed = (90, 270) if height > 1.5 * width else (0,)
        self._rotations = guessed if labels.rotation is None else (labels.rotation,)
        sideways = self._rotations[0] % 180 != 0
        length, tall = (height, width) if sideways else (width, height)
        if not SHAPES[0] <= length / tall <= SHAPES[1]:
            raise RpmbankError("The box is not the shape of a number. Draw it round the digits.")
        self._multiplier = labels.multiplier
        self._corners, zoom = outline((width, height)) + np.array([x, y]), BOX_PX / tall
        around = self._corners[[0, 2]] + np.array([[-1], [1]]) * AROUND_PX / zoom
        self.view = View.around(around, frame_size, zoom=zoom)
        self._size = round(height * zoom), round(width * zoom)
        self._crop = self._box((SIDE_PX, MARGIN_PX) if sideways else (MARGIN_PX, SIDE_PX))

    def _box(self, margins_px: tuple[int, int]) -> tuple[slice, ...]:
        """The rows and the columns of a view that hold the box and these margins."""
        return tuple(
            slice(AROUND_PX - margin, AROUND_PX + size + margin)
            for size, margin in zip(self._size, margins_px, strict=True)
        )

    def landmarks(self, reference: Array) -> Landmarks:
        """Under an overlay only the number itself is sure to stay."""
        face, own = np.ones(self.view.size[::-1], bool), np.zeros(self.view.size[::-1], bool)
        face[self._box((0, 0))], own[self._box((MARGIN_PX, MARGIN_PX))] = False, True
        return Landmarks(face, face, own)

    def meter(self) -> NumberMeter:
        return NumberMeter(self, self._crop, self._rotations, self._multiplier)

    def glance(self, image: Array, homography: Array) -> tuple[float, float]:
        angle_deg, confidence = self.meter().read([image], [image])[0]
        return angle_deg, confidence

    def rpm_of(self, angle_deg: ArrayLike) -> Array:
        return np.round(np.asarray(angle_deg) / DEG_PER_RPM, 6)

    def angle_of(self, rpm: ArrayLike) -> Array:
        return DEG_PER_RPM * np.asarray(rpm)

    def scale_lines(self) -> Array:
        return np.stack([self._corners, np.roll(self._corners, 1, axis=0)], axis=1)

    def needle_at(self, angle_deg: float) -> Array:
        """A line under the number that was read."""
        return self._corners[2:]
