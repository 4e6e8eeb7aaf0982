"""Measures of a steady sound's treble, where the ear catches a fake."""

from typing import NamedTuple

import numpy as np
import soxr
from scipy import ndimage, signal

from rpmbank.arrays import Array

RATE_HZ = 16_000
BAND_HZ, HISS_HZ = (1000, 7000), 2000
LEAST_S = 1.5  # an echo is looked for a second back


class Ear(NamedTuple):
    """Real engines in steady running: 0.17 to 0.36, 1.7 to 2.5, 4.8 to 6.5, and 2.2 to 4.2."""

    echo: float
    warble_db: float
    whistle_db: float
    flutter_db: float


def listen(samples: Array, *, rate_hz: int) -> Ear:
    """`samples` are mono or (frames, channels), and last `LEAST_S` or more."""
    mono = samples.reshape(len(samples), -1).mean(axis=1, dtype=np.float64)
    sound = soxr.resample(mono, rate_hz, RATE_HZ)
    hz, power = _cells(sound, 512, 128)
    band = (hz > BAND_HZ[0]) & (hz < BAND_HZ[1])
    level = 10 * np.log10(ndimage.uniform_filter(power, (3, 16))[band].clip(1e-20))
    colour = level - np.median(level - level.mean(axis=1, keepdims=True), axis=0)
    tones = 10 * np.log10(ndimage.uniform_filter(power, (1, 16))[:, ::8].clip(1e-20))
    above = tones - ndimage.median_filter(tones, (17, 1))
    hz, power = _cells(sound, RATE_HZ // 20, RATE_HZ // 40)
    hiss = 10 * np.log10(power[(hz > HISS_HZ) & (hz < BAND_HZ[1])].sum(axis=0))
    return Ear(
        _echo(sound),
        float(np.percentile(colour.std(axis=1), 95)),
        float(np.median(above[band].max(axis=0))),
        float(np.ptp(np.percentile(hiss, [5, 95]))),
    )


def _cells(sound: Array, size: int, hop: int) -> tuple[Array, Array]:
    hz, _, cells = signal.stft(
        sound, RATE_HZ, "hann", size, size - hop, boundary=None, padded=False
    )
    return hz, np.abs(cells) ** 2 + 1e-20


def _echo(sound: Array) -> float:
    """How closely 50 ms of whitened treble matches something in the second before: the median."""
    spectrum, hz = np.fft.rfft(sound), np.fft.rfftfreq(len(sound), 1 / RATE_HZ)
    envelope = np.sqrt(ndimage.gaussian_filter1d(np.abs(spectrum) ** 2, 15 / hz[1])) + 1e-20
    white = spectrum / envelope * ((hz > BAND_HZ[0]) & (hz < BAND_HZ[1]))
    fine, second = np.fft.irfft(white, 4 * len(sound)), 4 * RATE_HZ
    window, best = second // 20, []
    for start in range(second, len(fine) - window, window):
        piece = fine[start : start + window]
        past = fine[start - second : start + window - second // 200]
        total = np.concatenate([[0], np.cumsum(past**2)])
        energy = (total[window:] - total[:-window]) * (piece @ piece) + 1e-30
        best.append((signal.fftconvolve(past, piece[::-1], "valid") / np.sqrt(energy)).max())
    return float(np.median(best))
