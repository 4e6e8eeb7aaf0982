"""A bar's geometry: a smooth line through its ticks, and the strip of picture along it.

Points are complex: x + iy, in the reference frame's pixels. A *share* is a distance along the line,
from 0 at the first tick to 1 at the last.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array, through
from rpmbank.errors import RpmbankError
from rpmbank.labels import Labels

COLUMNS = 320  # between the first tick and the last
BEYOND = 0.1  # shares past each end: a bar often outruns its numerals
MOST_BEFORE = 0.4  # shares: how far it is followed down toward 0 rpm
LANES = (
    np.arange(-52, 53) * 0.006
)  # shares to the side: the ticks may be the bar's or its numerals'
MIN_LENGTH_PX = 24.0
MAX_TURN_DEG = 125.0  # at a tick; three ticks round a ring turn by about this
MOST_INWARD = 0.7  # of a bend's radius; further in, its lanes would fold over


@dataclass(frozen=True, eq=False)
class Path:
    shares: Array
    """Of each column of the strip."""
    points: Array
    sideways: Array
    """From each point, a whole length at right angles to the line."""
    tick_shares: Array
    tick_rpm: Array

    @classmethod
    def from_labels(cls, labels: Labels) -> Self:
        ticks = sorted(labels.ticks, key=lambda tick: tick.rpm)
        if len(ticks) < 2:
            raise RpmbankError("The labels have no bar: it takes two ticks, and more if it curves.")
        knots, rpm = np.array([complex(*t.xy) for t in ticks]), np.array([t.rpm for t in ticks])
        steps = np.diff(knots)
        if np.any(np.diff(rpm) < 1):
            raise RpmbankError("Two ticks have the same RPM. Give each tick its own.")
        if abs(steps).min() < 1 or abs(steps).sum() < MIN_LENGTH_PX:
            raise RpmbankError("The bar's ticks are too close together. Spread them along it.")
        if np.any(abs(np.angle(steps[1:] / steps[:-1], deg=True)) > MAX_TURN_DEG):
            raise RpmbankError(
                "The ticks do not follow the bar in the order of their RPM. Check each tick's RPM, "
                "and add more where it curves."
            )
        line, own = _through_knots(knots)
        along = np.r_[0, np.cumsum(abs(np.diff(line)))]
        length, tick_shares = along[-1], along[own] / along[-1]
        before = min(-through(np.zeros(1), rpm, tick_shares)[0], MOST_BEFORE) + BEYOND
        shares = np.arange(-round(before * COLUMNS), (1 + BEYOND) * COLUMNS) / COLUMNS
        # Headings are taken from chords, and carried on, so that a curve keeps its bend.
        middles = (tick_shares[1:] + tick_shares[:-1]) / 2
        headings = np.unwrap(np.angle(steps))
        heading = through(shares, middles, headings) if len(steps) > 1 else headings[0] + 0 * shares
        onward = np.cumsum(np.exp(1j * heading)) * length / COLUMNS
        inside = shares.clip(0, 1)
        points = (
            np.interp(inside, along / length, line) + onward - np.interp(inside, shares, onward)
        )
        return cls(shares, points, 1j * length * np.exp(1j * heading), tick_shares, rpm)

    @property
    def length_px(self) -> float:
        return float(abs(self.sideways[0]))

    @property
    def starts_unevenly(self) -> bool:
        """Whether much of the scale lies before the first tick, at a spacing that is unknown."""
        spacing = (np.diff(self.tick_shares) / np.diff(self.tick_rpm))[:3]
        return bool(self.tick_rpm[0] > 2000 and spacing.max() > 1.25 * spacing.min())

    def rpm_of(self, share: ArrayLike) -> Array:
        return np.maximum(through(np.asarray(share, float), self.tick_shares, self.tick_rpm), 0.0)

    def share_of(self, rpm: ArrayLike) -> Array:
        return through(np.asarray(rpm, float), self.tick_rpm, self.tick_shares)

    def at(self, share: ArrayLike, lane: ArrayLike = 0.0) -> Array:
        """Pixels (..., 2), `lane` shares to the side of the line."""
        point, side = (np.interp(share, self.shares, z) for z in (self.points, self.sideways))  # type: ignore[arg-type]
        place = point + side * np.asarray(lane)
        return np.stack([place.real, place.imag], axis=-1)

    def place_of(self, xy: Array) -> tuple[float, float]:
        """The share and the lane of a pixel."""
        column = int(abs(self.points - complex(*xy)).argmin())
        off = (complex(*xy) - self.points[column]) / self.sideways[column]
        return float(self.shares[column] - off.imag), float(off.real)

    def crossing(self, through_xy: Array, *, near: float) -> float:
        """The share at which the straight line through two pixels crosses, nearest to `near`."""
        start, end = through_xy @ (1, 1j)
        side = ((self.points - start) * np.conj(end - start)).imag
        at = np.flatnonzero(side[:-1] * side[1:] < 0)
        shares = self.shares[at] + side[at] / (side[at] - side[at + 1]) / COLUMNS
        return min(shares.tolist(), key=lambda share: abs(share - near), default=near)

    def strip(self) -> Array:
        """The pixels (lanes, columns, 2) of the strip."""
        turn = np.gradient(np.unwrap(np.angle(self.sideways))) * COLUMNS
        low, high = (MOST_INWARD / max(most, 1e-6) for most in (-turn.min(), turn.max()))
        return self.at(self.shares, LANES.clip(-low, high)[:, None])


def _through_knots(knots: Array, pieces: int = 16) -> tuple[Array, Array]:
    """Points of a cubic curve through the knots, and which of them the knots are."""
    chords = np.r_[0, np.cumsum(abs(np.diff(knots)))]
    ways = np.gradient(knots, chords, edge_order=2 if len(knots) > 2 else 1)
    ways, spans = ways / abs(ways), np.diff(chords)
    t = np.arange(pieces)[:, None] / pieces
    ends = knots[:-1] + np.diff(knots) * t**2 * (3 - 2 * t)
    line = ends + spans * t * (1 - t) * (ways[:-1] * (1 - t) - ways[1:] * t)
    return np.append(line.T, knots[-1]), pieces * np.arange(len(knots))
