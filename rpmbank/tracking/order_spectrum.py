"""Describe a sound's order spectrum as it would be at each multiple of a speed.

At the true speed, nearly every harmonic of the cycle rate holds a line, and nothing lies between
them. At half of it the odd harmonics are empty, and at twice there are lines half-way between.
A change here needs the order network to be fitted again: see `fitting/`.
"""

import numpy as np
from scipy import fft

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound
from rpmbank.tracking.orders import SAMPLES_PER_CYCLE, by_angle, integrate
from rpmbank.tracking.result import ROWS_PER_S
from rpmbank.tracking.salience import RATIOS

HARMONICS = np.arange(1, 31)
WINDOW_CYCLES = 12  # puts the halves and thirds between two harmonics on bins of their own
MOST_WINDOWS = 32  # Their mean is good to 1 dB, and more would only take time.
BAND_HZ = (20, 3600)


def order_features(
    even: Sound, cycle_hz: Array, heard: Array, cylinders: int, strokes: int
) -> Array:
    """Of shape (RATIOS, HARMONICS, channels), for a levelled sound and its cycle rate by row.

    Only the rows that are `heard` count, and there must be some.
    """
    time_s, samples = by_angle(even, integrate(cycle_hz))
    rows = np.rint(time_s * ROWS_PER_S).astype(int)
    samples, rates_hz = samples[heard[rows]], cycle_hz[rows][heard[rows]]
    speeds = np.percentile(cycle_hz[heard], [5, 50, 95]) * 30 * strokes
    features = []
    for ratio in RATIOS:
        bels, cycles = _mean_spectrum(samples, rates_hz, ratio)
        take = [*np.log(ratio * speeds / 3000), np.log1p(cycles) / 2]
        take += [np.log2(cylinders) - 2, cylinders == 1, cylinders == 2, strokes == 2]
        classes = [HARMONICS * part % cylinders == 0 for part in (1, 2)]
        classes += [HARMONICS % part == 0 for part in (2, 3)]
        places = np.log(HARMONICS) - 2, np.log(HARMONICS * ratio * np.median(cycle_hz[heard]) / 300)
        columns = np.broadcast_arrays(*_line_heights(bels), *classes, *places, *take)
        features.append(np.column_stack(columns))
    return np.array(features, np.float32)


def _mean_spectrum(samples: Array, rates_hz: Array, ratio: float) -> tuple[Array, float]:
    """The mean level in bels, in a row of bins around each harmonic, and the cycles averaged."""
    length = round(WINDOW_CYCLES * SAMPLES_PER_CYCLE / ratio)
    used = min(length, len(samples))
    if used < SAMPLES_PER_CYCLE:
        return np.zeros((len(HARMONICS), WINDOW_CYCLES + 1)), 0
    count = min(2 * (len(samples) - used) // length + 1, MOST_WINDOWS)
    starts = np.linspace(0, len(samples) - used, count).astype(int)
    frames = np.lib.stride_tricks.sliding_window_view(samples, used)[starts]
    spectra = fft.rfft(frames * np.hanning(used).astype(np.float32), length)
    bins = WINDOW_CYCLES * HARMONICS[:, None] + np.arange(WINDOW_CYCLES + 1) - WINDOW_CYCLES // 2
    bels = np.log10(np.abs(spectra[:, bins]) ** 2 + 1e-12)
    line_hz = ratio * rates_hz[starts + used // 2, None] * HARMONICS
    outside = (line_hz < BAND_HZ[0]) | (line_hz > BAND_HZ[1])
    bels[outside] = bels.mean(axis=2).min()
    return bels.mean(axis=0), (count + 1) / 2 * WINDOW_CYCLES * used / length


def _line_heights(bels: Array) -> list[Array]:
    """How far each harmonic, its neighbours and the places between them stand over the noise."""
    middle, third = WINDOW_CYCLES // 2, WINDOW_CYCLES // 3
    over = bels - np.sort(bels, axis=1)[:, :middle].mean(axis=1, keepdims=True)
    line, level = over[:, middle], bels[:, middle] - bels[:, middle].max()
    halves = over[:, [0, -1]].mean(axis=1)
    thirds = over[:, [middle - third, middle + third]].mean(axis=1)

    def beside(values: Array) -> Array:
        return np.convolve(np.pad(values, 1, "reflect"), [0.5, 0, 0.5], "valid")

    heights = [np.log1p(2 * one.clip(0)) for one in (line, beside(line), halves, thirds)]
    return [*heights, level.clip(-4) / 2, (level - beside(level)).clip(-3, 3) / 2]
