"""Make a bank of a plain recording of idle, whose speed is given or found in its spectrum."""

from pathlib import Path

import numpy as np
import soxr
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.bank.cycles import CYCLE, LEAST_RUN_CYCLES, STEPS
from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError, warn
from rpmbank.media.mixing import mixed
from rpmbank.media.sound import Sound
from rpmbank_player.engines.parts.sources import check_base_rpm, read_source

RATE_HZ = 4000
WINDOW_S, HOP_S = 1.25, 0.25
BINS_PER_HZ = 8
FLOOR_HZ = 40  # over which a line's surroundings are taken
SPEEDS_RPM = np.geomspace(600, 8000, 4000)
FIRING_HARMONICS = np.arange(1, 9)
SPEED_COST = 0.5  # of the fit per unit of log RPM: of two that fit alike, the slower is the idle
LEAST_FIT = 1.5  # in log power; the best speed for noise gets about 1


def recorded_idle(path: Path, *, base_rpm: float | None, cylinders: int, strokes: int) -> Bank:
    """All of the sound at `base_rpm`, or else its steadiest second at the speed that it shows."""
    check_base_rpm(base_rpm)
    sound = read_source(path)
    start_s, length_s = 0.0, sound.duration_s
    if base_rpm is None:
        length_s = min(WINDOW_S, length_s)
        fits = _fits(sound, length_s, firing_hz=SPEEDS_RPM / 30 / strokes * cylinders)
        window, speed = divmod(int((fits - SPEED_COST * np.log(SPEEDS_RPM)).argmax()), len(fits.T))
        if fits[window, speed] < LEAST_FIT:
            raise RpmbankError(f"The RPM of {path} cannot be found. Give it with --base-rpm.")
        start_s, base_rpm = window * HOP_S, float(SPEEDS_RPM[speed])
        warn(
            f"{path} is taken to idle at {base_rpm:,.0f} rpm, with {cylinders} cylinders. "
            "Give --base-rpm if it does not."
        )
    cycle_s = 30 * strokes / base_rpm
    cycles = np.zeros(int((length_s - 1 / sound.rate_hz) / cycle_s), CYCLE)
    if len(cycles) < LEAST_RUN_CYCLES:
        raise RpmbankError(f"{path} is too short at {base_rpm:,.0f} rpm. Give a second of idle.")
    times_s = start_s + cycle_s * (np.arange(len(cycles))[:, None] + np.linspace(0, 1, STEPS + 1))
    cycles["marks"], cycles["time_s"] = times_s * sound.rate_hz, times_s[:, 0]
    cycles["throttle"], cycles["confidence"] = np.nan, 1
    return Bank(sound, cycles, (path.name,), cylinders, strokes)


def _fits(sound: Sound, length_s: float, *, firing_hz: Array) -> Array:
    """(windows, speeds): how far the firing's harmonics stand over what lies between them."""
    mono = soxr.resample(mixed(sound.samples, 1)[:, 0], sound.rate_hz, RATE_HZ)
    size = min(int(length_s * RATE_HZ), len(mono))
    windows = np.lib.stride_tricks.sliding_window_view(mono, size)[:: round(HOP_S * RATE_HZ)]
    power = np.abs(fft.rfft(windows * np.hanning(size), BINS_PER_HZ * RATE_HZ)) ** 2 + 1e-20
    floor = np.exp(ndimage.uniform_filter1d(np.log(power), FLOOR_HZ * BINS_PER_HZ, axis=1))
    lines, hz = np.log1p(power / floor), np.arange(power.shape[1]) / BINS_PER_HZ
    teeth_hz, weights = firing_hz[:, None] * FIRING_HARMONICS, FIRING_HARMONICS**-0.5
    valleys_hz = teeth_hz - firing_hz[:, None] / 2
    heights = [np.interp(teeth_hz, hz, row) - np.interp(valleys_hz, hz, row) for row in lines]
    return np.array(heights) @ (weights / weights.sum())
