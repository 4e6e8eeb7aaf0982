"""What some cycles have in common: their orders, and the spectrum and the pulse of the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank
from rpmbank.bank.supply import Zone
from rpmbank_player.engines.ramp.firings import PULSE_BAND_HZ, pulse_of, rasp_of
from rpmbank_player.engines.ramp.windows import WINDOW_CYCLES, Windows, windows_of

# By how many deviations of the noise a line must stand out to be an order of its own, below and
# above these frequencies. In the treble, one that is taken from chance would whistle.
ORDER_ODDS, ODDS_HZ = (1.0, 3.5), (800.0, 1600.0)
POOLED_ORDERS = 15  # Faint orders are too weak to measure alone, but not so many together.
CHANCE_HEIGHT = 0.45  # in log power: what sharpening and luck may add to the orders of pure noise
HALF_TONAL_HZ, TONAL_FALL = 850.0, 1.6  # In real pulls, orders are half of the power up to here.
RINGING_S = 0.03  # how long pipes and surroundings go on sounding a pitch that the engine has left
FINE_ORDERS = 12
HIGHEST_ORDER_HZ = 7000.0
GRID_HZ = 5.0  # of the noise's spectrum
BLUR, LEAST_BLUR_HZ = 0.03, 10.0  # a resonance is no sharper than a hold's bending would leave it
MOST_TURN = 0.8  # radians between neighbours' orders. A fade across that dips by under 1 dB.
FAINT_BAND = 0.01


class Recipe(NamedTuple):
    """For a sound of about unit power, from `orders[channel, k]` at k times the cycle rate.

    `noise[part, i]` is the power per hertz at i times `GRID_HZ`: of each channel, and for two also
    the real and imaginary parts of their product. `pulse[k]` are the harmonics of the treble's
    envelope over the cycle, whose mean is 1. `rasp` has recorded cycles' departures from it.
    """

    orders: Array
    noise: Array
    pulse: Array
    rasp: Array


def recipe_for(bank: Bank, zone: Zone, run_of: Array) -> Recipe:
    """`run_of` has the start and stop of each cycle's run."""
    windows = windows_of(bank, zone, run_of)
    spectra, firsts, _, weights, cycle_hz, _ = windows
    parts = _products(spectra)
    power = parts[:, : spectra.shape[1]].sum(axis=(1, 2)) / spectra.shape[1] + 1e-20
    scale = (weights / power).astype(np.float32)
    quarters = parts[..., 2:-3].reshape(*parts.shape[:2], -1, WINDOW_CYCLES)  # from between 0 and 1
    between = quarters[..., 0] * WINDOW_CYCLES
    noise = (between + np.concatenate([between[..., 1:], between[..., -1:]], axis=2)) / 2
    whole = quarters[..., 1:].sum(axis=3) + noise / WINDOW_CYCLES

    channels = spectra.shape[1]
    mean_whole, mean_noise = (np.tensordot(scale, x[:, :channels], 1) for x in (whole, noise))
    floor = np.maximum(mean_noise.sum(axis=0), ndimage.uniform_filter1d(mean_noise.sum(axis=0), 5))
    independent = 1 + len(np.unique(np.add.outer(firsts, np.arange(1, 3)))) / 2
    odds = (mean_whole.sum(axis=0) / (floor + 1e-30) - 1) * np.sqrt(independent)
    hz = np.arange(1, len(odds) + 1) * cycle_hz[0]
    tonal = np.clip(2 * odds / np.interp(hz, ODDS_HZ, ORDER_ODDS) - 1, 0, 1) * (
        hz < HIGHEST_ORDER_HZ
    )
    tonal = tonal.astype(np.float32)
    plain = tonal * np.maximum(mean_whole - mean_noise, 0)
    centres = np.tensordot(scale, quarters[:, :channels, :, ::2], 1).sum(axis=0)
    # The share of what is left that must be a line too, for each band to have its least share.
    has = plain.sum(axis=0) / (mean_whole.sum(axis=0) + 1e-30)
    lacks = _least_shares(windows, centres, zone.heard_effort) - has
    faint = (lacks.clip(0) / (1 - has + 1e-6)).astype(np.float32)

    near = (run_of[firsts, 0] == run_of[firsts[0], 0]) * np.exp(-((firsts - firsts[0]) ** 2) / 8)
    lines = np.tensordot(near * np.sqrt(scale), spectra[..., 4:-1:4][..., : len(odds)], 1)
    powers = plain + faint * (mean_whole - plain)
    orders = np.sqrt(2 * powers + 1e-20) * np.exp(1j * np.angle(lines))
    rest = (whole + tonal * (noise - whole)) * (1 - faint)
    # The first orders keep their four bins apart, or a rumble under them would spread upwards.
    fine = quarters[:, :, :FINE_ORDERS].copy()
    fine[..., 1:] += tonal[:FINE_ORDERS, None] * (
        noise[..., :FINE_ORDERS, None] / 4 - fine[..., 1:]
    )
    fine *= 1 - faint[:FINE_ORDERS, None]
    rest = np.concatenate([fine.reshape(*fine.shape[:2], -1), rest[..., FINE_ORDERS:]], axis=2)
    density = _in_hertz(rest * scale[:, None, None], cycle_hz, bank.sound.rate_hz)
    pulse = pulse_of(windows, scale, tonal, bank.cylinders)
    # Where the band holds next to nothing, its pulse would smear the louder noise beside it.
    low, high = (
        min(round(hz / GRID_HZ), density.shape[1] * i // 2) for i, hz in enumerate(PULSE_BAND_HZ, 1)
    )
    depth = density[0, low:high].sum() / (FAINT_BAND * density[0, low // 3 :].sum() + 1e-30)
    pulse[1:] *= min(depth, 1)
    orders = np.pad(orders, ((0, 0), (1, 0))).astype(np.complex64)
    return Recipe(orders, density, pulse, rasp_of(windows, bank.cylinders))


def _least_shares(windows: Windows, centres: Array, effort: float) -> Array:
    """For each order, the least share of its band's power that is a line.

    `centres` has the power midway below each order, and on it. Neighbouring orders are measured
    together. A quick rev hides even that, because the pipes ring on at pitches that have passed.
    As far as it does, an engine on throttle is taken to be as tonal as real ones are in a pull.
    """
    hz = np.arange(1, len(centres) + 1) * windows.cycle_hz[0]
    between, line = np.log(centres.T + 1e-30)
    height = ndimage.uniform_filter1d((line - between).clip(-2, 2), POOLED_ORDERS)
    excess = np.expm1(height - CHANCE_HEIGHT).clip(0)
    measured = excess / (excess + WINDOW_CYCLES / 1.5) * np.interp(hz, ODDS_HZ, (0, 1))
    smear = (hz * windows.climb * RINGING_S) ** 2  # in orders, squared
    usual = effort / (1 + (hz / HALF_TONAL_HZ) ** TONAL_FALL)
    return np.maximum(measured, usual * smear / (1 + smear)) * (hz < HIGHEST_ORDER_HZ)


def blended(recipes: Sequence[Recipe], weights: Sequence[float]) -> Recipe:
    """The mean of the noises in dB and of the orders in power, with the first one's phases."""
    first, shares = recipes[0], np.array(weights, np.float32) / np.float32(sum(weights))
    channels, count = first.orders.shape
    noises, sizes = np.array([recipe.noise for recipe in recipes]), np.zeros((channels, count))
    powers = noises[:, :channels].sum(axis=1).clip(1e-25)
    noise = np.einsum("r,rpf->pf", shares, noises / powers[:, None]) * np.exp(
        shares @ np.log(powers)
    )
    for recipe, share in zip(recipes, shares, strict=True):
        sizes[:, : recipe.orders.shape[1]] += share * np.abs(recipe.orders[:, :count]) ** 2
    phases = np.exp(1j * np.angle(first.orders))
    return first._replace(orders=(np.sqrt(sizes) * phases).astype(np.complex64), noise=noise)


def following(recipe: Recipe, before: Recipe, firings: int) -> Recipe:
    """The recipe with phases near those of its neighbour, so that a fade keeps every order whole.

    The two are first made to count from the same cylinder. The firing order keeps its own phase.
    """
    count = min(recipe.orders.shape[1], before.orders.shape[1])
    turning = np.exp(2j * np.pi * np.arange(firings) / firings)[:, None]
    shared = (recipe.orders[:, :count] * before.orders[:, :count].conj()).sum(axis=0)
    turn = turning[(turning ** (np.arange(count) % firings) @ shared).real.argmax()]
    orders, pulse = (
        one * turn ** (np.arange(one.shape[-1]) % firings) for one in (recipe.orders, recipe.pulse)
    )
    apart = np.angle(orders[:, :count] * before.orders[:, :count].conj())
    apart[:, firings : firings + 1] = 0
    orders[:, :count] *= np.exp(1j * (apart.clip(-MOST_TURN, MOST_TURN) - apart))
    return recipe._replace(orders=orders.astype(np.complex64), pulse=pulse)


def _products(spectra: Array) -> Array:
    powers = spectra.real**2 + spectra.imag**2
    if spectra.shape[1] == 1:
        return powers
    cross = spectra[:, 1:] * spectra[:, :1].conj()
    return np.concatenate([powers, cross.real, cross.imag], axis=1)


def _in_hertz(bands: Array, cycle_hz: Array, rate_hz: int) -> Array:
    """The sum over windows of (window, part, band) powers, as a smooth density."""
    hz = np.arange(int(rate_hz / 2 / GRID_HZ) + 2) * GRID_HZ
    # On a coarse grid, whose every cell is the mean over its width, and is then joined up.
    knee = LEAST_BLUR_HZ / BLUR
    edges = knee * np.expm1(np.arange(np.log1p(hz[-1] / knee) / BLUR + 1) * BLUR)
    above = np.cumsum(bands[..., ::-1], axis=2, dtype=np.float64)[..., ::-1]  # small numbers first
    above = np.pad(above, ((0, 0), (0, 0), (0, 2)))
    place = edges / cycle_hz[:, None] - 1.5 / WINDOW_CYCLES
    place += (WINDOW_CYCLES - 1) * np.minimum(place, FINE_ORDERS)
    whole, part = np.divmod(np.clip(place, 0, bands.shape[2]), 1)
    lower, upper = (np.take_along_axis(above, whole.astype(int)[:, None] + i, 2) for i in (0, 1))
    density = -np.diff((lower + part[:, None] * (upper - lower)).sum(axis=0)) / np.diff(edges)
    middles = (edges[1:] + edges[:-1]) / 2
    return np.array([np.interp(hz, middles, row) for row in density], np.float32)
