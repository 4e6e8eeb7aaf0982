"""What every way of locking shares: the question put to a sound, and the answer along a path."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, bridged, runs
from rpmbank.findings import Finding
from rpmbank.labels import Correction
from rpmbank.limits import MAX_RPM
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress
from rpmbank.tracking.faults import level_db
from rpmbank.tracking.kinship import prints_along
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.path import Guide
from rpmbank.tracking.refine import refine
from rpmbank.tracking.result import ROWS_PER_S, RUNNING_RPM, Rival
from rpmbank.tracking.salience import CLEAR_SCORE, Salience, measure_salience

RPM_RANGES = {4: (450.0, 15_000.0), 2: (450.0, 20_000.0)}  # by strokes
RANGE_MARGIN = 1.05  # a range given from a dial is as far off as the dial
LOCKED_CLARITY = 4.0  # the path through noise seldom passes 3
GUIDED_SIGN, FREE_SIGN = 6.0, 6.6  # for a lock: a free path finds more in noise than a guided one
MOST_BRIEF_CLARITY = 3.0  # it spills too, so it cannot make the sign by itself
SCORE_ROWS = 61  # the score counts by its median over this, so that a blip's blur keeps its lock
EDGE_SIGN = 7.6  # long windows spill over the end of a lock, which is cut back to this
SHORTEST_LOCK_ROWS = 25
SYLLABLE_ROWS = 80  # a ridge that breaks off sooner may be a voice's
BLIP_SLOPE, BLIP_ROWS, BLIP_SCORE = 1.2, 25, 6.0  # no voice rises so fast, so long and so clearly
AFTER_BLIP_ROWS = 100
COVERED_ROWS, COVERED_DB, COVERED_LEAP = 30, 3.0, 0.12  # a break in a ridge that is only a pop's


@dataclass(frozen=True, eq=False)
class Lock:
    """Columns by row. `broken` marks where only short ridges, and no guide, led the path.

    `late_s` is what a rough trace's clock shows at the sound's time 0. `foreign` marks sound
    that has lines, but no engine's, and `blips` the quick rises with their aftermath. Unless the
    RPM is `exact`, the sound says nothing of the crank.
    """

    rpm: Array
    confidence: Array
    locked: Array
    broken: Array
    late_s: float = 0.0
    findings: tuple[Finding, ...] = ()
    exact: bool = True
    doubtful: Array | bool = False
    foreign: Array | bool = False
    blips: Array | bool = False
    rival: Rival = field(default_factory=Rival)
    prints: Array = field(default_factory=lambda: np.empty((0, 0)))


@dataclass(frozen=True, eq=False)
class Search:
    """A sound at the analysis rate, its silent rows, and what is known of the engine in it."""

    sound: Sound
    silent: Array
    cylinders: int
    strokes: int
    rpm_range: tuple[float, float] | None
    pins: Sequence[Correction]
    progress: Progress

    @property
    def row_s(self) -> Array:
        return np.arange(len(self.silent)) / ROWS_PER_S

    def by_row(self, by_frame: Array) -> Array:
        return np.interp(self.row_s, np.arange(len(by_frame)) * FRAME_S, by_frame)

    def cycle_hz(self, rpm: Array) -> Array:
        """The rate of engine cycles in each row, joined by straight lines where RPM is unknown."""
        rows = np.arange(len(rpm))
        rpm = bridged(rows, rows, rpm) if np.isfinite(rpm).any() else rpm
        return np.fmax(rpm, RUNNING_RPM) / (30 * self.strokes)

    def salience(self, expected_rpm: Array | Sequence[float] = ()) -> Salience:
        """Over the RPM range, widened to hold the pins and what else is expected."""
        low, high = self.rpm_range or RPM_RANGES[self.strokes]
        shown, expected = np.array([pin.rpm for pin in self.pins]), np.asarray(expected_rpm)
        if (expected > RUNNING_RPM).any():
            shown = np.r_[shown, np.percentile(expected[expected > RUNNING_RPM], [2, 100])]
        low, high = (shown / 1.1).min(initial=low), (shown * 1.1).max(initial=high)
        return measure_salience(
            self.sound,
            cylinders=self.cylinders,
            strokes=self.strokes,
            rpm_range=(max(low / RANGE_MARGIN, RUNNING_RPM), min(high, MAX_RPM) * RANGE_MARGIN),
            progress=self.progress,
        )

    def lock(self, salience: Salience, guide: Guide, path: Array) -> Lock:
        """The exact RPM near a path, in every row, and where the sound bears it out."""
        rough_hz = self.cycle_hz(np.exp(self.by_row(path)))
        cycle_hz, (brief, lasting) = refine(self.sound, rough_hz, self.progress)
        clarity = np.maximum(brief, lasting)
        score, free = self.by_row(salience.along(path)), self.by_row(np.isnan(guide.log_rpm)) > 0
        # Lasting clarity hears a faint engine but spills over a gap, so a local sign is needed too.
        lift = np.minimum(brief, MOST_BRIEF_CLARITY)
        sign = ndimage.median_filter(score, SCORE_ROWS) + lift
        heard = sign > np.where(free, FREE_SIGN, GUIDED_SIGN)
        locked = heard & (clarity > LOCKED_CLARITY) & ~self.silent
        faint = ndimage.uniform_filter1d(score + lift, 9) < EDGE_SIGN
        locked &= ~ndimage.binary_dilation(~locked, iterations=SCORE_ROWS // 2, mask=faint)
        locked = ndimage.binary_opening(locked, np.ones(SHORTEST_LOCK_ROWS))
        confidence = locked * clarity / (clarity + LOCKED_CLARITY)
        broken = free & ~ndimage.binary_opening(score > CLEAR_SCORE, np.ones(SYLLABLE_ROWS))
        blips = _blips(np.log(cycle_hz), score)
        on_ridge = np.interp(salience.time_s, self.row_s, locked) > 0.5
        prints = prints_along(salience, np.where(on_ridge, path, np.nan))
        return Lock(
            cycle_hz * 30 * self.strokes, confidence, locked, broken, blips=blips, prints=prints
        )

    def unbroken(self, score: Array, log_rpm: Array, least_rows: int) -> Array:
        """The rows of ridges that last. A voice's breaks off in a lull, an engine's under a pop."""
        clear = score > CLEAR_SCORE
        level = ndimage.uniform_filter1d(ndimage.maximum_filter1d(level_db(self.sound), 5), 3)
        for start, stop in runs(~clear):
            if start > 0 and stop < len(clear) and stop - start <= COVERED_ROWS:
                sides = level[max(start - 10, 0) : start].mean(), level[stop : stop + 10].mean()
                covered = level[start:stop].min() > np.mean(sides) - COVERED_DB
                clear[start:stop] = covered and np.ptp(log_rpm[start - 1 : stop]) < COVERED_LEAP
        return ndimage.binary_opening(clear, np.ones(min(least_rows, len(clear) * 3 // 4)))


def _blips(log_rpm: Array, score: Array) -> Array:
    blips = np.zeros(len(score), bool)
    for start, stop in runs(np.gradient(log_rpm) * ROWS_PER_S > BLIP_SLOPE):
        if stop - start >= BLIP_ROWS and np.median(score[start:stop]) > BLIP_SCORE:
            blips[start : stop + AFTER_BLIP_ROWS] = True
    return blips
