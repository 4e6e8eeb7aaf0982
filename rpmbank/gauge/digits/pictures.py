"""Make a clean picture of a number from its box, and compare such pictures."""

from collections.abc import Sequence

import cv2
import numpy as np

from rpmbank.arrays import Array

BOX_PX = 44  # the box's height in its view
MARGIN_PX, SIDE_PX = 12, 44  # of a crop: above and below the box, and beside it, for one more digit
FAINTEST = 12.0  # levels of 255
SOLID = 0.5  # of the ink: strokes lie above it, and unlit segments well below
COLOUR_WORTH = 0.6  # Video keeps colour at half the sharpness of grey.
CHANGED = 0.35  # of the ink, over a stroke's width; shake and noise make about half of this
BLEND_FRAMES = 3, 2, 1  # to each side, between which a picture may be caught
BLEND_SHARES, BLEND_MISFIT = (0.2, 0.8), 0.3
INTRUDING, INTRUDING_LEVELS = 5.0, 3.0  # times the margin's usual edge, and at least
EVEN_LEVELS = 2.5  # a screen's margin has less in the way of edges, and scenery more
GLARE_LEVELS, WASHED = 20.0, 0.3  # over the face's darkest; of the ink, the least that is restored
WHITE = 240.0

ROWS, COLUMNS = BOX = slice(MARGIN_PX - 2, 2 - MARGIN_PX), slice(SIDE_PX - 2, 2 - SIDE_PX)
_OVER_STROKE = np.ones((BOX_PX // 3 + 1,) * 2, np.uint8)


class Plate:
    """The look of a number's box, learnt from upright BGR crops of the box and its margins."""

    def __init__(self, crops: Sequence[Array]) -> None:
        self.is_dark = bool(np.mean([_is_dark(_plainest_channel(crop)) for crop in crops]) > 0.5)
        edges = np.array([_margin_edges(crop) for crop in crops])
        # A caption in the margin is no cover, and over scenery no cover can be told.
        printed = np.median(edges, axis=0) > INTRUDING_LEVELS
        wider = np.ones((3, 7), np.uint8)
        self._plain = np.array([cv2.dilate(band, wider) == 0 for band in printed.astype(np.uint8)])
        # Column by column, since a cover that moves may be somewhere in the box most of the time.
        usual = np.quantile([self._crossings(one) for one in edges], 0.35, axis=0).max(axis=1)
        self._most = np.maximum(INTRUDING * usual, INTRUDING_LEVELS)[:, None]
        self._is_even = bool(np.median(edges, axis=0).mean() < EVEN_LEVELS)

    def ink(self, crop: Array) -> Array:
        """A grey picture in which the digits are lighter than the face."""
        grey = _plainest_channel(crop).astype(np.float32)
        return 255 - grey if self.is_dark else grey

    def picture(self, crop: Array) -> tuple[Array, bool]:
        """The print alone, from 0 to 1; and whether glare or a cover may hide a digit.

        The picture is all 0 if the digits are faint, or anything crosses them.
        """
        inked = cv2.GaussianBlur(self.ink(crop), (3, 3), 0.7)
        face = cv2.morphologyEx(inked, cv2.MORPH_OPEN, _OVER_STROKE)
        lit = without_edges(inked - face, BOX_PX + MARGIN_PX)
        strokes = cv2.blur(lit, (3, 3))
        full = float(strokes[BOX].max())
        if full < FAINTEST:
            return np.zeros_like(lit), False
        if not self._is_even:
            return np.minimum(lit / np.float32(full), 1), False
        # Glare takes contrast only where it has made the face, or the ink, as light as can be.
        lightness = 255 - face if self.is_dark else face
        white = lightness > WHITE
        near = cv2.dilate(strokes, _OVER_STROKE, iterations=2).clip(WASHED * full)
        glares = white | (lightness > lightness[BOX].min() + GLARE_LEVELS)
        near = np.where(glares, near, np.float32(full))
        picture = np.minimum(lit / near, 1)
        crossed = (self._crossings(_margin_edges(crop)) > self._most).any(axis=0)
        used = np.flatnonzero((picture[BOX] > SOLID).any(axis=0))
        if not len(used) or crossed[max(used[0] - 2, 0) : used[-1] + 3].any():
            return np.zeros_like(lit), False
        washed = white & (near < SOLID * full) & (picture > SOLID)
        return picture, bool(crossed.any() or washed[BOX].any())

    def _crossings(self, edges: Array) -> Array:
        return (edges * self._plain).mean(axis=1)


def without_edges(lit: Array, length_px: int) -> Array:
    """Without the upright lines that are longer than a digit: a bezel's edge would pass for a 1."""
    leaning = cv2.dilate(lit, np.ones((1, 5), np.uint8))
    upright = np.ones((length_px | 1, 1), np.uint8)
    lines = cv2.morphologyEx(leaning, cv2.MORPH_OPEN, upright, borderValue=0.0)
    return np.maximum(lit - lines, 0)


def _plainest_channel(crop: Array) -> Array:
    """Grey, unless the print is much plainer in one colour, as blue on black is."""
    channels = [cv2.cvtColor(crop, cv2.COLOR_BGR2GRAY), *cv2.split(crop)]
    contrasts = [cv2.norm(cv2.Sobel(channel[BOX], cv2.CV_16S, 1, 0)) for channel in channels]
    return channels[int(np.argmax(np.multiply(contrasts, (1, *[COLOUR_WORTH] * 3))))]


def _is_dark(grey: Array) -> bool:
    """Whether the print is dark. The face is the shade that makes the largest patch."""
    light = cv2.threshold(grey[BOX], 0, 1, cv2.THRESH_OTSU)[1]
    parts = (cv2.connectedComponentsWithStats(shade)[2] for shade in (light, 1 - light))
    largest = [part[1:, cv2.CC_STAT_AREA].max(initial=0) for part in parts]
    return bool(largest[0] > largest[1])


def _margin_edges(crop: Array) -> Array:
    """(2, rows, columns): upright edges above the box and below it, in any colour."""
    bands = np.vstack([crop[MARGIN_PX // 2 : MARGIN_PX], crop[-MARGIN_PX : -MARGIN_PX // 2]])
    bands = bands.astype(np.float32)
    edges = np.abs(cv2.blur(bands, (3, 1)) - cv2.blur(bands, (11, 1))).max(axis=2)
    edges = cv2.dilate(edges, np.ones((1, 5), np.uint8))[:, COLUMNS]
    return edges.reshape(2, MARGIN_PX // 2, -1)


def faintness(picture: Array) -> float:
    """The share of the strokes that are half lit, as they are where two numbers blend."""
    inside = picture[BOX]
    # Each stroke is held against those in its own rows, since flicker dims whole rows.
    own, near = (cv2.dilate(inside, np.ones((5, width), np.uint8)) for width in (5, BOX_PX // 2))
    strokes = inside > CHANGED
    return float(np.sum(strokes & (own < BLEND_SHARES[1] * near)) / max(strokes.sum(), 1))


def differ(picture: Array, other: Array) -> bool:
    return bool(np.abs(cv2.blur(picture[BOX] - other[BOX], (4, 4))).max() > CHANGED)


def is_between(pictures: Sequence[Array], index: int) -> bool:
    """Whether a picture is a blend of two others, shortly before it and after it."""
    for reach in BLEND_FRAMES:
        old, new = pictures[max(index - reach, 0)], pictures[min(index + reach, len(pictures) - 1)]
        if not differ(old, new):
            return False
        change, own = (cv2.blur((one - old)[BOX], (4, 4)) for one in (new, pictures[index]))
        changed = np.abs(change) > CHANGED
        change, own = change[changed], own[changed]
        share = float(own @ change / (change @ change))
        if np.linalg.norm(own - share * change) < BLEND_MISFIT * np.linalg.norm(change):
            return BLEND_SHARES[0] < share < BLEND_SHARES[1]
    return False
