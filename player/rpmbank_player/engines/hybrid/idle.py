"""The second of idle: find it in a bank, and take its orders out of it."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import convolve1d
from scipy.signal import hilbert

from rpmbank.arrays import Array, rms
from rpmbank.bank import features
from rpmbank.bank.model import Bank
from rpmbank_player.engines.hybrid.settings import MOST_MULTIPLES
from rpmbank_player.engines.parts.spectra import by_angle
from rpmbank_player.engines.parts.waves import Wave, from_period

IDLE_S = 1.0
MOST_CANDIDATES = 2000
UNSTEADY_COST = 5.0  # a spread of 1 % in RPM is as bad as 5 % more RPM
NOISE_CYCLES = 32  # six frames even at 6,000 rpm
WHITENING_MULTIPLES = 2  # a spectrum is smoothed over this many: over fewer, the pulses blur


class Idle(NamedTuple):
    """At an RMS of 1 in all, and at a cycle a second."""

    orders: Array  # the complex amplitudes of the multiples that were taken out
    rest: Wave  # a loop of whole cycles


def idle_of(bank: Bank, multiples: Array, *, white: bool, seed: int) -> Idle:
    """With `white`, the rest is instead noise with a power of 1 per multiple, to be shaped."""
    cycles = by_angle(bank, *_steadiest(bank), least=2 * MOST_MULTIPLES + 2)
    cycles = (cycles - cycles.mean()) / (rms(cycles - cycles.mean()) or 1.0)
    size = cycles.shape[1]
    taken = np.zeros(size // 2 + 1, np.complex128)
    taken[multiples] = fft.rfft(cycles.mean(axis=0))[multiples]
    rest = cycles - fft.irfft(taken, size)
    if white:
        wave = _whitened(from_period(_shuffled(rest, seed), size))
    else:
        wave = from_period(_joined(rest[-1:], rest[:1], rest[1:-1]), size)
    return Idle(taken[multiples] * 2 / size, wave)


def _joined(leaving: Array, entering: Array, *after: Array) -> Array:
    """Each cycle of `leaving` fades into one of `entering`. All, end to end, and then `after`."""
    turn = np.linspace(0, np.pi / 2, leaving.shape[1])
    return np.vstack([leaving * np.cos(turn) + entering * np.sin(turn), *after]).ravel()


def _shuffled(cycles: Array, seed: int) -> Array:
    """A longer loop, of pairs of cycles drawn at random and turned in phase.

    At six times its RPM a second of idle hardly fills a frame, so every frame would have the same
    lines, and the noise would ring like metal.
    """
    random = np.random.default_rng(seed)
    firsts = random.integers(max(len(cycles) - 1, 1), size=NOISE_CYCLES)
    # Each pair is a quarter turn from the last, so that even two alike do not cancel as they fade.
    turns = np.cumprod(random.choice([-1j, 1j], (NOISE_CYCLES, 1)), axis=0)
    analytic = hilbert(cycles.ravel()).reshape(cycles.shape)
    leaving = np.roll(analytic[(firsts + 1) % len(cycles)] * turns, 1, axis=0)
    return _joined(leaving.real, (analytic[firsts] * turns).real)


def _whitened(wave: Wave) -> Wave:
    cycles = round(wave.period_s)
    power = np.abs(wave.partials) ** 2
    # A direct sum: a running one would leave the rounding of the bass in the treble.
    window = np.hanning(2 * WHITENING_MULTIPLES * cycles + 3)[1:-1]
    usual = convolve1d(power, window / window.sum())
    return Wave(wave.partials * np.sqrt(2 / cycles / (usual + 1e-20)), wave.period_s)


def _steadiest(bank: Bank) -> tuple[int, int]:
    """The cycles of the slowest steady second, or the nearest thing to one that the bank has."""
    log_rpm, log_levels = np.log(bank.rpm), np.log(features.levels(bank))
    run_stops = np.concatenate([np.full(stop - start, stop) for start, stop in bank.runs])
    wanted = np.ceil(IDLE_S / bank.cycle_s).astype(int) + 1

    def span(first: int) -> slice:
        return slice(first, min(first + wanted[first], run_stops[first]))

    def cost(cycles: slice) -> float:
        shortfall = np.log(wanted[cycles.start] / (cycles.stop - cycles.start))
        unsteady = UNSTEADY_COST * log_rpm[cycles].std() + log_levels[cycles].std()
        return float(log_rpm[cycles].mean() + unsteady + shortfall)

    best = min(map(span, np.argsort(bank.rpm, kind="stable")[:MOST_CANDIDATES]), key=cost)
    return int(best.start), int(best.stop)
