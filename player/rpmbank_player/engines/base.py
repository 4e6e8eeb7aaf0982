"""The block renderer: the one method through which every engine is heard."""

from abc import ABC, abstractmethod
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank_player.controls import BOUNDS, Controls
from rpmbank_player.runtime.core import Voice

if TYPE_CHECKING:
    from rpmbank_player.script import Script

LOUD_RMS = 0.14  # -17 dBFS for an engine's loud passages, which leaves room for their peaks
# The core ends with these same four, which its mixer.c has.
KNEE = 0.8  # above this, peaks are bent so that they never pass the ceiling
CEILING = 0.98
AUDIBLE_RPM = 200.0  # the sound fades out below this, to silence at 0
FADE_S = 0.01  # the quickest start or stop, slow enough not to click
PART_FRAMES = 8192  # of controls for each sample stay in the processor's cache


class Engine(ABC):
    """Turns controls into sound, a block at a time. How the blocks are cut changes nothing.

    `rpm_range` is what the source holds, where it has a range, and `firings_per_turn` says which
    order is the firing frequency.
    """

    name = ""  # one of `ENGINES`, unless it plays a .rpmrt file
    kmh_per_rpm = standstill_rpm = 0.0  # of a tone, which can work out its RPM from a speed

    def __init__(
        self,
        *,
        rate_hz: int,
        channels: int,
        rpm_range: tuple[float, float] | None = None,
        firings_per_turn: float = 2.0,
        turns_per_cycle: int = 2,
    ) -> None:
        self.rate_hz = rate_hz
        self.channels = channels
        self.rpm_range = rpm_range
        self.firings_per_turn = firings_per_turn
        self.turns_per_cycle = turns_per_cycle
        self.inputs: tuple[Path, ...] = ()  # the files that it was made from
        self._fade = 0.0

    def render(self, controls: Controls) -> Array:
        """The next float32 block, (frames, channels). Wild controls are brought into range."""
        if len({len(control) for control in controls}) != 1:
            raise RpmbankError("The controls differ in length. Make them with Controls.of.")
        block = np.zeros((len(controls[0]), self.channels), np.float32)
        if len(block):
            self._fill(controls, block)
        return block

    def follow(self, script: "Script", start: int, block: Array) -> None:
        """Fill a block with a script's sound, from its frame `start` on."""
        for first in range(0, len(block), PART_FRAMES):
            part = block[first : first + PART_FRAMES]
            part[:] = self.render(script.controls(start + first, len(part)))

    def remarks(self) -> list[str]:
        """What the user should know about all that was played, once it has ended."""
        return []

    @abstractmethod
    def _synthesize(self, controls: Controls, block: Array) -> None:
        """Fill the zeroed `block`. The controls are in range, and `rpm` is finite but may be 0."""

    def _fill(self, controls: Controls, block: Array) -> None:
        """For an engine in Python, do what the core does for the others."""
        tamed = np.array(controls, np.float64)
        for row, (least, most) in zip(tamed, BOUNDS.values(), strict=True):
            np.minimum(np.maximum(row, least, out=row), most, out=row)
        np.fmax(tamed[0], 0, out=tamed[0])  # An unknown RPM is 0.
        self._synthesize(Controls(*tamed), block)
        if self._fade < 1 or tamed[0].min() < AUDIBLE_RPM:
            block *= self._faded(np.minimum(tamed[0] / AUDIBLE_RPM, 1))[:, None]
        if max(block.max(), -block.min()) > KNEE:
            peaks, room = np.abs(block) > KNEE, CEILING - KNEE
            bent = KNEE + room * np.tanh((np.abs(block[peaks]) - KNEE) / room)
            block[peaks] = np.copysign(bent, block[peaks])

    def _faded(self, wanted: Array) -> Array:
        """Gains that follow the wanted ones, but take `FADE_S` or more from 0 to 1."""
        most = 1 / (FADE_S * self.rate_hz)

        def step(gain: float, aim: float) -> float:
            return min(max(aim, gain - most), gain + most)

        gains = np.array(list(accumulate(wanted.tolist(), step, initial=self._fade))[1:])
        self._fade = float(gains[-1])
        return gains


class CoreEngine(Engine):
    """Plays a program in the C core, which reads the controls at the start of each millisecond."""

    def __init__(self, program: bytes, *, rate_hz: int, seed: int, name: object = "It") -> None:
        self.voice = Voice(program, rate_hz=rate_hz, seed=seed, name=name)
        facts = self.voice.facts
        super().__init__(
            rate_hz=rate_hz,
            channels=facts.channels,
            rpm_range=(facts.low_rpm, facts.high_rpm) if facts.is_recorded else None,
            firings_per_turn=facts.firings / facts.turns_per_cycle,
            turns_per_cycle=facts.turns_per_cycle,
        )
        self.kmh_per_rpm, self.standstill_rpm = facts.kmh_per_rpm, facts.standstill_rpm

    def follow(self, script: "Script", start: int, block: Array) -> None:
        first, step = self.voice.frames_to_tick, self.voice.tick_frames
        self._synthesize(script.controls(start + first, len(block) - first, step), block)

    def _fill(self, controls: Controls, block: Array) -> None:
        ticks = slice(self.voice.frames_to_tick, None, self.voice.tick_frames)
        self._synthesize(Controls(*(control[ticks] for control in controls)), block)

    def _synthesize(self, controls: Controls, block: Array) -> None:
        """Here the controls have a value for each tick, and the core brings them into range."""
        self.voice.follow(block, np.transpose(controls))


def gain_for(cycle_levels: Array) -> float:
    """What every engine multiplies a bank's levels by, so that they are all equally loud."""
    return LOUD_RMS / float(np.percentile(cycle_levels, 97))
