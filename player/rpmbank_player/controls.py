"""What an engine is told, sample by sample."""

from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.limits import MAX_RPM

MAX_SPEED_KMH = 1000.0


class Controls(NamedTuple):
    """One float64 value per sample of a block. A control is NaN where it is not given."""

    rpm: Array
    throttle: Array
    load: Array
    speed_kmh: Array

    @classmethod
    def of(
        cls,
        frames: int,
        rpm: float | Array | None,
        throttle: float | Array | None = None,
        load: float | Array | None = None,
        speed_kmh: float | Array | None = None,
    ) -> "Controls":
        """A block of `frames` samples, from numbers to hold or arrays of that length."""
        block = np.empty((len(cls._fields), frames))
        for row, value in zip(block, (rpm, throttle, load, speed_kmh), strict=True):
            row[:] = np.nan if value is None else value
        return cls(*block)


# The least and the most of each field. A negative speed is reverse.
BOUNDS = {
    "rpm": (0.0, MAX_RPM),
    "throttle": (0.0, 1.0),
    "load": (0.0, 1.0),
    "speed_kmh": (-MAX_SPEED_KMH, MAX_SPEED_KMH),
}
