"""Spectra of each moment of a sound, through windows of several lengths and time warps.

A rev smears the lines of a plain spectrum. A warp that samples evenly in crank angle straightens a
rise or a fall of one slope (the fan-chirp transform). A window with one warp is a look.
"""

from functools import cache

import numpy as np
import soxr
from scipy import fft

from rpmbank.arrays import Array
from rpmbank.jit import jit

FRAME_S = 0.04
LOOKS = {
    0.512: (0.0, -0.09, 0.09, -0.2, 0.2),
    0.256: (0.0, -0.25, 0.25, -0.55, 0.55, -0.9, 0.9, -1.3),
    0.128: (0.0, -1.0, 1.2, -2.1, 2.3, 3.5),
    0.064: (-1.0, 4.0),
}
"""For each window in seconds, its slopes of log speed per second. Engines rise faster than fall."""
MARGIN_S = 0.4  # the furthest that a look reaches from its frame
WINDOW_SAMPLES = 640  # so a longer window hears a lower band, whose lines a coarse warp keeps sharp
OVERSAMPLING = 16  # so that a warp need only pick the nearest sample
BINS = 540  # of a spectrum padded to twice the window; the rest is the resampler's roll-off
LOWEST_LINE_HZ = 18.0
FLOOR_BINS = 61  # wide enough that a line hardly raises its own noise floor
DYNAMIC_RANGE = 1e-6  # in power: lines further below a frame's strongest are codec dust
LOUDEST_BONUS = 0.7  # the loudest line is most often a firing order, so it counts for more
_HANN = np.hanning(WINDOW_SAMPLES).astype(np.float32)
_ONE_BITS, _LOG_PER_BIT = 0x3F800000, np.log(2) / 2**23  # a float32's bits are a rough logarithm
_SPARE_BITS = 10  # shifted away, so that a frame's logarithms add up within 32 bits


def views_of(piece: Array, rate_hz: int, window_s: float, count: int) -> Array:
    """The sound around each of `count` frames, the first being `MARGIN_S` into the piece."""
    band_hz = WINDOW_SAMPLES / window_s
    fine_hz = OVERSAMPLING * band_hz
    fine = soxr.resample(soxr.resample(piece, rate_hz, band_hz), band_hz, fine_hz, "LQ")
    reach, hop = round(MARGIN_S * fine_hz), round(FRAME_S * fine_hz)
    return np.lib.stride_tricks.sliding_window_view(fine, 2 * reach)[::hop][:count]


def lines_in(views: Array, window_s: float, slope: float) -> Array:
    """Log spectra in which whatever is under the local noise floor is flattened."""
    spectra = fft.rfft(_windowed(views, _warp(window_s, slope), _HANN))
    return _over_floor(spectra.view(np.float32), int(2 * window_s * LOWEST_LINE_HZ))


@cache
def _warp(window_s: float, slope: float) -> Array:
    """The samples of a view that are evenly spaced in crank angle, if speed changes at `slope`."""
    even_s = (np.arange(WINDOW_SAMPLES) / WINDOW_SAMPLES - 0.5) * window_s
    time_s = (np.sqrt(1 + 2 * slope * even_s) - 1) / slope if slope else even_s
    return np.rint((time_s + MARGIN_S) * OVERSAMPLING * WINDOW_SAMPLES / window_s).astype(int)


@jit(nogil=True)
def _windowed(views: Array, picks: Array, window: Array) -> Array:
    padded = np.zeros((len(views), 2 * len(picks)), np.float32)
    for frame in range(len(views)):
        for i in range(len(picks)):
            padded[frame, i] = views[frame, np.uint64(picks[i])] * window[i]
    return padded


@jit(nogil=True, fastmath=True, error_model="numpy")
def _over_floor(pairs: Array, lowest: int) -> Array:
    """`pairs` are real and imaginary parts. The floor is the geometric mean of the bins around."""
    lines = np.empty((len(pairs), BINS), np.float32)
    power, floor = np.empty(BINS, np.float32), np.empty(BINS, np.float32)
    power_bits, floor_bits = power.view(np.int32), floor.view(np.int32)
    half, one = FLOOR_BINS // 2, np.float32(1)
    sums = np.zeros(BINS + FLOOR_BINS, np.int32)
    for frame in range(len(pairs)):
        row, line = pairs[frame], lines[frame]
        for i in range(BINS):
            power[i] = row[2 * i] * row[2 * i] + row[2 * i + 1] * row[2 * i + 1]
        top = np.int32(0)
        for i in range(np.uint64(lowest), np.uint64(BINS)):
            top = max(top, power_bits[i])
        floor_bits[0] = top
        scale = one / (floor[0] + np.float32(1e-12))
        for i in range(BINS):
            power[i] = power[i] * scale + np.float32(DYNAMIC_RANGE)
        total = 0
        for i in range(half):  # mirrored at both ends
            total += power_bits[half - 1 - i] >> _SPARE_BITS
            sums[i + 1] = total
        for i in range(BINS):
            total += power_bits[i] >> _SPARE_BITS
            sums[half + i + 1] = total
        for i in range(half):
            total += power_bits[BINS - 1 - i] >> _SPARE_BITS
            sums[half + BINS + i + 1] = total
        for i in range(BINS):
            around = np.float32(sums[i + FLOOR_BINS] - sums[i])
            floor_bits[i] = np.int32(around * np.float32(2**_SPARE_BITS / FLOOR_BINS))
        for i in range(BINS):
            floor[i] = one + power[i] / floor[i]
        for i in range(BINS):
            log = np.float32(floor_bits[i] - _ONE_BITS) * np.float32(_LOG_PER_BIT)
            loudness = np.sqrt(power[i] if power[i] < one else one)
            line[i] = log * (one + np.float32(LOUDEST_BONUS) * loudness)
    return lines
