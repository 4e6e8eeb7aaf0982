"""The sample loop: two voices read the sound at the crank's angle, and one fades into the other."""

import math
from typing import Any

import numpy as np
from numba import uint64

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.model import Bank
from rpmbank.limits import MAX_RATE_HZ
from rpmbank_player.compiling import compiled, inlined, inner
from rpmbank_player.engines.base import bank_gain
from rpmbank_player.engines.ramp.choice import USUAL, WISH
from rpmbank_player.engines.ramp.steering import JOIN_S, TICK_S, steer
from rpmbank_player.interpolation import Kernel, kernel_for, read

_MOST_TICK_FRAMES = math.ceil(TICK_S * MAX_RATE_HZ)
_CIRCLE = np.exp(2j * np.pi * np.arange(2048) / 2048)

VOICE = np.dtype(
    [
        ("at", "f8"),  # a cycle's index, plus the angle within it
        ("stop", "f8"),  # where its run ends
        ("gain", "f8"),
        ("gain_step", "f8"),
        ("note", "c16"),  # its own, which is taken out
        ("note_step", "c16"),
        ("usual_note", "c16"),  # which is put in
        ("usual_step", "c16"),
        ("speed", "f8"),  # frames of sound per sample, as of the last tick
        ("cycle", "i8"),
    ]
)
MIXER = np.dtype(
    [
        ("new", VOICE),
        ("old", VOICE),
        ("wish", WISH),
        ("wanted", USUAL),
        ("usual", USUAL),  # on its way to `wanted`
        *[(name, "f8") for name in ("rate_hz", "cycles_per_rpm_s", "bank_gain")],
        *[(name, "f8") for name in ("rpm", "rpm_per_s", "stay_until_s")],
        *[(name, "f8") for name in ("progress", "join_cycles", "likeness")],  # of the join
        *[(name, "i8") for name in ("firings", "joins")],
        *[(name, "i8") for name in ("tick_frames", "frames_to_tick", "ticks_to_search")],
        *[(name, "f8", _MOST_TICK_FRAMES) for name in ("positions", "weights", "exchanges")],
    ]
)


def new_mixer(bank: Bank, *, rate_hz: int, seed: int) -> Array:
    """All that changes as the engine plays, as one record that compiled code can write to."""
    mixer = np.zeros(1, MIXER)
    mixer["rate_hz"], mixer["tick_frames"] = rate_hz, round(TICK_S * rate_hz)
    mixer["cycles_per_rpm_s"] = 1 / (60 * bank.turns_per_cycle)
    mixer["bank_gain"], mixer["firings"], mixer["progress"] = bank_gain(bank), bank.cylinders, 1
    loads, counts = np.unique(bank.cycles["load"], return_counts=True)
    mixer["wish"]["usual_load"] = loads[counts.argmax()]
    mixer["wish"]["random"] = np.random.default_rng(seed).integers(2**63)
    return mixer


@compiled
def mix(
    block: Array,
    rpm: Array,
    throttle: Array,
    load: Array,
    groups: Array,
    mixers: Array,
    sound: Array,
    marks: Array,
    pieces: Array,
    shapes: Array,
    shelves: Array,
    entries: Array,
    kernels: Array,
    layout: Array,
) -> None:
    """Fill `block`. `groups` is empty, or names for each sample the group that is preferred."""
    mixer, start = mixers[0], 0
    while start < len(block):
        if mixer.frames_to_tick == 0:
            mixer.frames_to_tick = mixer.tick_frames
            mixer.wish.group = groups[start] if len(groups) else -1
            steer(mixer, rpm[start], throttle[start], load[start], pieces, shapes, shelves, entries)
            for voice in (mixer.new, mixer.old):
                frames = marks[int(voice.at), STEPS] - marks[int(voice.at), 0]
                voice.speed = frames * rpm[start] * mixer.cycles_per_rpm_s / mixer.rate_hz
        stop = min(start + mixer.frames_to_tick, len(block))
        part = block[start:stop]
        if mixer.progress < 1:
            _plan(mixer, True, rpm[start:stop], marks)
            _add(part, mixer, sound, kernels, kernel_for(mixer.old.speed, layout))
        mixer.progress = _plan(mixer, False, rpm[start:stop], marks)
        _add(part, mixer, sound, kernels, kernel_for(mixer.new.speed, layout))
        mixer.frames_to_tick -= stop - start
        start = stop


@inner
def _plan(mixer: Any, leaving: bool, rpm: Array, marks: Array) -> float:
    """Move a voice on, and note for each sample where it reads, how loudly, and what it adds.

    Returns the progress of the join. Planning and reading in one loop is slower, because each
    sample is then one long chain of steps that wait for each other.
    """
    voice = mixer.old if leaving else mixer.new
    cycles_per_rpm = mixer.cycles_per_rpm_s / mixer.rate_hz
    least_progress, progress_per_cycle = 1 / (JOIN_S * mixer.rate_hz), 1 / mixer.join_cycles
    # Copies stay in registers, where fields would be written out at every sample.
    at, gain, note, progress = voice.at, voice.gain, voice.note, mixer.progress
    end, gain_step, note_step, firings = voice.stop, voice.gain_step, voice.note_step, mixer.firings
    usual_note, usual_step, unlikeness = voice.usual_note, voice.usual_step, 1 - mixer.likeness
    for i in range(len(rpm)):
        step, share = rpm[i] * cycles_per_rpm, 0.0 if leaving else 1.0
        note_share = share
        if progress < 1:
            rise = progress * progress * (3 - 2 * progress)
            note_share = 1 - rise if leaving else rise
            # The two add in amplitude as far as they are alike, and in power otherwise.
            share = note_share / math.sqrt(1 - 2 * rise * (1 - rise) * unlikeness)
            progress += max(least_progress, step * progress_per_cycle)
        cycle, mark = divmod(uint64(int(at * STEPS)), uint64(STEPS))
        before, after = marks[cycle, mark], marks[cycle, mark + uint64(1)]
        mixer.positions[i] = before + (at * STEPS - int(at * STEPS)) * (after - before)
        weight, turn = share * gain, _phasor(at * firings)
        mixer.weights[i] = weight
        mixer.exchanges[i] = note_share * (usual_note * turn).real - weight * (note * turn).real
        at, gain, note = min(at + step, end), gain + gain_step, note + note_step
        usual_note += usual_step
    voice.at, voice.gain, voice.note, voice.usual_note = at, gain, note, usual_note
    return float(progress)


@inner
def _add(block: Array, mixer: Any, sound: Array, kernels: Array, kernel: Kernel) -> None:
    """Read the sound as it was planned, into the block."""
    for channel in range(block.shape[1]):
        for i in range(len(block)):
            heard = read(sound, channel, mixer.positions[i], kernels, kernel)
            block[i, channel] += mixer.exchanges[i] + mixer.weights[i] * heard


@inlined
def _phasor(turns: float) -> complex:
    """exp(2 pi i turns) to -110 dB, in a fraction of the time."""
    place = turns * len(_CIRCLE)
    rest = (place - int(place)) * (2 * math.pi / len(_CIRCLE))
    return complex(_CIRCLE[uint64(int(place) & (len(_CIRCLE) - 1))] * complex(1, rest))
