"""A rough trace, from a needle or a logger: its readings, and the RPM between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.trace import Trace
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.result import RUNNING_RPM

Kind = Literal["needle", "log"]

REMEDY = {
    "needle": "Check the dial's labels, or track by the sound alone with --cylinders.",
    "log": "Check that it is this drive's log and that its RPM column is the right one.",
}
LONGEST_GAP_S = {"needle": 0.3, "log": 2.5}  # between readings that a straight line may join
LONGEST_POLL_S = 1.5  # a logger repeats its last value until the car answers again


@dataclass(frozen=True, eq=False)
class Readings:
    """The known values of a rough trace."""

    time_s: Array
    rpm: Array
    kind: Kind
    start_s: float

    @classmethod
    def of(cls, trace: Trace, kind: Kind) -> "Readings":
        known = np.isfinite(trace.rpm) & np.isfinite(trace.time_s)
        time_s, rpm = trace.time_s[known], trace.rpm[known]
        if np.count_nonzero(rpm > RUNNING_RPM) < 3:
            raise RpmbankError(f"The {kind} never shows a running engine. {REMEDY[kind]}")
        if kind == "log":
            fresh = np.diff(rpm, prepend=np.nan) != 0
            starts_s = time_s[fresh]
            held_s = np.diff(starts_s, append=np.inf)[np.cumsum(fresh) - 1]
            keep = fresh | (held_s > LONGEST_POLL_S)
            time_s, rpm = time_s[keep], rpm[keep]
        return cls(time_s, rpm, kind, float(trace.time_s[0]))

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
