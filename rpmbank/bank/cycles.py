"""The table of cycles: its columns, and what follows from the marks alone."""

import numpy as np

from rpmbank.arrays import Array
from rpmbank.trace import State

STEPS = 16  # marks per cycle: in a fast rev the speed changes too much within one for a single mark
STATES = tuple(State)
CYCLE = np.dtype(
    [
        ("marks", "<f8", STEPS + 1),  # where in the sound, in frames, at equal steps of crank angle
        ("time_s", "<f8"),  # where it starts in its recording
        ("take", "<i4"),
        ("state", "<i4"),  # an index into STATES
        ("load", "<f8"),
        ("throttle", "<f8"),  # NaN where no logger gave it
        ("confidence", "<f8"),
    ]
)
LEAST_RUN_CYCLES = 4  # a player needs room to fade into a run and out again


def runs_of(marks: Array) -> list[tuple[int, int]]:
    """The (start, stop) of each run: cycles that follow each other in the sound, unbroken."""
    breaks = (np.flatnonzero(marks[1:, 0] != marks[:-1, -1]) + 1).tolist()
    return list(zip([0, *breaks], [*breaks, len(marks)], strict=True))
