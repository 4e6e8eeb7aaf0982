"""What tracking finds out about a recording."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.findings import Finding
from rpmbank.trace import Trace

ROWS_PER_S = 100
RUNNING_RPM = 250.0  # below this an engine is off or being cranked
DOUBTFUL_MARGIN = 3.0  # as a logarithm of odds: a sure multiple wins by 20 to 1
FIRM_MARGIN = 3 * DOUBTFUL_MARGIN  # A take that is this sure is moved by no other.
ASSUMED_CYLINDERS = {4: 4, 2: 1}  # by strokes: the commonest car, and kart or dirt bike


class Status(IntEnum):
    """How far a row's RPM can be trusted, from least to most."""

    UNKNOWN = 0  # it has none
    ROUGH = 1  # from a display, a log or a pin, and not confirmed by the sound
    DOUBTFUL = 2  # bridged over a gap, or with a close rival at another multiple
    STATED = 3  # a loop's, as it was given
    LOCKED = 4


LEAST_CONFIDENCE = np.array([0.0, 0.25, 0.4, 0.5, 0.5])  # by status, as trace files have it


@dataclass(frozen=True)
class Dropped:
    """A span that is unfit for a bank, with the reason in a word or two."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True)
class Rival:
    """The multiple of a whole trace that fits next best, and the log odds against it."""

    ratio: float = 1.0
    margin: float = np.inf


@dataclass(frozen=True, eq=False)
class Track:
    """The engine's speed and crank angle, `ROWS_PER_S` times a second from time 0.

    `turns` counts crank revolutions at each row of `trace`. It is finite and rises throughout,
    but means something only where the RPM is known. Where it is locked, a whole number of firings
    falls on the same point of the waveform. `firings_per_cycle` is the cylinder count, given or
    inferred, and `status` has a `Status` for each row.

    `rival` and `prints` are for settling the multiple among several takes: see `kinship`.
    `clipped` has all such spans, dropped or not. A loop's level was set on purpose.
    """

    trace: Trace
    turns: Array
    strokes: int
    firings_per_cycle: int
    status: Array
    dropped: tuple[Dropped, ...] = ()
    notes: tuple[Finding, ...] = ()
    rival: Rival = field(default_factory=Rival)
    prints: Array = field(default_factory=lambda: np.empty((0, 0)))
    clipped: tuple[Dropped, ...] = ()
    is_loop: bool = False
    throttle_is_estimated: bool = False

    @property
    def logged_throttle(self) -> Array | None:
        """The trace's throttle if a logger gave it, and not if it is estimated from the sound."""
        return None if self.throttle_is_estimated else self.trace.throttle

    @property
    def findings(self) -> tuple[str, ...]:
        """The notes that are no warnings, in a few words each: "needle 0.28 s late, 2 % high"."""
        return tuple(note.text for note in self.notes if not note.is_warning)


def spans_of(rows: Array) -> list[tuple[float, float]]:
    return [(start / ROWS_PER_S, stop / ROWS_PER_S) for start, stop in runs(rows)]
