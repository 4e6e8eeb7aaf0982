"""Read a needle whose look is known, against the face without it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.ends import same_way_round
from rpmbank.gauge.dial.hough import ANGLES_DEG, RADII, Disc
from rpmbank.gauge.dial.line import ALONG, Line, find_stroke, fit_line
from rpmbank.gauge.dial.scale import wrap
from rpmbank.gauge.dial.strokes import contrast, plausibility
from rpmbank.gauge.dial.view import DialView

OFFSETS = np.arange(-2, 3) * 0.03  # radii; parallax moves the pivot as the camera moves
PIVOT_PLAY = 0.012  # radii, once the pivot has been refined
SMEAR = 0.1  # radii; half the width to which a fast needle is blurred
FAINTEST, HEAVIEST = 0.2, 3.5  # of the needle's mass: washed out by glare; or a finger instead
WHOLE = 0.9  # the share of its length that a needle in plain sight shows


@dataclass(frozen=True, eq=False)
class Needle:
    """What one dial and its needle look like in a view."""

    view: DialView
    pivot: Array
    colour: Array
    """The weighting of blue, green and red in which the needle stands out."""
    face: Array
    """The dial without the needle, in that weighting."""
    look: Array
    """A strip of the needle in that weighting."""
    mass: Array
    """The needle's height above the face times its width, at each of ALONG; 0 past its ends."""
    width: float
    threshold: float

    def read(self, image: Array, *, expected: Line | None = None) -> tuple[Line, float]:
        """The needle in a BGR view, and a confidence from 0 to 1.

        If all of it is found on the `expected` line, the rest of the dial is not searched.
        """
        signal = contrast(image, self.colour)
        exposure = min(max(float(np.vdot(signal, self._print)), 0.15), 3.0)
        change = cv2.scaleAdd(self.face, -exposure, signal)
        if expected and not self.two_ended:
            line, shown, strength = self._measure(change, expected, exposure)
            if shown >= WHOLE and strength > 0.7 and abs(line.angle_deg - expected.angle_deg) < 1:
                return line, 1.0
        line, clear = self._rough_line(change, exposure)
        if self.two_ended and same_way_round(line.strip(signal, self.view), self.look) < 0:
            line = line.reversed()
        for _ in range(3):
            rough = line
            line, shown, _ = self._measure(change, rough, exposure)
            if abs(line.angle_deg - rough.angle_deg) < 1.5:
                break
        return line, clear * float(np.interp(shown, [0.3, WHOLE], [0, 1]))

    def read_all(self, images: Iterable[Array]) -> Iterator[tuple[Line, float]]:
        """`read` for views in order of time, each expecting the needle to carry on as it was."""
        last, step_deg, steady = None, 0.0, False
        for image in images:
            expected = Line(last.origin, last.angle_deg + step_deg) if last and steady else None
            line, confidence = self.read(image, expected=expected)
            turn_deg = float(wrap(line.angle_deg - last.angle_deg)) if last else 0.0
            steady = abs(turn_deg - step_deg) < 1
            last, step_deg = line if confidence == 1 else None, turn_deg
            yield line, confidence

    def _measure(self, change: Array, line: Line, exposure: float) -> tuple[Line, float, float]:
        """A better line, the share of the needle that shows on it, and how strongly (about 1)."""
        stroke = find_stroke(line.strip(change, self.view), self._shape)
        # Print that shows through, or hides a needle of its own colour, misleads.
        behind = np.ascontiguousarray(line.strip(self.face, self.view)[:, stroke.columns].T)
        weights = self._shape / (1 + (np.ptp(behind, axis=0) / (0.5 * self.threshold)) ** 2)
        ratio = stroke.mass / np.maximum(self.mass, 1e-6)
        shows = np.minimum(ratio / (FAINTEST * min(exposure, 1)), 1) ** 2
        shows *= ratio < HEAVIEST * max(exposure, 1)
        line = fit_line(line, stroke.centre, weights * shows, pivot=self.pivot, play=PIVOT_PLAY)
        weights /= weights.sum()
        return line, float(weights @ shows), float(weights @ np.minimum(ratio / exposure, 1))

    def _rough_line(self, change: Array, exposure: float) -> tuple[Line, float]:
        """The line with most votes, and how clearly it beats the next."""
        disc, reach = self._disc, 0.6 * self.width + 0.02
        ridges = disc.ridges(disc.unroll(change), (reach, reach + SMEAR))
        votes = np.minimum(ridges / (self.threshold * exposure), 1) * self._open_face
        front, back = self._row_weights
        totals = disc.hough(votes, front)
        if back.any():
            totals += np.roll(disc.hough(votes, back)[::-1], 180, axis=1)
        spread_deg = np.degrees(self.width) / 2 + 1  # centres the line in a blurred needle
        totals = cv2.GaussianBlur(
            np.hstack([totals[:, -30:], totals, totals[:, :30]]), (0, 1), spread_deg
        )
        totals = totals[:, 30:-30] * self._plausible
        line, best = disc.best_line(totals)
        by_angle, apart_deg = totals.max(axis=0), np.abs(wrap(ANGLES_DEG - line.angle_deg))
        others = by_angle[(apart_deg > 20 + 2 * spread_deg) & (apart_deg < 160 - 2 * spread_deg)]
        floor = others.mean()
        lead = (best - others.max()) / max(best - floor, 1e-6)
        return line, min(max(lead / 0.4, 0.0), 1.0)

    @cached_property
    def _disc(self) -> Disc:
        return Disc(self.view, self.pivot, offsets=OFFSETS)

    @cached_property
    def two_ended(self) -> bool:
        """Whether the tail is so long that votes cannot tell it from the tip."""
        return bool(self._shape[ALONG < 0].sum() > 0.6 * self._shape[ALONG > 0].sum())

    @cached_property
    def _plausible(self) -> Array:
        return plausibility(self.view.scale)

    @cached_property
    def _shape(self) -> Array:
        return np.minimum(self.mass / np.median(self.mass[self.mass > 0]), 1).astype(np.float32)

    @cached_property
    def _row_weights(self) -> tuple[Array, Array]:
        return np.interp(RADII, ALONG, self._shape), np.interp(-RADII, ALONG, self._shape, left=0)

    @cached_property
    def _open_face(self) -> Array:
        """Less than 1 on print, of which some is left over when the light or the blur changes."""
        printed = self._disc.ridges(self._disc.unroll(self.face), (0.05,))
        return 1 - 0.6 * np.minimum(printed / self.threshold, 1)

    @cached_property
    def _print(self) -> Array:
        """A filter whose response to a view is its contrast, relative to the face's."""
        detail = cv2.GaussianBlur(self.face, (0, 0), 1.0) - cv2.GaussianBlur(self.face, (0, 0), 4.0)
        inside = np.linalg.norm(self.view.plane(), axis=-1) < 1.05
        detail = (detail - detail[inside].mean()) * inside
        return detail / max(float(np.vdot(detail, self.face)), 1e-6)
