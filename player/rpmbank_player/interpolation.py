"""Read sound between its samples, without aliasing, to prepare it for playing.

This is in floats, and blends between the phases of its kernel. So its result changes smoothly with
the position, which the search for a loop's exact length needs. The core's reading is quicker.
"""

import math
from functools import cache

import numpy as np

from rpmbank.arrays import Array
from rpmbank_player.runtime.core import library

TAPS = 32  # at the sound's own speed: flat to 0.36 of the rate, 70 dB down from 0.5
CUTOFF = 0.43
KAISER_BETA = 7.0
PHASES = 128  # with linear interpolation between them, the error is under the stop band
SLOWEST = 1.03  # the first kernel serves speeds up to this
PER_OCTAVE, OCTAVES = 4, 7  # of kernels for greater speeds


def sampled(samples: Array, positions: Array) -> Array:
    """(frames, channels) read at rising, real-valued `positions`, without aliasing."""
    return Reader(np.clip(positions, 0, len(samples)), channels=samples.shape[1]).read(samples)


class Reader:
    """Reads any number of sounds at the same positions. What it returns lasts until the next."""

    def __init__(self, positions: Array, *, channels: int) -> None:
        speed = max(float(np.diff(positions).max(initial=0)), SLOWEST)
        level = min(math.ceil(PER_OCTAVE * math.log2(speed / SLOWEST)), OCTAVES * PER_OCTAVE)
        self._kernel = _kernel(level)
        start, stop, taps = int(positions.min()), int(positions.max()) + 1, self._kernel.shape[1]
        self._first = start - (taps // 2 - 1)
        self._places = np.ascontiguousarray(positions - start, np.float64)
        self._piece = np.zeros((channels, stop - start + taps), np.float32)
        self._wave = np.empty((channels, len(positions)), np.float32)

    def read(self, samples: Array) -> Array:
        known = samples[max(self._first, 0) : self._first + self._piece.shape[1]]
        self._piece[:, max(-self._first, 0) :][:, : len(known)] = known.T
        rows, taps = self._kernel.shape
        for out, sound in zip(self._wave, self._piece, strict=True):
            addresses = self._places.ctypes.data, sound.ctypes.data, self._kernel.ctypes.data
            library().interpolate(out.ctypes.data, len(out), *addresses, taps, rows - 1)
        return self._wave.T


@cache
def _kernel(level: int) -> Array:
    """A windowed sinc. Reading faster takes a lower cut-off and so more taps, but fewer phases."""
    speed = SLOWEST * 2 ** (level / PER_OCTAVE)
    taps, phases = 8 * round(TAPS * speed / 8), max(round(PHASES / speed), 2)
    lag = np.arange(taps) - (taps // 2 - 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (2 * lag / taps) ** 2, 0)))
    rows = np.sinc(2 * CUTOFF / speed * lag) * window
    return (rows / rows.sum(axis=1, keepdims=True)).astype(np.float32)
