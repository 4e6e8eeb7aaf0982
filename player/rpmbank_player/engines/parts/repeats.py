"""Find where a sound repeats itself, and close it there into a loop."""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import correlate

from rpmbank.arrays import Array
from rpmbank_player.interpolation import sampled

LAG_TOLERANCE = 1e-4  # frames: leaves no line above -90 dB, even from harmonics near Nyquist
DIRECT_PRODUCTS = 2_000_000  # a larger correlation is quicker by FFT


def likeness(sound: Array, *, width: int, lags: range) -> Array:
    """Per lag, how the first `width` frames match what follows: 1 for an exact copy.

    The sound is mono or (frames, channels), where each channel counts by its power.
    """
    shared, power = np.zeros((2, len(lags)))
    direct = width * len(lags) < DIRECT_PRODUCTS
    for channel in np.atleast_2d(sound.T):
        head = channel[:width].astype(np.float64)
        later = channel[lags.start : lags.stop + width - 1].astype(np.float64)
        energy = np.concatenate([[0], np.cumsum(later * later)])
        shared += np.correlate(later, head) if direct else correlate(later, head, "valid", "fft")
        power += head @ head + energy[width:] - energy[:-width]
    return 2 * shared / (power + 1e-20)


def exact_lag(sound: Array, *, start: int, width: int, lag: int) -> float:
    """The real-valued lag, within a frame of `lag`, at which a mono sound repeats best."""
    here = start + np.arange(width, dtype=np.float64)
    head = sampled(sound[:, None], here)

    def mismatch(nudge: float) -> float:
        return float(np.sum(np.square(sampled(sound[:, None], here + lag + nudge) - head)))

    return lag + float(
        minimize_scalar(mismatch, bounds=(-1, 1), options={"xatol": LAG_TOLERANCE}).x
    )


def fade_in(frames: int) -> Array:
    """Half of a Hann window, from 0 to 1, as a column."""
    return np.sin(np.linspace(0, math.pi / 2, frames, dtype=np.float32))[:, None] ** 2


def closed(wave: Array, frames: int) -> Array:
    """A loop of `frames`. What `wave` has beyond them is faded out over its start."""
    leaving = wave[frames:]
    entering = wave[: len(leaving)]
    power = float(np.vdot(leaving, leaving) + np.vdot(entering, entering))
    alike = max(2 * float(np.vdot(leaving, entering)) / power, 0.0) if power else 1.0
    rise = fade_in(len(leaving))
    # The two add in amplitude as far as they are alike, and in power otherwise.
    seam = (leaving + rise * (entering - leaving)) / np.sqrt(
        1 - 2 * rise * (1 - rise) * (1 - alike)
    )
    return np.concatenate([seam, wave[len(seam) : frames]])


def changes(levels: Array, spectra: Array) -> Array:
    """Between each period and the next, the change of log power plus that of the spectrum's shape.

    `levels` is the RMS of each period, and `spectra` has a row of its harmonics.
    """
    shapes = np.abs(spectra)
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-20)
    return 2 * np.abs(np.diff(np.log(levels))) + np.linalg.norm(np.diff(shapes, axis=0), axis=1)
