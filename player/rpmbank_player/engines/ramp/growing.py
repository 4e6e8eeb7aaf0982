"""Make steady sound from a recipe: its orders, and fresh noise that beats with the firings."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array, rms
from rpmbank_player.engines.ramp.pieces import FIRING_SMOOTHING_CYCLES
from rpmbank_player.engines.ramp.recipe import GRID_HZ, Recipe

PULSED_HZ = (400.0, 1200.0)  # the noise beats with the firings from the first, wholly at the second
PULSE_POINTS, LEAST_PULSE = 8192, 0.05  # over a cycle, and of its mean
COLOUR_WANDER, COLOUR_HZ, COLOUR_S = (
    0.195,
    150.0,
    0.05,
)  # a real treble's: its depth, and two sigmas
HISS_HZ = 2000.0
PLAIN_LINE = 10.0  # a firing order is wholly steadied if this times it tops the noise around
CONTROL_FRAMES = 8  # the slow gains hold for so long


class Grown(NamedTuple):
    samples: Array  # (channels, frames)
    cycles: int


def noise_pool(rate_hz: int, length_s: float, slowest_cycle_s: float) -> Array:
    """A white spectrum for every zone to draw on. Shifted in frequency, it is a new noise."""
    bins = int((length_s + 4 * slowest_cycle_s) * rate_hz)
    return np.random.default_rng(0).standard_normal(2 * bins, np.float32).view(np.complex64)


def grow(
    recipe: Recipe,
    pool: Array,
    *,
    cycle_s: float,
    length_s: float,
    rate_hz: int,
    firings: int,
    roughness: float,
    seed: int,
) -> Grown:
    """At about that length of a cycle. `roughness` is the spread of the cycles' log levels."""
    random, cycles = np.random.default_rng(seed), max(round(length_s / cycle_s), 4)
    steps = fft.next_fast_len(round(cycles * cycle_s * rate_hz / CONTROL_FRAMES), real=True)
    frames, hz = steps * CONTROL_FRAMES, np.arange(recipe.noise.shape[1]) * GRID_HZ
    high = np.sin(np.interp(hz, PULSED_HZ, (0, np.pi / 2)), dtype=np.float32) ** 2
    ripple = high * np.tanh(1.5 * _wander(len(hz), COLOUR_HZ / GRID_HZ, random))
    hiss = recipe.noise[0] * (hz > min(HISS_HZ, rate_hz / 4)) + 1e-30
    ripple -= high * (hiss @ ripple) / hiss.sum()  # so that the colour wanders, and not the level
    ripple = ripple.clip(-1, 1)
    starts = random.integers(len(pool) - frames // 2 - 1, size=2)
    spectra = _coloured(
        pool[starts[0] :][: frames // 2 + 1],
        pool[starts[1] :][: frames // 2 + 1],
        *_factors(recipe.noise * np.float32(rate_hz * frames / 4)),
        np.array([1 - high, high, ripple], np.float32),
        rate_hz / frames / GRID_HZ,
    )
    orders = recipe.orders[:, : (frames // 2 - 1) // cycles + 1]
    _steady(spectra, recipe, cycles, firings, rate_hz / frames)
    lines = np.arange(orders.shape[1]) * cycles
    spectra[0][:, lines] += orders * (frames / 2)
    spectra[2][:, lines] += orders * (frames / 2) * np.interp(lines * rate_hz / frames, hz, ripple)

    angle = (np.arange(steps) + 0.5) * (cycles / steps)
    pulse = fft.irfft(recipe.pulse, PULSE_POINTS, norm="forward").clip(LEAST_PULSE)
    pulse = (pulse / rms(pulse)).astype(np.float32)
    swell = np.exp(roughness * random.standard_normal(cycles + 1).clip(-2, 2))
    swell = np.interp(angle, np.arange(cycles + 1), swell)
    drift = COLOUR_WANDER * _wander(steps, COLOUR_S * rate_hz / CONTROL_FRAMES, random)
    gains = np.array([swell, drift, _rasp(recipe.rasp, angle, firings, random)], np.float32)
    return Grown(
        _summed(fft.irfft(spectra, frames, overwrite_x=True), gains, pulse, cycles), cycles
    )


def _steady(spectra: Array, recipe: Recipe, cycles: int, firings: int, bin_hz: float) -> None:
    """Take out the noise that would shake a firing order, as the core does of a recorded one."""
    if firings < recipe.orders.shape[1] and (firings + 1) * cycles < spectra.shape[2]:
        line = np.sum(np.abs(recipe.orders[:, firings]) ** 2) / 2
        density = recipe.noise[
            : len(recipe.orders), round(firings * cycles * bin_hz / GRID_HZ)
        ].sum()
        depth = min(PLAIN_LINE * line / (density * cycles * bin_hz + 1e-20), 1)
        away = np.arange(-cycles, cycles + 1)
        notch = np.exp(-2 * (np.pi * FIRING_SMOOTHING_CYCLES * away / cycles) ** 2)
        spectra[..., firings * cycles + away] *= 1 - depth * notch


def _rasp(recorded: Array, angle: Array, firings: int, random: np.random.Generator) -> Array:
    """A gain at each angle. Each cycle has that of a recorded one, from any of its firings on."""
    cycles, steps = int(angle[-1]) + 1, recorded.shape[1]
    starts = random.integers(len(recorded) * firings, size=(cycles, 1)) * (steps // firings)
    gains = np.exp(recorded.take(starts + np.arange(steps), mode="wrap")).ravel()
    gains = np.interp(angle * steps, np.arange(len(gains)) + 0.5, gains)
    return gains / rms(gains)


def _wander(count: int, sigma: float, random: np.random.Generator) -> Array:
    """Smooth noise of unit spread."""
    coarse = random.standard_normal(int(2 * count / sigma) + 4)
    coarse = ndimage.gaussian_filter1d(coarse, 2, mode="wrap")
    places = np.arange(count) * (2 / sigma)
    return np.interp(places, np.arange(len(coarse)), (coarse - coarse.mean()) / coarse.std())


def _factors(powers: Array) -> tuple[Array, Array]:
    """Cholesky's: what each channel takes of one noise, and of another."""
    left = np.sqrt(powers[:1].clip(0))
    if len(powers) == 1:
        return left.astype(np.complex64), np.zeros_like(left)
    shared = (powers[2:3] + 1j * powers[3:]) / (left + np.float32(1e-20))
    right = np.sqrt((powers[1:2] - np.abs(shared) ** 2).clip(0))
    return np.concatenate([left, shared]), np.concatenate([np.zeros_like(right), right])


def _coloured(
    own: Array, other: Array, of_own: Array, of_other: Array, bands: Array, pace: float
) -> Array:
    """(band, channel, bin). The factors and the bands are on a grid that moves `pace` a bin."""
    edges = np.ceil((np.arange(bands.shape[1] + 1) - 0.5) / pace).clip(0, len(own))
    bins = np.diff(edges).astype(int)  # of each point of the grid
    noise = of_own.repeat(bins, axis=1)
    noise *= own
    noise[1:] += of_other[1:].repeat(bins, axis=1) * other
    return noise * bands.astype(np.complex64).repeat(bins, axis=1)[:, None]


def _summed(parts: Array, gains: Array, pulse: Array, cycles: int) -> Array:
    """The low band, and the treble and its colour beating with the pulse. It overwrites `parts`."""
    low, treble, samples = parts
    swell, drift, rasp = gains.repeat(CONTROL_FRAMES, axis=1)
    places = (
        np.arange(len(swell), dtype=np.float64) * (cycles * PULSE_POINTS / len(swell))
    ).astype(int)
    samples *= drift
    samples += treble
    samples *= rasp * pulse.take(places & (PULSE_POINTS - 1))
    samples += low
    return samples * swell
