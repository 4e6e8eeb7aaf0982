"""Find the rows of a recording that hold silence or a knock."""

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array, runs
from rpmbank.media.sound import Sound
from rpmbank.tracking.orders import blocks, row_count
from rpmbank.tracking.result import ROWS_PER_S

SILENT_DB = -100.0  # under full scale: a 16-bit file's last bit
SILENT_BELOW_LOUD_DB = 55.0  # an idle can be 40 dB quieter than full throttle

KNOCK_BANDS_HZ = (50, 300, 1200)  # where each begins
KNOCK_DB = 8.0  # above every firing pulse just before and soon after
KNOCK_HEARD_DB = 20.0  # a band further under the whole sound is masked by it
PULSE_ROWS = 19  # the slowest idle of a single fires at least once in this many
KNOCK_ROWS = 15  # a knock has died down by then; an opened throttle has not


def level_db(sound: Sound) -> Array:
    """The level in each row, against full scale."""
    rows = row_count(sound)
    samples, size = sound.samples[:, 0], sound.rate_hz // ROWS_PER_S
    whole = samples[: (rows - 1) * size].reshape(-1, size)
    power = np.einsum("ij,ij->i", whole, whole) / size
    return 10 * np.log10(np.pad(power, (0, 1), "edge") + 1e-14)


def find_silence(sound: Sound) -> Array:
    level = level_db(sound)
    quiet = level < max(SILENT_DB, np.percentile(level, 95) - SILENT_BELOW_LOUD_DB)
    return ndimage.binary_dilation(ndimage.binary_opening(quiet, np.ones(2)), iterations=3)


def find_knocks(sound: Sound) -> Array:
    """Bursts that start at once, top the engine's own pulses, and die away."""
    rows = row_count(sound)
    knocked = np.zeros(rows, bool)
    power = np.concatenate([_band_power(piece)[own] for piece, _, own in blocks(sound, rows)])
    whole = 10 * np.log10(power.sum(axis=1))
    for level in 10 * np.log10(power.T):
        pulses = ndimage.maximum_filter1d(level, PULSE_ROWS)
        before = _shifted(pulses, PULSE_ROWS // 2 + 3)
        after = _shifted(pulses, -(PULSE_ROWS // 2 + KNOCK_ROWS))
        starts = (level > before + KNOCK_DB) & (level > after + KNOCK_DB / 2)
        for start, _ in runs(starts & (level > whole - KNOCK_HEARD_DB)):
            ringing = level[start : start + 2 * KNOCK_ROWS] > before[start] + 2
            knocked[max(start - 3, 0) : start + np.flatnonzero(ringing)[-1] + 5] = True
    return knocked


def _band_power(sound: Sound) -> Array:
    """In each row and each of the knock's bands."""
    hop = sound.rate_hz // ROWS_PER_S
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound.samples[:, 0], hop), 2 * hop)
    power = np.abs(fft.rfft(frames[::hop] * np.hanning(2 * hop).astype(np.float32))) ** 2
    return np.add.reduceat(power, np.array(KNOCK_BANDS_HZ) * 2 // ROWS_PER_S, axis=1) + 1e-12


def _shifted(values: Array, later: int) -> Array:
    return values[np.clip(np.arange(len(values)) - later, 0, len(values) - 1)]
