"""How the treble beats with the firings: what every cycle does alike, and how firings differ."""

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank_player.engines.ramp.windows import WINDOW_CYCLES, Windows

PULSE_BAND_HZ = (2000.0, 7000.0)
PULSE_FIRINGS, PULSE_ODDS = 10, 2.0  # the pulse's harmonics, and how far they must stand out
MOST_LIMP = 0.4  # a twin's pulses may be uneven; with more cylinders, it is the rev's own swell
RASP_BAND_HZ = (1000.0, 7000.0)
RASP_HZ = 400.0  # the rate of its steps: a burst of gas is hardly shorter
SWELL_S = 0.04  # What changes more slowly than this is the throttle, or a gust.
MOST_RASP = 0.6  # in log level. What stands out further is a pop.


def pulse_of(windows: Windows, scale: Array, tonal: Array, firings: int) -> Array:
    """The harmonics of the treble's envelope over a cycle. `tonal` says which bands are lines."""
    low, high = _bins(windows, PULSE_BAND_HZ)
    kept = 1 - np.repeat(tonal, WINDOW_CYCLES)[low - 2 : high - 2]
    count = PULSE_FIRINGS * firings + 1
    size = WINDOW_CYCLES * fft.next_fast_len(max(-(-(high - low) // WINDOW_CYCLES), 4 * count))
    band = fft.ifft(windows.spectra[..., low : low + len(kept)] * kept, size)
    power = (band.real**2 + band.imag**2).sum(axis=1).reshape(len(scale), WINDOW_CYCLES, -1).sum(1)
    harmonics = fft.rfft(np.sqrt(scale @ power))
    harmonics = harmonics / (harmonics[0].real + 1e-30)
    odds = np.abs(harmonics[:count]) ** 2 / (
        np.median(np.abs(harmonics[1 : 2 * count]) ** 2) + 1e-12
    )
    fires = np.arange(count) % firings == 0
    odds[firings] *= PULSE_ODDS  # that one is expected
    sizes = np.abs(harmonics[:count]) * np.sqrt((1 - PULSE_ODDS / (odds + 1e-9)).clip(0))
    sizes = np.minimum(sizes, np.where(fires, 1, MOST_LIMP / firings**2))
    return np.r_[1, (sizes * np.exp(1j * np.angle(harmonics[:count])))[1:]]


def rasp_of(windows: Windows, firings: int) -> Array:
    """Of shape (cycles, steps): the log level of recorded cycles' treble, less the usual pulse.

    Noise has a level that varies by chance, but in each band on its own. So only as much of the
    variation is kept as the two halves of the band have in common.
    """
    steps = firings * max(round(RASP_HZ / windows.cycle_hz[0] / firings), 1)
    low, high = _bins(windows, RASP_BAND_HZ)
    band = windows.spectra[windows.sizes == WINDOW_CYCLES, 0, low : low + (high - low) // 2 * 2]
    if not band.size:
        return np.zeros((1, steps), np.float32)
    band = band / (ndimage.uniform_filter1d(np.abs(band).mean(axis=0), 25).clip(1e-20))
    each = fft.next_fast_len(-(-band.shape[1] // (2 * WINDOW_CYCLES * steps)))
    power = np.abs(fft.ifft(band.reshape(len(band), 2, -1), WINDOW_CYCLES * steps * each)) ** 2
    power /= np.hanning(power.shape[2] + 1)[:-1].clip(0.1) ** 2
    # The window leaves only its two middle cycles clear.
    levels = np.log(power.reshape(len(band), 2, -1, each).mean(axis=3) + 1e-20) / 2
    levels = levels[..., steps:-steps]
    levels -= ndimage.uniform_filter1d(levels, round(SWELL_S * windows.cycle_hz[0] * steps))
    by_firing = levels.reshape(len(band), 2, 2 * firings, -1)
    by_firing -= by_firing.mean(axis=(0, 2), keepdims=True)
    both = levels.mean(axis=1)
    shared = np.mean(levels[:, 0] * levels[:, 1]) / (np.mean(both**2) + 1e-12)
    rasp = (np.sqrt(max(shared, 0)) * both).clip(-MOST_RASP, MOST_RASP)
    return rasp.reshape(-1, steps).astype(np.float32)


def _bins(windows: Windows, band_hz: tuple[float, float]) -> tuple[int, int]:
    """Of a band, or of the top octave where the sound ends lower."""
    top = windows.spectra.shape[2] - 1
    low, high = (round(WINDOW_CYCLES * hz / windows.cycle_hz[0]) for hz in band_hz)
    return min(low, top // 2), min(high, top - 2)
