"""Reject readings that a needle cannot have reached. Nothing is smoothed."""

import numpy as np

from rpmbank.arrays import Array

MAX_SPEED_DEG_S = 1500.0  # a stepper gauge manages about 600; a screen's needle is quicker
MAX_ACCELERATION_DEG_S2 = 25_000.0  # from full speed one way to the other in 50 ms
SLACK_DEG = 3.0  # for noise, and for timestamps that are uneven when the exposures were not
LOOK_BACK = 40  # readings; by then a needle can be anywhere
SURE = 0.6  # a confidence that needs no support from the neighbours
NEAR_S, NEAR_DEG = 0.25, 15.0


def reachable(
    time_s: Array, angle_deg: Array, confidence: Array, *, held_deg: float | None = None
) -> Array:
    """Which readings to keep. `angle_deg` is NaN where there is none.

    A screen jumps when it is refreshed. So with `held_deg`, readings that differ by no more than
    that are one, taken when it first showed.
    """
    known = np.flatnonzero(np.isfinite(angle_deg))
    fresh = np.ones(len(known), bool)
    if held_deg is not None:
        fresh[1:] = (np.abs(np.diff(angle_deg[known])) > held_deg) | (
            np.diff(time_s[known]) > NEAR_S
        )
    run, kept = np.cumsum(fresh) - 1, known[fresh]
    worth = np.zeros(len(time_s))
    worth[kept] = np.bincount(run, confidence[known], len(kept))
    for test in (_supported, _best_path, _no_spikes):
        if len(kept) > 2:
            kept = kept[test(time_s[kept], angle_deg[kept], worth[kept])]
    mask = np.zeros(len(time_s), bool)
    mask[known] = np.isin(known[fresh], kept)[run]
    return mask


def out_of_reach(elapsed_s: Array, turn_deg: Array) -> Array:
    """Whether each turn is more than a needle makes in that time, forward or back."""
    return np.abs(turn_deg) > MAX_SPEED_DEG_S * np.abs(elapsed_s) + SLACK_DEG


def _supported(time_s: Array, angle_deg: Array, confidence: Array) -> Array:
    """An unsure reading must have a neighbour that agrees with it, or lie between the two."""
    close, steps = np.diff(time_s) < NEAR_S, np.diff(angle_deg)
    agrees = close & (np.abs(steps) < NEAR_DEG)
    between = close[1:] & close[:-1] & (steps[1:] * steps[:-1] > 0)
    return (
        (confidence >= SURE)
        | np.r_[agrees, False]
        | np.r_[False, agrees]
        | np.r_[False, between, False]
    )


def _best_path(time_s: Array, angle_deg: Array, confidence: Array) -> Array:
    """The readings of most confidence in all through which a needle could have run."""
    if not out_of_reach(np.diff(time_s), np.diff(angle_deg)).any():
        return np.arange(len(time_s))
    worth, before = confidence.copy(), np.full(len(time_s), -1)
    for now in range(1, len(time_s)):
        past = slice(max(now - LOOK_BACK, 0), now)
        possible = ~out_of_reach(time_s[now] - time_s[past], angle_deg[now] - angle_deg[past])
        possible[0] |= now >= LOOK_BACK
        if possible.any():
            before[now] = past.start + np.argmax(worth[past] * possible)
            worth[now] += worth[before[now]]
    path = [int(worth.argmax())]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array(path[::-1])


def _no_spikes(time_s: Array, angle_deg: Array, confidence: Array) -> Array:
    """A needle cannot dart out and back again between its neighbouring readings."""
    gaps_s, steps = np.diff(time_s), np.diff(angle_deg)
    dart_deg = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1])) * (steps[1:] * steps[:-1] < 0)
    limit_deg = MAX_ACCELERATION_DEG_S2 * gaps_s[1:] * gaps_s[:-1] / 2 + SLACK_DEG
    return np.r_[True, dart_deg <= limit_deg, True]
