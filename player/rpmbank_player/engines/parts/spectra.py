"""A bank's sound by crank angle, and the spectrum that tells its orders from its noise."""

import math

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.signal import get_window

from rpmbank.arrays import Array, rms
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.model import Bank
from rpmbank.media.mixing import mixed

AVERAGED_CYCLES = 4  # in a row: over more, the phases of a rev drift apart
HANN_BINS = 1.5  # the width of a bin, as noise sees it
_REACH = 8  # frames that the spline needs at either end


def by_angle(bank: Bank, first: int, stop: int, *, least: int = 0) -> Array:
    """Cycles of one run in mono, a row each, at `least` or more equal steps of crank angle."""
    marks = bank.marks[first:stop]
    size = fft.next_fast_len(max(math.ceil(np.diff(marks).max() * STEPS), least), real=True)
    edges = np.append(marks[:, :-1], marks[-1, -1])
    at = np.interp(np.arange(len(marks) * size) * STEPS / size, np.arange(len(edges)), edges)
    start = max(int(edges[0]) - _REACH, 0)
    samples = bank.sound.samples[start : int(edges[-1]) + _REACH]
    mono = mixed(samples, 1)[:, 0].astype(np.float64)
    mono *= rms(samples) / (rms(mono) or 1.0)  # channels that differ lose power in their mean
    return map_coordinates(mono, [at - start], order=5, mode="mirror").reshape(-1, size)


def balance(bank: Bank) -> Array:
    """Per channel, the gain that puts a mono sound where the bank's was."""
    samples = bank.sound.samples[:: len(bank.sound.samples) // 100_000 + 1]
    return np.array([rms(channel) / (rms(samples) or 1.0) for channel in samples.T], np.float32)


def known_pedals(bank: Bank) -> Array:
    """Per cycle, the logged throttle; or else its load, where loads differ; or else NaN."""
    throttle, load = bank.cycles["throttle"], bank.cycles["load"]
    return np.where(np.isnan(throttle) & (np.ptp(load) > 0), load, throttle)


def spectra(cycles: Array) -> Array:
    """The complex amplitudes of each four rows in a row, under a Hann window.

    Bin 4 k is multiple k of their weighted mean, and bin 4 k + 2 holds nothing of that mean. A
    plain mean, as in `features.harmonics`, would leak a cabin's rumble into the treble.
    """
    starts = np.arange(max(len(cycles) - AVERAGED_CYCLES, 0) + 1)
    rows = (starts[:, None] + np.arange(AVERAGED_CYCLES)) % len(cycles)
    window = get_window("hann", AVERAGED_CYCLES * cycles.shape[1])
    return (
        fft.rfft((cycles[rows] - cycles.mean()).reshape(len(starts), -1) * window)
        * 2
        / window.sum()
    )
