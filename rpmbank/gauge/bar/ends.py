"""Find where the lit part of a bar ends, in a strip of lanes and columns.

An end is a sharp fall, before which all is lit and after which nothing is. A numeral, a marker or
a change of colour falls too, but meets only part of that.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.gauge.bar.path import COLUMNS, LANES, Path
from rpmbank.gauge.screen import ink

# In columns.
FINE_GAP, SPECK, COARSE_GAP = 5, 7, 15  # between thin segments; a tick or a marker; between lamps
EDGE = 4  # to each side of a blurred end
SHORTEST = 12  # a lit part
UNLIT_START = 22  # some bars begin a little after their first tick
THINNEST, LEAST_SLANT_LANES = 3, 5  # lanes
DIMMEST = 0.2  # of the fall: a bar may fade toward its start
FAINTEST = 14.0  # levels of 255
FINGER = 0.3  # of the fall: a change of tint, or ink beside the bar, that is none of its own
MOVES = 0.04  # shares; the ends of print lie closer than this, from frame to frame
MOVING_WORTH = 3.0  # a fall that moves is the bar's, though one that stays may be stronger
NEAR = 0.25  # shares to the side, at which a lane counts for 0.6


@dataclass(frozen=True, eq=False)
class Look:
    """Where in the strip the bar is, and how it stands out."""

    is_dark: bool
    lanes: slice
    fall: float
    """At its end, in levels of 255."""
    moves: bool
    tint: Array
    """Just after its end, as `tint_after` gives it."""

    @classmethod
    def learn(cls, strips: list[Array], path: Path) -> Self | None:
        looks = [cls._best(strips, path, is_dark) for is_dark in (False, True)]
        look = max(looks, key=lambda one: one[0])[1]
        return look if look.fall >= FAINTEST and len(LANES[look.lanes]) >= THINNEST else None

    @classmethod
    def _best(cls, strips: list[Array], path: Path, is_dark: bool) -> tuple[float, Self]:
        levels = [solid(cv2.blur(ink(strip, is_dark), (1, 3))) for strip in strips]
        scores = np.array([end_scores(level, path, framed=True) for level in levels])
        columns, falls = scores.argmax(axis=2), scores.max(axis=2).clip(0)
        clear = falls >= 0.5 * np.quantile(falls, 0.9, axis=0)
        low, high = np.nanquantile(np.where(clear, columns, np.nan), [0.05, 0.95], axis=0)
        moves = high - low > MOVES * COLUMNS
        merit = (
            falls.mean(axis=0)
            * np.where(moves, MOVING_WORTH, 1)
            * np.exp(-0.5 * (LANES / NEAR) ** 2)
        )
        best = int(np.convolve(merit, np.ones(3), "same").argmax())
        frames = np.flatnonzero(clear[:, best])
        own = np.array([
            scores[f, :, max(columns[f, best] - EDGE, 0) : columns[f, best] + EDGE + 1].max(axis=1)
            for f in frames
        ]).clip(0)  # fmt: skip
        agreeing = own.mean(axis=0) >= 0.6 * own[:, best].mean()
        lanes = next(slice(a, b) for a, b in runs(agreeing) if a <= best < b)
        tint = np.median([tint_after(strips[f][lanes], columns[f, best]) for f in frames], axis=0)
        fall = float(np.median(own[:, best]))
        return merit[best], cls(is_dark, lanes, fall, bool(moves[best]), tint)

    def is_finger(self, strip: Array, column: int) -> bool:
        """Whether a fall is the edge of something in front, which need not hide any print."""
        if np.abs(tint_after(strip[self.lanes], column) - self.tint).max() > FINGER * self.fall:
            return True
        start, stop = self.lanes.start, self.lanes.stop
        if min(start, len(LANES) - stop) < 2 * EDGE or column < 5 * EDGE:
            return False
        # It then runs on past both sides of the bar.
        near = ink(strip[:, column - 5 * EDGE : column + 3 * EDGE], self.is_dark)
        sides = near[start - 2 * EDGE : start - 2], near[stop + 2 : stop + 2 * EDGE]
        reached = (
            cv2.erode(np.median(side, axis=0)[None], np.ones((1, SPECK))).max() for side in sides
        )
        return bool(min(reached) - np.median(near[self.lanes, -2 * EDGE :]) > FINGER * self.fall)

    def slant(self, strip: Array, column: int) -> float:
        """How far on the end at `column` would lie, in columns, if it ran on to the ticks' line."""
        start, stop = self.lanes.start, self.lanes.stop
        third, ticks = max((stop - start) // 3, 1), len(LANES) // 2
        if start <= ticks < stop or stop - start < LEAST_SLANT_LANES:
            return 0.0
        inked = ink(strip[self.lanes], self.is_dark)
        sides = solid(np.array([inked[:third].mean(axis=0), inked[-third:].mean(axis=0)]))
        slope = (exact_end(sides[1], column) - exact_end(sides[0], column)) / (stop - start - third)
        return slope * (ticks - (start + stop - 1) / 2)

    def level(self, strip: Array) -> Array:
        """(1, columns): how far the bar stands out from the face beside it, which glare lifts."""
        inked, start, stop = ink(strip, self.is_dark), self.lanes.start, self.lanes.stop
        own = np.sort(inked[self.lanes], axis=0)[(stop - start) // 6]  # numerals may lie within it
        beside = np.vstack([inked[max(start - 7, 0) : start + 1], inked[stop - 1 : stop + 7]])
        face = cv2.blur(beside.min(axis=0)[None], (4 * COARSE_GAP, 1))
        return solid(own[None]) - face


def solid(inked: Array) -> Array:
    """Rows with the gaps between segments filled, and without what stands alone."""
    steps = (cv2.MORPH_CLOSE, FINE_GAP), (cv2.MORPH_OPEN, SPECK), (cv2.MORPH_CLOSE, COARSE_GAP)
    for way, width in steps:
        inked = cv2.morphologyEx(inked, way, np.ones((1, width), np.uint8))
    return inked


def end_scores(level: Array, path: Path, *, framed: bool = False) -> Array:
    """For each row and column, the fall of a bar that ended there.

    With `framed` the rows are lanes, and a bar must have the face on both its sides.
    """
    count = level.shape[1]
    zero, first = np.searchsorted(path.shares, [float(path.share_of(0)), 0.0])
    columns = np.arange(count)
    early, late = (columns - EDGE).clip(0), (columns + EDGE).clip(max=count - 1)
    before, after, floor = level[:, early], level[:, late], level.copy()
    floor[:, first + UNLIT_START :] = np.minimum.accumulate(level[:, first + UNLIT_START :], axis=1)
    sums = np.cumsum(level, axis=1)
    starts = np.minimum(zero, columns - SHORTEST).clip(0)
    left = (sums - sums[:, starts]) / np.maximum(columns - starts, 1).astype(np.float32)
    right = (sums[:, -1:] - sums) / np.maximum(count - 1 - columns, 1).astype(np.float32)
    tests = [before - after, (floor[:, early] - after) / DIMMEST, 2 * (left - right)]
    if framed:
        face = np.maximum(np.minimum.accumulate(left), np.minimum.accumulate(left[::-1])[::-1])
        tests.append(2 * (left - face))
    scores = np.minimum.reduce(tests)
    scores[:, : zero + (SHORTEST if framed else EDGE)] = 0  # the numeral 0 is no bar
    return scores


def exact_end(level: Array, column: int) -> float:
    """Where, near `column`, one row has fallen half way."""
    start = max(column - 2 * EDGE, 0)
    near = level[start : column + 2 * EDGE + 1]
    half = (near[: 2 * EDGE].max() + near[2 * EDGE :].min()) / 2
    last = int(np.flatnonzero(near[:-1] >= half).max(initial=0))
    return start + last + min((near[last] - half) / max(near[last] - near[last + 1], 1e-6), 1.0)


def tint_after(lanes: Array, column: int) -> Array:
    """Blue and red over green, just after an end. Glare leaves them be, and a finger does not."""
    start = min(column + EDGE, lanes.shape[1] - EDGE)
    blue, green, red = np.median(lanes[:, start : start + EDGE], axis=(0, 1))
    return np.array([blue - green, red - green])
