"""Find where a recording was driven past what it could hold."""

from collections.abc import Iterable

import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.tracking.result import Dropped

CLIPPING = "clipping"
CELL_S = 0.05
FLAT = 0.002  # samples this close to a cell's extreme, as a share of it, sit on the rail
RAIL = 0.9  # of a channel's loudest sample: a rail is a recording's top, whatever its gain
CLIPPED_SHARE = 0.02  # of a cell's samples; fewer are not heard in an engine's roar
SHARPER_THAN_SINE = 2.0


def find_clipping(blocks: Iterable[Array], rate_hz: int) -> list[Dropped]:
    """Spans with flat-topped waves in any channel of (frames, channels) blocks at the native rate.

    A smooth crest also lingers near its top, but spends as long in the next 3 `FLAT` below it.
    A clipped one does not, so loud or limited sound is kept.
    """
    cell = round(CELL_S * rate_hz)
    peaks, flats = [], []
    left: Array | None = None
    for block in blocks:
        samples = block if left is None else np.concatenate([left, block])
        whole = len(samples) // cell * cell
        left = samples[whole:]
        if whole:
            size = np.abs(samples[:whole].T, order="C").reshape(samples.shape[1], -1, cell)
            peak = size.max(axis=2, keepdims=True)
            top, near = (np.count_nonzero(size > peak * (1 - k * FLAT), axis=2) for k in (1, 4))
            peaks.append(peak[..., 0])
            flats.append((top > CLIPPED_SHARE * cell) & (top > SHARPER_THAN_SINE * (near - top)))
    if not peaks:
        return []
    peak, flat = np.concatenate(peaks, axis=1), np.concatenate(flats, axis=1)
    clipped = (flat & (peak >= RAIL * peak.max(axis=1, keepdims=True))).any(axis=0)
    return [Dropped(a * cell / rate_hz, b * cell / rate_hz, CLIPPING) for a, b in runs(clipped)]
