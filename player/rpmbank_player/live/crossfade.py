"""Pass from any engine to any other while both play, whatever their channels."""

import copy
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank_player.controls import Controls
from rpmbank_player.engines.base import CoreEngine, Engine

CROSSFADE_S = 0.08  # a cycle or more of the lowest firing frequencies
REHEARSAL_S = 0.1  # for each of two blocks: longer than any engine's own frame


def channel_map(channels: int, outputs: int) -> Array:
    """Weights of shape (channels, outputs): the fewer take the more in turn. Nothing can clip."""
    weights = np.zeros((channels, outputs), np.float32)
    for turn in range(max(channels, outputs)):
        weights[turn % channels, turn % outputs] = 1
    return weights / weights.sum(axis=0)


def rehearse(engine: Engine) -> None:
    """Have all that the engine needs compiled and loaded now, and not in the sound callback."""
    if isinstance(engine, CoreEngine):
        return
    with suppress(TypeError):  # One that cannot be copied rehearses itself, and so starts later.
        engine = copy.deepcopy(engine)
    frames = round(REHEARSAL_S * engine.rate_hz)
    engine.render(Controls.of(frames, np.linspace(0, 6000, frames), 1.0, 1.0, 100.0))
    engine.render(Controls.of(frames, np.linspace(6000, 0, frames)))


@dataclass(eq=False)
class _Voice:
    engine: Engine
    share: float


class Crossfade:
    """The share of `engine` rises and all others fall, so a switch may interrupt a switch."""

    def __init__(self, engine: Engine, *, channels: int) -> None:
        self._channels = channels
        self._maps: dict[int, Array] = {}
        self._step = 1 / (CROSSFADE_S * engine.rate_hz)
        self._voices = [_Voice(engine, 1.0)]
        self.engine = engine
        self._prepare(engine)

    def switch(self, engine: Engine) -> None:
        """Slow, and safe to call while another thread renders."""
        if all(voice.engine is not engine for voice in self._voices):
            self._prepare(engine)
        # Held here so that it is freed by the next switch, and not in the callback.
        self._previous, self.engine = self.engine, engine

    def render(self, controls: Controls) -> Array:
        wanted, voices = self.engine, self._voices
        if len(voices) == 1 and voices[0].engine is wanted and voices[0].share == 1:
            return self._mapped(wanted, controls)
        if all(voice.engine is not wanted for voice in voices):
            voices = [*voices, _Voice(wanted, 0.0)]
        ramp = np.arange(1, len(controls.rpm) + 1) * self._step
        block = np.zeros((len(ramp), self._channels), np.float32)
        for voice in voices:
            share = np.clip(voice.share + (ramp if voice.engine is wanted else -ramp), 0, 1)
            voice.share = float(share[-1])
            gain = share * share * (3 - 2 * share)
            block += self._mapped(voice.engine, controls) * gain[:, None]
        self._voices = [voice for voice in voices if voice.share > 0]
        return block

    def _prepare(self, engine: Engine) -> None:
        rehearse(engine)
        self._maps[engine.channels] = channel_map(engine.channels, self._channels)

    def _mapped(self, engine: Engine, controls: Controls) -> Array:
        block = engine.render(controls)
        return block if engine.channels == self._channels else block @ self._maps[engine.channels]
