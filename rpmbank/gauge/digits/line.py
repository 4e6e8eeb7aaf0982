"""Find the line of digits in a number's picture, and read it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import cv2
import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.gauge.digits.number import Number, with_digits
from rpmbank.gauge.digits.pictures import (
    BOX_PX,
    COLUMNS,
    MARGIN_PX,
    ROWS,
    SIDE_PX,
    SOLID,
    without_edges,
)
from rpmbank.gauge.ocr import Box, read_boxes

GHOST = 0.25  # of the ink: unlit segments lie below it
SLANTS = np.arange(-6, 9) * 0.05  # of italics or of a tilted screen, in widths per height
TILTS = np.arange(-7, 8) * 0.05  # in heights per width
SHORTEST = 0.3  # of the box: digits are taller
# In heights of the line.
NEXT_DIGIT = 0.45  # the widest gap to a digit that has left the box
EDGE_LENGTH = 1.35  # An upright stroke of this length is no digit's.
# A caption may stand in the box, or be cut by it. A lone letter may be a misread digit.
NUMBER = re.compile(
    r"(?:\D*(?:[a-z]{3}|m|:)\W*|\W*?)(?P<number>\d(?:[\d.,' ]*\d)?)[\W_]*?(?:[rkux×/].*|1/.*)?",
    re.IGNORECASE | re.ASCII,
)


class Lean(NamedTuple):
    slant: float = 0.0
    tilt: float = 0.0


@dataclass(frozen=True)
class Line:
    """Where the digits are, in a picture that has been set upright by `lean`."""

    box: Box
    lean: Lean
    area: tuple[slice, slice]
    clean: Array
    cut: tuple[bool, bool]
    """Whether the print runs out of the picture on the left, and on the right."""

    @classmethod
    def find(cls, picture: Array, lean: Lean) -> Self | None:
        picture = upright(picture, lean)
        strokes = (np.diff((picture[:, COLUMNS] > SOLID).astype(np.int8)) > 0).sum(axis=1)
        busy = np.convolve(strokes > 0.25 * strokes[ROWS].max(), np.ones(3), "same") > 0
        inside = np.zeros_like(strokes)
        inside[ROWS] = strokes[ROWS]
        top, bottom = max(runs(busy), key=lambda run: inside[slice(*run)].sum(), default=(0, 0))
        if (height := bottom - top - 2) < SHORTEST * BOX_PX:
            return None
        picture = without_edges(picture, round(EDGE_LENGTH * height))
        if (span := _span(picture[top:bottom] > SOLID)) is None:
            return None
        left, right = span
        clean = np.zeros_like(picture)
        # A comma hangs below the line.
        area = slice(max(top - 2, 0), bottom + height // 8), slice(max(left - 3, 0), right + 3)
        clean[area] = picture[area]
        centre = complex(left + right - 1, top + bottom - 1) / 2
        box = Box(centre, float(right - left), float(height))
        return cls(box, lean, area, clean, (left == 0, right == picture.shape[1]))

    def read(self) -> Number | None:
        """From the cleaned picture, in which unlit segments do not show."""
        return self._number(255 * np.maximum(self.clean, GHOST))

    def read_plain(self, ink: Array) -> Number | None:
        """From the picture as it was filmed, in which faint strokes are not lost."""
        ink = upright(ink, self.lean)
        face = np.quantile(ink[self.area], 0.3)
        plain = np.full_like(ink, face)
        plain[self.area] = np.maximum(ink[self.area], face)
        return self._number(plain)

    def _number(self, picture: Array) -> Number | None:
        word = read_boxes(picture, [self.box])[0]
        if not (found := NUMBER.fullmatch(with_digits(word.printed))):
            return None
        start, stop = found.span("number")
        if (self.cut[0] and start == 0) or (self.cut[1] and stop == len(word.printed)):
            return None
        return Number.of(word.part(start, stop))


def lean_of(pictures: Sequence[Array]) -> Lean:
    """The shears at which the print makes the sharpest rows, and then the sharpest columns."""

    def sharpness(lean: Lean, axis: int) -> float:
        sums = (upright(one, lean)[:, COLUMNS].sum(axis=axis) for one in boxed)
        return sum(float(np.square(one).sum()) for one in sums)

    boxed = [np.pad(one[ROWS], ((MARGIN_PX - 2,) * 2, (0, 0))) for one in pictures]
    # A few digits may fit a slight tilt by chance, so level print is favoured.
    tilt = max(TILTS, key=lambda tilt: sharpness(Lean(0, tilt), 1) * (1 - abs(tilt) / 4))
    return max((Lean(slant, tilt) for slant in SLANTS), key=lambda lean: sharpness(lean, 0))


def upright(picture: Array, lean: Lean) -> Array:
    height, width = picture.shape
    shear = [[1, lean.slant, -lean.slant * height / 2], [lean.tilt, 1, -lean.tilt * width / 2]]
    return cv2.warpAffine(
        picture, np.array(shear), (width, height), borderMode=cv2.BORDER_REPLICATE
    )


def _span(solid: Array) -> tuple[int, int] | None:
    """The columns of the print in the box, and of the digits that go on from it."""
    height, width = solid.shape
    glyphs = runs(solid.max(axis=0))
    inside = [one for one in glyphs if one[1] > SIDE_PX + 2 and one[0] < width - SIDE_PX - 2]
    tall = [one for one in glyphs if solid[:, slice(*one)].any(axis=1).mean() > 0.6]
    if not (inside := [one for one in inside if one in tall]):
        return None
    left, right = inside[0][0], inside[-1][1]
    for start, stop in tall:
        right = stop if 0 <= start - right < NEXT_DIGIT * height else right
    for start, stop in reversed(tall):
        left = start if 0 <= left - stop < NEXT_DIGIT * height else left
    return left, right
