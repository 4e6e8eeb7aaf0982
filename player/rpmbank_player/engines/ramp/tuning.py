"""How the core chooses and joins cycles. These values are stored in each program.

Every way of missing the target is a cost. A cost of 1 is about what resampling by `pitch_unit` does
to the timbre. The fields are those of `rpmbank_cycle_tuning`, in its order.
"""

from typing import NamedTuple

from rpmbank.bank.storage import LEAST_RPM
from rpmbank.bank.supply import ENOUGH_S, NEAR
from rpmbank.throttle import FULL_THROTTLE_RPM_PER_S, HOLDING_THROTTLE
from rpmbank_player.engines.parts.banks import SHELF_HZ
from rpmbank_player.engines.ramp.pieces import GENTLE_RPM_PER_S, MOTION_SPAN

FRESH_S = 1.1  # a hold plays nothing again within this: the ear would hear the copy


class Tuning(NamedTuple):
    # What the bank was judged by, and so the controls must be too.
    least_rpm: float = LEAST_RPM
    holding_throttle: float = HOLDING_THROTTLE
    full_throttle_rpm_per_s: float = FULL_THROTTLE_RPM_PER_S
    gentle_rpm_per_s: float = GENTLE_RPM_PER_S
    motion_span: float = MOTION_SPAN

    slope_s: float = 0.05  # the time constant over which the RPM's slope is judged
    steepest_rpm_per_s: float = 25_000.0  # anything faster is a step, and is soon forgotten
    near_log_rpm: float = NEAR
    enough_s: float = ENOUGH_S
    hold_climb: float = 0.05  # of log RPM a second, where a hold has wholly ended
    pitch_unit: float = 0.018  # in log RPM
    look_ahead_s: float = 0.04  # pitch is compared where a cycle will be once it has faded in

    # For the pedal's whole travel, and for the way from a fierce fall of RPM to a fierce rise:
    pedal_effort_cost: float = 16.0  # where the pedal is known, or the RPM is held,
    pedal_motion_cost: float = 12.0
    blind_effort_cost: float = 4.0  # and where it is not
    blind_motion_cost: float = 18.0

    switch_cost: float = 7.0  # in a hold, for leaving the effort: two kinds must not take turns,
    other_zone_cost: float = 4.0  # nor two synthesized runs;
    worse_zone_cost: float = 16.0  # for one that fits no better, this outweighs its freshness
    other_load_cost: float = 50.0  # another load is heard only in a hole most of an octave wide
    other_group_cost: float = 20.0  # at the recorded pace, for leaving the group that sets it

    scarcity_cost: float = 4.0  # per unit of log of how much longer the RPM stays than it did
    scarcity_growth: float = 3.0  # what that cost gains with itself,
    held_scarcity: float = 5.0  # and in a hold

    echo_cost: float = 5.0  # a cycle that comes again within `fresh_s` is heard as a copy,
    fresh_s: float = FRESH_S
    wear_cost: float = 1.0  # and within `wear_s` as a habit
    wear_s: float = 4.0
    chance: float = 0.4  # the scale of a cost's random part, which keeps a hold out of a loop

    search_s: float = 0.024  # between searches, unless one of these has changed by so much:
    wrong_log_rpm: float = 0.06
    wrong_effort: float = 0.2
    join_cost: float = 1.0  # a better cycle must be better by this much,
    least_stay_s: float = 0.3  # but only for a random time, so that no long stretch recurs whole
    most_stay_s: float = 0.9

    join_s: float = 0.024
    blend_s: float = 0.2  # to or from synthesized sound, if both stay and nothing hurries
    least_reserve: float = 0.5  # bounds on the cycles that are kept of a run, to fade out of it
    most_reserve: float = 1.5
    treble_likeness: float = 0.3  # of two cycles' likeness, what is left in their treble

    tone_s: float = 0.012  # the time constant of the level and the treble: about one firing
    most_log_gain: float = 2.0  # what bringing a cycle to its tone may do to its level,
    most_log_tilt: float = 1.4  # and to its treble
    shelf_hz: float = SHELF_HZ
