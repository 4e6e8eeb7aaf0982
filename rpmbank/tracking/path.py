"""The likeliest path of speed through a salience map, and how near the best other one comes.

Staying on a ridge counts in every frame. Which multiple the ridge is counts once for each speed
that the engine visits, because a long hold only repeats the same evidence.
"""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.jit import jit
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.salience import Salience

# Costs are natural logarithms of odds. A clear engine earns about 8 in each frame.
JUMP_COST = 60.0  # to start afresh at any speed, as after a cut in the recording
STRAY_COST = 6.0  # in each frame, at twice a guide's slack from it
VOTE, DWELL_S = 0.3, 1.0  # the weight of a frame's multiple, for this long at one speed
OVERCOUNT = 5.0  # Neighbouring frames hear much the same sound, so a path's odds are overstated.
SAME_SPEED = 0.12  # in log RPM
FASTEST_STEP = 32  # of speeds in a frame: 30 %, which is twice the sharpest blip's
OTHER_RIDGE = 0.3  # in log RPM: the nearest multiple that passes for a speed is 3/2


@dataclass(frozen=True, eq=False)
class Guide:
    """For each frame, the log RPM expected, or NaN.

    Within `reach` and `slack` of it a path is free, and beyond that it pays by the slack.
    """

    log_rpm: Array
    slack: Array
    reach: Array

    @classmethod
    def around(cls, log_rpm: Array, slack: float) -> "Guide":
        return cls(log_rpm, np.full(len(log_rpm), slack), np.zeros(len(log_rpm)))

    @classmethod
    def none(cls, frames: int) -> "Guide":
        return cls.around(np.full(frames, np.nan), 1.0)

    def over(self, other: "Guide") -> "Guide":
        """This guide where it has a value, and the other elsewhere."""
        own = np.isfinite(self.log_rpm)
        return Guide(*np.where(own, astuple(self), astuple(other)))


class Path(NamedTuple):
    """By frame: a path, the best other path there, and the log odds against that one."""

    log_rpm: Array
    rival: Array
    margin: Array


def best_path(salience: Salience, guide: Guide, span: tuple[float, float] = (0, np.inf)) -> Path:
    """Near the guide, and within a span of RPM."""
    log_rpm, led = salience.log_rpm.astype(np.float32), np.isfinite(guide.log_rpm)
    expected, slack, reach = (x[led, None].astype(np.float32) for x in vars(guide).values())
    stray = np.maximum((np.abs(log_rpm - expected) - reach) / slack - 1, 0)
    stray = np.minimum(STRAY_COST * stray**2, JUMP_COST)
    score, through = np.empty((2, *salience.score.shape), np.float32)
    votes: Array = np.full(len(score), VOTE / 4, np.float32)
    for _ in range(2):  # The first round finds how long the engine dwells at each speed.
        np.subtract(salience.own, salience.score, out=score)
        score *= votes[:, None]
        score += salience.score
        score[led] -= stray
        score[:, (np.exp(log_rpm) < span[0]) | (np.exp(log_rpm) > span[1])] = -np.inf
        _fill_through(through, salience, score)
        path = log_rpm[through.argmax(axis=1)]
        votes = VOTE * dwell_weights(path)
    best = through.max(axis=1)
    through[
        (log_rpm > path[:, None] - OTHER_RIDGE) & (log_rpm < path[:, None] + OTHER_RIDGE)
    ] = -np.inf
    margin = (best - through.max(axis=1)) / OVERCOUNT
    return Path(path.astype(float), log_rpm[through.argmax(axis=1)], margin)


def dwell_weights(path: Array) -> Array:
    """A weight of up to 1 for each frame, which is less the longer the path stays at its speed."""
    ranked = np.sort(path)
    dwell = np.searchsorted(ranked, path + SAME_SPEED) - np.searchsorted(ranked, path - SAME_SPEED)
    return np.minimum(DWELL_S / (dwell * FRAME_S), 1).astype(np.float32)


def _fill_through(through: Array, salience: Salience, score: Array) -> None:
    """What the best path through each frame and speed earns: the way there, and the way on."""
    through[:] = score
    cost = salience.running.clip(0.01) / salience.spread
    _add_best_ways(through, score, salience.step, cost, 1)
    _add_best_ways(through, score, -np.roll(salience.step, -1), np.roll(cost, -1), -1)


@jit(nogil=True, fastmath=True)
def _add_best_ways(through: Array, score: Array, step: Array, cost: Array, direction: int) -> None:
    """The Viterbi recursion. A way pays `cost` for each speed by which it leaves the `step`."""
    count, pad = score.shape[1], 2 * FASTEST_STEP
    total = np.zeros(count, np.float32)
    ways = np.full(count + 2 * pad, -JUMP_COST, np.float32)
    wider = ways.copy()
    for frame in range(len(score)) if direction > 0 else range(len(score) - 1, -1, -1):
        each, foreseen = np.float32(cost[frame]), min(max(step[frame], -FASTEST_STEP), FASTEST_STEP)
        ways[pad:-pad] = total - total.max()
        reach = 1
        while reach < FASTEST_STEP:  # Each round doubles how far a way may come from.
            price = each * np.float32(reach)
            below, own, above, out = (
                ways[pad - reach :],
                ways[pad:],
                ways[pad + reach :],
                wider[pad:],
            )
            for speed in range(count):
                out[speed] = max(own[speed], max(below[speed], above[speed]) - price)
            ways, wider, reach = wider, ways, 2 * reach
        whole = int(np.floor(foreseen))
        near, far = ways[pad - whole :], ways[pad - whole - 1 :]
        near_cost = each * np.float32(foreseen - whole)
        for speed in range(count):
            way = max(near[speed] - near_cost, far[speed] - (each - near_cost))
            way = max(way, np.float32(-JUMP_COST))
            through[frame, speed] += way
            total[speed] = way + score[frame, speed]
