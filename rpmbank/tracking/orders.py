"""The sound resampled by crank angle, where each order of the engine stands still."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from rpmbank.arrays import Array
from rpmbank.jit import jit
from rpmbank.media.sound import Sound
from rpmbank.tracking.result import ROWS_PER_S

SAMPLES_PER_CYCLE = 256
HARMONICS = np.arange(1, 65)
"""Of the cycle rate. A four-stroke's harmonic 4 is its order 2."""
HOPS_PER_WINDOW = 4
HIGHEST_LINE_HZ = 1900.0  # above this, engines make more hiss than tone
LOWEST_LINE_HZ = 16.0
BLOCK_S, MARGIN_S = 60, 4  # blocks keep memory flat; the margin outlasts the longest window


@dataclass(frozen=True, eq=False)
class Orders:
    """Windows of whole cycles: each harmonic's complex amplitude, and the power just beside it."""

    time_s: Array
    lines: Array
    noise: Array


def integrate(rate_hz: Array) -> Array:
    """The count at each row of something that happens at this rate."""
    return np.concatenate([[0], np.cumsum(rate_hz[1:] + rate_hz[:-1])]) / (2 * ROWS_PER_S)


def by_angle(sound: Sound, cycles: Array) -> tuple[Array, Array]:
    """The times and values of samples evenly spaced in `cycles`, which is given for each row."""
    return _by_angle(np.ascontiguousarray(sound.samples[:, 0], np.float32), sound.rate_hz, cycles)


@jit(nogil=True, fastmath=True)
def _by_angle(samples: Array, rate_hz: int, cycles: Array) -> tuple[Array, Array]:
    """Differences of the running sum give the mean over each step, which keeps aliasing down."""
    count, total = int(cycles[-1] * SAMPLES_PER_CYCLE), np.zeros(len(samples) + 2)
    for i in range(len(samples)):
        total[i + 1] = total[i] + samples[i]
    total[-1] = total[-2]
    times_s, means = np.empty(count), np.empty(count, np.float32)
    row, last_s, last_sum = 0, 0.0, total[1] / 2
    for i in range(count):
        angle = (i + 0.5) / SAMPLES_PER_CYCLE
        while cycles[row + 1] < angle:
            row += 1
        edge_s = (row + max(angle - cycles[row], 0) / (cycles[row + 1] - cycles[row])) / ROWS_PER_S
        place = min(edge_s * rate_hz + 0.5, len(samples))
        at = int(place)
        summed = total[at] + (place - at) * (total[at + 1] - total[at])
        times_s[i], means[i] = (
            (edge_s + last_s) / 2,
            (summed - last_sum) / max((edge_s - last_s) * rate_hz, 1e-9),
        )
        last_s, last_sum = edge_s, summed
    return times_s, means


def measure_orders(time_s: Array, samples: Array, *, window_cycles: int) -> Orders:
    """From `by_angle`. Four cycles is the least that hears between lines."""
    length = window_cycles * SAMPLES_PER_CYCLE
    hop = length // HOPS_PER_WINDOW
    padded = np.pad(samples, length // 2)
    frames = np.lib.stride_tricks.sliding_window_view(padded, length)[: len(samples) : hop]
    spectra = fft.rfft(frames * (np.hanning(length + 1)[:-1] * 4 / length).astype(np.float32))
    centres = HARMONICS * window_cycles
    below, above = (np.abs(spectra[:, centres + side * window_cycles // 2]) for side in (-1, 1))
    noise = (below**2 + above**2) / 2 + 1e-14
    at = np.arange(0, len(time_s), hop).clip(1, len(time_s) - 2)
    steps_s = (time_s[at + 1] - time_s[at - 1]) / 2
    line_hz = HARMONICS / (steps_s[:, None] * SAMPLES_PER_CYCLE)
    heard = (line_hz > LOWEST_LINE_HZ) & (line_hz < HIGHEST_LINE_HZ)
    return Orders(time_s[::hop], spectra[:, centres] * heard, noise)


def row_count(sound: Sound) -> int:
    """From time 0 to the sound's end."""
    return len(sound.samples) * ROWS_PER_S // sound.rate_hz + 1


def rows_of(sound: Sound, rows: slice) -> Sound:
    start, stop = (row * sound.rate_hz // ROWS_PER_S for row in (rows.start, rows.stop))
    return Sound(sound.samples[start:stop], sound.rate_hz)


def blocks(sound: Sound, rows: int) -> Iterator[tuple[Sound, slice, slice]]:
    """Overlapping pieces: their sound, their rows, and which of those rows they answer for."""
    block, margin = BLOCK_S * ROWS_PER_S, MARGIN_S * ROWS_PER_S
    for first in range(0, rows, block):
        start, stop = max(first - margin, 0), min(first + block + margin, rows)
        own = slice(first - start, min(first + block, rows) - start)
        yield rows_of(sound, slice(start, stop)), slice(start, stop), own
