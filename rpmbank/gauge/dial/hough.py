"""Find the needle's line roughly: thin strokes, a threshold, the disc and a Hough transform.

These are the steps of Skoczylas, section 3.2, with two changes. The threshold is put on how far a
pixel stands out from both its sides, which an edge or a glare does not. And the transform counts
half-lines from near the pivot, so the right end of the line wins by its length.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.line import Line
from rpmbank.gauge.dial.scale import direction
from rpmbank.gauge.dial.view import DialView

RADIAL_STEP = 0.025
RADII = np.arange(0.175, 1.03, RADIAL_STEP)  # the disc, less its hub
ANGLES_DEG = np.arange(360)
OFFSET_COST = 6.0  # a line that misses the pivot by 0.1 radii loses 6 % of its votes


def iterative_mean_threshold(values: Array) -> float:
    """The level midway between the mean of the values below it and of those above it."""
    threshold = float(values.min() + values.max()) / 2
    for _ in range(50):
        above = values > threshold
        if not above.any():
            break
        previous, threshold = threshold, float(values[above].mean() + values[~above].mean()) / 2
        if abs(threshold - previous) < 0.01:
            break
    return threshold


class Disc:
    """The dial's disc, unrolled about the pivot into rows of RADII and columns of ANGLES_DEG."""

    def __init__(self, view: DialView, pivot: Array, *, offsets: Array) -> None:
        """`offsets` are the distances, in radii, by which a line may miss the pivot."""
        self.pivot, self._offsets = pivot, offsets
        points = pivot + RADII[:, None, None] * direction(ANGLES_DEG)
        self._map = view.pixels(points).astype(np.float32)
        self._sheared = np.stack([_aside(offset) for offset in offsets])
        self._worth = (1 - OFFSET_COST * offsets[:, None] ** 2).astype(np.float32)
        self._sides: dict[float, tuple[Array, Array]] = {}

    def unroll(self, image: Array) -> Array:
        rolled = cv2.remap(
            image, self._map, np.empty(0), cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        )
        return rolled.astype(np.float32, copy=False)

    def ridges(self, unrolled: Array, reaches: Sequence[float]) -> Array:
        """How far each point stands above both its sides, at the best of `reaches` (radii)."""
        sides = unrolled
        for reach in reaches:
            if reach not in self._sides:
                self._sides[reach] = _aside(-reach), _aside(reach)
            left, right = self._sides[reach]
            sides = np.minimum(sides, np.maximum(unrolled.take(left), unrolled.take(right)))
        return unrolled - sides

    def hough(self, votes: Array, row_weights: Array, *, unbroken: bool = False) -> Array:
        """The votes on each half-line, as (offsets, angles).

        With `unbroken`, a vote counts only within a stroke along the line, as print seldom is.
        """
        along = votes.take(self._sheared)
        if unbroken:
            along[:, 1:] = np.minimum(along[:, 1:], along[:, :-1])
            along[:, :-1] = np.minimum(along[:, 1:], along[:, :-1])
        return (row_weights.astype(np.float32) @ along) * self._worth

    def best_line(self, totals: Array) -> tuple[Line, float]:
        row, angle_deg = divmod(int(totals.argmax()), len(ANGLES_DEG))
        origin = self.pivot + self._offsets[row] * direction(angle_deg + 90)
        return Line(origin, float(angle_deg)), float(totals[row, angle_deg])


def _aside(distance: float) -> Array:
    """For each point of the unrolled disc, the flat index of the one `distance` clockwise of it."""
    turn = np.rint(np.degrees(np.arcsin(np.clip(distance / RADII, -0.95, 0.95)))).astype(np.intp)
    rows = np.arange(len(RADII))[:, None]
    return rows * len(ANGLES_DEG) + (ANGLES_DEG + turn[:, None]) % len(ANGLES_DEG)
