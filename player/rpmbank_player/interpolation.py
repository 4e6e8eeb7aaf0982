"""Read sound between its samples, at any speed, without aliasing.

A windowed sinc is tabulated for each quarter octave of speed. Reading faster takes a lower cut-off
and so more taps, but fewer phases. Compiled code takes `KERNELS` and `LAYOUT` as arguments.
"""

import math

import numpy as np
from numba import int64

from rpmbank.arrays import Array
from rpmbank.jit import jit
from rpmbank_player.simd import LANES, LEAST_TAPS, blended_dot

TAPS = LEAST_TAPS  # at the sound's own speed: flat to 0.36 of the rate, 70 dB down from 0.5
CUTOFF = 0.43
KAISER_BETA = 7.0
PHASES = 128  # with linear interpolation between them, the error is under the stop band
SLOWEST = 1.03  # the first table serves speeds up to this
PER_OCTAVE = 4
OCTAVES = 7

Kernel = tuple[int, int, int]  # where its table starts, its taps and its phases


def _tabulate() -> tuple[Array, Array]:
    tables, layout, offset = [], [], 0
    for level in range(OCTAVES * PER_OCTAVE + 1):
        speed = SLOWEST * 2 ** (level / PER_OCTAVE)
        taps, phases = LANES * round(TAPS * speed / LANES), max(round(PHASES / speed), 2)
        lag = np.arange(taps) - (taps // 2 - 1) - np.arange(phases + 1)[:, None] / phases
        window = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (2 * lag / taps) ** 2, 0)))
        table = np.sinc(2 * CUTOFF / speed * lag) * window
        tables.append((table / table.sum(axis=1, keepdims=True)).ravel())
        layout.append((offset, taps, phases))
        offset += table.size
    return np.concatenate(tables).astype(np.float32), np.array(layout)


KERNELS, LAYOUT = _tabulate()
PADDING = int(LAYOUT[-1, 1]) // 2 + 1


def padded(samples: Array, *, mode: str = "constant") -> Array:
    """(frames, channels) as `read` wants it: a row per channel, with room at both ends."""
    rows = np.pad(samples.T, ((0, 0), (PADDING, PADDING)), mode)  # type: ignore[call-overload]
    return np.ascontiguousarray(rows, np.float32)


@jit(nogil=True, inline="always")
def kernel_for(speed: float, layout: Array) -> Kernel:
    """The table for reading `speed` frames per sample. Look it up every few samples, not each."""
    level = 0 if speed <= SLOWEST else math.ceil(PER_OCTAVE * math.log2(speed / SLOWEST))
    level = min(level, len(layout) - 1)
    return layout[level, 0], layout[level, 1], layout[level, 2]


@jit(nogil=True, fastmath=True, inline="always")
def read(sound: Array, channel: int, position: float, kernels: Array, kernel: Kernel) -> float:
    """The `padded` sound at `position`, from 0 to its length."""
    offset, taps, phases = kernel
    whole = int(position)
    phase = (position - whole) * phases
    first = int64(channel) * sound.shape[1] + whole + PADDING - taps // 2 + 1
    row = offset + int(phase) * taps
    return float(blended_dot(sound, first, kernels, row, taps, phase - int(phase)))


def sampled(samples: Array, positions: Array) -> Array:
    """(frames, channels) read at rising, real-valued `positions`, without aliasing."""
    positions = np.clip(positions, 0, len(samples))
    first = max(int(positions[0]) - PADDING, 0)
    piece = padded(samples[first : int(positions[-1]) + PADDING])
    return _read_all(piece, positions - first, float(np.diff(positions).max()), KERNELS, LAYOUT)


@jit(nogil=True, fastmath=True)
def _read_all(sound: Array, positions: Array, speed: float, kernels: Array, layout: Array) -> Array:
    wave, kernel = np.empty((len(positions), len(sound)), np.float32), kernel_for(speed, layout)
    for i in range(len(positions)):
        for channel in range(len(sound)):
            wave[i, channel] = read(sound, channel, positions[i], kernels, kernel)
    return wave
