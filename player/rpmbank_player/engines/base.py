"""The block renderer: the one method through which every engine is heard."""

import math
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.features import levels
from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError
from rpmbank_player.compiling import compiled, inlined
from rpmbank_player.controls import UPPER_BOUNDS, Controls

LOUD_RMS = 0.14  # -17 dBFS for an engine's loud passages, which leaves room for their peaks
KNEE = 0.8  # above this, peaks are bent so that they never pass the ceiling
CEILING = 0.98
AUDIBLE_RPM = 200.0  # the sound fades out below this, to silence at 0
FADE_S = 0.01  # the quickest start or stop, slow enough not to click


class Engine(ABC):
    """Turns controls into sound, a block at a time. How the blocks are cut changes nothing.

    `rpm_range` is what the source holds, where it has a range, and `firings_per_turn` says which
    order is the firing frequency.
    """

    def __init__(
        self,
        *,
        rate_hz: int,
        channels: int,
        rpm_range: tuple[float, float] | None = None,
        firings_per_turn: float = 2.0,
    ) -> None:
        self.rate_hz = rate_hz
        self.channels = channels
        self.rpm_range = rpm_range
        self.firings_per_turn = firings_per_turn
        self.inputs: tuple[Path, ...] = ()  # the files that it was made from
        self._fade = np.zeros(1)

    def render(self, controls: Controls) -> Array:
        """The next float32 block, (frames, channels). Wild controls are brought into range."""
        if len({len(control) for control in controls}) != 1:
            raise RpmbankError("The controls differ in length. Make them with Controls.of.")
        tamed = np.array(controls, np.float64)
        _tame(tamed, UPPER_BOUNDS)
        block = np.zeros((tamed.shape[1], self.channels), np.float32)
        if len(block):
            self._synthesize(Controls(tamed[0], tamed[1], tamed[2], tamed[3]), block)
            _finish(block, tamed[0], self._fade, 1 / (FADE_S * self.rate_hz))
        return block

    def remarks(self) -> list[str]:
        """What the user should know about all that was played, once it has ended."""
        return []

    @abstractmethod
    def _synthesize(self, controls: Controls, block: Array) -> None:
        """Fill the zeroed `block`. The controls are in range, and `rpm` is finite but may be 0."""


def bank_gain(bank: Bank) -> float:
    """What every engine multiplies a bank's levels by, so that they are all equally loud."""
    return gain_for(levels(bank))


def gain_for(cycle_levels: Array) -> float:
    return LOUD_RMS / float(np.percentile(cycle_levels, 97))


@compiled
def _tame(controls: Array, upper_bounds: Array) -> None:
    for row in range(len(controls)):
        values, bound, unknown = controls[row], upper_bounds[row], 0.0 if row == 0 else np.nan
        for i in range(len(values)):
            values[i] = unknown if math.isnan(values[i]) else min(max(values[i], 0.0), bound)


@compiled
def _finish(block: Array, rpm: Array, fade: Array, fade_step: float) -> None:
    gain = fade[0]
    if gain == 1 and _is_finished(block, rpm):
        return
    for i in range(len(block)):
        wanted = 1.0 if rpm[i] >= AUDIBLE_RPM else rpm[i] / AUDIBLE_RPM
        if wanted != gain:
            gain = min(max(wanted, gain - fade_step), gain + fade_step)
        for channel in range(block.shape[1]):
            sample = block[i, channel] * gain
            if abs(sample) > KNEE:
                room = CEILING - KNEE
                sample = math.copysign(KNEE + room * math.tanh((abs(sample) - KNEE) / room), sample)
            block[i, channel] = sample
    fade[0] = gain


@inlined
def _is_finished(block: Array, rpm: Array) -> bool:
    """Most blocks need no fade and no bending. Counting runs in vectors, unlike the mending."""
    count, samples = 0, block.flat
    for i in range(len(rpm)):
        count += rpm[i] < AUDIBLE_RPM
    for i in range(block.size):
        count += abs(samples[i]) > KNEE
    return count == 0
