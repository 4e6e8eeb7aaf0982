"""What each cycle of a bank sounds like and what the engine was doing: derived, never stored."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter1d

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.model import Bank
from rpmbank.throttle import SLOPE_SMOOTHING_S

LEVEL_WIDTH = 0.08  # Gaussian sigma, in log RPM, of the level curve: wider than a cabin's booms
QUICK_CLIMB = 0.02  # of log RPM per cycle: from here on, neighbours differ by more than chance
COMPARED_FIRING_HARMONICS = 8  # above these, two cycles have little in common
_LEAST_BINS_PER_STEP = 8  # with fewer, loud high orders would alias onto the low ones
_CYCLES_AT_ONCE = 1024  # bounds the memory of a pass over the sound


def levels(bank: Bank) -> Array:
    """Per cycle, its RMS over all channels."""
    return _levels(bank, lambda samples: np.einsum("ij,ij->i", samples, samples) / samples.shape[1])


def trebles(bank: Bank) -> Array:
    """Per cycle, the log level of its treble, which tells load from overrun."""
    kernel = treble_kernel(bank.sound.rate_hz)
    return np.log(_levels(bank, lambda samples: convolve1d(_mono(samples), kernel) ** 2))


def treble_kernel(rate_hz: int) -> Array:
    """A filter for about 2 to 7 kHz, or the top octave of less. It falls 24 dB an octave below."""
    wide, narrow = max(round(rate_hz / 6000) * 2 + 1, 3), rate_hz // 24_000 * 2 + 1
    high = np.eye(wide)[wide // 2] - 1 / wide
    return np.convolve(np.convolve(high, high), np.ones(narrow) / narrow)


def level_curve(bank: Bank) -> tuple[Array, Array]:
    """Rising RPMs and the bank's usual RMS at each: a table for `numpy.interp`."""
    grid = np.geomspace(bank.rpm_min, bank.rpm_max + 1, 32)
    distance = np.square(np.log(grid[:, None] / bank.rpm) / LEVEL_WIDTH) / 2
    weights = np.exp(distance.min(axis=1, keepdims=True) - distance)
    return grid, np.exp(weights @ np.log(levels(bank)) / weights.sum(axis=1))


def harmonics(bank: Bank, count: int) -> Array:
    """Per cycle, the complex amplitudes of the first `count` multiples of the cycle's rate.

    Column k - 1 is multiple k, so the firing order is column `cylinders - 1`. The mean of the
    channels is about the real part of the sum of a[k - 1] exp(2 pi i k angle), angle from 0 to 1.
    """
    multiples, bins = np.arange(1, count + 1), _bins_for(count)
    parts = [np.fft.rfft(waves)[:, multiples] for waves in _waves(bank, bins)]
    return (np.concatenate(parts) * _correction(multiples, bins)).astype(np.complex64)


def notes(bank: Bank, *, smoothing_cycles: float) -> Array:
    """The firing order's column of `harmonics`, under a Gaussian window of that sigma.

    The edges of a single cycle would let a loud rumble leak in.
    """
    bins = _bins_for(bank.cylinders)
    turning = np.exp(-2j * np.pi * bank.cylinders * np.arange(bins) / bins)
    parts = [
        (waves * turning).reshape(len(waves), STEPS, -1).sum(2) for waves in _waves(bank, bins)
    ]
    steps = np.concatenate(parts) * STEPS * _correction(np.array(bank.cylinders), bins)
    for start, stop in bank.runs:
        run = steps[start:stop].reshape(-1)
        run[:] = gaussian_filter1d(run, smoothing_cycles * STEPS)
    return steps[:, STEPS // 2 - 1 : STEPS // 2 + 1].mean(axis=1)


def slopes(bank: Bank) -> Array:
    """Per cycle, the change of speed in rpm per second."""
    slope = np.zeros(len(bank.cycles))
    for start, stop in bank.runs:
        if stop - start > 1:
            cycle_s = bank.cycle_s[start:stop]
            raw = np.gradient(bank.rpm[start:stop], np.cumsum(cycle_s) - cycle_s / 2)
            slope[start:stop] = gaussian_filter1d(raw, SLOPE_SMOOTHING_S / np.median(cycle_s))
    return slope


def smoothed(per_cycle: Array, bank: Bank, sigma_cycles: float) -> Array:
    runs = [per_cycle[start:stop] for start, stop in bank.runs]
    return np.concatenate([gaussian_filter1d(run, sigma_cycles) for run in runs])


def evened(per_cycle: Array, bank: Bank, sigmas_cycles: tuple[float, float]) -> Array:
    """Smoothed by the first sigma in steady running, and by the second in a quick rev."""
    steady, brief = (smoothed(per_cycle, bank, sigma) for sigma in sigmas_cycles)
    quick = np.minimum(np.abs(slopes(bank)) / bank.rpm * bank.cycle_s / QUICK_CLIMB, 1)
    return steady + quick * (brief - steady)


def _levels(bank: Bank, power_of: Callable[[Array], Array]) -> Array:
    parts = []
    for marks, samples in _chunks(bank):
        first, last = np.round(marks[:, [0, -1]]).astype(int).T
        power = np.append(power_of(samples), np.float32(0))
        edges = np.minimum(np.c_[first, last].ravel(), len(power) - 1)
        parts.append(np.add.reduceat(power, edges)[::2] / np.maximum(last - first, 1))
    return np.sqrt(np.maximum(np.concatenate(parts), 1e-14))


def _mono(samples: Array) -> Array:
    return samples @ np.full(samples.shape[1], 1 / samples.shape[1], samples.dtype)


def _bins_for(multiple: int) -> int:
    return STEPS * max(-(-4 * multiple // STEPS), _LEAST_BINS_PER_STEP)


def _waves(bank: Bank, bins: int) -> Iterator[Array]:
    """Some cycles' sound, as the means over `bins` equal steps of crank angle."""
    step, within = np.divmod(np.arange(bins + 1), bins // STEPS)
    following = np.minimum(step + 1, STEPS)
    for marks, samples in _chunks(bank):
        edges = marks[:, step] + (marks[:, following] - marks[:, step]) * within * STEPS / bins
        area = np.concatenate([[0], np.cumsum(_mono(samples), dtype=np.float64)])
        yield np.diff(np.interp(edges + 0.5, np.arange(len(area)), area)) / np.diff(edges)


def _correction(multiples: Array, bins: int) -> Array:
    """A mean over a bin delays by half of it, and dulls by a sinc."""
    return 2 / bins * np.exp(-1j * np.pi * multiples / bins) / np.sinc(multiples / bins)


def _chunks(bank: Bank) -> Iterator[tuple[Array, Array]]:
    """Some cycles' marks, and the piece of the sound that they count from."""
    for start in range(0, len(bank.marks), _CYCLES_AT_ONCE):
        marks = bank.marks[start : start + _CYCLES_AT_ONCE]
        first = int(marks.min())
        yield marks - first, bank.sound.samples[first : int(marks.max()) + 2]
