"""Find mains hum. It lies among an engine's strongest orders, and takes long windows to see."""

import numpy as np
import soxr
from scipy import fft

from rpmbank.arrays import Array
from rpmbank.cleaning.tones import Tone
from rpmbank.media.sound import Sound

MAINS_HZ, HARMONICS = (50, 60), np.arange(1, 10)
RATE_HZ, WINDOW_S, PADDING = 1280, 2, 4
SLACK = 0.002  # of the frequency, by which the grid and a recorder's clock can be off
BESIDE_HZ = (1.0, 5.0)
FLANK_HZ = 0.6  # a steady line has fallen by here, and an order that wanders past has not
HUM_DB, HUM_SHARE = 12.0, 0.35  # over the median beside it, in so many windows: a rev hides it
LOUDEST_HZ = 120  # a single line that lies higher is on the mains by chance
OWN_HZ = 0.7  # a window with an order this near tells nothing


def find_hum(sound: Sound, row_s: Array, cycle_hz: Array) -> list[Tone]:
    size = WINDOW_S * RATE_HZ
    slow = soxr.resample(sound.samples, sound.rate_hz, RATE_HZ).mean(axis=1)
    if len(slow) < 1.5 * size:
        return []
    frames = np.lib.stride_tricks.sliding_window_view(slow, size)[
        :: max(size // 4, len(slow) // 200)
    ]
    amplitudes = np.abs(fft.rfft(frames * np.hanning(size) * 4 / size, PADDING * size))
    hz = fft.rfftfreq(PADDING * size, 1 / RATE_HZ)
    middles_s = np.linspace(WINDOW_S / 2, sound.duration_s - WINDOW_S / 2, len(frames))
    speeds_hz = np.interp(middles_s, row_s, cycle_hz)
    found: dict[int, list[Tone]] = {mains: [] for mains in MAINS_HZ}
    for mains, tones in found.items():
        for line_hz in mains * HARMONICS:
            apart = np.abs(hz - line_hz)
            line = amplitudes[:, apart <= SLACK * line_hz].max(axis=1)
            floor = np.median(
                amplitudes[:, (apart > BESIDE_HZ[0]) & (apart < BESIDE_HZ[1])], axis=1
            )
            off_hz = np.abs(line_hz / speeds_hz - np.rint(line_hz / speeds_hz)) * speeds_hz
            telling = off_hz >= OWN_HZ + SLACK * line_hz  # never where the speed is unsure
            flanks = amplitudes[:, np.abs(apart - FLANK_HZ - SLACK * line_hz) < 0.1].max(axis=1)
            stands = (line > 10 ** (HUM_DB / 20) * floor) & (line > 1.5 * flanks)
            if telling.mean() > 0.4 and stands[telling].mean() > HUM_SHARE:
                tones.append(Tone(float(line_hz), float(np.median(line)), 0, sound.duration_s))
    hum = max(found.values(), key=len)
    return hum if len(hum) > 1 or (hum and hum[0].hz <= LOUDEST_HZ) else []
