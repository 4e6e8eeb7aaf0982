"""Make a clean picture of a number from its box, and compare such pictures."""

from collections.abc import Sequence

import cv2
import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.gauge.ocr import Box
from rpmbank.gauge.screen import ink

BOX_PX = 44  # the box's height in its view
MARGIN_PX = 12  # about the box, in a crop
FAINTEST = 12.0  # levels of 255
GHOST, SOLID = 0.25, 0.5  # of the ink: unlit segments lie below the one, strokes above the other
CHANGED = 0.35  # of the ink, over a stroke's width; shake and noise make about half of this
BLEND_FRAMES = 3, 2, 1  # to each side, between which a picture may be caught
BLEND_SHARES, BLEND_MISFIT = (0.2, 0.8), 0.3
INTRUDING, INTRUDING_LEVELS = 4.0, 3.0  # times the margin's usual edge, and at least
EVEN_LEVELS = 2.5  # a screen's margin has less in the way of edges, and scenery more
GLARE_LEVELS, WASHED = 20.0, 0.3  # over the face's darkest; of the ink, the least that is restored
WHITE = 240.0

_OVER_STROKE = np.ones((BOX_PX // 3 + 1,) * 2, np.uint8)
_INSIDE = (slice(MARGIN_PX - 2, 2 - MARGIN_PX),) * 2


class Plate:
    """The look of a number's box, learnt from BGR crops that have MARGIN_PX about it."""

    def __init__(self, crops: Sequence[Array]) -> None:
        grays = np.array([cv2.cvtColor(crop[_INSIDE], cv2.COLOR_BGR2GRAY) for crop in crops])
        rim = np.concatenate([grays[:, :3], grays[:, -3:]], axis=1)
        low, high = np.quantile(grays, [0.03, 0.97], axis=(1, 2))
        self.is_dark = bool(np.median(2 * np.median(rim, axis=(1, 2)) - low - high) > 0)
        edges = np.array([_margin_edges(crop) for crop in crops])
        # A caption in the margin is no cover, and over scenery no cover can be told.
        printed = np.median(edges, axis=0) > INTRUDING_LEVELS
        wider = np.ones((3, 7), np.uint8)
        self._plain = np.array([cv2.dilate(band, wider) == 0 for band in printed.astype(np.uint8)])
        usual = np.quantile([self._crossings(one).max(axis=1) for one in edges], 0.35, axis=0)
        self._most = np.maximum(INTRUDING * usual, INTRUDING_LEVELS)[:, None]
        self._is_even = bool(np.median(edges, axis=0).mean() < EVEN_LEVELS)

    def picture(self, crop: Array) -> tuple[Array, bool]:
        """The digits alone, from 0 to 1; and whether glare or a cover may hide one more.

        The picture is all 0 if they are faint, or anything crosses them.
        """
        inked = cv2.GaussianBlur(ink(crop, self.is_dark), (3, 3), 0.7)
        face = cv2.morphologyEx(inked, cv2.MORPH_OPEN, _OVER_STROKE)[_INSIDE]
        lit = inked[_INSIDE] - face
        strokes = cv2.blur(lit, (3, 3))
        full = float(strokes.max())
        if full < FAINTEST:
            return np.zeros_like(lit), False
        if not self._is_even:
            return np.minimum(lit / np.float32(full), 1), False
        # Glare takes contrast only where it has made the face, or the ink, as light as can be.
        lightness = 255 - face if self.is_dark else face
        white = lightness > WHITE
        near = cv2.dilate(strokes, _OVER_STROKE, iterations=2).clip(WASHED * full)
        near = np.where(
            white | (lightness > lightness.min() + GLARE_LEVELS), near, np.float32(full)
        )
        picture = np.minimum(lit / near, 1)
        crossed = (self._crossings(_margin_edges(crop)) > self._most).any(axis=0)
        used = np.flatnonzero((picture > SOLID).any(axis=0))
        if crossed[max(used[0] - 2, 0) : used[-1] + 3].any():
            return np.zeros_like(lit), False
        washed = white & (near < SOLID * full) & (picture > SOLID)
        return picture, bool(crossed.any() or washed.any())

    def _crossings(self, edges: Array) -> Array:
        return (edges * self._plain).mean(axis=1)


def _margin_edges(crop: Array) -> Array:
    """(2, rows, columns): upright edges above the box and below it, in any colour."""
    bands = np.vstack([crop[MARGIN_PX // 2 : MARGIN_PX], crop[-MARGIN_PX : -MARGIN_PX // 2]])
    bands = bands.astype(np.float32)
    edges = np.abs(cv2.blur(bands, (3, 1)) - cv2.blur(bands, (11, 1))).max(axis=2)
    edges = cv2.dilate(edges, np.ones((1, 5), np.uint8))[:, _INSIDE[1]]
    return edges.reshape(2, MARGIN_PX // 2, -1)


def legible(picture: Array) -> tuple[Array, Box] | None:
    """The picture without unlit segments, and where its digits are. None if its edge cuts one."""
    solid = picture > SOLID
    weights = solid.sum(axis=1)
    rows = runs(np.convolve(weights > 0.1 * weights.max(), np.ones(3), "same") > 0)
    if not rows:
        return None
    top, bottom = max(rows, key=lambda run: weights[run[0] : run[1]].sum())
    heights = solid[top:bottom].mean(axis=0)
    if bottom - top < 0.3 * BOX_PX or max(heights[0], heights[-1]) > 0.3:
        return None
    left, right = np.flatnonzero(heights > 0)[[0, -1]]
    centre = complex(left + right, top + bottom - 1) / 2
    clean = np.pad(np.maximum(picture, GHOST), 1, constant_values=GHOST)
    return 255 * clean, Box(centre + 1 + 1j, float(right - left + 1), float(bottom - top - 2))


def differ(picture: Array, other: Array) -> bool:
    return bool(np.abs(cv2.blur(picture - other, (4, 4))).max() > CHANGED)


def is_between(pictures: Sequence[Array], index: int) -> bool:
    """Whether a picture is a blend of two others, shortly before it and after it."""
    for reach in BLEND_FRAMES:
        old, new = pictures[max(index - reach, 0)], pictures[min(index + reach, len(pictures) - 1)]
        if not differ(old, new):
            return False
        change, own = (cv2.blur(picture - old, (4, 4)) for picture in (new, pictures[index]))
        changed = np.abs(change) > CHANGED
        change, own = change[changed], own[changed]
        share = float(own @ change / (change @ change))
        if np.linalg.norm(own - share * change) < BLEND_MISFIT * np.linalg.norm(change):
            return BLEND_SHARES[0] < share < BLEND_SHARES[1]
    return False
