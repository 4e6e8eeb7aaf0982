"""Measure a line that was found roughly, to a fraction of a degree."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import direction
from rpmbank.gauge.dial.view import DialView

ALONG_STEP, ACROSS_STEP = 0.02, 0.01
ALONG = np.arange(-52, 53) * ALONG_STEP  # radii from the pivot; the tail is negative
ACROSS = np.arange(-26, 27) * ACROSS_STEP
CENTRE_NOISE = 0.006  # radii; how well one row gives the needle's middle, print and all
_MIDDLE = len(ACROSS) // 2


@dataclass(frozen=True, eq=False)
class Line:
    """A half-line in the dial plane, from beside the pivot."""

    origin: Array
    angle_deg: float
    spread_deg: float = math.inf
    """How uncertain its direction would be if the pivot were not known."""

    def reversed(self) -> "Line":
        return Line(self.origin, self.angle_deg + 180, self.spread_deg)

    def strip(self, image: Array, view: DialView) -> Array:
        """The part of a view that lies on the line, in rows of ALONG and columns of ACROSS."""
        x, y = direction(self.angle_deg) * view.px_per_radius
        left, top = view.pixels(self.origin)
        warp = np.array([
            [-y * ACROSS_STEP, x * ALONG_STEP, left - y * ACROSS[0] + x * ALONG[0]],
            [x * ACROSS_STEP, y * ALONG_STEP, top + x * ACROSS[0] + y * ALONG[0]],
        ])  # fmt: skip
        flags, size = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, (len(ACROSS), len(ALONG))
        return cv2.warpAffine(image, warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


@dataclass(frozen=True, eq=False)
class Stroke:
    """The bright stroke down the middle of a strip, row by row."""

    columns: slice
    """Where it lies, with a little of both its sides."""
    centre: Array
    height: Array
    """Above the higher of its two sides."""
    mass: Array
    """Height times width, which blur does not change."""


def find_stroke(strip: Array, row_weights: Array) -> Stroke:
    section = (row_weights @ strip).tolist()
    peak = max(range(_MIDDLE - 4, _MIDDLE + 5), key=section.__getitem__)
    start, stop = _foot(section, peak, -1), _foot(section, peak, 1) + 1
    left, right = (
        (strip[:, start - 1] + strip[:, start]) / 2,
        (strip[:, stop - 1] + strip[:, stop]) / 2,
    )
    body = np.maximum(strip[:, start:stop] - np.maximum(left, right)[:, None], 0)
    height = body.max(axis=1)
    core = np.maximum(body - 0.2 * height[:, None], 1e-6)
    centre = core @ ACROSS[start:stop] / core.sum(axis=1)
    return Stroke(slice(start - 1, stop + 1), centre, height, body.sum(axis=1) * ACROSS_STEP)


def fit_line(line: Line, centre: Array, row_weights: Array, *, pivot: Array, play: float) -> Line:
    """The line through each row's `centre` that misses the pivot by about `play` radii at most.

    A long needle thus gives its own direction, which parallax does not change, and a short pointer
    the direction from the pivot.
    """
    side = direction(line.angle_deg + 90)
    pivot_across, pull = float((pivot - line.origin) @ side), (CENTRE_NOISE / play) ** 2
    powers = np.stack([np.ones_like(ALONG), ALONG, ALONG**2, centre, ALONG * centre])
    weights = row_weights
    for tolerance in (4 * CENTRE_NOISE, 2 * CENTRE_NOISE, CENTRE_NOISE, CENTRE_NOISE):
        n, t, tt, x, tx = (powers @ weights + 1e-9).tolist()
        determinant = (n + pull) * tt - t * t
        shift = ((x + pull * pivot_across) * tt - t * tx) / determinant
        slope = (tx - t * shift) / tt
        weights = row_weights / (1 + ((centre - shift - slope * ALONG) / tolerance) ** 2)
    spread = CENTRE_NOISE / math.sqrt(max(tt - t * t / n, 1e-9))
    angle_deg = line.angle_deg + math.degrees(math.atan(slope))
    return Line(line.origin + shift * side, angle_deg, math.degrees(spread))


def meeting_point(lines: list[Line], pivot: Array, *, play: float) -> Array:
    """Where lines cross; `pivot`, which is about `play` radii off, in so far as they do not say."""
    sides = direction([line.angle_deg + 90 for line in lines])
    misses = np.sum((np.array([line.origin for line in lines]) - pivot) * sides, axis=1)
    noise = np.hypot(np.radians([line.spread_deg for line in lines]), CENTRE_NOISE)
    shift, trust = np.zeros(2), np.ones(len(lines))
    for _ in range(6):
        weighted = sides.T * trust / noise**2
        shift = np.linalg.solve(weighted @ sides + np.eye(2) / play**2, weighted @ misses)
        trust = 1 / (1 + ((misses - sides @ shift) / (2 * noise)) ** 2)
    return pivot + shift


def _foot(section: list[float], peak: int, way: int) -> int:
    """The column at which a peak has come down, on one side."""
    floor = min(section[peak::way])
    rise, column = section[peak] - floor, peak
    while 2 < column < len(section) - 3:
        column += way
        level = section[column] - floor
        flattens = section[column] - section[column + way] < 0.03 * rise
        if level < 0.15 * rise or (level < 0.5 * rise and flattens):
            break
    return column + way
