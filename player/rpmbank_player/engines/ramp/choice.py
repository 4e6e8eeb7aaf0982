"""Which cycle to play: every wish is a cost, and the cheapest cycle wins.

One rule thus chains groups, holds an RPM from the nearest cycles of a ramp and reaches past the
recorded range. A cost of 1 is about what resampling by `PITCH_UNIT` does to the timbre.
"""

import math
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STATES
from rpmbank.trace import STEADY_RPM_PER_S, State
from rpmbank_player.compiling import inlined, inner
from rpmbank_player.engines.ramp.material import GENTLE_RPM_PER_S

PITCH_UNIT = 0.025  # in log RPM
LOOK_AHEAD_S = 0.04  # pitch is compared where a piece will be once it has faded in
STATE_COST = 1.0
EFFORT_COST = 2.0
THROTTLE_COST = 22.0  # for the whole travel of the pedal: worth resampling by a third
MOTION_WITH_THROTTLE = 0.25  # what is left of state and effort where the pedal is known
DOUBT_COST = 3.0
ODD_COST = 8.0  # per unit of log level, which is 8.7 dB
HISS_COST = 6.0  # likewise; a hold that swapped between hissing and dull cycles would flutter
UNREST_COST = 1.5  # in a hold, per unit of log level a second: the top of a blip is no hold
OTHER_LOAD_COST = 50.0  # another load is heard only in a hole most of an octave wide
UNASKED_LOAD_COST = 3.0  # with no load given, stay with the fullest where it serves
OTHER_GROUP_COST = 6.0  # at the recorded pace, for leaving the group that sets it
WEAR_COST, WEAR_S = 1.0, 2.0  # per playing, and how long that is remembered
ECHO_COST, ECHO_S = 3.0, 0.15  # a cycle heard again at once rings like a comb filter
CHANCE = 0.8  # scale of the random part of a cost, which keeps a hold from falling into a loop
LEVEL_SOFTNESS = 1.5  # cycles within about this of the cheapest set the level
AGREEMENT = (0.4, 0.8)  # of cycles on the phase of the note: from mere noise to a true tone
NEAREST = 12  # entries looked at on each side of the RPM, per shelf
NEAR = 0.04  # in log RPM; where more entries than that lie so close, they are sampled evenly

_CONSTANT, _ACCELERATE, _DECELERATE = (
    STATES.index(state) for state in (State.CONSTANT, State.ACCELERATE, State.DECELERATE)
)

WISH = np.dtype(
    [
        ("log_rpm", "f8"),
        ("climb", "f8"),
        ("effort", "f8"),
        ("throttle", "f8"),
        ("load", "f8"),
        ("load_cost", "f8"),
        ("usual_load", "f8"),
        ("now_s", "f8"),
        ("state", "i8"),
        ("group", "i8"),
        ("offset", "i8"),  # where the sampling of a crowded shelf starts
        ("random", "u8"),
    ]
)
# How the cycles that fit the wish sound on average. `steadying` is the share of a piece's own note
# that gives way to this one.
USUAL = np.dtype([("log_level", "f8"), ("log_hiss", "f8"), ("note", "c16"), ("steadying", "f8")])


@inner
def update_wish(
    wish: Any, rpm: float, rpm_per_s: float, throttle: float, load: float, shelves: Array
) -> None:
    wish.log_rpm, wish.climb, wish.throttle = math.log(rpm), rpm_per_s / rpm, throttle
    wish.effort = math.asinh(rpm_per_s / GENTLE_RPM_PER_S)
    moving = _ACCELERATE if rpm_per_s > 0 else _DECELERATE
    wish.state = moving if abs(rpm_per_s) > STEADY_RPM_PER_S else _CONSTANT
    wish.load, wish.load_cost = wish.usual_load, UNASKED_LOAD_COST
    if not math.isnan(load):
        wish.load_cost = OTHER_LOAD_COST
        for shelf in shelves:
            if abs(shelf.load - load) < abs(wish.load - load):
                wish.load = shelf.load


@inlined
def misfit(piece: Any, wish: Any, shelves: Array) -> float:
    """The cost of how the cycle differs from the wish."""
    off = abs(piece.log_rpm - wish.log_rpm + (piece.climb - wish.climb) * LOOK_AHEAD_S) / PITCH_UNIT
    cost = (off * off if off < 1 else 2 * off - 1) + DOUBT_COST * piece.doubt
    motion = STATE_COST * (piece.state != wish.state)
    motion += EFFORT_COST * abs(piece.effort - wish.effort)
    if math.isnan(wish.throttle):
        cost += motion
    else:
        cost += MOTION_WITH_THROTTLE * motion + THROTTLE_COST * abs(piece.throttle - wish.throttle)
    if wish.state == _CONSTANT:
        cost += UNREST_COST * piece.unrest
    if shelves[piece.shelf].load != wish.load:
        cost += wish.load_cost
    if wish.group >= 0 and piece.group != wish.group:
        cost += OTHER_GROUP_COST
    return float(cost)


@inlined
def oddness(piece: Any, usual: Any) -> float:
    """The cost of sounding unlike its like: a gust, a rattle, a throttle just closing."""
    level, hiss = piece.log_level - usual.log_level, piece.log_hiss - usual.log_hiss
    return float(ODD_COST * abs(level) + HISS_COST * abs(hiss))


@inlined
def staleness(piece: Any, now_s: float) -> float:
    """The cost of having heard the cycle before."""
    age_s = now_s - piece.played_s
    if age_s > 5 * WEAR_S:
        return 0.0
    worn = WEAR_COST * piece.wear * math.exp(-age_s / WEAR_S)
    return float(worn + ECHO_COST * math.exp(-age_s / ECHO_S))


@inner
def mark_played(piece: Any, now_s: float) -> None:
    piece.wear = 1 + piece.wear * math.exp((piece.played_s - now_s) / WEAR_S)
    piece.played_s = now_s


@inner
def draw(wish: Any) -> float:
    """A uniform number between 0 and 1, from Knuth's 64-bit linear congruential generator."""
    wish.random = wish.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(wish.random >> np.uint64(12)) + 0.5) / 2.0**52


@inner
def search(
    wish: Any, usual: Any, playing: int, pieces: Array, shelves: Array, entries: Array
) -> tuple[int, float]:
    """A cheap cycle other than `playing`, and the least cost seen. Fills in what is `usual`."""
    chosen, chosen_cost, least_cost = playing, np.inf, np.inf
    best_fit, weights, levels, hisses, notes, strengths = np.inf, 0.0, 0.0, 0.0, 0j, 0.0
    for shelf in shelves:
        middle = _bisect(entries, shelf.start, shelf.stop, wish.log_rpm)
        low = min(_bisect(entries, shelf.start, middle, wish.log_rpm - NEAR), middle - NEAREST)
        high = max(_bisect(entries, middle, shelf.stop, wish.log_rpm + NEAR), middle + NEAREST)
        low, high = max(low, shelf.start), min(high, shelf.stop)
        stride = max((high - low) // (2 * NEAREST), 1)
        for entry in range(low + wish.offset % stride, high, stride):
            cycle = entries[entry].cycle
            piece = pieces[cycle]
            fit = misfit(piece, wish, shelves)
            if fit < best_fit:  # weights are kept relative to the best, or they would underflow
                rescale = math.exp((fit - best_fit) / LEVEL_SOFTNESS)
                best_fit, weights, levels = fit, weights * rescale, levels * rescale
                hisses, notes, strengths = hisses * rescale, notes * rescale, strengths * rescale
            if fit < best_fit + 5 * LEVEL_SOFTNESS:
                weight = math.exp((best_fit - fit) / LEVEL_SOFTNESS)
                weights, levels = weights + weight, levels + weight * piece.log_level
                hisses += weight * piece.log_hiss
                notes, strengths = notes + weight * piece.note, strengths + weight * piece.strength
            if cycle == playing or fit > least_cost + 5 * CHANCE:
                continue
            cost = fit + oddness(piece, usual) + staleness(piece, wish.now_s)
            least_cost = min(least_cost, cost)
            cost += CHANCE * math.log(-math.log(draw(wish)))  # the Gumbel-max trick
            if cost < chosen_cost:
                chosen, chosen_cost = cycle, cost
    agreement = (abs(notes) + 1e-30) / (strengths + 1e-30)
    usual.log_level, usual.log_hiss = levels / weights, hisses / weights
    usual.steadying = min(max((agreement - AGREEMENT[0]) / (AGREEMENT[1] - AGREEMENT[0]), 0), 1)
    usual.note = usual.steadying * notes / weights / agreement
    return chosen, least_cost


@inlined
def _bisect(entries: Array, low: int, high: int, log_rpm: float) -> int:
    while low < high:
        middle = (low + high) // 2
        if entries[middle].log_rpm < log_rpm:
            low = middle + 1
        else:
            high = middle
    return low
