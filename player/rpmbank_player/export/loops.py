"""Make loops that hold a whole number of engine cycles and start at one crank angle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.coverage import made
from rpmbank.bank.features import COMPARED_FIRING_HARMONICS
from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike
from rpmbank.media.mixing import mixed
from rpmbank.progress import Progress
from rpmbank_player.controls import Controls
from rpmbank_player.engines import open_engine
from rpmbank_player.engines.base import CEILING, Engine
from rpmbank_player.engines.loop.word import WordEngine
from rpmbank_player.engines.parts.repeats import closed
from rpmbank_player.engines.ramp.tuning import FRESH_S

LOADS = {"off": 0.0, "on": 1.0}  # as both throttle and load
LENGTH_RANGE_S = (0.25, 30.0)
SETTLE_S = 0.6  # for the engine to forget the RPM before
MOST_FRESH_S = 3.0  # in a longer loop, little lies near the seam
OVERLAP_S = 0.06  # over which a loop's end fades into its start
WANDER_HZ = 2.0  # slower than this, a wobble is heard as the loop coming round
ANGLES = 256  # tried per firing
# How much the firing order's own phase counts, per share of the amplitude that it holds, beside
# the likeness to the loop before. Where that order can be heard, this pins it.
FIRING_WEIGHT = 20.0


@dataclass(frozen=True, eq=False)
class Loop:
    """Mono `samples`, all of which repeat. `load` is "on" or "off"."""

    samples: Array
    rate_hz: int
    rpm: int
    load: str
    cycles: int


def open_for_loops(
    source: Bank | PathLike, engine: str | None, *, length_s: float, **options: Any
) -> Engine:
    """`open_engine`, for loops of this length."""
    shortest_s, longest_s = LENGTH_RANGE_S
    if not shortest_s <= length_s <= longest_s:
        raise RpmbankError(
            f"A loop cannot last {length_s:g} s.",
            remedy=f"Set {{length}} from {shortest_s:g} to {longest_s:g}.",
        )
    if isinstance(source, Bank):
        for line in replace(made(source), holds=[]).lines():
            warn(f"the bank has one kind of sound in places, so {line}.")
        if engine in (None, "ramp"):  # A loop's end runs into its start, so none of it may repeat.
            options["fresh_s"] = min(max(length_s + SETTLE_S, FRESH_S), MOST_FRESH_S)
    return open_engine(source, engine, **options)


def make_loops(
    engine: Engine, speeds: Mapping[int, float], *, length_s: float, progress: Progress
) -> list[Loop]:
    """Off load, then on load, by rising RPM. `speeds` has the exact RPM for each one named."""
    if isinstance(engine, WordEngine):
        engine = engine.vowel(min(speeds.values()))
    rate_hz, firings = engine.rate_hz, round(engine.firings_per_turn * engine.turns_per_cycle)
    loops: list[Loop] = []
    for rpm, exact_rpm in speeds.items():
        neighbours = loops[-len(LOADS) :]
        for load, amount in LOADS.items():
            progress("making loops", len(loops) / (len(LOADS) * len(speeds)))
            cycle_frames = 60 * engine.turns_per_cycle / exact_rpm * rate_hz
            cycles = math.ceil(length_s * rate_hz / cycle_frames - 1e-9)
            cycles += 0 if engine.rpm_range else cycles % 2  # A tone may have quarter orders.
            frames = round(cycles * cycle_frames)
            samples = _held(engine, frames, exact_rpm * cycles * cycle_frames / frames, amount)
            samples = _steadied(samples, cycles, firings=firings, rate_hz=rate_hz)
            loop = Loop(samples, rate_hz, rpm, load, cycles)
            loops.append(_in_phase(loop, neighbours, firings=firings))
            neighbours = [*neighbours, loops[-1]]
    if not any(loop.samples.any() for loop in loops):
        raise RpmbankError(
            "This sound is silent at a steady RPM, so it has no loops. "
            "If it is a word, give the recording of it."
        )
    return sorted(loops, key=lambda loop: LOADS[loop.load])


def _held(engine: Engine, frames: int, rpm: float, amount: float) -> Array:
    """A hold whose continuation is faded into its start. The crank makes the two agree in phase."""
    settle, overlap = (round(seconds * engine.rate_hz) for seconds in (SETTLE_S, OVERLAP_S))
    held = engine.render(Controls.of(settle + frames + overlap, rpm, amount, amount))
    return closed(mixed(held[settle:], 1).astype(np.float64), frames)[:, 0]


def _steadied(samples: Array, cycles: int, *, firings: int, rate_hz: int) -> Array:
    """Without the firing order's slow wander, which would take loops in and out of phase."""
    spectrum, line = np.fft.rfft(samples), cycles * firings
    reach = min(round(WANDER_HZ * len(samples) / rate_hz), (cycles - 1) // 2)
    spectrum[line - reach : line] = spectrum[line + 1 : line + 1 + reach] = 0
    spectrum[0] = 0  # an offset would click as the loop starts
    loop = np.fft.irfft(spectrum, len(samples))
    return (loop * CEILING / max(np.abs(loop).max(), CEILING)).astype(np.float32)


def _in_phase(loop: Loop, neighbours: list[Loop], *, firings: int) -> Loop:
    """Turned to start where the firing order rises through zero, on the neighbours' cylinder."""
    shape, angles = _shape(loop, firings), ANGLES * firings
    wanted = np.zeros_like(shape)
    for neighbour in neighbours:
        wanted += _shape(neighbour, firings) / len(neighbours)
    wanted[firings] += -1j * FIRING_WEIGHT * abs(shape[firings])
    angle = np.fft.irfft(shape * wanted.conj(), angles).argmax() / angles
    # Any cycle will do, so take the one whose start is the smallest step.
    frames = len(loop.samples)
    starts = np.round((np.arange(loop.cycles) + angle) * frames / loop.cycles).astype(int) % frames
    start = starts[np.abs(loop.samples[starts] - loop.samples[starts - 1]).argmin()]
    return replace(loop, samples=np.roll(loop.samples, -start))


def _shape(loop: Loop, firings: int) -> Array:
    """The complex amplitude at each multiple of the cycle's rate, from 0, scaled to unit length."""
    shape = np.zeros(COMPARED_FIRING_HARMONICS * firings + 1, complex)
    lines = np.fft.rfft(loop.samples)[:: loop.cycles][: len(shape)]
    shape[: len(lines)] = lines
    return shape / (np.linalg.norm(shape) or 1.0)
