"""What the player knows of each cycle, recorded or made."""

import math
from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array

FIRING_SMOOTHING_CYCLES = 0.5  # a Gaussian sigma: swells are evened out, single rough cycles kept
GENTLE_RPM_PER_S = 200.0
MOTION_SPAN = 2 * math.asinh(5000 / GENTLE_RPM_PER_S)  # from a fierce fall to a fierce rise

PIECE = np.dtype(
    [
        ("log_rpm", "f4"),
        ("climb", "f4"),  # of log RPM, per second
        ("motion", "f4"),
        ("effort", "f4"),
        ("load", "f4"),
        ("level", "f4"),  # these three as in a `TONE`
        ("treble", "f4"),
        ("firing", "c8"),
        ("flaw", "f4"),  # what it costs whatever the target, in the unit of `tuning`
        ("log_supply_s", "f4"),
        ("group", "i4"),  # -1 for made sound
        ("run_stop", "i4"),
    ]
)


def motion_of(rpm_per_s: Array | float) -> Array:
    """0.5 for a hold, and 0 or 1 for a fierce change. Slopes over a gentle one count by ratio."""
    return np.clip(0.5 + np.arcsinh(rpm_per_s / GENTLE_RPM_PER_S) / MOTION_SPAN, 0, 1)


def slope_of(motion: Array) -> Array:
    return GENTLE_RPM_PER_S * np.sinh((motion - 0.5) * MOTION_SPAN)


class Part(NamedTuple):
    """Sound as (channels, frames), and per cycle the rest. Cycles of one kind share a list."""

    sound: Array
    marks: Array
    pieces: Array
    shapes: Array
    kinds: Array
