"""Take tones out of a sound, and leave the noise and the engine's orders that share their bins."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.cleaning.tones import Tone
from rpmbank.media.sound import Sound

LOW_HZ = 500.0  # under this, the engine's orders are close beside a tone
LOW_WINDOW_S, HIGH_WINDOW_S = 1.4, 0.06  # above, it matters more to follow a tone's switching
FLOOR_BINS = 41
OVER_FLOOR = 1.45  # smoothed noise seldom passes this multiple of its median
HEADROOM = 1.5  # over the most that a tone was seen to reach
REACH_BINS = 14  # a codec leaves a band of its own noise around a loud tone
UNHEARD_S = 3.0  # a tone may go on for this long under a rev that hides it
CHUNK_FRAMES = 400


def take_out(sound: Sound, tones: Sequence[Tone]) -> None:
    for window_s, low in ((LOW_WINDOW_S, True), (HIGH_WINDOW_S, False)):
        if some := [tone for tone in tones if (tone.hz < LOW_HZ) == low]:
            hop = fft.next_fast_len(round(window_s * sound.rate_hz / 4), real=True)
            bins = np.arange(2 * hop + 1)
            away = np.abs(bins - np.array([[t.hz] for t in some]) * 4 * hop / sound.rate_hz)
            # A tone that switches on at once has skirts that fall only as the distance.
            skirts = (away < REACH_BINS) / np.maximum(away, 1) ** (3 if low else 1)
            most = HEADROOM * np.array([tone.amplitude for tone in some]) @ skirts
            first_s, last_s = min(t.start_s for t in some), max(t.end_s for t in some)
            first, last = (
                round(s * sound.rate_hz) for s in (first_s - UNHEARD_S, last_s + UNHEARD_S)
            )
            for channel in sound.samples[max(first, 0) : last].T:
                channel -= _tones_in(channel, hop, (most * hop).astype(np.float32))


def _tones_in(samples: Array, hop: int, most: Array) -> Array:
    """What stands over the floor in each bin, up to `most`. A louder order passes through."""
    window = np.hanning(4 * hop + 1)[:-1].astype(np.float32)
    padded = np.pad(samples, (3 * hop, 4 * hop - len(samples) % hop))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 4 * hop)[::hop]
    tones, near = np.zeros((len(frames) + 3, hop), np.float32), np.flatnonzero(most)
    band = slice(max(near[0] - FLOOR_BINS, 0), near[-1] + FLOOR_BINS)
    for first in range(0, len(frames), CHUNK_FRAMES):
        spectra = fft.rfft(frames[first : first + CHUNK_FRAMES] * window)
        size = np.abs(spectra[:, band]) + np.float32(1e-12)
        floor = ndimage.median_filter(size.ravel(), FLOOR_BINS).reshape(size.shape)
        around = ndimage.uniform_filter(size, (5, 3))
        share = np.maximum(1 - floor / np.maximum(around, size / 1.5), 0)
        excess = np.minimum(size * share * (around > OVER_FLOOR * floor), most[band])
        shares = np.zeros(spectra.shape, np.float32)
        shares[:, band] = excess / size
        quarters = (fft.irfft(spectra * shares) * (window / 1.5)).reshape(len(spectra), 4, hop)
        for quarter in range(4):
            tones[first + quarter :][: len(spectra)] += quarters[:, quarter]
    return tones.ravel()[3 * hop : 3 * hop + len(samples)]
