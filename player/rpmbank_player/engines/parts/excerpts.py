"""Loops from a bank: at each of a few RPMs, the cycles whose power and spectrum change least."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len
from scipy.ndimage import gaussian_filter1d

from rpmbank.arrays import Array, rms
from rpmbank.bank import features
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError
from rpmbank_player.engines.parts.banks import bank_facts, bank_gain
from rpmbank_player.engines.parts.repeats import changes, closed
from rpmbank_player.engines.parts.wheel import Loop, Material, Zone
from rpmbank_player.interpolation import sampled

ZONES_PER_OCTAVE = 3  # so that no loop is shifted by much over two semitones
REACH = math.log(2) / ZONES_PER_OCTAVE / 3  # log RPM: how far a loop may stray for steadier cycles
CYCLES = (2, 4, 6, 8, 12, 16, 24, 32, 48, 64)  # even, so that half of a loop is whole cycles too
AMPLE_S = 0.8  # a shorter loop is heard to repeat
SHORTNESS_COST = 0.35  # for each halving of the length; the unit is that of `changes`
OFF_RPM_COST = 6.0  # per unit of RMS log RPM: 10 % off weighs about as much as a rough recording
DOUBT_COST = 1.0
TOO_LONG_COST = 100.0  # per cycle of a loop that is longer than an export has room for
ODD_LEVEL_COST = 0.3  # per unit of log level off the usual: a dropout is steady too, but no engine
OTHER_TONE_COST = 2.0  # per unit of log treble off the loop below: a sweep must not flicker
CHANGING_TONE_COST = 2.0  # likewise within a loop, or a closing throttle comes round and round
OTHER_LOAD_COST = 0.5  # for leaving the load of which the bank has most
LEVEL_SMOOTHING_CYCLES = 0.7  # Gaussian sigma: evens out swells, keeps single rough cycles
TONE_SMOOTHING_CYCLES = 1.5


def bank_material(bank: Bank, longest_s: float = math.inf) -> Material:
    """A zone of one loop for each part of the range, each in phase with the one below."""
    levels = features.levels(bank)
    zones: list[Zone] = []
    below = None
    for rpm, start, cycles in _steadiest(bank, levels, longest_s):
        wave = _even_cycles(bank, levels, start, cycles)
        harmonics = _mean_harmonics(
            wave, cycles, features.COMPARED_FIRING_HARMONICS * bank.cylinders
        )
        shift, alike = (0.0, 0.0) if below is None else _alignment(below, harmonics, bank.cylinders)
        below = harmonics * np.exp(2j * np.pi * shift * np.arange(1, len(harmonics) + 1))
        wave = np.roll(wave, -round(shift * len(wave) / cycles), axis=0)
        zones.append(Zone(rpm, (Loop(wave, cycles * bank.turns_per_cycle),), alike))
    curve_rpm, curve_levels = features.level_curve(bank)
    level_curve = curve_rpm, curve_levels * bank_gain(bank)
    return Material(zones, level_curve, bank_facts(bank), bank.sound.rate_hz)


def _steadiest(bank: Bank, levels: Array, longest_s: float) -> list[tuple[float, int, int]]:
    """The RPM, first cycle and count of cycles of each excerpt, by rising RPM."""
    cost, log_rpm, spread, tone, starts, sizes = _candidates(bank, levels)
    length_s = sizes * 60 * bank.turns_per_cycle / np.exp(log_rpm)
    cost += TOO_LONG_COST * (length_s > longest_s) * sizes
    octaves = math.log2(bank.rpm_max / bank.rpm_min)
    # A target lies at each end, as idle and the limiter are what is held longest.
    targets = np.geomspace(bank.rpm_min, bank.rpm_max, round(octaves * ZONES_PER_OCTAVE) + 1)
    chosen: list[int] = []
    for target in np.log(targets):
        off = np.abs(log_rpm - target)
        near = off <= off.min() + REACH
        total = cost + OFF_RPM_COST * np.hypot(off, spread)
        if chosen:
            total += OTHER_TONE_COST * np.abs(tone - tone[chosen[-1]])
        best = int(np.where(near, total, np.inf).argmin())
        # Around a hole in the bank, several targets come to much the same cycles.
        if not chosen or log_rpm[best] - log_rpm[chosen[-1]] > REACH:
            chosen.append(best)
    return [(math.exp(log_rpm[best]), int(starts[best]), int(sizes[best])) for best in chosen]


def _candidates(bank: Bank, levels: Array) -> Array:
    """Rows of cost, mean log RPM, its spread, tone, first cycle and size; a column an excerpt."""
    spectra = features.harmonics(bank, features.COMPARED_FIRING_HARMONICS * bank.cylinders)
    loads, counts = np.unique(bank.cycles["load"], return_counts=True)
    flaws = DOUBT_COST * (1 - bank.cycles["confidence"])
    flaws += OTHER_LOAD_COST * (bank.cycles["load"] != loads[counts.argmax()])
    usual = np.interp(bank.rpm, *features.level_curve(bank))
    flaws += ODD_LEVEL_COST * np.abs(np.log(levels / usual))
    flaws[:-1] += changes(levels, spectra)
    tones = gaussian_filter1d(features.trebles(bank) - np.log(levels), TONE_SMOOTHING_CYCLES)
    columns = []
    for start, stop in bank.runs:
        for size in CYCLES:
            if size < stop - start:  # the cycle after the last makes the seam
                log_rpm, flaw, tone, cycle_s = (
                    sliding_window_view(column[start : stop - 1], size)
                    for column in (np.log(bank.rpm), flaws, tones, bank.cycle_s)
                )
                halvings = np.maximum(np.log2(AMPLE_S / cycle_s.sum(axis=1)), 0)
                cost = flaw.mean(axis=1) + SHORTNESS_COST * halvings
                cost += CHANGING_TONE_COST * np.ptp(tone, axis=1)
                first, sizes = start + np.arange(len(cost)), np.full(len(cost), size)
                pitch = log_rpm.mean(axis=1), log_rpm.std(axis=1)
                columns.append([cost, *pitch, tone.mean(axis=1), first, sizes])
    if not columns:
        raise RpmbankError(
            f"The bank has no {CYCLES[0] + 1} cycles in a row to loop. "
            "Build it from a longer recording."
        )
    return np.concatenate(columns, axis=1)


def _even_cycles(bank: Bank, levels: Array, start: int, cycles: int) -> Array:
    """A loop of unit RMS whose cycles are all as long and as loud as each other."""
    used = slice(start, start + cycles + 1)
    frames = next_fast_len(math.ceil(bank.cycle_s[used].mean() * bank.sound.rate_hz), real=True)
    angle = np.arange((cycles + 1) * frames) / frames
    marks = np.append(bank.marks[used, :-1], bank.marks[used.stop - 1, -1])
    wave = sampled(bank.sound.samples, np.interp(angle * STEPS, np.arange(len(marks)), marks))
    swell = gaussian_filter1d(np.log(levels[used]), LEVEL_SMOOTHING_CYCLES)
    wave *= np.exp(-np.interp(angle - 0.5, np.arange(len(swell)), swell))[:, None]
    wave = closed(wave - wave.mean(axis=0), cycles * frames)
    return wave / (rms(wave) or 1.0)


def _mean_harmonics(wave: Array, cycles: int, count: int) -> Array:
    """Those of the mean cycle, scaled so that a dot product is a correlation."""
    cycle = wave.reshape(cycles, -1, wave.shape[1]).mean(axis=0)
    turning = np.exp(
        -2j * np.pi * np.outer(np.arange(1, count + 1), np.arange(len(cycle))) / len(cycle)
    )
    return turning @ cycle.mean(axis=1) * math.sqrt(2) / len(cycle)


def _alignment(below: Array, above: Array, firings: int) -> tuple[float, float]:
    """The shift of `above`, in cycles, that makes it most like `below`, and their correlation.

    Only shifts that put the firing order in phase count: any other would bend the pitch.
    """
    shared = below * np.conj(above)
    shifts = (np.angle(shared[firings - 1]) / (2 * np.pi) + np.arange(firings)) / firings
    alike = (np.exp(-2j * np.pi * np.outer(shifts, np.arange(1, len(shared) + 1))) @ shared).real
    return float(shifts[alike.argmax()]), float(np.clip(alike.max(), 0, 1))
