"""Repeat a loop that has too few cycles for a player to fade into and out of."""

from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.media.sound import Sound
from rpmbank.tracking.result import ROWS_PER_S, Track

LEAST_CYCLES = 10
WHOLE = 0.05  # of a cycle: a loop that is this near to whole cycles was made to close
FADE_S = 0.01  # any other is cut to whole cycles, and its rest is faded into its start
FIT_SHARE = 0.75  # of a file, for it to be a loop at all


class Ring(NamedTuple):
    """The repeated sound, and for each of its rows the track's row, the time and the turns."""

    sound: Sound
    rows: Array
    time_s: Array
    turns: Array


def as_ring(sound: Sound, track: Track, fit: Array) -> Ring | None:
    """None unless the `fit` rows are one run of a few cycles that fills most of the sound."""
    if len(runs(fit)) != 1 or fit.mean() < FIT_SHARE:
        return None
    time_s, angle = track.trace.time_s[fit], track.turns[fit] / (track.strokes // 2)
    end_s = min(time_s[-1] + 1 / ROWS_PER_S, sound.duration_s)
    pace = (angle[-1] - angle[-2]) * ROWS_PER_S
    time_s, angle = np.r_[time_s, end_s], np.r_[angle, angle[-1] + pace * (end_s - time_s[-1])]
    cycles = int(angle[-1] - angle[0] + WHOLE)
    if not 1 <= cycles < LEAST_CYCLES:
        return None
    if angle[-1] - angle[0] > cycles + WHOLE:
        end_s = np.interp(angle[0] + cycles, angle, time_s)
    first, last = round(time_s[0] * sound.rate_hz), round(end_s * sound.rate_hz)
    piece, rest = sound.samples[first:last].copy(), sound.samples[last:]
    fade = np.linspace(1, 0, min(len(rest), round(FADE_S * sound.rate_hz)))[:, None]
    piece[: len(fade)] += fade * (rest[: len(fade)] - piece[: len(fade)])

    repeats, length_s = LEAST_CYCLES // cycles + 2, len(piece) / sound.rate_hz
    ring_s = np.arange(int(repeats * length_s * ROWS_PER_S)) / ROWS_PER_S
    laps, within_s = np.divmod(ring_s, length_s)
    turned = np.interp(time_s[0] + np.r_[within_s, length_s], time_s, angle) - angle[0]
    ring_angle = angle[0] + (laps + turned[:-1] / turned[-1]) * cycles
    rows = np.flatnonzero(fit)[np.minimum((within_s * ROWS_PER_S).astype(int), fit.sum() - 1)]
    repeated = Sound(np.tile(piece, (repeats, 1)), sound.rate_hz)
    return Ring(repeated, rows, ring_s, ring_angle * (track.strokes // 2))
