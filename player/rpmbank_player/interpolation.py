"""Read sound between its samples, without aliasing, to prepare it for playing.

This is in floats, and blends between the phases of its kernel. So its result changes smoothly with
the position, which the search for a loop's exact length needs. The core's reading is quicker.
"""

import math
from functools import cache

import numpy as np

from rpmbank.arrays import Array
from rpmbank_player.runtime.core import library, pointer

TAPS = 32  # at the sound's own speed: flat to 0.36 of the rate, 70 dB down from 0.5
CUTOFF = 0.43
KAISER_BETA = 7.0
PHASES = 128  # with linear interpolation between them, the error is under the stop band
SLOWEST = 1.03  # the first kernel serves speeds up to this
PER_OCTAVE, OCTAVES = 4, 7  # of kernels for greater speeds


def sampled(samples: Array, positions: Array) -> Array:
    """(frames, channels) read at rising, real-valued `positions`, without aliasing."""
    positions = np.clip(positions, 0, len(samples))
    kernel = _kernel_for(positions)
    phases, taps = len(kernel) - 1, kernel.shape[1]
    start, stop = int(positions.min()), int(positions.max()) + 1
    first = start - (taps // 2 - 1)
    piece = np.zeros((samples.shape[1], stop - start + taps), np.float32)  # all that the taps reach
    known = samples[max(first, 0) : first + piece.shape[1]]
    piece[:, max(-first, 0) :][:, : len(known)] = known.T
    places = np.ascontiguousarray(positions - start, np.float64)
    wave = np.empty((len(piece), len(places)), np.float32)
    for out, sound in zip(wave, piece, strict=True):
        given = pointer(places), pointer(sound), pointer(kernel)
        library().interpolate(pointer(out), len(out), *given, taps, phases)
    return wave.T


def taps_at(positions: Array) -> tuple[Array, Array]:
    """For positions that are read again and again: each one's first sample, and its weights."""
    kernel = _kernel_for(positions)
    row, share = np.divmod(positions % 1 * (len(kernel) - 1), 1)
    below, above = kernel[row.astype(int)], kernel[row.astype(int) + 1]
    weights = below + share[:, None].astype(np.float32) * (above - below)
    return positions.astype(int) - (kernel.shape[1] // 2 - 1), weights


def _kernel_for(positions: Array) -> Array:
    speed = max(float(np.diff(positions).max(initial=0)), SLOWEST)
    return _kernel(min(math.ceil(PER_OCTAVE * math.log2(speed / SLOWEST)), OCTAVES * PER_OCTAVE))


@cache
def _kernel(level: int) -> Array:
    """A windowed sinc. Reading faster takes a lower cut-off and so more taps, but fewer phases."""
    speed = SLOWEST * 2 ** (level / PER_OCTAVE)
    taps, phases = 8 * round(TAPS * speed / 8), max(round(PHASES / speed), 2)
    lag = np.arange(taps) - (taps // 2 - 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (2 * lag / taps) ** 2, 0)))
    rows = np.sinc(2 * CUTOFF / speed * lag) * window
    return (rows / rows.sum(axis=1, keepdims=True)).astype(np.float32)
