"""The likeliest path of speed through a salience map."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.jit import jit
from rpmbank.tracking.combs import STEP
from rpmbank.tracking.looks import FRAME_S, SLOPES
from rpmbank.tracking.salience import MOST_STEPS, Salience

# Costs are in the salience's own unit; a clear engine earns about 10 in each frame.
SWERVE_COST = 0.15  # for each step by which the path leaves the slope of its own ridge's look,
MISFIT_COST = 10.5  # for leaving the slope that all the ridges share,
JERK_COST = 0.2  # and for each step but one by which it leaves its own slope of a frame ago
MOVE_COST = 0.016  # for each step at all, so that noise leaves the path level
JUMP_COST = 160.0  # to start afresh anywhere, as after a cut in the recording
GENTLE_STEPS = 3  # a faster rise takes throttle, and throttle is heard:
QUIET_RISE_COST = 0.24  # for each further step while the sound grows no louder,
LOUD_RISE_REBATE = 0.18  # and given back while it does, as a blip is too quick to show its slope
LOUD_FALL_COST = 0.24  # for each step but one down while it grows louder
FADE_COST, FADE_STEPS = 0.16, 4  # while it fades, for each step above a fall of this many
SURE_FADE = 1.4  # in `Salience.swell`: a limiter or a turned head takes a little level too
COASTING_STEPS, FALL_COST = 18, 0.55  # friction brakes no faster; for each step that does
QUICKEST_RPM_PER_S = 25_000.0  # each step beyond costs 1
STRAY_COST = 6.0  # in each frame, at twice a guide's slack from it
MOST_STRAY_COST = 80.0
OTHER_RIDGE = 0.3  # in log RPM: the nearest multiple that passes for a speed is 3/2
CHUNK_FRAMES = 250
_JUMPED = 127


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


Rewrite = Callable[[Array, Array], Array]
"""Takes the scores of some frames that have no guide, and those frames. Gives other scores."""


class Rivalled(NamedTuple):
    """By frame: a path, the best that another path can do there, and how far that is behind."""

    log_rpm: Array
    rival: Array
    margin: Array


def best_path(salience: Salience, guide: Guide, unguided: Rewrite | None = None) -> Array:
    """Log RPM in each frame."""
    return _forward(salience, guide, unguided)[0]


def rivalled_path(salience: Salience, guide: Guide, unguided: Rewrite) -> Rivalled:
    """The best way to each point and the best way on from it add up to the best path through it."""
    path, behind = _forward(salience, guide, unguided)
    rival, margin = np.empty((2, len(path)))
    for rows, score, ahead, _ in _sweep(salience, guide, unguided, direction=-1):
        through = behind[rows] + ahead + score
        other = np.abs(salience.log_rpm - path[rows, None]) > OTHER_RIDGE
        own, rivals = np.where(other, -np.inf, through), np.where(other, through, -np.inf)
        rival[rows] = salience.log_rpm[rivals.argmax(axis=1)]
        margin[rows] = own.max(axis=1) - rivals.max(axis=1)
    return Rivalled(path, rival, margin)


def _forward(salience: Salience, guide: Guide, unguided: Rewrite | None) -> tuple[Array, Array]:
    """The path, and what the best way to each point earns before it, against the leader."""
    behind = np.empty(salience.score.shape, np.float16)
    steps, leaders = np.empty(behind.shape, np.int8), np.empty(len(behind), int)
    for rows, score, earned, taken in _sweep(salience, guide, unguided, direction=1):
        behind[rows], steps[rows], leaders[rows] = earned, taken, (earned + score).argmax(axis=1)
    path, place = np.empty(len(leaders), int), int(leaders[-1])
    for frame in range(len(path) - 1, -1, -1):
        path[frame], step = place, int(steps[frame, place])
        place = leaders[frame - 1] if step == _JUMPED else place - step
    return salience.log_rpm[path], behind


def _sweep(
    salience: Salience, guide: Guide, unguided: Rewrite | None, *, direction: int
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Chunks of frames: their scores, and the earnings and last step of the best way to each."""
    frames, speeds = salience.score.shape
    slopes = (direction * SLOPES * FRAME_S / STEP).astype(np.float32)
    quickest = (QUICKEST_RPM_PER_S / np.exp(salience.log_rpm) * FRAME_S / STEP).astype(np.float32)
    total, pace = np.zeros((2, speeds), np.float32)
    for first in range(0, frames, CHUNK_FRAMES):
        rows = np.arange(frames)[::direction][first : first + CHUNK_FRAMES]
        score = salience.score[rows].astype(np.float32)
        free = np.isnan(guide.log_rpm[rows])
        expected, slack, reach = (x[rows][~free, None] for x in vars(guide).values())
        stray = np.maximum((np.abs(salience.log_rpm - expected) - reach) / slack - 1, 0)
        score[~free] -= np.minimum(STRAY_COST * stray**2, MOST_STRAY_COST)
        if unguided:
            score[free] = unguided(score[free], rows[free])
        later = np.minimum(rows + (direction < 0), frames - 1)  # of a step's two frames
        costs = np.ascontiguousarray(_step_costs(salience, later)[:, ::direction])
        shown = slopes[salience.look[rows]]
        earned, taken = _advance(total, pace, score, shown, quickest, costs)
        yield rows, score, earned, taken


def _step_costs(salience: Salience, rows: Array) -> Array:
    """For each frame and step, the part of the cost that is the same at every speed."""
    steps, swell = np.arange(-MOST_STEPS, MOST_STEPS + 1), salience.swell[rows, None]
    louder, fading = np.clip(swell, 0, 1), np.clip(-swell / SURE_FADE, 0, 1)
    rise_cost = QUIET_RISE_COST * (1 - louder) - LOUD_RISE_REBATE * louder
    cost = MOVE_COST * abs(steps) + rise_cost * np.maximum(steps - GENTLE_STEPS, 0)
    cost += FALL_COST * np.maximum(-steps - COASTING_STEPS, 0)
    cost += LOUD_FALL_COST * louder * np.maximum(-steps - 1, 0)
    cost += FADE_COST * fading * np.clip(steps + FADE_STEPS, 0, 2 * FADE_STEPS)
    return (cost + MISFIT_COST * salience.misfit[rows]).astype(np.float32)


@jit(nogil=True, fastmath=True)
def _advance(
    total: Array, pace: Array, score: Array, shown: Array, quickest: Array, costs: Array
) -> tuple[Array, Array]:
    """The Viterbi recursion, which moves `total` on. `pace` is each survivor's last step."""
    speeds = len(total)
    earned, taken = np.empty(score.shape, np.float32), np.empty(score.shape, np.int8)
    totals = np.full(speeds + 2 * MOST_STEPS, -1e9, np.float32)
    paces = np.zeros(speeds + 2 * MOST_STEPS, np.float32)
    for frame in range(len(score)):
        lead = total[0]
        for speed in range(speeds):
            lead = max(lead, total[speed])
        for speed in range(speeds):
            totals[MOST_STEPS + speed], paces[MOST_STEPS + speed] = total[speed] - lead, pace[speed]
            total[speed], pace[speed] = -JUMP_COST, 0
        for step in range(-MOST_STEPS, MOST_STEPS + 1):
            origins = totals[MOST_STEPS - step :], paces[MOST_STEPS - step :]
            cost = costs[frame, MOST_STEPS + step]
            _try_step(total, pace, origins, shown[frame], quickest, np.float32(step), cost)
        for speed in range(speeds):
            earned[frame, speed] = total[speed]
            taken[frame, speed] = _JUMPED if total[speed] == -JUMP_COST else int(pace[speed])
            total[speed] += score[frame, speed]
    return earned, taken


@jit(fastmath=True, _nrt=False, forceinline=True)
def _try_step(
    total: Array,
    pace: Array,
    origins: tuple[Array, Array],
    shown: Array,
    quickest: Array,
    step: np.float32,
    cost: np.float32,
) -> None:
    """Take the step at each speed where it does better. With no branch, the loop is vectorized."""
    zero, one, (totals, paces) = np.float32(0), np.float32(1), origins
    for speed in range(len(total)):
        jerk, excess = abs(step - paces[speed]) - one, abs(step) - quickest[speed]
        value = totals[speed] - cost - np.float32(SWERVE_COST) * abs(step - shown[speed])
        value -= np.float32(JERK_COST) * (jerk if jerk > zero else zero)
        gain = value - (excess if excess > zero else zero) - total[speed]
        gain = gain if gain > zero else zero
        taken = gain * np.float32(1e30)
        pace[speed] += (taken if taken < one else one) * (step - pace[speed])
        total[speed] += gain
