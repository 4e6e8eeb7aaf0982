"""What every way of locking shares: the question put to a sound, and the answer along a path."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, bridged
from rpmbank.findings import Finding
from rpmbank.labels import Correction
from rpmbank.limits import MAX_RPM
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress
from rpmbank.tracking.kinship import prints_along
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.network import measure_salience
from rpmbank.tracking.path import Guide, Path, best_path
from rpmbank.tracking.pins import pinned
from rpmbank.tracking.presence import SHORTEST_ROWS, bridge_falls, heard_rows
from rpmbank.tracking.refine import refine
from rpmbank.tracking.result import ROWS_PER_S, RUNNING_RPM, Rival
from rpmbank.tracking.salience import Salience

USUAL_RPM = (400, 20_000)
RANGE_MARGIN = 1.05  # a range given from a dial is as far off as the dial
LOCKED_CLARITY = 4.0  # the path through noise seldom passes 3


@dataclass(frozen=True, eq=False)
class Lock:
    """Columns by row. `doubtful` marks the locked rows whose RPM may be wrong.

    `late_s` is what a rough trace's clock shows at the sound's time 0. `foreign` marks music or
    a hum without the engine. Unless the RPM is `exact`, the sound says nothing of the crank.
    """

    rpm: Array
    confidence: Array
    locked: Array
    speech: Array
    late_s: float = 0.0
    findings: tuple[Finding, ...] = ()
    exact: bool = True
    doubtful: Array | bool = False
    foreign: Array | bool = False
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

    def in_range(self, rpm: Array, factors: Array) -> Array:
        """For each factor, whether all these speeds times it lie within the range of RPM."""
        (low, high), scaled = self.rpm_range or USUAL_RPM, rpm * factors[:, None]
        return ((scaled * RANGE_MARGIN > low) & (scaled < high * RANGE_MARGIN)).all(axis=1)

    def salience(self, expected_rpm: Array | Sequence[float] = ()) -> Salience:
        """Over the usual speeds, widened to hold the range, the pins and what else is expected."""
        shown = np.r_[expected_rpm, [pin.rpm for pin in self.pins], self.rpm_range or ()]
        shown = shown[shown > RUNNING_RPM]
        low, high = np.percentile(shown, [2, 100]) if len(shown) else (1000, 1000)
        span = max(low / RANGE_MARGIN, RUNNING_RPM), min(high, MAX_RPM) * RANGE_MARGIN
        return measure_salience(self.sound, self.cylinders, self.strokes, span, self.progress)

    def path(self, salience: Salience, guide: Guide) -> Path:
        """Near the guide, through the pins, and by sound alone elsewhere."""
        low, high = self.rpm_range or (0, np.inf)
        shown = np.r_[np.exp(guide.log_rpm), [pin.rpm for pin in self.pins], low, high]
        span = np.nanmin(shown) / RANGE_MARGIN, np.nanmax(shown) * RANGE_MARGIN
        path = best_path(salience, guide, span)
        if self.pins:
            path = best_path(salience, pinned(salience, path.log_rpm, self.pins).over(guide), span)
        return path

    def lock(self, salience: Salience, guide: Guide, path: Array) -> Lock:
        """The exact RPM near a path, in every row, and where the sound bears it out."""
        rough_hz = self.cycle_hz(np.exp(self.by_row(salience.crest(path))))
        cycle_hz, clarity = refine(self.sound, rough_hz, self.progress)
        rpm, running = cycle_hz * 30 * self.strokes, self.by_row(salience.running)
        chance, guided = self.by_row(salience.chance_near(path)), np.isfinite(guide.log_rpm)
        heard, sure = heard_rows(
            rpm, chance, running, clarity > LOCKED_CLARITY, self.by_row(guided) > 0
        )
        bridge_falls(rpm, heard, sure, running)
        locked = heard & ~self.silent
        tonal = self.by_row(salience.others[:, 2:].sum(axis=1)) > 0.5
        on_ridge = np.interp(salience.time_s, self.row_s, locked) > 0.5
        return Lock(
            rpm=rpm,
            confidence=locked * clarity / (clarity + LOCKED_CLARITY),
            locked=locked,
            speech=ndimage.grey_opening(self.by_row(salience.speech) > 0.5, SHORTEST_ROWS),
            doubtful=locked & ~sure,
            foreign=ndimage.grey_opening(tonal & ~locked, SHORTEST_ROWS),
            prints=prints_along(salience, np.where(on_ridge, path, np.nan)),
        )
