"""What some cycles have in common: their orders, and the spectrum and the pulse of the rest.

Each cycle is heard through a window of four, by crank angle. Every fourth bin is then an order, and
the bin midway between two holds noise alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.model import Bank
from rpmbank.bank.supply import Zone
from rpmbank_player.interpolation import sampled

WINDOW_CYCLES = 4
MOST_WINDOWS, MOST_WINDOWS_S = 14, 0.55  # more tell little more, and cost time
ORDER_ODDS, ODDS_HZ = (1.0, 3.5), (800.0, 1600.0)  # deviations of noise that make a line an order:
# in the treble, one that is taken from chance would buzz
FINE_ORDERS = 12
HIGHEST_ORDER_HZ = 7000.0
GRID_HZ = 5.0  # of the noise's spectrum
BLUR, LEAST_BLUR_HZ = 0.03, 10.0  # a resonance is no sharper than a hold's bending would leave it
PULSE_BAND_HZ = (2000.0, 7000.0)
PULSE_FIRINGS, PULSE_ODDS = 10, 2.0  # the pulse's harmonics, and how far they must stand out
FAINT_BAND = 0.01
MOST_LIMP = 0.4  # a twin's pulses may be uneven; with more cylinders, it is the rev's own swell


class Recipe(NamedTuple):
    """For a sound of about unit power, from `orders[channel, k]` at k times the cycle rate.

    `noise[part, i]` is the power per hertz at i times `GRID_HZ`: of each channel, and for two also
    the real and imaginary parts of their product. `pulse[k]` are the harmonics of the treble's
    envelope over the cycle, whose mean is 1.
    """

    orders: Array
    noise: Array
    pulse: Array


def recipe_for(bank: Bank, zone: Zone, run_of: Array) -> Recipe:
    """`run_of` has the start and stop of each cycle's run."""
    firsts, sizes, weights = _windows(bank, zone, run_of)
    spectra, cycle_hz = _spectra(bank, firsts, sizes)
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

    near = (run_of[firsts, 0] == run_of[firsts[0], 0]) * np.exp(-((firsts - firsts[0]) ** 2) / 8)
    lines = np.tensordot(near * np.sqrt(scale), spectra[..., 4:-1:4][..., : len(odds)], 1)
    orders = np.sqrt(2 * tonal * np.maximum(mean_whole - mean_noise, 0) + 1e-20) * np.exp(
        1j * np.angle(lines)
    )
    rest = whole + tonal * (noise - whole)
    # The first orders keep their four bins apart, or a rumble under them would spread upwards.
    fine = quarters[:, :, :FINE_ORDERS].copy()
    fine[..., 1:] += tonal[:FINE_ORDERS, None] * (
        noise[..., :FINE_ORDERS, None] / 4 - fine[..., 1:]
    )
    rest = np.concatenate([fine.reshape(*fine.shape[:2], -1), rest[..., FINE_ORDERS:]], axis=2)
    density = _in_hertz(rest * scale[:, None, None], cycle_hz, bank.sound.rate_hz)
    pulse = _pulse(spectra, scale, tonal, cycle_hz[0], bank.cylinders)
    # Where the band holds next to nothing, its pulse would smear the louder noise beside it.
    low, high = (
        min(round(hz / GRID_HZ), density.shape[1] * i // 2) for i, hz in enumerate(PULSE_BAND_HZ, 1)
    )
    pulse[1:] *= min(
        density[0, low:high].sum() / (FAINT_BAND * density[0, low // 3 :].sum() + 1e-30), 1
    )
    return Recipe(np.pad(orders, ((0, 0), (1, 0))).astype(np.complex64), density, pulse)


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
    return Recipe((np.sqrt(sizes) * phases).astype(np.complex64), noise, first.pulse)


def _windows(bank: Bank, zone: Zone, run_of: Array) -> tuple[Array, Array, Array]:
    """The first cycle, the count of cycles and the weight of each, the weightiest first."""
    starts, stops = run_of[zone.cycles].T
    sizes = np.minimum(stops - starts, WINDOW_CYCLES)
    stride = 1 + (len(zone.cycles) > MOST_WINDOWS // 2)
    firsts = np.clip((zone.cycles - 1) // stride * stride, starts, stops - sizes)
    firsts, index, inverse = np.unique(firsts, return_index=True, return_inverse=True)
    weights = np.bincount(inverse, zone.weights)
    most = int(np.clip(MOST_WINDOWS_S / 2 / bank.cycle_s[zone.cycles[0]], 3, MOST_WINDOWS))
    best = np.argsort(-weights, kind="stable")[:most]
    return firsts[best], sizes[index][best], weights[best] / weights[best].sum()


def _spectra(bank: Bank, firsts: Array, sizes: Array) -> tuple[Array, Array]:
    """(window, channel, bin), whose squares add up to the power; and each window's cycle rate."""
    longest = np.ptp(bank.marks[firsts + sizes // 2], axis=1).mean()
    frames = 2 * fft.next_fast_len(max(int(longest / 2) + 1, 32), real=True)
    waves = np.zeros((len(firsts), bank.sound.samples.shape[1], WINDOW_CYCLES * frames), np.float32)
    steps = np.arange(WINDOW_CYCLES * frames) * (STEPS / frames)
    windows = {size: np.hanning(size * frames + 1)[:-1].astype(np.float32) for size in set(sizes)}
    cycle_hz = np.empty(len(firsts))
    for index, (first, size) in enumerate(zip(firsts, sizes, strict=True)):
        marks = np.append(bank.marks[first : first + size, :-1], bank.marks[first + size - 1, -1])
        places = np.interp(steps[: size * frames], np.arange(len(marks)), marks)
        window = windows[size] * np.float32(np.sqrt(2 / (0.375 * size * WINDOW_CYCLES)) / frames)
        waves[index, :, : size * frames] = sampled(bank.sound.samples, places).T * window
        middle = np.interp(
            [size * STEPS / 2 - STEPS / 2, size * STEPS / 2 + STEPS / 2],
            np.arange(len(marks)),
            marks,
        )
        cycle_hz[index] = bank.sound.rate_hz / (middle[1] - middle[0])
    return fft.rfft(waves), cycle_hz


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


def _pulse(spectra: Array, scale: Array, tonal: Array, cycle_hz: float, firings: int) -> Array:
    top = spectra.shape[2] - 1
    low, high = (round(WINDOW_CYCLES * hz / cycle_hz) for hz in PULSE_BAND_HZ)
    low, high = min(low, top // 2), min(high, top - 2)
    kept = 1 - np.repeat(tonal, WINDOW_CYCLES)[low - 2 : high - 2]
    count = PULSE_FIRINGS * firings + 1
    size = WINDOW_CYCLES * fft.next_fast_len(max(-(-(high - low) // WINDOW_CYCLES), 4 * count))
    band = fft.ifft(spectra[..., low : low + len(kept)] * kept, size)
    power = (band.real**2 + band.imag**2).sum(axis=1).reshape(len(scale), WINDOW_CYCLES, -1).sum(1)
    harmonics = fft.rfft(np.sqrt(scale @ power))
    harmonics = harmonics / (harmonics[0].real + 1e-30)
    odds = np.abs(harmonics[:count]) ** 2 / (
        np.median(np.abs(harmonics[1 : 2 * count]) ** 2) + 1e-12
    )
    fires = np.arange(count) % firings == 0
    odds[firings] *= PULSE_ODDS  # that one is expected
    sizes = np.abs(harmonics[:count]) * np.sqrt((1 - PULSE_ODDS / (odds + 1e-9)).clip(0))
    sizes = np.minimum(sizes, np.where(fires, 1, MOST_LIMP / firings**2))
    return np.r_[1, (sizes * np.exp(1j * np.angle(harmonics[:count])))[1:]]
