"""A bank's loops under a pedal: louder and brighter above their own effort, and duller below."""

import math

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.effort import judge_efforts
from rpmbank.bank.model import Bank
from rpmbank_player.compiling import compiled
from rpmbank_player.controls import Controls
from rpmbank_player.engines.parts.excerpts import bank_material
from rpmbank_player.engines.parts.pedal import shelf_share
from rpmbank_player.engines.parts.wheel import WheelEngine

PEDAL_S = 0.03  # time constant
MOST_LEVEL_GAIN, MOST_TREBLE_GAIN = 0.7, 1.4  # from shut to open: a loop was recorded at neither


class PedalledWheel(WheelEngine):
    def __init__(self, bank: Bank, *, rate_hz: int, seed: int) -> None:
        super().__init__(bank_material(bank), rate_hz=rate_hz, seed=seed)
        efforts = judge_efforts(bank)
        moving = 0.1 + bank.rpm - bank.rpm_min  # a long idle says little about the rest
        level, treble = efforts.level_gain, efforts.treble_gain
        self._law = (
            float(np.average(efforts.effort, weights=moving)),
            min(level, MOST_LEVEL_GAIN),
            min(treble, MOST_TREBLE_GAIN),
            1 / (PEDAL_S * rate_hz),
            shelf_share(rate_hz),
        )
        self._state = np.array([1.0, 1.0, 0.0, 0.0])  # the two gains, and each channel's bass

    def _synthesize(self, controls: Controls, block: Array) -> None:
        super()._synthesize(controls, block)
        _press(block, controls.throttle, self._state, *self._law)


@compiled
def _press(
    block: Array,
    throttle: Array,
    state: Array,
    own: float,
    level_gain: float,
    treble_gain: float,
    pace: float,
    shelf: float,
) -> None:
    """Until a pedal is given, both gains are 1 and the loops are left as they are."""
    low, high, pedal, low_aim, high_aim = state[0], state[1], own, 1.0, 1.0
    for i in range(len(block)):
        now = own if math.isnan(throttle[i]) else throttle[i]
        if now != pedal:
            pedal = now
            low_aim, high_aim = (
                math.exp((now - own) * level_gain),
                math.exp((now - own) * treble_gain),
            )
        low, high = low + pace * (low_aim - low), high + pace * (high_aim - high)
        for channel in range(block.shape[1]):
            state[2 + channel] = bass = state[2 + channel] * (1 - shelf) + shelf * block[i, channel]
            block[i, channel] = high * block[i, channel] + (low - high) * bass
    state[0], state[1] = low, high
