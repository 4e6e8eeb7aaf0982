"""RPM over time: what a needle, a logger, the tracker and a script all give."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError

# What tells the states apart.
SMOOTHING_S = 0.12  # Gaussian sigma: hides the swing of single firings, keeps a blip
STEADY_RPM_PER_S = 80.0  # an idle hunts about this fast, and a slow run-up is twice as fast

Source = Literal["needle", "bar", "number", "log"]
"""What a rough trace was read from."""


class State(StrEnum):
    CONSTANT = "constant"
    ACCELERATE = "accelerate"
    DECELERATE = "decelerate"


@dataclass(frozen=True, eq=False)
class Trace:
    """Columns of one length, in order of time. NaN is an unknown value, None a missing column.

    Two rows with one time make a step. `confidence`, `throttle` and `load` run from 0 to 1.
    """

    time_s: Array
    rpm: Array
    confidence: Array | None = None
    throttle: Array | None = None
    load: Array | None = None
    speed_kmh: Array | None = None
    gear: Array | None = None

    def __post_init__(self) -> None:
        for name, column in vars(self).items():
            if column is not None:
                object.__setattr__(self, name, np.asarray(column, np.float64))
        shapes = {column.shape for column in vars(self).values() if column is not None}
        if shapes != {(self.time_s.size,)}:
            raise RpmbankError("A trace's columns differ in length. Give each a value per time.")

    @property
    def highest_rpm(self) -> float:
        """Or 0, if it has no RPM."""
        return float(self.rpm[np.isfinite(self.rpm)].max(initial=0))

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])
