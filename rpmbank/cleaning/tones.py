"""Find the tones that are not the engine's.

All that an engine drives moves with its speed, which is never quite still: its orders, its gears,
its turbo. So a line that holds its frequency while the speed wanders is something else. Where the
speed is too steady to tell, a line between the orders must switch off.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import soxr
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound

RATE_HZ, WINDOW, HOP = 24_000, 4096, 1024
BIN_HZ = RATE_HZ / WINDOW
BLOCK_FRAMES = 700  # about 30 s, which bounds the memory
BAND_HZ = (40.0, 11_000.0)
FLOOR_BINS = 25  # narrower than the resonances of a pipe or a cabin
PEAK_DB = 11.0  # over the geometric mean of the bins around, which lies 2.5 dB under noise
LEAST_FRAMES = 5
STILLER = 2.5  # a foreign line fits one frequency this much better than it fits the engine's speed,
LEAST_MOVE_HZ = 2.0  # which would have moved it by this much
STILL_HZ, STILL_SHARE = 1.4, 1e-4  # the spread of an electronic tone, as it is measured
OWN_ORDER, OWN_SHARE = 0.12, 1e-3  # nearer to a multiple of the cycle rate, a line may be an order
RESOLVED_HZ = 12.0  # at a slower cycle rate, every line is near some multiple
OFF_DB, OFF_SHARE, SAME_SPEED = (
    12.0,
    0.2,
    0.02,
)  # switched off: so much weaker, so often, at that RPM
LEAST_EVIDENCE = 3.5  # in seconds times dB over `PEAK_DB`: a resonance rings briefly and faintly

_LINE = np.dtype(
    [(name, "f8") for name in ("hz", "amplitude", "start_s", "end_s", "heard_s", "evidence")]
    + [("foreign", "?")]
)


@dataclass(frozen=True)
class Tone:
    """`amplitude` is the most that it reaches, in the mean of the channels."""

    hz: float
    amplitude: float
    start_s: float
    end_s: float


def find_tones(sound: Sound, row_s: Array, cycle_hz: Array) -> list[Tone]:
    """`cycle_hz` is the engine's in each row, and NaN where that is unsure."""
    found = [
        _lines(amplitudes, time_s, np.interp(time_s, row_s, cycle_hz))
        for time_s, amplitudes in _spectra(sound)
    ]
    lines = np.sort(np.concatenate([np.zeros(0, _LINE), *found]), order="hz")
    foreign, tones = lines[lines["foreign"]], []
    for same in np.split(foreign, np.flatnonzero(np.diff(foreign["hz"]) > BIN_HZ) + 1):
        if same["evidence"].sum() >= LEAST_EVIDENCE:
            hz = float(np.average(same["hz"], weights=same["amplitude"]))
            span_s = float(same["start_s"].min()), float(same["end_s"].max())
            tones.append(Tone(hz, float(same["amplitude"].max()), *span_s))
    return tones


def _spectra(sound: Sound) -> Iterator[tuple[Array, Array]]:
    """Blocks of frames: their times, and the amplitude that a sine in each bin would have."""
    window = (np.hanning(WINDOW) * 4 / WINDOW).astype(np.float32)
    step = round(BLOCK_FRAMES * HOP / RATE_HZ * sound.rate_hz)
    top = int(min(BAND_HZ[1], 0.45 * sound.rate_hz) / BIN_HZ)
    for first in range(0, len(sound.samples), step):
        piece = sound.samples[first : first + step + sound.rate_hz // 5].mean(axis=1)
        piece = soxr.resample(piece, sound.rate_hz, RATE_HZ)
        if len(piece) >= WINDOW + LEAST_FRAMES * HOP:
            frames = np.lib.stride_tricks.sliding_window_view(piece, WINDOW)[::HOP]
            time_s = first / sound.rate_hz + (np.arange(len(frames)) * HOP + WINDOW / 2) / RATE_HZ
            yield time_s, np.abs(fft.rfft(frames * window)[:, :top]) + np.float32(1e-9)


def _lines(amplitudes: Array, time_s: Array, cycle_hz: Array) -> Array:
    """Each chain of peaks, and the verdict on it."""
    db = 20 * np.log10(amplitudes)
    height = db - ndimage.uniform_filter1d(db, FLOOR_BINS, axis=1) - PEAK_DB
    peaks = height > 0
    peaks[:, 1:-1] &= (db[:, 1:-1] > db[:, :-2]) & (db[:, 1:-1] >= db[:, 2:])
    peaks[:, : int(BAND_HZ[0] / BIN_HZ)] = peaks[:, -1] = peaks[np.isnan(cycle_hz)] = False
    chains = ndimage.label(peaks, np.ones((3, 3)))[0]
    frames, bins = np.nonzero(peaks)
    chain = chains[frames, bins]
    kept = np.bincount(chain)[chain] >= LEAST_FRAMES
    frames, bins = frames[kept], bins[kept]
    _, first, chain = np.unique(chain[kept], return_index=True, return_inverse=True)
    below, top, above = (db[frames, bins + side] for side in (-1, 0, 1))
    hz = (bins + (below - above) / (2 * (below - 2 * top + above))) * BIN_HZ
    power, speed_hz = amplitudes[frames, bins].astype(np.float64) ** 2, cycle_hz[frames]

    def mean(values: Array) -> Array:
        return np.bincount(chain, values * power) / np.bincount(chain, power)

    def spread(values: Array) -> Array:
        return np.sqrt(mean((values - mean(values)[chain]) ** 2))

    lines = np.zeros(len(first), _LINE)
    lines["hz"], lines["heard_s"] = mean(hz), np.bincount(chain) * HOP / RATE_HZ
    np.maximum.at(lines["amplitude"], chain, np.sqrt(power))
    lines["evidence"] = np.bincount(chain, height[frames, bins]) * HOP / RATE_HZ
    lines["start_s"] = time_s[frames[first]]
    lines["end_s"] = lines["start_s"] + lines["heard_s"]
    order, rate_hz = hz / speed_hz, mean(speed_hz)
    own_hz, bound_hz = spread(hz), spread(order) * rate_hz
    off_order = mean(np.abs(order - np.rint(order)))
    between = (off_order > OWN_ORDER + OWN_SHARE * mean(order)) & (rate_hz > RESOLVED_HZ)
    still = own_hz < STILL_HZ + STILL_SHARE * lines["hz"]
    unbound = still & ((off_order > OWN_ORDER) | (rate_hz < RESOLVED_HZ))
    lines["foreign"] = unbound & (bound_hz > np.maximum(STILLER * own_hz, LEAST_MOVE_HZ))
    for index in np.flatnonzero(still & between & ~lines["foreign"]):
        line, alike = lines[index], np.abs(cycle_hz / rate_hz[index] - 1) < SAME_SPEED
        line["foreign"] = _switches(line, db[alike])
    return lines


def _switches(line: Any, db: Array) -> bool:
    """Whether it is often gone in these frames, and has not merely moved."""
    place, reach = line["hz"] / BIN_HZ, max(1.0, SAME_SPEED * line["hz"] / BIN_HZ)
    near = db[:, round(place - reach) : round(place + reach) + 1].max(axis=1)
    return bool(len(near) and np.mean(near < 20 * np.log10(line["amplitude"]) - OFF_DB) > OFF_SHARE)
