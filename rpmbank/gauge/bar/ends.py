"""Find where the lit part of a bar ends, in a strip of lanes and columns.

An end is a sharp fall, before which all is lit and after which nothing is. A numeral, a marker or
a change of colour falls too, but meets only part of that.
"""

from dataclasses import dataclass
from typing import Literal, Self, get_args

import cv2
import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.gauge.bar.path import COLUMNS, LANES, Path

# In columns.
FINE_GAP, SPECK, COARSE_GAP = 5, 7, 15  # between thin segments; a tick or a marker; between lamps
EDGE = 4  # to each side of a blurred end
SHORTEST = 12  # a lit part
UNLIT_START = 22  # some bars begin a little after 0 rpm
THINNEST, LEAST_SLANT_LANES = 2, 7  # lanes
DIMMEST = 0.2  # of the fall: a bar may fade toward its start
FAINTEST = 14.0  # levels of 255
FINGER = 0.3  # of the fall: a change of tint, or ink beside the bar, that is none of its own
MOVES = 0.04  # shares; the ends of print lie closer than this, from frame to frame
MOVING_WORTH = 3.0  # a fall that moves is the bar's, though one that stays may be stronger
TRACK_END = 0.97  # a fall after this share may be the end of the unlit track
NEAR = 0.15  # shares to the side, at which a lane counts for 0.6

Shade = Literal["light", "dark", "pale"]


@dataclass(frozen=True, eq=False)
class Look:
    """Where in the strip the bar is, and how it stands out."""

    shade: Shade
    lanes: slice
    fall: float
    """At its end, in levels of 255."""
    moves: bool
    sure: float
    """That these lanes are the bar's, from 0 to 1."""
    track: Array
    """(columns, 3): the colours of the unlit bar, which may have a red sector painted on it."""

    @classmethod
    def learn(cls, strips: list[Array], path: Path) -> Self | None:
        shades = get_args(Shade)
        every = [
            np.array([end_scores(_lanes(strip, shade), path, framed=True) for strip in strips])
            for shade in shades
        ]
        merits, moving = np.swapaxes([_merits(scores, path) for scores in every], 0, 1)
        which, best = np.unravel_index(merits.argmax(), merits.shape)
        scores = every[which]
        columns, falls = scores.argmax(axis=2), scores.max(axis=2).clip(0)
        # What never moves is told from the print about it only by how much plainer it is.
        ends = np.median([one.argmax(axis=2) for one in every], axis=1)
        rival = merits[np.abs(ends - ends[which, best]) > COARSE_GAP].max(initial=0)
        moves = bool(moving[which, best])
        sure = 1.0 if moves else np.interp(rival / (merits.max() + 1e-9), [0.6, 1.0], [1, 0])
        lit = ends[which, best] - np.searchsorted(path.shares, path.share_of(0))
        sure *= 1.0 if moves else np.interp(lit, [SHORTEST + EDGE, 2.5 * SHORTEST], [0, 1])
        frames = np.flatnonzero(_clear(falls)[:, best])
        own = np.array([
            scores[f, :, max(columns[f, best] - EDGE, 0) : columns[f, best] + EDGE + 1].max(axis=1)
            for f in frames
        ]).clip(0)  # fmt: skip
        agreeing = own.mean(axis=0) >= 0.6 * own[:, best].mean()
        lanes = next(slice(a, b) for a, b in runs(agreeing) if a <= best < b)
        track = _track([strips[f][lanes] for f in frames], columns[frames, best])
        fall = float(np.median(own[:, best]))
        if fall < FAINTEST or lanes.stop - lanes.start < THINNEST:
            return None
        return cls(shades[which], lanes, fall, moves, float(sure), track)

    def is_finger(self, strip: Array, column: int) -> bool:
        """Whether a fall is the edge of something in front, which need not hide any print."""
        tint, usual = (tint_after(one, column) for one in (strip[self.lanes], self.track[None]))
        if np.abs(tint - usual).max() > FINGER * self.fall:
            return True
        start, stop = self.lanes.start, self.lanes.stop
        if min(start, len(LANES) - stop) < 2 * EDGE or column < 5 * EDGE:
            return False
        # It then runs on past both sides of the bar.
        near = ink(strip[:, column - 5 * EDGE : column + 3 * EDGE], self.shade)
        sides = near[start - 2 * EDGE : start - 2], near[stop + 2 : stop + 2 * EDGE]
        reached = (
            cv2.erode(np.median(side, axis=0)[None], np.ones((1, SPECK))).max() for side in sides
        )
        return bool(min(reached) - np.median(near[self.lanes, -2 * EDGE :]) > FINGER * self.fall)

    def slant(self, strip: Array, end: float, path: Path) -> float:
        """How far on the `end` would lie, in shares, if it ran straight on to the ticks' line."""
        start, stop = self.lanes.start, self.lanes.stop
        if stop - start < LEAST_SLANT_LANES:
            return _halfway_to_upright(
                path, path.shares[0] + end / COLUMNS, LANES[self.lanes].mean()
            )
        third = (stop - start) // 3
        inked = ink(strip[self.lanes], self.shade)
        sides = solid(np.array([inked[:third].mean(axis=0), inked[-third:].mean(axis=0)]))
        # An end that leans by up to 60 degrees crosses the two sides within this reach.
        away = np.abs(np.arange(EDGE, sides.shape[1] - EDGE) - end) / (stop - start)
        falls = (sides[:, : -2 * EDGE] - sides[:, 2 * EDGE :]) * (1 - away / 3).clip(0)
        columns = np.array([*map(exact_end, sides, falls.argmax(axis=1) + EDGE), end])
        *shares, share = path.shares[0] + columns / COLUMNS
        lanes = LANES[start : start + third].mean(), LANES[stop - third : stop].mean()
        # One picture of a thin bar says little of where a far line is crossed.
        trust = 1.0 if self.moves else 1 / (1 + (np.mean(lanes) / np.ptp(lanes)) ** 2 / 4)
        middle, crossing = np.mean(shares), path.crossing(path.at(shares, lanes), near=share)
        return float(middle + trust * (crossing - middle) - share)

    def level(self, strip: Array) -> Array:
        """(1, columns): how far the bar stands out from the face beside it, which glare lifts."""
        inked, start, stop = ink(strip, self.shade), self.lanes.start, self.lanes.stop
        # Glow lights only some lanes past the end. Print on the bar darkens some before it.
        dimmest, usual = np.sort(inked[self.lanes], axis=0)[[(stop - start) // n for n in (6, 2)]]
        own = np.minimum(usual, np.maximum.accumulate(dimmest[::-1])[::-1])
        if self.moves:
            painted = ink(self.track[None], self.shade)[0]
            plain = np.median(painted)
            kept = np.abs(np.median(strip[self.lanes], axis=0) - self.track).max(axis=1)
            own[(painted > plain + self.fall / 2) & (kept < FINGER * self.fall)] = plain
        beside = np.vstack([inked[max(start - 7, 0) : start + 1], inked[stop - 1 : stop + 7]])
        face = cv2.blur(beside.min(axis=0)[None], (4 * COARSE_GAP, 1))
        return solid(own[None]) - face


def ink(image: Array, shade: Shade) -> Array:
    """How strongly each BGR pixel is lit.

    Any colour is light on black, and dark on white. On a bright colour only a paler one shows.
    """
    blue, green, red = cv2.split(image)
    if shade == "dark":
        return 255 - cv2.min(cv2.min(blue, green), red).astype(np.float32)
    if shade == "pale":
        return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY).astype(np.float32)
    return cv2.max(cv2.max(blue, green), red).astype(np.float32)


def _halfway_to_upright(path: Path, share: float, lane: float) -> float:
    """The slant of an end that is too short to show it.

    On a shallow arc, ends stand upright about as often as they stand square to the arc.
    """
    rises = np.abs(path.sideways.real / path.sideways.imag.clip(min=1e-9))
    if rises[(path.shares > 0) & (path.shares < 1)].max() > 1:
        return 0.0
    return (
        path.crossing(path.at(share, lane) + np.array([[0, 0], [0, 1]]), near=share) - share
    ) / 2


def _lanes(strip: Array, shade: Shade) -> Array:
    return solid(cv2.blur(ink(strip, shade), (1, 3)))


def _clear(falls: Array) -> Array:
    return falls >= 0.5 * np.quantile(falls, 0.9, axis=0)


def _merits(scores: Array, path: Path) -> tuple[Array, Array]:
    """From scores (strips, lanes, columns): how like a bar each lane is, and whether it moves."""
    columns, falls = scores.argmax(axis=2), scores.max(axis=2).clip(0)
    low, high = np.nanquantile(np.where(_clear(falls), columns, np.nan), [0.05, 0.95], axis=0)
    moves = high - low > MOVES * COLUMNS
    # The scale's own line, and the unlit track, run to the end.
    worth = np.where(moves, MOVING_WORTH, np.where(low > np.sum(path.shares < TRACK_END), 0.25, 1))
    merit = falls.mean(axis=0) * worth
    return np.convolve(merit * np.exp(-0.5 * (LANES / NEAR) ** 2), np.ones(3), "same"), moves


def _track(bars: list[Array], ends: Array) -> Array:
    """Each column's colour in the bars that end lowest. Before their ends, that just after."""
    low = np.argsort(ends)[: len(ends) // 4 + 1]
    colours = np.median([np.median(bars[index], axis=0) for index in low], axis=0)
    first = min(ends[low].max() + EDGE, len(colours) - EDGE)
    colours[:first] = np.median(colours[first : first + EDGE], axis=0)
    return colours.astype(np.uint8)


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
    # Far below its first numeral a bar's course is a guess, and some begin only at 1,000 rpm.
    lowest_rpm = max(path.tick_rpm[0] - 1000, min(path.tick_rpm[0], 1000))
    zero, first = np.searchsorted(path.shares, path.share_of([0, lowest_rpm]))
    columns = np.arange(count)
    early, late = (columns - EDGE).clip(0), (columns + EDGE).clip(max=count - 1)
    before, after = level[:, early], level[:, late]
    # A line through numerals is not quite parallel to their bar, which may stray by a lane.
    floor, lit_from = cv2.dilate(level, np.ones((3, 1))), max(zero + UNLIT_START, first + EDGE)
    floor[:, lit_from:] = np.minimum.accumulate(floor[:, lit_from:], axis=1)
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
