"""Turn a bank into layers: its averaged cycle at several RPM, each fading into the next.

Averaging removes what differs from cycle to cycle, which is most of the treble. That remainder
gets a longer table of noise at each RPM, without which the engine sounds like an organ.
"""

import math

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.effort import judge_efforts
from rpmbank.bank.model import Bank
from rpmbank_player.engines.parts.banks import bank_facts, bank_gain
from rpmbank_player.engines.parts.spectra import (
    AVERAGED_CYCLES,
    HANN_BINS,
    balance,
    by_angle,
    known_pedals,
    spectra,
)
from rpmbank_player.engines.parts.waves import Wave
from rpmbank_player.engines.table.layout import Voicing
from rpmbank_player.engines.table.tone import Gains, Playing, Send, Skip

TABLES_PER_OCTAVE = 4  # of RPM: a resonance is then moved by 9 % at most
AVERAGES = 24  # per table, from all over the bank
TOP_HZ = 15_000.0
TAPER = 0.2  # of the band: a hard edge would be heard to sweep with the RPM
MOST_MULTIPLES = 4096  # of the cycle's rate: only an engine that barely turns has more
NOISE_S = 1.0  # a shorter loop of noise is heard to repeat
PEDALS = np.linspace(0, 1, 5)
PEDAL_WIDTH = 0.2  # Gaussian sigma over which cycles count toward the level at a pedal position
FADE_POINTS = 4  # per side of a table's gain


def bank_voicing(bank: Bank, *, seed: int) -> Voicing:
    random = np.random.default_rng(seed)
    knots, members = _knots(bank)
    log_levels = np.log(features.levels(bank) * bank_gain(bank))
    throttles = known_pedals(bank)
    throttles = np.where(np.isnan(throttles), judge_efforts(bank).effort, throttles)
    # At a skip number of 1, a table plays a cycle a second.
    skip = Skip(on="rpm", points=[(0, 0), (60 * bank.turns_per_cycle, 1)])
    sends = {str(channel): Send(gain=gain) for channel, gain in enumerate(balance(bank))}
    layers, phases = [], None
    for index, cycles in enumerate(members):
        steady, rest, example = _averaged(bank, cycles, knots[index])
        # Tables with one set of phases never cancel as they fade. The slowest engine gives them,
        # since only there is the shape of a pulse heard.
        phases = np.exp(1j * np.angle(example)) if phases is None else phases
        scale = math.sqrt(2 / max(steady.sum() + rest.sum(), 1e-30))
        cycle = Wave(np.sqrt(steady) * scale * phases[: len(steady)], 1.0)
        length = math.ceil(NOISE_S * knots[index] / 60 / bank.turns_per_cycle)
        noise = _noise(rest * scale**2, length, random)
        nearness = np.exp(-np.square((PEDALS[:, None] - throttles[cycles]) / PEDAL_WIDTH) / 2)
        level = np.exp(nearness @ log_levels[cycles] / nearness.sum(axis=1))
        pedal = list(zip(PEDALS, level, strict=True))
        rpm, shares = _fade(knots, index)
        # Cycles add in amplitude, and noises in power.
        for wave, gains in ((cycle, shares), (noise, np.sqrt(shares))):
            gain = Gains(rpm=list(zip(rpm, gains, strict=True)), pedal=pedal)
            layers.append((wave, Playing(skip=skip, gain=gain, speakers=sends)))
    return Voicing(layers, list(sends), bank_facts(bank))


def _knots(bank: Bank) -> tuple[Array, list[Array]]:
    """The RPM of each table, and its cycles in order of RPM. Holes in the bank get no table."""
    order = np.argsort(bank.rpm, kind="stable")
    bins = np.round(np.log2(bank.rpm[order] / bank.rpm_min) * TABLES_PER_OCTAVE)
    members = np.split(order, np.flatnonzero(np.diff(bins)) + 1)
    return np.array([np.median(bank.rpm[cycles]) for cycles in members]), members


def _averaged(bank: Bank, cycles: Array, rpm: float) -> tuple[Array, Array, Array]:
    """Per multiple, the squared amplitudes of the average and of the rest; and one average."""
    top_hz = min(TOP_HZ, bank.sound.rate_hz / 2)
    count = int(np.clip(top_hz / (rpm / 60 / bank.turns_per_cycle), 1, MOST_MULTIPLES))
    starts, stops = np.array(bank.runs).T
    means, betweens = [], []
    for cycle in cycles[np.unique(np.linspace(0, len(cycles) - 1, AVERAGES).astype(int))]:
        run = np.searchsorted(starts, cycle, "right") - 1
        first = max(min(cycle - 1, stops[run] - AVERAGED_CYCLES), starts[run])
        few = by_angle(bank, first, min(first + AVERAGED_CYCLES, stops[run]), least=2 * count + 2)
        spectrum = spectra(few)[0]
        spectrum /= np.linalg.norm(spectrum[2:]) or 1.0  # so that no loud moment drowns the others
        means.append(spectrum[4::4][:count])
        betweens.append(spectrum[2::4][: count + 1])
    between = np.mean(np.abs(betweens) ** 2, axis=0)
    floor = np.sqrt(between[1:] * between[:-1])
    steady = np.maximum(np.mean(np.abs(means) ** 2, axis=0) - floor, 0)
    taper = np.minimum(np.linspace(1, 0, count, endpoint=False) / TAPER, 1) ** 2
    return steady * taper, floor * taper * AVERAGED_CYCLES / HANN_BINS, means[len(means) // 2]


def _noise(power: Array, cycles: int, random: np.random.Generator) -> Wave:
    """A wave of several cycles, with each multiple's `power` spread over the partials around it."""
    multiples = np.arange(1, len(power) * cycles + 1) / cycles
    spread = np.interp(multiples, np.arange(len(power) + 1), [0, *power]) / cycles
    return Wave(np.sqrt(spread) * np.exp(2j * np.pi * random.random(len(spread))), cycles)


def _fade(knots: Array, index: int) -> tuple[Array, Array]:
    """RPMs from a table's one neighbour to the other, and its share at each."""
    places = index + np.linspace(-1, 1, 2 * FADE_POINTS + 1)
    places = places[(places >= 0) & (places <= len(knots) - 1)]
    return np.interp(places, np.arange(len(knots)), knots), 1 - np.abs(places - index)
