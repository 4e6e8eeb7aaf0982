"""A spectrogram whose frequency axis reads in RPM, for laying a trace over."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy.signal import get_window

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound

WINDOW_S = 0.2  # tells 150 rpm apart on a four-cylinder, and still follows a rev
HOP_S = 0.02
RANGE_DB = 60.0


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`level_db` is (RPM, time): rows from 0 to `top_rpm`, columns from 0 to `duration_s`."""

    level_db: Array
    duration_s: float
    top_rpm: float


def rpm_spectrogram(
    sound: Sound, *, firings_per_turn: float, top_rpm: float, most_columns: int = 1500
) -> Spectrogram:
    """The firing order lies at its own RPM. Levels run from `-RANGE_DB` to 0."""
    rate_hz = 2.5 * top_rpm / 60 * firings_per_turn
    slow = soxr.resample(sound.samples, sound.rate_hz, rate_hz).mean(axis=1)
    size = max(round(WINDOW_S * rate_hz), 16)
    columns = max(min(round(sound.duration_s / HOP_S), most_columns), 1)
    centres = ((np.arange(columns) + 0.5) * len(slow) / columns).astype(int)
    frames = np.pad(slow, (size // 2, size))[centres[:, None] + np.arange(size)]
    bins = 320  # of which the lowest 80 % lie under `top_rpm`
    length = 2 * bins * -(-size // (2 * bins))
    spectrum = np.fft.rfft(frames * get_window("hann", size).astype(np.float32), length)
    level_db = 20 * np.log10(np.abs(spectrum[:, : round(length / 2.5)]).T + 1e-12)
    level_db = np.clip(level_db - np.percentile(level_db, 99.9), -RANGE_DB, 0)
    return Spectrogram(level_db.astype(np.float32), sound.duration_s, top_rpm)
