"""Once a tick: follow the controls, decide whether to join another piece, and set that join up."""

import math
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.features import FULL_THROTTLE_RPM_PER_S, HOLDING_THROTTLE
from rpmbank.bank.storage import LEAST_RPM
from rpmbank_player.compiling import inner
from rpmbank_player.engines.parts.pedal import revs_of
from rpmbank_player.engines.ramp import choice
from rpmbank_player.engines.ramp.material import Material
from rpmbank_player.engines.ramp.pieces import motion_of
from rpmbank_player.engines.ramp.tone import BY_EFFORT, BY_MOTION, TONE_COLUMNS, TONE_STEP

TICK_S = 0.001
SEARCH_TICKS = 24  # between searches, unless the playing piece has become plainly wrong
WRONG_RPM, WRONG_EFFORT = 0.06, 0.2  # changes of log RPM and of effort since the last search
JOIN_S = 0.024
BLEND_S = 0.2  # to or from made sound, if both stay near that RPM and nothing hurries
JOIN_COST = 1.0  # a better piece must be better by this much
STAY_S = (0.3, 0.9)  # a piece loses its privilege after a random time, so no long one recurs whole
RESERVE_CYCLES = (0.5, 1.5)  # bounds on what is kept of a run for fading out of it
SLOPE_S = 0.05  # time constant over which the RPM's slope is judged
STEEPEST_RPM_PER_S = 25_000.0  # anything faster is a step, and is soon forgotten
TONE_S = 0.03  # time constant of the level and the treble
MOST_LOG_GAIN, MOST_LOG_TILT = 2.0, 1.4  # what bringing a piece to its tone may do to it
TREBLE_LIKENESS = 0.3  # of two pieces' likeness, what is left in their treble


@inner
def steer(mixer: Any, rpm: float, throttle: float, load: float, material: Material) -> None:
    target, rpm, facts = mixer.target, max(rpm, LEAST_RPM), material.facts[0]
    tick_s, started = mixer.tick_frames / mixer.rate_hz, mixer.rpm > 0
    if started:
        slope = min(max((rpm - mixer.rpm) / tick_s, -STEEPEST_RPM_PER_S), STEEPEST_RPM_PER_S)
        mixer.rpm_per_s += (slope - mixer.rpm_per_s) * tick_s / SLOPE_S
        if int(mixer.new.at) != mixer.new.cycle:
            target.played_s[mixer.new.cycle % choice.REMEMBERED] = target.now_s
            mixer.new.cycle = int(mixer.new.at)
    mixer.rpm, target.now_s = rpm, target.now_s + tick_s
    mixer.ticks_to_search -= 1
    log_rpm = math.log(rpm)
    motion, table, column = motion_of(mixer.rpm_per_s), BY_EFFORT, throttle
    if math.isnan(throttle) and (math.isnan(load) or not facts.full_load):
        table, column = BY_MOTION, motion
    elif math.isnan(throttle):
        holding = HOLDING_THROTTLE * revs_of(rpm, facts.low_rpm, facts.high_rpm)
        column = max(holding, load / facts.full_load) + mixer.rpm_per_s / FULL_THROTTLE_RPM_PER_S
    place = (log_rpm - mixer.log_low_rpm) / TONE_STEP, column * (TONE_COLUMNS - 1)
    effort = _approach(
        mixer.tone, material.tones, table, place, tick_s / TONE_S if started else 1.0
    )

    joining = mixer.progress < 1
    reserve = min(max(JOIN_S * rpm * facts.cycles_per_rpm_s, RESERVE_CYCLES[0]), RESERVE_CYCLES[1])
    running_out = mixer.new.stop - mixer.new.at < reserve
    wrong = abs(log_rpm - target.log_rpm) > WRONG_RPM or abs(effort - target.effort) > WRONG_EFFORT
    if wrong:
        mixer.join_s = JOIN_S
    if not joining and (running_out or wrong or mixer.ticks_to_search <= 0):
        mixer.ticks_to_search, playing = SEARCH_TICKS, mixer.new.cycle
        choice.aim(target, rpm, mixer.rpm_per_s, load, material.shelves)
        target.effort, target.motion = effort, motion
        target.effort_cost, target.motion_cost = (
            choice.EFFORT_COSTS[table],
            choice.MOTION_COSTS[table],
        )
        target.effort_cost += target.holding * (choice.EFFORT_COSTS[BY_EFFORT] - target.effort_cost)
        piece = material.pieces[playing]
        target.playing_effort = piece.effort if started else effort
        target.made_run = piece.run_stop if piece.group < 0 else -1
        target.playing_misfit = choice.misfit(piece, target)
        cycle, cost = choice.search(target, playing if started else -1, material)
        staying = target.playing_misfit + choice.staleness(playing, target)
        staying += -JOIN_COST if target.now_s < mixer.stay_until_s else JOIN_COST
        if not started:
            _enter(mixer, cycle, 0.0, material)
        elif running_out or cost < staying:
            _join(mixer, cycle, material)
            entered = material.pieces[cycle]
            blends = min(piece.group, entered.group) < 0 and piece.run_stop != entered.run_stop
            lasts = min(piece.log_supply_s, entered.log_supply_s) > math.log(3 * BLEND_S)
            mixer.join_s = BLEND_S if blends and lasts and not wrong else JOIN_S

    tilt = _glide(mixer, mixer.new, material)
    if mixer.progress < 1:
        rise = mixer.progress**2 * (3 - 2 * mixer.progress)
        leaving, overlap = _glide(mixer, mixer.old, material), 2 * rise * (1 - rise)
        # The fade suits how alike the two are as a whole, and their trebles are less so.
        power = (rise / tilt) ** 2 + ((1 - rise) / leaving) ** 2
        power += overlap * TREBLE_LIKENESS * mixer.likeness / (tilt * leaving)
        tilt = math.sqrt((1 - overlap * (1 - mixer.likeness)) / power)
    mixer.tilt = mixer.tilt if started else tilt
    mixer.tilt_step = (tilt - mixer.tilt) / mixer.tick_frames


@inner
def _approach(
    tone: Any, tones: Array, table: int, place: tuple[float, float], share: float
) -> float:
    """Move that share of the way to the tone at a place in a table. Gives the effort there."""
    row = min(max(place[0], 0.0), tones.shape[1] - 1.001)
    column, effort = min(max(place[1], 0.0), TONE_COLUMNS - 1.001), 0.0
    tone.level, tone.treble = tone.level * (1 - share), tone.treble * (1 - share)
    tone.firing, tone.steadying = tone.firing * (1 - share), tone.steadying * (1 - share)
    for corner in range(4):
        i, j = int(row) + corner // 2, int(column) + corner % 2
        near, weight = tones[table, i, j], (1 - abs(row - i)) * (1 - abs(column - j))
        tone.level += share * weight * near.level
        tone.treble += share * weight * near.treble
        tone.firing += share * weight * near.firing
        tone.steadying += share * weight * near.steadying
        effort += weight * near.effort
    return effort


@inner
def _glide(mixer: Any, voice: Any, material: Material) -> float:
    """Set the voice on its way to where it should be by the next tick. Gives its treble's gain."""
    (gain, firing, tilt), share = _correction(mixer, voice, material), 1 / mixer.tick_frames
    voice.gain_step = (gain - voice.gain) * share
    voice.firing_step = (firing - voice.firing) * share
    voice.usual_step = (material.facts[0].gain * mixer.tone.firing - voice.usual) * share
    return tilt


@inner
def _join(mixer: Any, cycle: int, material: Material) -> None:
    old, new, shapes = mixer.old, mixer.new, material.shapes
    old.at, old.stop, old.cycle = new.at, new.stop, new.cycle
    old.gain, old.firing, old.usual = new.gain, new.firing, new.usual
    mixer.target.played_s[old.cycle % choice.REMEMBERED] = mixer.target.now_s
    shift, mixer.likeness = _alignment(shapes[old.cycle], shapes[cycle], material.facts[0].firings)
    _enter(mixer, cycle, (old.at + shift) % 1, material)
    mixer.progress, mixer.joins = 0.0, mixer.joins + 1
    # Timed by the crank too, so that it ends before either piece does, however the RPM jumps.
    mixer.join_cycles = max(min(old.stop - old.at, (new.stop - new.at) / 2), 1e-3)


@inner
def _enter(mixer: Any, cycle: int, angle: float, material: Material) -> None:
    voice, target = mixer.new, mixer.target
    voice.cycle, voice.stop = cycle, material.pieces[cycle].run_stop - 1e-6
    voice.at = min(cycle + angle, voice.stop)
    voice.gain, voice.firing, _ = _correction(mixer, voice, material)
    mixer.stay_until_s = target.now_s + STAY_S[0] + (STAY_S[1] - STAY_S[0]) * choice.draw(target)
    target.offset = int(choice.draw(target) * 2**30)


@inner
def _alignment(leaving: Array, entering: Array, firings: int) -> tuple[float, float]:
    """The shift, in cycles, that puts the same cylinder first in both, and their correlation.

    The sound shows each firing but not whose it is, so two runs may count from different ones.
    """
    best_shift, best = 0.0, 0.0
    for firing in range(firings):
        turn = np.exp(-2j * np.pi * firing / firings)
        rotation, total = turn, 0.0
        for k in range(len(leaving)):
            total += (leaving[k] * np.conj(entering[k]) * rotation).real
            rotation *= turn
        if total > best:
            best_shift, best = firing / firings, total
    return best_shift, min(best, 1.0)


@inner
def _correction(mixer: Any, voice: Any, material: Material) -> tuple[float, complex, float]:
    """The voice's gain, the firing order to take out of it first, and its treble's further gain.

    A cabin's booms swing the firing order by 20 dB from one piece to the next. A gain that evened
    that out would make all the rest pump, so it is exchanged for the usual one instead.
    """
    pieces, cycle = material.pieces, int(voice.at)
    off = voice.at - cycle - 0.5  # what is known of a cycle holds at its middle
    here, near = pieces[cycle], pieces[min(max(cycle + (1 if off > 0 else -1), 0), len(pieces) - 1)]
    share = abs(off) if near.run_stop == here.run_stop else 0.0
    level = mixer.tone.level - here.level - share * (near.level - here.level)
    level = min(max(level, -MOST_LOG_GAIN), MOST_LOG_GAIN)
    tilt = mixer.tone.treble - here.treble - share * (near.treble - here.treble) - level
    return (
        material.facts[0].gain * math.exp(level),
        mixer.tone.steadying * (here.firing + share * (near.firing - here.firing)),
        math.exp(min(max(tilt, -MOST_LOG_TILT), MOST_LOG_TILT)),
    )
