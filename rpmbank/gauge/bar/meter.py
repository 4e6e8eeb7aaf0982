"""Read a bar in each view of a batch, with the look that the batch shows."""

from collections.abc import Callable

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.bar.cover import Print
from rpmbank.gauge.bar.ends import COARSE_GAP, EDGE, TRACK_END, Look, end_scores, exact_end, ink
from rpmbank.gauge.bar.path import COLUMNS, LANES, Path
from rpmbank.gauge.display import MIN_CONFIDENCE, Display
from rpmbank.gauge.screen import ScreenMeter

SWEEP_DEG = 240.0  # of the dial that the bar stands for
PRINT_LANES = 0.06  # shares to the side of the bar and its ticks, within which the scale is printed
WEAKEST, FULL = 0.15, 0.5  # of the usual fall: where confidence starts, and where it is whole
COVER_REACH = 14  # columns to which a cover may reach past the print that it hides
NARROWEST = 9  # columns to each side of a cover's middle; a bar's own glow blots out less
SLANT_SPREAD, MOST_SLANT = 0.05, 0.06  # shares: of readings that are taken together; of their shift
SAME_END_RPM = 300.0  # A lamp's glow makes a second, fainter end within this.
UNREAD = np.nan, 0.0, 0.0


class BarMeter(ScreenMeter):
    def __init__(self, bar: Display, path: Path, strip_of: Callable[[Array], Array]) -> None:
        super().__init__(bar)
        self._path, self._strip_of = path, strip_of
        self._rpms = path.rpm_of(path.shares)

    def read(self, images: list[Array], samples: list[Array]) -> Array:
        strips = [self._strip_of(image) for image in samples]
        look = Look.learn(strips, self._path)
        if look is None:
            return np.tile(UNREAD[:2], (len(images), 1))
        scale = Print(strips, _telling_lanes(look))
        rows = np.array([self._read(self._strip_of(image), look, scale) for image in images])
        share, confidence, slant = rows.T
        # Seen from the side, a bar's end and its tick are no longer abreast.
        ends = (confidence >= MIN_CONFIDENCE) & (share != 0)
        near = np.abs(share[ends, None] - share[ends]) < SLANT_SPREAD
        share[ends] += np.clip(
            [np.median(slant[ends][row]) for row in near], -MOST_SLANT, MOST_SLANT
        )
        confidence[(share < 0) & self._path.starts_unevenly] = 0
        return np.column_stack([SWEEP_DEG * share, confidence])

    def _read(self, strip: Array, look: Look, scale: Print) -> tuple[float, float, float]:
        """The end's share, a confidence, and the slant."""
        covered, gain = scale.look(strip)
        covered = _widened(~_widened(~covered, NARROWEST), NARROWEST + COVER_REACH)
        if covered.all():
            return UNREAD
        level, seen = look.level(strip)[0], np.flatnonzero(~covered)
        # Behind a cover the bar is taken to be as it is after it, so an end there is at its edge.
        level = level[seen[np.searchsorted(seen, np.arange(len(level))).clip(max=len(seen) - 1)]]
        # A cover lies aslant, so it may hide more of the bar than of the print.
        ahead = cv2.dilate(level[None], np.ones((1, COVER_REACH + 1)), anchor=(0, 0), iterations=3)[
            0
        ]
        level = np.where(_widened(covered, 2 * COVER_REACH), ahead, level)
        fall = look.fall * min(gain, 1.0)
        scores = end_scores(level[None], self._path)[0] / fall
        scores[self._path.shares > TRACK_END] /= 2
        column = int(scores.argmax())
        apart = np.abs(self._rpms - self._rpms[column]) > SAME_END_RPM
        end, best = exact_end(level, column), scores[column]
        share = self._path.shares[0] + end / COLUMNS
        if best < WEAKEST or (share > TRACK_END and not (look.moves and 2 * best > FULL)):
            is_out = not covered.any() and self._is_out(strip, level / fall, look)
            return (0.0, FULL, 0.0) if is_out else UNREAD
        if covered[max(column - 2 * EDGE, 0) : column + COVER_REACH].any() or look.is_finger(
            strip, column
        ):
            return UNREAD
        rival = scores[apart & (np.abs(np.arange(len(scores)) - column) > COARSE_GAP)].max(
            initial=0
        )
        confidence = np.interp(rival / best, [0.5, 0.9], [1, 0]) * np.interp(
            best, [WEAKEST, FULL], [0, 1]
        )
        if not look.moves:  # A step between two bright colours may be a painted zone's edge.
            left = level[min(column + 2 * EDGE, len(level) - 1)] / max(level[column - EDGE], 1)
            confidence *= np.interp(left, [0.6, 0.8], [1, 0])
        return share, float(confidence) * look.sure, look.slant(strip, end, self._path)

    def _is_out(self, strip: Array, lit: Array, look: Look) -> bool:
        """Whether nothing is lit of a scale that starts at 0 rpm, and is itself still shown."""
        shares, across = self._path.shares, np.ones((1, COARSE_GAP), np.uint8)
        if self._path.tick_rpm[0] or not look.moves or lit[(shares > 0) & (shares < 1)].max() > 0.3:
            return False
        inked = ink(strip[np.abs(LANES) < PRINT_LANES], look.shade)
        marks = cv2.dilate(cv2.morphologyEx(inked, cv2.MORPH_TOPHAT, across), across).max(axis=0)
        return bool(
            np.median(np.interp(self._path.tick_shares, shares, marks)) > WEAKEST * look.fall
        )


def print_lanes(look: Look | None) -> Array:
    """Which of the LANES hold the bar and its scale."""
    edges = np.append(LANES[look.lanes], 0) if look else np.zeros(1)
    return (edges.min() - PRINT_LANES < LANES) & (edges.max() + PRINT_LANES > LANES)


def _telling_lanes(look: Look) -> Array:
    """Those whose print tells of a cover: clear of the bar's glow, and of where it may widen."""
    lanes, ticks = np.arange(len(LANES)), len(LANES) // 2
    before, after = lanes < look.lanes.start - EDGE, lanes >= look.lanes.stop + EDGE
    return print_lanes(look) & (
        (before & (ticks < look.lanes.stop)) | (after & (ticks >= look.lanes.start))
    )


def _widened(mask: Array, reach: int) -> Array:
    return np.convolve(mask, np.ones(2 * reach + 1), "same") > 0
