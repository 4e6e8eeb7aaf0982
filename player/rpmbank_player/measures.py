"""The measures of playback that docs/benchmarks.md defines. All take (frames, channels) or mono."""

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import get_window

from rpmbank.arrays import Array, rms
from rpmbank.trace import Trace

RATE_HZ = 4000
PITCH_WINDOW_S = 0.5
PITCH_REACH = 0.06
COHERENCE_SMOOTHING_S = 0.02
SPECTRUM_S, HOP_S, AVERAGED_FRAMES = 0.1, 0.01, 10
BAND_HZ = (20, 990)
THIRDS_HZ = 1000 * 10 ** (
    np.arange(-13.5, 12) / 10
)  # the edges of the bands from 50 Hz to 12.5 kHz
THIRDS_HOP_S = 0.1
CLIFF_DB = 20.0
HEARD_SHARE = 0.45  # of a sample rate; above it lies the roll-off of whatever resampled the sound


def pitch_errors(samples: Array, script: Trace, *, rate_hz: int, firings_per_turn: float) -> Array:
    """Per half second, how far the strongest line near the firing frequency is off, as a ratio."""
    known = np.isfinite(script.rpm)
    time_s, firing_hz = script.time_s[known], script.rpm[known] / 60 * firings_per_turn
    slow_hz = max(RATE_HZ, round(4 * firing_hz.max()))
    sound = _mono(samples, rate_hz, slow_hz)
    target_hz = np.interp(script.time_s[0] + np.arange(len(sound)) / slow_hz, time_s, firing_hz)
    firings = np.cumsum(target_hz) / slow_hz
    size, offsets = round(PITCH_WINDOW_S * slow_hz), np.linspace(-1, 1, 121) * PITCH_REACH
    errors = []
    for start in range(0, len(sound) - size + 1, size):
        along = firings[start : start + size] - firings[start]
        if along[-1] < 2:  # the engine stands still
            continue
        windowed = sound[start : start + size] * get_window("hann", size)
        first, step = np.exp(-2j * np.pi * np.outer([1 + offsets[0], np.diff(offsets)[0]], along))
        probes = np.cumprod([first, *[step] * (len(offsets) - 1)], axis=0)
        strength = np.abs(probes @ windowed)
        best = int(strength.argmax())
        shift = 0.0
        if 0 < best < len(offsets) - 1:
            before, peak, after = strength[best - 1 : best + 2]
            shift = (before - after) / (2 * (before - 2 * peak + after))
        errors.append(abs(offsets[best] + shift * (offsets[1] - offsets[0])))
    return np.array(errors)


def coherence(samples: Array, *, rate_hz: int, firing_hz: float) -> float:
    """1 for an unbroken tone at `firing_hz`; joins out of phase bring it toward 0."""
    slow_hz = max(RATE_HZ, round(4 * firing_hz))
    sound = _mono(samples, rate_hz, slow_hz)
    turning = sound * np.exp(-2j * np.pi * firing_hz * np.arange(len(sound)) / slow_hz)
    envelope = gaussian_filter1d(turning, COHERENCE_SMOOTHING_S * slow_hz)
    return float(abs(envelope.mean())) / rms(np.abs(envelope))


def spectrogram_db(samples: Array, *, rate_hz: int) -> Array:
    """(frames, bins) over `BAND_HZ`, a frame every `HOP_S`, of the sound at unit RMS."""
    sound = _mono(samples, rate_hz, RATE_HZ)
    size, hop = round(SPECTRUM_S * RATE_HZ), round(HOP_S * RATE_HZ)
    frames = sliding_window_view(sound / (rms(sound) or 1.0), size)[::hop]
    low, high = (round(hz * SPECTRUM_S) for hz in BAND_HZ)
    window = get_window("hann", size).astype(np.float32)
    power = np.abs(np.fft.rfft(frames * window)[:, low : high + 1]) ** 2
    averaged = uniform_filter1d(power.astype(np.float64), AVERAGED_FRAMES, axis=0)
    return 10 * np.log10(np.maximum(averaged, 1e-10))


def spectral_distance_db(first_db: Array, second_db: Array) -> float:
    """Between two results of `spectrogram_db`, over the time that both last."""
    frames = min(len(first_db), len(second_db))
    return float(np.sqrt(np.mean((first_db[:frames] - second_db[:frames]) ** 2, axis=1)).mean())


def thirds_db(samples: Array, *, rate_hz: int) -> Array:
    """(frames, bands) every `THIRDS_HOP_S`, from 50 Hz to 12 kHz or as high as the rate goes."""
    return 10 * np.log10(uniform_filter1d(_thirds(samples, rate_hz), 3, axis=0).clip(1e-14))


def heard_bands(levels_db: Array) -> int:
    """How many bands of `thirds_db` a recording has, before the cliff that a codec leaves."""
    falls_db = -np.diff(np.percentile(levels_db, 90, axis=0))
    cliffs = np.flatnonzero((falls_db > CLIFF_DB) & (THIRDS_HZ[1 : len(falls_db) + 1] > BAND_HZ[1]))
    return int(cliffs[0]) if len(cliffs) else levels_db.shape[1]


def _thirds(samples: Array, rate_hz: int) -> Array:
    sound, hop = _mono(samples, rate_hz, rate_hz), round(THIRDS_HOP_S * rate_hz)
    sound = np.pad(sound / (rms(sound) or 1.0), (0, max(2 * hop - len(sound), 0)))
    frames = sliding_window_view(sound, 2 * hop)[::hop]
    edges_hz = THIRDS_HZ[HEARD_SHARE * rate_hz >= THIRDS_HZ]
    window, powers = get_window("hann", 2 * hop).astype(np.float32), []
    for first in range(0, len(frames), 200):
        power = np.abs(np.fft.rfft(frames[first : first + 200] * window)) ** 2
        edges = np.rint(edges_hz * 2 * hop / rate_hz).astype(int)
        powers.append(np.add.reduceat(power, edges, axis=1, dtype=np.float64)[:, :-1])
    return np.concatenate(powers) / hop**2 + 1e-14


def _mono(samples: Array, rate_hz: int, to_hz: int) -> Array:
    mono = samples.reshape(len(samples), -1).mean(axis=1)
    return mono if rate_hz == to_hz else soxr.resample(mono, rate_hz, to_hz)
