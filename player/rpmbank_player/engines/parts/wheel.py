"""Loops that turn with the crank: pitch is exact, and the controls only set each loop's gain."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rpmbank.arrays import Array, rms
from rpmbank.jit import jit
from rpmbank.limits import MAX_RPM
from rpmbank_player.controls import Controls
from rpmbank_player.engines.base import Engine
from rpmbank_player.engines.parts.pedal import USUAL_RPM_RANGE, estimated_pedal, revs_of
from rpmbank_player.interpolation import KERNELS, LAYOUT, kernel_for, padded, read

TICK_S = 0.004  # gains are set so often, and glide in between
BLEND = 0.4  # of the way between two zones both are heard; more costs time and sounds no better
QUICKEST_BLEND_S = 0.03  # from one zone to another, when the RPM jumps
LEVEL_S = 0.03  # time constant of the level
LEVEL_STEP_RPM = 5.0  # the level is tabulated, as `interp` takes numba seconds to compile
STATE_S = 0.08  # time constant of the driving state

VOICE = np.dtype(
    [
        ("offset", "f8"),  # where it starts in the sound
        ("frames", "f8"),
        ("frames_per_turn", "f8"),
        ("at", "f8"),
        ("gain", "f8"),
        ("gain_step", "f8"),
        ("next_gain", "f8"),
    ]
)
ZONE = np.dtype([("log_rpm", "f8"), ("likeness", "f8"), ("share", "f8")])
WHEEL = np.dtype(
    [
        *[(name, "f8") for name in ("rate_hz", "low_rpm", "high_rpm", "turns")],
        *[(name, "f8") for name in ("rpm", "slow_rpm", "level", "revs", "effort")],
        *[(name, "i8") for name in ("tick_frames", "frames_to_tick", "started")],
    ]
)


class Loop(NamedTuple):
    wave: Array  # (frames, channels); its end runs into its start
    turns: float  # of the crank, in one round


class Zone(NamedTuple):
    """The loops that are heard around one RPM, one for each layer."""

    rpm: float
    layers: tuple[Loop, ...]
    likeness: float = 0.0  # its correlation with the zone below


class Material(NamedTuple):
    zones: list[Zone]  # by rising RPM
    level_curve: tuple[Array, Array]  # rising RPMs, and the RMS to play at each
    rpm_range: tuple[float, float] | None = None
    turns_per_cycle: int = 2
    firings_per_turn: float = 2.0


class WheelEngine(Engine):
    """`gains` has for each layer ((coasting, pulling) at low revs, the same at high revs)."""

    def __init__(
        self,
        material: Material,
        *,
        rate_hz: int,
        seed: int,
        gains: Sequence[Sequence[Sequence[float]]] = (((1, 1), (1, 1)),),
    ) -> None:
        loops = [loop for zone in material.zones for loop in zone.layers]
        super().__init__(
            rate_hz=rate_hz,
            channels=loops[0].wave.shape[1],
            rpm_range=material.rpm_range,
            firings_per_turn=material.firings_per_turn,
        )
        waves = [padded(loop.wave / (rms(loop.wave) or 1.0), mode="wrap") for loop in loops]
        voices = np.zeros(len(loops), VOICE)
        voices["offset"] = np.cumsum([0, *(wave.shape[1] for wave in waves[:-1])])
        voices["frames"] = [len(loop.wave) for loop in loops]
        voices["frames_per_turn"] = voices["frames"] / [loop.turns for loop in loops]
        wheel = np.zeros(1, WHEEL)
        wheel["rate_hz"], wheel["tick_frames"] = rate_hz, round(TICK_S * rate_hz)
        wheel["low_rpm"], wheel["high_rpm"] = material.rpm_range or USUAL_RPM_RANGE
        wheel["turns"] = material.turns_per_cycle * np.random.default_rng(seed).integers(2**16)
        self._parts = (
            wheel,
            np.array([(math.log(zone.rpm), zone.likeness, 0) for zone in material.zones], ZONE),
            voices.reshape(len(material.zones), -1),
            np.array(gains, np.float64),
            np.interp(
                np.arange(0, MAX_RPM + LEVEL_STEP_RPM, LEVEL_STEP_RPM), *material.level_curve
            ),
            np.concatenate(waves, axis=1),
        )

    def _synthesize(self, controls: Controls, block: Array) -> None:
        _turn(block, controls.rpm, controls.throttle, controls.load, *self._parts, KERNELS, LAYOUT)


@jit(nogil=True)
def _turn(
    block: Array,
    rpm: Array,
    throttle: Array,
    load: Array,
    wheels: Array,
    zones: Array,
    voices: Array,
    gains: Array,
    levels: Array,
    sound: Array,
    kernels: Array,
    layout: Array,
) -> None:
    wheel, start = wheels[0], 0
    turns_per_rpm = 1 / (60 * wheel.rate_hz)
    while start < len(block):
        if wheel.frames_to_tick == 0:
            pedal = load[start] if math.isnan(throttle[start]) else throttle[start]
            _follow(wheel, rpm[start], pedal, levels)
            _set_gains(wheel, zones, voices, gains)
            wheel.frames_to_tick, wheel.started = wheel.tick_frames, 1
        stop = min(start + wheel.frames_to_tick, len(block))
        for voice in voices.flat:
            if voice.gain or voice.gain_step:
                step = voice.frames_per_turn * turns_per_rpm
                kernel = kernel_for(wheel.rpm * step, layout)
                _add(block[start:stop], rpm[start:stop], voice, step, sound, kernels, kernel)
        for i in range(start, stop):
            wheel.turns += rpm[i] * turns_per_rpm
        wheel.frames_to_tick -= stop - start
        start = stop


@jit(nogil=True, inline="always")
def _follow(wheel: Any, rpm: float, pedal: float, levels: Array) -> None:
    """Smooth the level and the driving state. With no pedal, the RPM's slope stands in for it."""
    quick, slow = TICK_S / LEVEL_S, TICK_S / STATE_S
    if not wheel.started:
        quick = slow = 1.0
    wheel.rpm = rpm
    wheel.slow_rpm += (rpm - wheel.slow_rpm) * slow
    revs = revs_of(rpm, wheel.low_rpm, wheel.high_rpm)
    if math.isnan(pedal):
        pedal = estimated_pedal(revs, (rpm - wheel.slow_rpm) / STATE_S)
    wheel.revs += (revs - wheel.revs) * slow
    wheel.effort += (pedal - wheel.effort) * slow
    wheel.level += (levels[round(rpm / LEVEL_STEP_RPM)] - wheel.level) * quick


@jit(nogil=True, inline="always")
def _set_gains(wheel: Any, zones: Array, voices: Array, gains: Array) -> None:
    """Aim each voice at its gain for the next tick, such that all add up to the wanted level."""
    log_rpm, reach = math.log(max(wheel.rpm, 1.0)), TICK_S / QUICKEST_BLEND_S
    zone_power, layer_power, entered, below = 0.0, 0.0, 1.0, 0.0
    for index, zone in enumerate(zones):
        left = 0.0
        if index + 1 < len(zones):
            way = (log_rpm - zone.log_rpm) / (zones[index + 1].log_rpm - zone.log_rpm)
            left = min(max(0.5 + (way - 0.5) / BLEND, 0.0), 1.0)
        wanted = entered - left
        slewed = min(max(wanted, zone.share - reach), zone.share + reach)
        zone.share = slewed if wheel.started else wanted
        zone_power += zone.share * (zone.share + 2 * zone.likeness * below)
        entered, below = left, zone.share
    for layer in range(len(gains)):
        layer_power += _layer_gain(wheel, gains, layer) ** 2
    scale = wheel.level / math.sqrt(zone_power * layer_power)
    for layer in range(len(gains)):
        layer_gain = scale * _layer_gain(wheel, gains, layer)
        for index, zone in enumerate(zones):
            voice = voices[index, layer]
            voice.gain, voice.next_gain = voice.next_gain, zone.share * layer_gain
            voice.gain_step = (voice.next_gain - voice.gain) / wheel.tick_frames
            if voice.gain or voice.gain_step:
                voice.at = wheel.turns * voice.frames_per_turn % voice.frames


@jit(nogil=True, inline="always")
def _layer_gain(wheel: Any, gains: Array, layer: int) -> float:
    low = gains[layer, 0, 0] + wheel.effort * (gains[layer, 0, 1] - gains[layer, 0, 0])
    high = gains[layer, 1, 0] + wheel.effort * (gains[layer, 1, 1] - gains[layer, 1, 0])
    return float(low + wheel.revs * (high - low))


@jit(nogil=True, fastmath=True)
def _add(
    block: Array,
    rpm: Array,
    voice: Any,
    frames_per_rpm: float,
    sound: Array,
    kernels: Array,
    kernel: tuple[int, int, int],
) -> None:
    at, gain, gain_step = voice.at, voice.gain, voice.gain_step
    offset, frames = voice.offset, voice.frames
    for i in range(len(block)):
        for channel in range(block.shape[1]):
            block[i, channel] += gain * read(sound, channel, offset + at, kernels, kernel)
        at, gain = at + rpm[i] * frames_per_rpm, gain + gain_step
        while at >= frames:
            at -= frames
    voice.at, voice.gain = at, gain
