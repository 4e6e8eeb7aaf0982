"""A rough trace, from a display or a logger: its readings, and the RPM between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.trace import Source, Trace
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.result import RUNNING_RPM

LONGEST_GAP_S = {"needle": 0.3, "bar": 0.6, "number": 1.2, "log": 2.5}
"""Between readings that a straight line may join."""
LONGEST_POLL_S = 1.5  # a logger repeats its last value until the car answers again
LONGEST_REFRESH_S, MOST_STEP_RPM = 1.0, 500.0  # of any screen
BAR_NOISE = 0.004  # of its highest reading: a bar that changes by less is being held


@dataclass(frozen=True, eq=False)
class Readings:
    """The known values of a rough trace."""

    time_s: Array
    rpm: Array
    kind: Source
    start_s: float
    step_rpm: float = 0.0
    """Between the values that a screen can show."""

    @classmethod
    def of(cls, trace: Trace, kind: Source) -> "Readings":
        known = np.isfinite(trace.rpm) & np.isfinite(trace.time_s)
        time_s, rpm = trace.time_s[known], trace.rpm[known]
        if np.count_nonzero(rpm > RUNNING_RPM) < 3:
            raise RpmbankError(f"The {kind} never shows a running engine.", remedy=remedy(kind))
        step_rpm, keep = 0.0, np.ones(len(rpm), bool)
        if kind != "needle":
            changes = np.abs(np.diff(rpm, prepend=np.inf))
            fresh = changes > (BAR_NOISE * rpm.max() if kind == "bar" else 0)
            keep = _polled(time_s, fresh) if kind == "log" else _refreshed(time_s, fresh)
            if kind != "log" and fresh.sum() > 1:
                step_rpm = min(float(np.quantile(changes[fresh][1:], 0.05)), MOST_STEP_RPM)
        return cls(time_s[keep], rpm[keep], kind, float(trace.time_s[0]), step_rpm)

    @cached_property
    def interval_s(self) -> float:
        """Between readings that differ: a hold has rows at the logger's rate, not the car's."""
        steps_s, changed = np.diff(self.time_s), np.diff(self.rpm) != 0
        return float(np.median(steps_s[changed] if changed.any() else steps_s))

    def at(self, time_s: Array, *, within_s: float = np.inf) -> Array:
        """The RPM shown at these times; NaN in gaps, beyond the ends, or far from a reading."""
        after = np.clip(np.searchsorted(self.time_s, time_s), 1, len(self.time_s) - 1)
        early, late = self.time_s[after - 1], self.time_s[after]
        longest_s = max(LONGEST_GAP_S[self.kind], 2.5 * self.interval_s)
        between = (late - early <= longest_s) & (time_s >= early) & (time_s <= late)
        away_s = np.minimum(abs(time_s - early), abs(time_s - late))
        known = (between & (away_s <= within_s)) | (away_s <= FRAME_S)
        return np.where(known, np.interp(time_s, self.time_s, self.rpm), np.nan)


def remedy(kind: Source) -> str:
    if kind == "log":
        return "Check that it is this drive's log and that its RPM column is the right one."
    return "Check the dial's labels, or track by the sound alone with {cylinders}."


def _polled(time_s: Array, fresh: Array) -> Array:
    """The rows of a log that are news: new values, and those that the car has kept giving."""
    held_s = np.diff(time_s[fresh], append=np.inf)[np.cumsum(fresh) - 1]
    return fresh | (held_s > LONGEST_POLL_S)


def _refreshed(time_s: Array, fresh: Array) -> Array:
    """The first frame after each refresh of a screen, whose briefest values tell its rate."""
    starts_s = time_s[fresh]
    period_s = min(np.quantile(np.diff(starts_s, append=starts_s[-1] + 1), 0.2), LONGEST_REFRESH_S)
    run = np.cumsum(fresh) - 1
    again = np.diff((time_s - starts_s[run]) // period_s, prepend=0) > 0
    return fresh | (again & (np.append(starts_s[1:], np.inf)[run] - time_s > period_s / 2))
