"""What tracking finds out about a recording."""

from dataclasses import dataclass, field

import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.trace import Trace

ROWS_PER_S = 100
RUNNING_RPM = 250.0  # below this an engine is off or being cranked
DOUBTFUL_CONFIDENCE = 0.4  # of a row that is bridged, or whose multiple has a close rival
MOST_LISTED_SPANS = 4
ASSUMED_CYLINDERS = {4: 4, 2: 1}  # by strokes: the commonest car, and kart or dirt bike


@dataclass(frozen=True)
class Dropped:
    """A span that is unfit for a bank, with the reason in a word or two."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True)
class Rival:
    """The multiple of a whole trace that fits next best, and by what score it loses."""

    ratio: float = 1.0
    margin: float = np.inf


@dataclass(frozen=True, eq=False)
class Track:
    """The engine's speed and crank angle, `ROWS_PER_S` times a second from time 0.

    `turns` counts crank revolutions at each row of `trace`. It is finite and rises throughout,
    but means something only where the RPM is known. Where it is locked, a whole number of firings
    falls on the same point of the waveform. `firings_per_cycle` is the cylinder count, given or
    inferred, and `findings` are short sentences for the user ("needle 0.28 s late, 2 % high").

    `rival` and `prints` are for settling the multiple among several takes: see `kinship`.
    `clipped` has all such spans, dropped or not. A loop's level was set on purpose.
    """

    trace: Trace
    turns: Array
    strokes: int
    firings_per_cycle: int
    dropped: tuple[Dropped, ...] = ()
    findings: tuple[str, ...] = ()
    rival: Rival = field(default_factory=Rival)
    prints: Array = field(default_factory=lambda: np.empty((0, 0)))
    clipped: tuple[Dropped, ...] = ()
    is_loop: bool = False


def spans_of(rows: Array) -> list[tuple[float, float]]:
    return [(start / ROWS_PER_S, stop / ROWS_PER_S) for start, stop in runs(rows)]


def spans_text(spans: list[tuple[float, float]]) -> str:
    where = ", ".join(f"{start:.1f}-{end:.1f}" for start, end in spans[:MOST_LISTED_SPANS])
    more = len(spans) - MOST_LISTED_SPANS
    return f"{where} s and {more} more" if more > 0 else f"{where} s"
