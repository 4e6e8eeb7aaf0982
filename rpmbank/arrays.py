"""Names for arrays, and the small operations on them that every layer needs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def runs(mask: Array) -> list[tuple[int, int]]:
    """The (start, stop) indices of each run of true values; `stop` is exclusive."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.asarray(mask, np.int8), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def rms(samples: Array) -> float:
    return float(np.sqrt(np.mean(np.square(samples), dtype=np.float64))) if samples.size else 0.0


def bridged(at: Array, places: Array, values: Array, *, hold: bool = False) -> Array:
    """`values` at other places, across their NaNs: in straight lines, or each held until the next.

    `places` rise, and at least one value is known. Beyond the ends, the nearest holds.
    """
    known = np.isfinite(values)
    if hold:
        return values[known][np.maximum(np.searchsorted(places[known], at, "right") - 1, 0)]
    return np.interp(at, places[known], values[known])


def through(x: Array, known_x: Array, known_y: Array) -> Array:
    """Linear interpolation that carries on past both ends."""
    piece = np.clip(np.searchsorted(known_x, x) - 1, 0, len(known_x) - 2)
    return known_y[piece] + (x - known_x[piece]) * (np.diff(known_y) / np.diff(known_x))[piece]


def uncovered(
    start: float, end: float, covers: Iterable[tuple[float, float]], *, slack: float = 0.001
) -> list[tuple[float, float]]:
    """The parts of a range that no cover reaches to within `slack`, the rounding of saved times."""
    parts = []
    for low, high in sorted(covers):
        if low < end and high > start:
            parts += [(start, low)] * (low - start > slack)
            if end - (start := high) <= slack:
                return parts
    return [*parts, (start, end)]
