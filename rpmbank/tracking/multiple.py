"""Decide which multiple of a path is the engine's speed, and how sure that is.

Two networks give their opinions. One has heard each moment (`network`), and the other is shown the
order spectrum of a whole stretch. They err on different engines, so their odds are multiplied.
"""

from functools import cache
from itertools import pairwise
from pathlib import Path as FilePath
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.networks import open_network
from rpmbank.tracking.combs import STEP
from rpmbank.tracking.levelling import levelled
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.order_spectrum import order_features
from rpmbank.tracking.orders import rows_of
from rpmbank.tracking.path import OTHER_RIDGE, Path, dwell_weights
from rpmbank.tracking.result import ROWS_PER_S
from rpmbank.tracking.salience import RATIOS, Salience
from rpmbank.tracking.search import Lock, Search

WEIGHTS = FilePath(__file__).with_name("order_network.onnx")
LEAST_CHANCE = 0.01  # The first network is sure and wrong on a few engines in a hundred.
# Costs are natural logarithms of odds, at the join of two stretches.
CUT_COST = 8.0  # of a leap in speed that no engine makes, as where the recording was cut
LEAP_S = 0.4  # Each such pause at the join makes room for another leap as large.
CHANGE_COST = 2.0  # of moving one stretch and not the other, since the path had joined them
LEAP_FRAMES = 3  # the longest that a path takes to change its multiple


class Decision(NamedTuple):
    """By frame: the factor on the path, the next best factor, and the log odds between them."""

    factor: Array
    rival: Array
    margin: Array


def decide_multiple(search: Search, salience: Salience, path: Path, found: Lock) -> Decision:
    """`found` is the lock along `path`. Multiples that leave the range of RPM are ruled out."""
    heard = np.interp(salience.time_s, search.row_s, found.locked) > 0.5
    edges = _stretch_edges(salience, path.log_rpm, heard)
    stretches = [np.arange(start, stop)[heard[start:stop]] for start, stop in pairwise(edges)]
    chances = np.array([salience.chance_near(path.log_rpm, ratio) for ratio in RATIOS[:, None]])
    weights = dwell_weights(path.log_rpm)
    evidence = np.zeros((len(stretches), len(RATIOS)))
    for own, frames in zip(evidence, stretches, strict=True):
        by_moment = np.log(np.average(chances[:, frames], 1, weights[frames]) + LEAST_CHANCE)
        own += (by_moment + _by_orders(search, found, frames)) * min(len(frames) * FRAME_S, 1)
        own[1:][~search.in_range(np.exp(path.log_rpm[frames]), RATIOS[1:])] = -np.inf
    joins = [_join_costs(path.log_rpm, a[-1], b[0]) for a, b in pairwise(stretches)]
    totals = np.repeat(_best_totals(evidence, joins), np.diff(edges), axis=0)
    second, best = np.argsort(totals)[:, -2:].T
    ranked = np.sort(totals)
    margin = ranked[:, -1] - ranked[:, -2]
    # Within a stretch, a few moments may have a closer rival than the whole has.
    local = (path.margin < margin) & (best == 0)
    rival = np.where(local, np.exp(path.rival - path.log_rpm), RATIOS[second])
    return Decision(RATIOS[best], rival, np.where(local, path.margin, margin))


def _stretch_edges(salience: Salience, path: Array, heard: Array) -> list[int]:
    """The frames at which the path leaps, and so may change its multiple, with both its ends."""
    frames = np.flatnonzero(heard)
    unforeseen = (path - STEP * np.cumsum(salience.step * heard))[frames]
    leaps = np.abs(unforeseen[LEAP_FRAMES:] - unforeseen[:-LEAP_FRAMES])
    peaks = (leaps > OTHER_RIDGE) & (leaps == ndimage.maximum_filter1d(leaps, 3 * LEAP_FRAMES))
    steps = np.abs(np.diff(unforeseen))
    starts = {frames[at + 1 + steps[at:][:LEAP_FRAMES].argmax()] for at in np.flatnonzero(peaks)}
    return [0, *sorted(starts), len(path)]


def _by_orders(search: Search, found: Lock, frames: Array) -> Array:
    """The log chance of each multiple, by the order spectrum over these frames."""
    per_frame = round(FRAME_S * ROWS_PER_S)
    rows = slice(frames[0] * per_frame, (frames[-1] + 1) * per_frame)
    if len(frames) < LEAP_FRAMES:
        return np.zeros(len(RATIOS))
    sound, cycle_hz = levelled(rows_of(search.sound, rows)), search.cycle_hz(found.rpm[rows])
    features = order_features(sound, cycle_hz, found.locked[rows], search.cylinders, search.strokes)
    return _network().run(None, {"features": features})[0]


def _join_costs(path: Array, last: int, first: int) -> Array:
    """For each multiple of one stretch (rows) and of the next (columns)."""
    change = np.log(RATIOS / RATIOS[:, None])
    leap = np.abs(path[first] - path[last] + change) / (1 + (first - last) * FRAME_S / LEAP_S)
    return CUT_COST * np.minimum(leap, 1) + CHANGE_COST * (change != 0)


def _best_totals(evidence: Array, joins: list[Array]) -> Array:
    """What the best choice for all the stretches earns, given each multiple of each one."""
    before, after = np.zeros((2, *evidence.shape))
    for index, cost in enumerate(joins):
        before[index + 1] = (before[index] + evidence[index] - cost.T).max(axis=1)
    for index, cost in reversed(list(enumerate(joins))):
        after[index] = (after[index + 1] + evidence[index + 1] - cost).max(axis=1)
    return before + evidence + after


@cache
def _network() -> Any:
    return open_network(WEIGHTS)
