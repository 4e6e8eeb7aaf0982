"""Spectrograms to look at: one whose axis reads in RPM, for a trace, and one of the whole band."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

WINDOW_S = 0.2  # tells 150 rpm apart on a four-cylinder, and still follows a rev
HOP_S = 0.02
RANGE_DB = 60.0
TOP_HZ, BAND_WINDOW_S = 12_000.0, 0.04
WHITE_RANGE_DB = (-10.0, 28.0)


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
    spectrum = np.fft.rfft(frames * np.hanning(size).astype(np.float32), length)
    level_db = 20 * np.log10(np.abs(spectrum[:, : round(length / 2.5)]).T + 1e-12)
    level_db = np.clip(level_db - np.percentile(level_db, 99.9), -RANGE_DB, 0)
    return Spectrogram(level_db.astype(np.float32), sound.duration_s, top_rpm)


@dataclass(frozen=True, eq=False)
class BandSpectrogram:
    """`level_db` is (frequency, time), from 0 to `top_hz`, over the smooth spectrum `usual_db`."""

    level_db: Array
    usual_db: Array
    duration_s: float
    top_hz: float


def band_spectrogram(
    sound: Sound, *, usual_db: Array | None = None, most_columns: int = 1500
) -> BandSpectrogram:
    """Whitened, so that a chime or a rattle shows as well as the bass does."""
    size, top_hz = round(BAND_WINDOW_S * sound.rate_hz), min(TOP_HZ, sound.rate_hz / 2)
    columns = max(min(round(2 * sound.duration_s / BAND_WINDOW_S), most_columns), 1)
    centres = ((np.arange(columns) + 0.5) * len(sound.samples) / columns).astype(int)
    windows = sliding_window_view(sound.samples, min(size, len(sound.samples)), axis=0)
    frames = windows[np.clip(centres - size // 2, 0, len(windows) - 1)].mean(axis=1)
    frames *= np.hanning(frames.shape[1]).astype(np.float32)
    rows = round(top_hz * BAND_WINDOW_S)
    level_db = 20 * np.log10(np.abs(fft.rfft(frames, size)[:, :rows]).T + 1e-9)
    if usual_db is None:
        usual_db = ndimage.gaussian_filter1d(np.median(level_db, axis=1), 8)[:, None]
    level_db = np.clip(level_db - usual_db, *WHITE_RANGE_DB)
    return BandSpectrogram(level_db, usual_db, sound.duration_s, top_hz)


def draw_band(axes: "Axes", band: BandSpectrogram) -> "AxesImage":
    axes.set(
        xlabel="time (s)", ylabel="frequency (Hz)", xlim=(0, band.duration_s), ylim=(0, band.top_hz)
    )
    extent, (low, high) = (0, band.duration_s, 0, band.top_hz), WHITE_RANGE_DB
    return axes.imshow(
        band.level_db,
        origin="lower",
        aspect="auto",
        extent=extent,
        cmap="magma",
        vmin=low,
        vmax=high,
    )
