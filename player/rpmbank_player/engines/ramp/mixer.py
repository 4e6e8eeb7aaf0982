"""The sample loop: two voices read the sound at the crank's angle, and one fades into the other."""

import math
from typing import Any

import numpy as np
from numba import uint64

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STEPS
from rpmbank.limits import MAX_RATE_HZ
from rpmbank_player.compiling import compiled, inlined, inner
from rpmbank_player.engines.parts.pedal import shelf_share
from rpmbank_player.engines.ramp.choice import TARGET
from rpmbank_player.engines.ramp.material import Material
from rpmbank_player.engines.ramp.steering import JOIN_S, TICK_S, steer
from rpmbank_player.interpolation import kernel_for, read

_MOST_TICK_FRAMES = math.ceil(TICK_S * MAX_RATE_HZ)
_CIRCLE = np.exp(2j * np.pi * np.arange(2048) / 2048)

VOICE = np.dtype(
    [
        ("at", "f8"),  # a cycle's index, plus the angle within it
        ("stop", "f8"),  # where its run ends
        ("gain", "f8"),
        ("gain_step", "f8"),
        ("firing", "c16"),  # its own firing order, which is taken out
        ("firing_step", "c16"),
        ("usual", "c16"),  # and the one that is put in
        ("usual_step", "c16"),
        ("speed", "f8"),  # frames of sound per sample, as of the last tick
        ("cycle", "i8"),
    ]
)
MIXER = np.dtype(
    [
        ("new", VOICE),
        ("old", VOICE),
        ("target", TARGET),
        ("tone", [("level", "f8"), ("treble", "f8"), ("firing", "c16"), ("steadying", "f8")]),
        *[(name, "f8") for name in ("rate_hz", "log_low_rpm", "rpm", "rpm_per_s", "stay_until_s")],
        *[
            (name, "f8") for name in ("progress", "join_s", "join_cycles", "likeness")
        ],  # of the join
        *[(name, "f8") for name in ("tilt", "tilt_step", "shelf_share")],  # the treble's gain
        ("bass", "f8", 2),
        *[(name, "i8") for name in ("joins", "tick_frames", "frames_to_tick", "ticks_to_search")],
        *[(name, "f8", _MOST_TICK_FRAMES) for name in ("positions", "weights", "own", "usual")],
    ]
)


def new_mixer(material: Material, *, rate_hz: int, seed: int, fresh_s: float) -> Array:
    """All that changes as the engine plays, as one record that compiled code can write to."""
    mixer = np.zeros(1, MIXER)
    mixer["rate_hz"], mixer["tick_frames"] = rate_hz, round(TICK_S * rate_hz)
    mixer["log_low_rpm"], mixer["progress"] = np.log(material.facts["low_rpm"]), 1
    mixer["join_s"], mixer["target"]["fresh_s"] = JOIN_S, fresh_s
    mixer["shelf_share"], mixer["target"]["played_s"] = shelf_share(rate_hz), -1e6
    mixer["target"]["random"] = np.random.default_rng(seed).integers(2**63)
    return mixer


@compiled
def mix(
    block: Array,
    rpm: Array,
    throttle: Array,
    load: Array,
    groups: Array,
    mixers: Array,
    material: Material,
) -> None:
    """Fill `block`. `groups` is empty, or names for each sample the group that is preferred."""
    mixer, start, marks = mixers[0], 0, material.marks
    while start < len(block):
        if mixer.frames_to_tick == 0:
            mixer.frames_to_tick = mixer.tick_frames
            mixer.target.group = groups[start] if len(groups) else -1
            steer(mixer, rpm[start], throttle[start], load[start], material)
            cycles = rpm[start] * material.facts[0].cycles_per_rpm_s / mixer.rate_hz
            for voice in (mixer.new, mixer.old):
                voice.speed = cycles * (marks[int(voice.at), STEPS] - marks[int(voice.at), 0])
        stop = min(start + mixer.frames_to_tick, len(block))
        part = block[start:stop]
        for i in range(len(part)):
            mixer.usual[i] = 0
        if mixer.progress < 1:
            _plan(mixer, True, rpm[start:stop], material)
            _add(part, mixer, mixer.old.speed, material)
        mixer.progress = _plan(mixer, False, rpm[start:stop], material)
        _add(part, mixer, mixer.new.speed, material)
        _tilt(part, mixer)
        mixer.frames_to_tick -= stop - start
        start = stop


@inner
def _plan(mixer: Any, leaving: bool, rpm: Array, material: Material) -> float:
    """Move a voice on, and note for each sample where it reads, how loudly, and what it adds.

    Returns the progress of the join. Planning and reading in one loop is slower, because each
    sample is then one long chain of steps that wait for each other.
    """
    voice, marks, facts = mixer.old if leaving else mixer.new, material.marks, material.facts[0]
    cycles_per_rpm, firings = facts.cycles_per_rpm_s / mixer.rate_hz, facts.firings
    least_progress, progress_per_cycle = 1 / (mixer.join_s * mixer.rate_hz), 1 / mixer.join_cycles
    # Copies stay in registers, where fields would be written out at every sample.
    at, gain, firing, usual, progress = (
        voice.at,
        voice.gain,
        voice.firing,
        voice.usual,
        mixer.progress,
    )
    end, gain_step, firing_step, usual_step = (
        voice.stop,
        voice.gain_step,
        voice.firing_step,
        voice.usual_step,
    )
    unlikeness = 1 - mixer.likeness
    for i in range(len(rpm)):
        step, share = rpm[i] * cycles_per_rpm, 0.0 if leaving else 1.0
        usual_share = share
        if progress < 1:
            rise = progress * progress * (3 - 2 * progress)
            usual_share = 1 - rise if leaving else rise
            # The two add in amplitude as far as they are alike, and in power otherwise.
            share = usual_share / math.sqrt(1 - 2 * rise * (1 - rise) * unlikeness)
            progress += max(least_progress, step * progress_per_cycle)
        cycle, mark = divmod(uint64(int(at * STEPS)), uint64(STEPS))
        before, after = marks[cycle, mark], marks[cycle, mark + uint64(1)]
        mixer.positions[i] = before + (at * STEPS - int(at * STEPS)) * (after - before)
        turn = _phasor(at * firings)
        mixer.weights[i], mixer.own[i] = share * gain, (firing * turn).real
        mixer.usual[i] += usual_share * (usual * turn).real
        at, gain = min(at + step, end), gain + gain_step
        firing, usual = firing + firing_step, usual + usual_step
    voice.at, voice.gain, voice.firing, voice.usual = at, gain, firing, usual
    return float(progress)


@inner
def _add(block: Array, mixer: Any, speed: float, material: Material) -> None:
    """Read the sound as it was planned, into the block."""
    sound, kernels, kernel = material.sound, material.kernels, kernel_for(speed, material.layout)
    for channel in range(block.shape[1]):
        for i in range(len(block)):
            heard = read(sound, channel, mixer.positions[i], kernels, kernel)
            block[i, channel] += mixer.weights[i] * (heard - mixer.own[i])


@inner
def _tilt(block: Array, mixer: Any) -> None:
    """Shelve the treble, and put the usual firing order in."""
    share, step, tilt = mixer.shelf_share, mixer.tilt_step, mixer.tilt
    for channel in range(block.shape[1]):
        bass, tilt = mixer.bass[channel], mixer.tilt
        for i in range(len(block)):
            bass = bass * (1 - share) + share * block[i, channel]
            block[i, channel] = bass + tilt * (block[i, channel] - bass) + mixer.usual[i]
            tilt += step
        mixer.bass[channel] = bass
    mixer.tilt = tilt


@inlined
def _phasor(turns: float) -> complex:
    """exp(2 pi i turns) to -110 dB, in a fraction of the time."""
    place = turns * len(_CIRCLE)
    rest = (place - int(place)) * (2 * math.pi / len(_CIRCLE))
    return complex(_CIRCLE[uint64(int(place) & (len(_CIRCLE) - 1))] * complex(1, rest))
