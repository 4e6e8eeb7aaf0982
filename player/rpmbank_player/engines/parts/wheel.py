"""Loops that turn with the crank, packed as a layer for the core."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from rpmbank.arrays import Array, rms
from rpmbank.throttle import FULL_THROTTLE_RPM_PER_S, HOLDING_THROTTLE
from rpmbank_player.engines.parts.banks import SHELF_HZ
from rpmbank_player.runtime import program
from rpmbank_player.runtime.program import PADDING, Facts, Layer, record

# To fit an export's size, stereo is given up, then the loops' length, and only then their treble.
LONGEST_S = (4.0, 2.0, 1.0, 0.5)
RATES_HZ = (30_000, 24_000, 16_000, 11_025, 8000)

CLIP = record("first frames stride", "turns scale")
ZONE = record(real="log_rpm likeness")

Gains = Sequence[Sequence[Sequence[float]]]
"""For each part: its gains (coasting, pulling) at low revs, and the same at high revs."""


class Tuning(NamedTuple):
    """The fields are those of `rpmbank_loop_tuning`, in its order."""

    blend: float = 0.4  # of the way between two zones both are heard; more sounds no better
    quickest_blend_s: float = 0.03  # from one zone to another, when the RPM jumps
    level_s: float = 0.03  # the time constant of the level,
    state_s: float = 0.08  # and that of the driving state
    holding_throttle: float = HOLDING_THROTTLE
    full_throttle_rpm_per_s: float = FULL_THROTTLE_RPM_PER_S
    own_effort: float = 0.0  # the throttle at which the loops play as they are
    level_gain: float = 0.0  # what the log level gains from a shut throttle to an open one,
    treble_gain: float = 0.0  # and the log treble
    pedal_s: float = 0.03  # the time constant of those two
    shelf_hz: float = SHELF_HZ


class Loop(NamedTuple):
    wave: Array  # (frames, channels); its end runs into its start
    turns: float  # of the crank, in one round


class Zone(NamedTuple):
    """The loops that are heard around one RPM, one for each part."""

    rpm: float
    layers: tuple[Loop, ...]
    likeness: float = 0.0  # its correlation with the zone below


class Material(NamedTuple):
    zones: list[Zone]  # by rising RPM
    level_curve: tuple[Array, Array]  # rising RPMs, and the RMS to play at each
    facts: Facts
    rate_hz: int  # of the source
    gains: Gains = (((1, 1), (1, 1)),)
    tuning: Tuning = Tuning()


def wheel_program(material_of: Callable[[float], Material], size_mb: float | None) -> bytes:
    """`material_of` gives loops that last at most about so many seconds."""

    def versions() -> Iterator[tuple[bytes, list[str]]]:
        material = material_of(math.inf)
        yield _packed(material, material.facts.channels, 1.0, size_mb), []
        mono = ["is mono"] * (material.facts.channels > 1)
        yield _packed(material, 1, 1.0, size_mb), mono
        losses = [*mono, "has shorter loops"]
        for longest_s in LONGEST_S:
            material = material_of(longest_s)
            yield _packed(material, 1, 1.0, size_mb), losses
        for rate_hz in RATES_HZ:
            if (share := rate_hz / material.rate_hz) < 1:
                yield _packed(material, 1, share, size_mb), losses + program.treble_loss(rate_hz)

    return program.first_that_fits(versions(), size_mb)


def _packed(material: Material, channels: int, rate_share: float, size_mb: float | None) -> bytes:
    sounds, clips, length = [], [], 0
    for wave, turns in (loop for zone in material.zones for loop in zone.layers):
        if channels < wave.shape[1]:
            wave = wave.mean(axis=1, keepdims=True)
        if rate_share < 1:
            wave = fft.irfft(fft.rfft(wave, axis=0), math.ceil(len(wave) * rate_share), axis=0)
        sound, scale = program.quantized(wave.T / (rms(wave) or 1.0))
        sounds.append(np.pad(sound, ((0, 0), (PADDING, PADDING)), "wrap").ravel())
        clips.append((length + PADDING, len(wave), len(wave) + 2 * PADDING, turns, scale))
        length += len(sounds[-1])
    tables = {
        "TUNE": program.tuning_table(material.tuning),
        "ZONE": np.array([(math.log(zone.rpm), zone.likeness) for zone in material.zones], ZONE),
        "PART": np.array(material.gains, "<f4"),
        "CLIP": np.array(clips, CLIP),
        "CURV": np.transpose(material.level_curve).astype("<f4"),
    }
    layer = Layer("LOOP", tables, np.concatenate(sounds), program.straight_sends(channels))
    facts = material.facts._replace(channels=channels)
    return program.program_bytes(facts, [layer], size_mb=size_mb)
