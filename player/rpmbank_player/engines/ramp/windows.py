"""The spectra of a zone's cycles by crank angle, in windows of four cycles.

Every fourth bin is then an order, and the bin midway between two orders holds noise alone.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.features import QUICK_CLIMB
from rpmbank.bank.model import Bank
from rpmbank.bank.supply import Zone
from rpmbank_player.interpolation import sampled

WINDOW_CYCLES = 4
MOST_WINDOWS, MOST_WINDOWS_S = 14, 0.55  # more tell little more, and cost time
# A bank's marks keep the firing order in phase, which in a blip bends them off the crank's own
# angle by up to these shares of half a window.
STRETCHES, BENDS = np.linspace(-0.012, 0.012, 13), np.array([0, -0.006, 0.006])
SHARPENED_HZ = 2400.0  # The orders below this say which of those it is.
PADDING = 3  # of the spectra in which they are compared


class Windows(NamedTuple):
    """The weightiest comes first. `spectra[window, channel, bin]` has squares that add to power."""

    spectra: Array
    firsts: Array  # the cycle at which each starts
    sizes: Array  # in cycles: fewer than `WINDOW_CYCLES` only where a run is that short
    weights: Array
    cycle_hz: Array
    climb: float  # how much the log RPM changes in a cycle, either way, over all the windows


def windows_of(bank: Bank, zone: Zone, run_of: Array) -> Windows:
    """Over the cycles of every pass through the zone. `run_of` has the ends of each cycle's run."""
    starts, stops = run_of[zone.cycles].T
    sizes = np.minimum(stops - starts, WINDOW_CYCLES)
    stride = 1 + (len(zone.cycles) > MOST_WINDOWS // 2)
    firsts = np.clip((zone.cycles - 1) // stride * stride, starts, stops - sizes)
    firsts, index, inverse = np.unique(firsts, return_index=True, return_inverse=True)
    weights = np.bincount(inverse, zone.weights)
    most = int(np.clip(MOST_WINDOWS_S / 2 / bank.cycle_s[zone.cycles[0]], 3, MOST_WINDOWS))
    best = np.argsort(-weights, kind="stable")[:most]
    firsts, sizes = firsts[best], sizes[index][best]

    marks = [
        np.append(bank.marks[first : first + size, :-1], bank.marks[first + size - 1, -1])
        for first, size in zip(firsts, sizes, strict=True)
    ]
    middles = (one[len(one) // 2 + STEPS // 2] - one[len(one) // 2 - STEPS // 2] for one in marks)
    cycle_hz = bank.sound.rate_hz / np.fromiter(middles, float)
    frames = 2 * fft.next_fast_len(max(int(bank.sound.rate_hz / cycle_hz.mean() / 2) + 1, 32), True)
    weights, rise = (
        weights[best] / weights[best].sum(),
        bank.rpm[firsts + sizes - 1] / bank.rpm[firsts],
    )
    climb = float(weights @ (np.abs(np.log(rise)) / np.maximum(sizes - 1, 1)))
    if climb > QUICK_CLIMB:
        marks = _sharpened(bank, marks, cycle_hz.mean())
    return Windows(
        _spectra(bank.sound.samples, marks, frames), firsts, sizes, weights, cycle_hz, climb
    )


def _spectra(samples: Array, marks: list[Array], frames: int) -> Array:
    """With so many frames to a cycle."""
    waves = np.zeros((len(marks), samples.shape[1], WINDOW_CYCLES * frames), np.float32)
    steps, tapers = np.arange(WINDOW_CYCLES * frames) * (STEPS / frames), dict[int, Array]()
    for wave, own in zip(waves, marks, strict=True):
        size = len(own) // STEPS
        if size not in tapers:
            gain = np.sqrt(2 / (0.375 * size * WINDOW_CYCLES)) / frames
            tapers[size] = (gain * np.hanning(size * frames + 1)[:-1]).astype(np.float32)
        places = np.interp(steps[: size * frames], np.arange(len(own)), own)
        wave[:, : size * frames] = sampled(samples, places).T * tapers[size]
    return fft.rfft(waves)


def _sharpened(bank: Bank, marks: list[Array], cycle_hz: float) -> list[Array]:
    """Each window's marks, stretched and bent so that its orders stand highest over the noise."""
    top_hz = min(SHARPENED_HZ, bank.sound.rate_hz / 4)
    orders = np.arange(1, max(int(top_hz / cycle_hz), 2))
    length = fft.next_fast_len(3 * WINDOW_CYCLES * (len(orders) + 1), real=True)
    along = np.linspace(-1, 1, length, endpoint=False)
    bent = (along + BENDS[:, None] * along**2 + 1) / 2
    waves = np.zeros((len(marks), len(BENDS), length), np.float32)
    for wave, own in zip(waves, marks, strict=True):
        places = np.interp(bent, np.linspace(0, 1, len(own)), own - int(own[0]))
        piece = bank.sound.samples[int(own[0]) : int(own[-1]) + 2, 0]
        # Differences of the running sum give the mean over each step, which keeps aliasing down.
        whole = places.astype(int)
        sums = np.cumsum(piece).take(whole, mode="clip")
        sums += piece.take(whole + 1, mode="clip") * (places - whole)
        wave[:, 1:] = sums[:, 1:] - sums[:, :-1]
    power = np.abs(fft.rfft(waves * np.hanning(length).astype(np.float32), PADDING * length)) ** 2
    spacing = PADDING * WINDOW_CYCLES
    lines, between = (
        power[..., np.rint(spacing * (orders + off) / (1 + STRETCHES[:, None])).astype(int)]
        for off in (0, 0.5)
    )
    around = ndimage.uniform_filter1d((lines + between).mean(axis=(1, 2), keepdims=True), 9)
    heights = ((lines - between) / (around + 1e-30)).sum(axis=3).reshape(len(marks), -1)
    sharpened = []
    for own, best in zip(marks, heights.argmax(axis=1), strict=True):
        bend, stretch = divmod(best, len(STRETCHES))
        along = np.linspace(-1, 1, len(own))
        shift = (STRETCHES[stretch] * along + BENDS[bend] * along**2) * len(own) / 2
        sharpened.append(own + shift * np.gradient(own) * (len(own) > WINDOW_CYCLES * STEPS))
    return sharpened
