"""Find short clicks, as of an indicator or a hand, and patch each from a cycle nearby."""

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array, runs
from rpmbank.media.sound import Sound
from rpmbank.trace import Trace

CELL_S = 0.002
CLICK_DB, RINGING_DB = 9.0, 3.0  # in the treble, over the same crank angle of the cycles around
NEIGHBOURS = (-3, -2, -1, 1, 2, 3)
APART_S, LONGEST_S = 0.08, 0.2  # the cycles compared lie about this far apart; a click is shorter
CALM_FALL_RPM_PER_S, CALM_CLIMB = 450.0, 0.5  # a blip, a shift and an overrun have their own bangs
CRACKLE_S, MOST_CLICKS = 4.0, 14  # more than an indicator makes in that time are the exhaust's
PATCHED_HZ = (300.0, 900.0)  # the patch fades in between these, and leaves the low orders alone
CHUNK_CELLS = 20_000


def repair_clicks(sound: Sound, trace: Trace, cycles: Array, sure: Array) -> list[float]:
    """In place. Gives the time of each."""
    cell = round(CELL_S * sound.rate_hz)
    level = _treble_db(sound.samples, cell)
    time_s = (np.arange(len(level)) + 0.5) * cell / sound.rate_hz
    angle = np.interp(time_s, trace.time_s, cycles)
    apart = np.interp(time_s, trace.time_s, np.gradient(cycles, trace.time_s)) * APART_S
    apart = np.maximum(np.rint(apart), 1)
    others_s = [np.interp(angle + away * apart, cycles, trace.time_s) for away in NEIGHBOURS]
    crests = ndimage.maximum_filter1d(level, 5)
    over = level - np.median([np.interp(other_s, time_s, crests) for other_s in others_s], axis=0)
    slope = np.gradient(ndimage.gaussian_filter1d(trace.rpm, 8), trace.time_s)
    calm = sure & (slope > -CALM_FALL_RPM_PER_S) & (slope < CALM_CLIMB * trace.rpm)
    calm = np.interp(time_s, trace.time_s, ndimage.minimum_filter1d(calm, 31))
    ringing = ndimage.binary_dilation(over > RINGING_DB, iterations=3)
    clicks = [
        (start, stop)
        for start, stop in runs(ringing)
        if over[start:stop].max() > CLICK_DB and (stop - start) * CELL_S < LONGEST_S
    ]
    starts_s, repaired = time_s[[start for start, _ in clicks]], []
    for (start, stop), start_s in zip(clicks, starts_s, strict=True):
        company = np.count_nonzero(np.abs(starts_s - start_s) < CRACKLE_S / 2)
        if start == 0 or calm[start] < 1 or company > MOST_CLICKS:
            continue
        shifts = [round((other_s[start] - start_s) * sound.rate_hz) for other_s in others_s]
        inside = [s for s in shifts if 0 <= start + s // cell < len(level) - (stop - start) - 1]
        if inside:
            shift = min(inside, key=lambda s: level[start + s // cell :][: stop - start].max())
            _patch(sound, start * cell, stop * cell, shift)
            repaired.append(float(start_s))
    return repaired


def _treble_db(samples: Array, cell: int) -> Array:
    powers = []
    for first in range(0, len(samples), CHUNK_CELLS * cell):
        mono = samples[max(first - 2, 0) : first + CHUNK_CELLS * cell].mean(axis=1)
        treble = np.diff(mono if first else np.pad(mono, (2, 0), "edge"), 2)
        powers.append(
            np.square(treble[: len(treble) // cell * cell]).reshape(-1, cell).mean(axis=1)
        )
    return 10 * np.log10(
        ndimage.uniform_filter1d(np.concatenate(powers, dtype=float), 2).clip(1e-16)
    )


def _patch(sound: Sound, start: int, stop: int, shift: int) -> None:
    own, other = sound.samples[start:stop], sound.samples[start + shift : stop + shift]
    edge = np.minimum(np.arange(len(own)), np.arange(len(own))[::-1]) / (CELL_S * sound.rate_hz)
    fade = np.sin(np.pi / 2 * np.minimum(edge / 2, 1))[:, None] ** 2
    treble = np.interp(fft.rfftfreq(len(own), 1 / sound.rate_hz), PATCHED_HZ, (0, 1))[:, None]
    own += fft.irfft(fft.rfft((other - own) * fade, axis=0) * treble, len(own), axis=0) * fade
