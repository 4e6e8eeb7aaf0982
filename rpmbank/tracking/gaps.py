"""Carry a speed across the moments in which pops or crackle hide an engine's lines."""

import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.tracking.result import ROWS_PER_S

BRIEF_ROWS, BRIEF_LEAP = 40, 0.4  # a crank has too much inertia to go far in so short a gap
COASTING_ROWS = 150  # and with the throttle shut it can only slow down,
COASTING_SLOPES = (0.3, 3.0)  # by this much of log RPM a second
UNDER_CRACKLE_SCORE = 3.9  # on average; sound with no engine under it earns less


def bridge_gaps(rpm: Array, locked: Array, score: Array, *, barred: Array) -> tuple[Array, Array]:
    """The RPM of the locked rows and of the gaps that can be bridged, and the rows of those."""
    log_rpm, bridges = np.log(rpm), np.zeros(len(rpm), bool)
    for start, stop in runs(~locked):
        if start == 0 or stop == len(rpm) or barred[start:stop].any():
            continue
        rows, fall = stop - start, log_rpm[start - 1] - log_rpm[stop]
        coasts = COASTING_SLOPES[0] < fall / rows * ROWS_PER_S < COASTING_SLOPES[1]
        if rows <= BRIEF_ROWS and abs(fall) < BRIEF_LEAP:
            bridges[start:stop] = True
        elif rows <= COASTING_ROWS and coasts and score[start:stop].mean() > UNDER_CRACKLE_SCORE:
            # The path has been on resonances. Friction slows a crank about evenly.
            line = np.linspace(rpm[start - 1], rpm[stop], rows + 2)[1:-1]
            log_rpm[start:stop], bridges[start:stop] = np.log(line), True
    return np.where(locked | bridges, np.exp(log_rpm), np.nan), bridges
