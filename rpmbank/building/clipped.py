"""Decide which clipped sound to drop: only that for which there is cleaner."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STATES
from rpmbank.building.rows import covered_rows, row_loads, row_states
from rpmbank.tracking.clipping import CLIPPING
from rpmbank.tracking.result import ROWS_PER_S, Dropped, Track, spans_of

BAND = 0.1  # in log RPM; a cycle serves in its own band and in the next on either side
ENOUGH_S = 2.0  # of clean sound at one speed stands in for any amount of clipped
SLIVER_ROWS = 50  # clean sound between clipped spans covers nothing unless it lasts this long
LEAST_SHARE = 0.7  # and less than that serves if it is this share of the clipped


def drop_clipped(tracks: Sequence[Track], loads: Sequence[float | None]) -> list[Track]:
    """The tracks, with those clipped spans dropped whose RPM, state and load clean sound has."""
    if not any(track.clipped for track in tracks):
        return list(tracks)
    kinds, clipped, clean = zip(*map(_rows, tracks, loads), strict=True)
    ids, every = np.unique(np.concatenate(kinds), return_inverse=True)
    clipped_s, clean_s = (_seconds_near(ids, every, np.concatenate(x)) for x in (clipped, clean))
    covered = clean_s >= np.minimum(LEAST_SHARE * clipped_s, ENOUGH_S)
    decided = []
    for track, kind, rows in zip(tracks, kinds, clipped, strict=True):
        spans = spans_of(rows & covered[np.searchsorted(ids, kind)])
        dropped = [span for span in track.dropped if span.reason != CLIPPING]
        decided.append(replace(track, dropped=(*dropped, *(Dropped(*s, CLIPPING) for s in spans))))
    return decided


def kept_clipped_s(track: Track) -> float:
    kept = covered_rows(track, track.clipped) & ~covered_rows(track, track.dropped)
    return np.count_nonzero(kept) / ROWS_PER_S


def _rows(track: Track, load: float | None) -> tuple[Array, Array, Array]:
    """For each row a number for its load, state and band, and whether it is clipped or clean."""
    fit = np.isfinite(track.trace.rpm)
    fit &= ~covered_rows(track, [span for span in track.dropped if span.reason != CLIPPING])
    band = np.floor(np.log(np.fmax(track.trace.rpm, 1)) / BAND)
    kind = (np.rint(100 * row_loads(track, load)) * len(STATES) + row_states(track).clip(0)) * 1000
    clipped = covered_rows(track, track.clipped)
    clean = fit & ~ndimage.grey_closing(clipped, SLIVER_ROWS)
    return (kind + band).astype(int), clipped & fit, clean


def _seconds_near(ids: Array, every: Array, rows: Array) -> Array:
    own_s = np.bincount(every, rows, len(ids)) / ROWS_PER_S
    return (np.abs(ids[:, None] - ids) <= 1) @ own_s
