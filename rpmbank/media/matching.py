"""Tell whether two recordings hold the same moment: a copy, a cut, or a second microphone.

The changes in their spectrograms propose one offset, quickly enough to try every pair of a large
project. The waveforms then decide, because two revs can be alike in all but their phase.
Videos without sound are compared by the changes in their pictures.
"""

from contextlib import closing

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.files import PathLike
from rpmbank.media.video import Video

RATE_HZ = 4_000  # An engine's sound lies below 2 kHz, and any recording reaches that far.
HOP = 128  # samples between the spectrogram's frames, which are twice as long
BAND_HZ = (30.0, 1_800.0)  # above wind and handling, below the resampler's edge
TREND_S = 1.0  # What lasts longer is the microphone's colouring, or the scene.
LEAST_OVERLAP_S = 0.8
OUTLIER = 2.0  # standard deviations. Clipped to this, a fade or a knock counts no more than a rev.
WINDOW, MOST_WINDOWS = 2048, 32  # Over these 8 s, two recorders' clocks stay within a millisecond.
PICTURES_PER_S, PICTURE_SIZE = 15, (16, 12)


def sound_changes(samples: Array) -> Array:
    """Of mono sound at `RATE_HZ`: each band's level against its trend, as (bands, frames)."""
    frames = sliding_window_view(np.pad(samples, HOP), 2 * HOP)[::HOP]
    taper = np.hanning(2 * HOP).astype(np.float32)
    parts = np.array_split(frames, len(frames) // 4096 + 1)
    levels = np.hstack([np.abs(fft.rfft(part * taper)[:, _band(2 * HOP)]).T for part in parts])
    # The floor keeps digital silence from outweighing the sound.
    levels = np.log(levels + 0.03 * levels.mean(axis=1, keepdims=True) + 1e-12)
    # What all bands do together is a fade or a gain control, which any two recordings may share.
    changes = _against_trend(levels - levels.mean(axis=0), RATE_HZ / HOP)
    return np.clip(changes / (changes.std(axis=1, keepdims=True) + 1e-3), -OUTLIER, OUTLIER)


def picture_changes(path: PathLike) -> Array:
    """The brightness of each patch of a video against its trend, as (patches, frames)."""
    patches: list[Array] = []
    with closing(Video(path).frames()) as frames:
        for frame in frames:
            if (due := int(frame.time_s * PICTURES_PER_S + 1e-3) + 1 - len(patches)) > 0:
                grey = cv2.cvtColor(frame.image(), cv2.COLOR_BGR2GRAY).astype(np.float32)
                patches += [cv2.resize(grey, PICTURE_SIZE, interpolation=cv2.INTER_AREA)] * due
    return _against_trend(np.reshape(patches, (len(patches), -1)).T, PICTURES_PER_S)


def best_offset(ours: Array, theirs: Array, *, frames_per_s: float) -> tuple[float, float, float]:
    """Where two sets of changes agree best: the offset, their correlation, and the overlap.

    What is at time t in ours is at t + the offset in theirs. Both times are in seconds.
    """
    lags = np.arange(1 - ours.shape[1], theirs.shape[1])
    size = fft.next_fast_len(len(lags), real=True)
    cross = np.einsum("ij,ij->j", fft.rfft(theirs, size), fft.rfft(ours, size).conj())
    start, stop = np.maximum(-lags, 0), np.minimum(ours.shape[1], theirs.shape[1] - lags)
    own, other = (np.r_[0, np.square(x).sum(axis=0).cumsum(dtype=float)] for x in (ours, theirs))
    power = (own[stop] - own[start]) * (other[stop + lags] - other[start + lags])
    overlap_s = (stop - start) / frames_per_s
    # The floor is for stretches in which nothing changes, where only rounding would be compared.
    correlation = fft.irfft(cross, size)[lags] / np.sqrt(np.maximum(power, (stop - start) ** 2))
    correlation *= overlap_s >= LEAST_OVERLAP_S
    best = np.argmax(correlation * np.sqrt(overlap_s))
    return float(lags[best] / frames_per_s), float(correlation[best]), float(overlap_s[best])


def coherence(ours: Array, theirs: Array, offset_s: float) -> tuple[float, float]:
    """How well two waveforms agree in phase near this offset, with all frequencies weighted alike.

    Gives the peak of their correlation, which is 1 for a copy, and its height over chance.
    """
    lag = round(offset_s * RATE_HZ)
    start, stop = max(-lag, 0), min(len(ours), len(theirs) - lag)
    starts = np.arange(start, stop - WINDOW + 1, WINDOW // 2)
    if not len(starts):
        return 0.0, 0.0
    band, taper, best = _band(WINDOW), np.hanning(WINDOW).astype(np.float32), (0.0, 0.0)
    excerpts = np.array_split(starts, -(-len(starts) // MOST_WINDOWS))
    for excerpt in excerpts[:: len(excerpts) // 4 + 1]:
        own, other = (
            fft.rfft(sliding_window_view(samples, WINDOW)[first] * taper)
            for samples, first in ((ours, excerpt), (theirs, excerpt + lag))
        )
        cross = other * own.conj()
        phases = band * cross / (np.abs(cross) + 1e-30)
        rows = fft.ifft(phases, WINDOW)[:, np.arange(-2 * HOP, 2 * HOP)] * WINDOW / band.sum()
        peak = float(np.abs(rows.mean(axis=0)).max())
        # Two knocks that happen to meet agree in one window, so each window's say is limited.
        chance = 1 / np.sqrt(band.sum())
        limited = rows / np.maximum(np.abs(rows) / (4 * chance), 1)
        height = float(np.abs(limited.sum(axis=0)).max() / chance / np.sqrt(len(excerpt)))
        best = max(best, (height, peak))
    return best[1], best[0]


def _against_trend(values: Array, frames_per_s: float) -> Array:
    size = round(TREND_S * frames_per_s) | 1
    return (values - ndimage.uniform_filter1d(values, size, mode="reflect")).astype(np.float32)


def _band(size: int) -> Array:
    frequency_hz = fft.rfftfreq(size, 1 / RATE_HZ)
    return (frequency_hz > BAND_HZ[0]) & (frequency_hz < BAND_HZ[1])
