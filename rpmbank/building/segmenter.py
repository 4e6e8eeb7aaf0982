"""Split a trace into constant, accelerating and decelerating stretches (Skoczylas, 3.3)."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rpmbank.arrays import Array, runs
from rpmbank.trace import SMOOTHING_S, STEADY_RPM_PER_S, State, Trace

CONFIRMING_FRAMES = 3
CONFIRMING_S = 0.1  # three frames of video, for traces with more rows than that
LEAST_RAMP_RPM = 60.0  # a rise or fall smaller than this is a wobble of a steady speed
LEAST_HOLD_S = 0.4  # between a rise and a fall, less than this is only the turning point

_STATES = {0: State.CONSTANT, 1: State.ACCELERATE, -1: State.DECELERATE}


@dataclass(frozen=True)
class Segment:
    """Rows `start` up to `stop`. A ramp sets out from the RPM of the row before it."""

    state: State
    start: int
    stop: int
    rpm_min: float
    rpm_max: float


def segment(trace: Trace, *, smoothing_s: float = SMOOTHING_S) -> list[Segment]:
    """The trace's stretches in order. Rows without an RPM belong to none."""
    segments = []
    for first, last in runs(np.isfinite(trace.rpm)):
        rpm = trace.rpm[first:last]
        directions = _directions(trace.time_s[first:last], rpm, smoothing_s)
        for direction, start, stop in _stretches(directions):
            covered = rpm[max(start - abs(direction), 0) : stop]
            low, high = float(covered.min()), float(covered.max())
            segments.append(Segment(_STATES[direction], first + start, first + stop, low, high))
    return segments


def _directions(time_s: Array, rpm: Array, smoothing_s: float) -> Array:
    directions = np.zeros(len(rpm), int)
    if len(rpm) < CONFIRMING_FRAMES:
        return directions
    step_s = float(np.median(np.diff(time_s)))
    smooth = gaussian_filter1d(rpm, smoothing_s / step_s, mode="nearest")
    slope = np.pad(np.diff(smooth) / np.diff(time_s), (1, 0), "edge")
    seen = np.sign(slope).astype(int) * (np.abs(slope) > STEADY_RPM_PER_S)
    confirming = max(CONFIRMING_FRAMES, round(CONFIRMING_S / step_s))
    confirmed = 0
    for direction, start, stop in _stretches(seen):
        if stop - start >= confirming:
            confirmed = direction
        directions[start:stop] = confirmed
    for _, start, stop in _stretches(directions):
        if np.ptp(smooth[max(start - 1, 0) : stop]) < LEAST_RAMP_RPM:
            directions[start:stop] = 0
    for direction, start, stop in _stretches(directions)[1:-1]:
        turning = direction == 0 and directions[start - 1] == -directions[stop]
        if turning and (stop - start) * step_s < LEAST_HOLD_S:
            middle = (start + stop) // 2
            directions[start:middle], directions[middle:stop] = directions[[start - 1, stop]]
    return directions


def _stretches(directions: Array) -> list[tuple[int, int, int]]:
    stretches, start = [], 0
    for direction, rows in groupby(directions.tolist()):
        stop = start + sum(1 for _ in rows)
        stretches.append((direction, start, stop))
        start = stop
    return stretches
