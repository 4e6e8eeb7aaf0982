"""What a yard and a phone do to a sound: echoes, wind, no bass, and a gain that rides the level."""

import numpy as np
from scipy import ndimage, signal

from rpmbank.arrays import rms
from rpmbank.media.sound import Sound

ECHO_DECAY_S = 0.04  # to 1/e in amplitude: a reverberation time of 0.3 s
GAIN_CONTROL_S = 0.15  # how long a loud moment holds the gain down
GAIN_CONTROL = 0.6  # the share of each decibel that is taken back
PEAK = 0.8


def through_phone(
    sound: Sound, *, bass_hz: float, echo_db: float, wind_db: float, seed: int = 0
) -> Sound:
    """Mono sound as recorded. `echo_db` is against the direct sound, `wind_db` the quiet parts."""
    random, rate_hz = np.random.default_rng(seed), sound.rate_hz
    decay = np.exp(-np.arange(round(6 * ECHO_DECAY_S * rate_hz)) / (ECHO_DECAY_S * rate_hz))
    yard = decay * random.standard_normal(len(decay))
    yard *= 10 ** (echo_db / 20) / np.linalg.norm(yard)
    yard[0] = 1
    heard = signal.fftconvolve(sound.samples[:, 0], yard)[: len(sound.samples)]
    window = round(GAIN_CONTROL_S * rate_hz)
    quiet = np.sqrt(np.percentile(ndimage.uniform_filter1d(heard**2, window), 10))
    wind = signal.lfilter([1], [1, -np.exp(-1500 / rate_hz)], random.standard_normal(len(heard)))
    heard += 10 ** (wind_db / 20) * quiet * wind / rms(wind)
    heard = signal.sosfilt(signal.butter(3, bass_hz, "high", fs=rate_hz, output="sos"), heard)
    keep = np.exp(-1 / window)
    power = signal.lfilter([1 - keep], [1, -keep], heard**2, zi=[rms(heard[:window]) ** 2])[0]
    heard *= power ** (-GAIN_CONTROL / 2)
    return Sound((PEAK * heard / np.abs(heard).max()).astype(np.float32)[:, None], rate_hz)
