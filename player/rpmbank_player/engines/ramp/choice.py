"""Which cycle to play: every way of missing the target is a cost, and the cheapest cycle wins.

One rule thus chains groups, holds an RPM and reaches past the recorded range. A cost of 1 is about
what resampling by `PITCH_UNIT` does to the timbre.
"""

import math
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.supply import ENOUGH_S, NEAR
from rpmbank_player.compiling import inlined, inner
from rpmbank_player.engines.ramp.material import Material

PITCH_UNIT = 0.018  # in log RPM
LOOK_AHEAD_S = 0.04  # pitch is compared where a piece will be once it has faded in
EFFORT_COSTS = (16.0, 4.0)  # for the whole travel of the pedal: if it is known or held, and if not
MOTION_COSTS = (4.0, 18.0)  # likewise, from a fierce fall to a fierce rise
SWITCH_COST = 7.0  # in a hold, for leaving the effort that plays: two kinds must not take turns,
OTHER_ZONE_COST = 4.0  # nor two made sounds;
WORSE_ZONE_COST = 16.0  # for one that fits no better, this outweighs its freshness and any chance
HOLD_CLIMB = 0.05  # of log RPM a second, where a hold has wholly ended
SCARCITY_COST = 4.0  # per unit of the log of how much longer the RPM stays than the recording did
SCARCITY_GROWTH, HELD_SCARCITY = 3.0, 5.0  # what that gains with itself, and in a hold
OTHER_LOAD_COST = 50.0  # another load is heard only in a hole most of an octave wide
OTHER_GROUP_COST = 20.0  # at the recorded pace, for leaving the group that sets it
ECHO_COST = 5.0  # a cycle that is heard again within the target's `fresh_s` is heard as a copy,
WEAR_COST, WEAR_S = 1.0, 4.0  # and for some time after, as a habit
REMEMBERED = 2048  # cycles share the memory of their playing with those this many further on
CHANCE = 0.4  # scale of the random part of a cost, which keeps a hold from falling into a loop
NEAREST = 12  # entries looked at on each side of the RPM, per shelf; more within `NEAR` are sampled

TARGET = np.dtype(
    [
        *[(name, "f8") for name in ("log_rpm", "climb", "log_stay_s", "holding", "load", "now_s")],
        *[(name, "f8") for name in ("effort", "effort_cost", "motion", "motion_cost")],
        *[(name, "f8") for name in ("playing_effort", "playing_misfit", "fresh_s")],
        ("made_run", "i8"),  # where the run that is playing ends if it is a made one, or -1
        ("group", "i8"),
        ("offset", "i8"),  # where the sampling of a crowded shelf starts
        ("random", "u8"),
        ("played_s", "f4", REMEMBERED),
    ]
)


@inner
def aim(target: Any, rpm: float, rpm_per_s: float, load: float, shelves: Array) -> None:
    target.log_rpm, target.climb = math.log(rpm), rpm_per_s / rpm
    target.log_stay_s = math.log(2 * NEAR / max(abs(target.climb), 2 * NEAR / ENOUGH_S))
    target.holding = max(1 - abs(target.climb) / HOLD_CLIMB, 0.0)
    target.load = -1.0
    if not math.isnan(load):
        for shelf in shelves:
            if target.load < 0 or abs(shelf.load - load) < abs(target.load - load):
                target.load = shelf.load


@inlined
def misfit(piece: Any, target: Any) -> float:
    off = abs(piece.log_rpm - target.log_rpm + (piece.climb - target.climb) * LOOK_AHEAD_S)
    off /= PITCH_UNIT
    cost = (off * off if off < 1 else 2 * off - 1) + piece.flaw
    cost += target.effort_cost * abs(piece.effort - target.effort)
    cost += target.motion_cost * abs(piece.motion - target.motion)
    cost += target.holding * SWITCH_COST * abs(piece.effort - target.playing_effort)
    lack = max(target.log_stay_s - piece.log_supply_s, 0.0)
    cost += SCARCITY_COST * lack * (1 + SCARCITY_GROWTH * lack + HELD_SCARCITY * target.holding)
    if target.load >= 0 and piece.load != target.load:
        cost += OTHER_LOAD_COST
    if target.group >= 0 and piece.group != target.group:
        cost += OTHER_GROUP_COST
    if target.made_run >= 0 and piece.run_stop != target.made_run:
        is_better = cost < target.playing_misfit
        cost += target.holding * (OTHER_ZONE_COST if is_better else WORSE_ZONE_COST)
    return float(cost)


@inlined
def staleness(cycle: int, target: Any) -> float:
    """The cost of having heard the cycle before."""
    age_s = target.now_s - target.played_s[cycle % REMEMBERED]
    echo = ECHO_COST * (1 - 0.5 * age_s / target.fresh_s) if age_s < target.fresh_s else 0.0
    return float(echo + target.holding * WEAR_COST * max(1 - age_s / WEAR_S, 0.0))


@inner
def draw(target: Any) -> float:
    """A uniform number between 0 and 1, from Knuth's 64-bit linear congruential generator."""
    target.random = target.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(target.random >> np.uint64(12)) + 0.5) / 2.0**52


@inner
def search(target: Any, playing: int, material: Material) -> tuple[int, float]:
    """A cheap cycle other than `playing`, and the least cost seen."""
    chosen, chosen_cost, least_cost, entries = playing, np.inf, np.inf, material.entries
    for shelf in material.shelves:
        middle = _bisect(entries, shelf.start, shelf.stop, target.log_rpm)
        below, above = entries[max(middle - 1, shelf.start)], entries[min(middle, shelf.stop - 1)]
        gap = min(abs(below.log_rpm - target.log_rpm), abs(above.log_rpm - target.log_rpm))
        reach = max(NEAR, gap + NEAR / 4)  # all of a made run has one RPM, and must be in reach
        low = min(_bisect(entries, shelf.start, middle, target.log_rpm - reach), middle - NEAREST)
        high = max(_bisect(entries, middle, shelf.stop, target.log_rpm + reach), middle + NEAREST)
        low, high = max(low, shelf.start), min(high, shelf.stop)
        stride = max((high - low) // (2 * NEAREST), 1)
        for entry in range(low + target.offset % stride, high, stride):
            cycle = entries[entry].cycle
            cost = misfit(material.pieces[cycle], target)
            if cycle == playing or cost > least_cost + 10 * CHANCE:
                continue
            # A piece that soon runs into what was just heard is no fresher than that.
            cost += max(staleness(cycle, target), staleness(cycle + 2, target))
            least_cost = min(least_cost, cost)
            cost += (
                CHANCE * (1 + 2 * target.holding) * math.log(-math.log(draw(target)))
            )  # the Gumbel-max trick
            if cost < chosen_cost:
                chosen, chosen_cost = cycle, cost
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
