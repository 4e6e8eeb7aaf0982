"""The likeliest path of speed through a salience map."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.jit import jit
from rpmbank.tracking.salience import FRAME_S, SLOPES, STEP, Salience

# Costs are in the salience's own unit; a clear engine earns about 10 in each frame.
MOST_STEPS = 36  # in one frame: a blip that doubles the speed in 0.1 s
SWERVE_COST = 0.5  # for each step by which the path leaves the slope that the sound shows
MOVE_COST = 0.02  # for each step at all, so that noise leaves the path level
JUMP_COST = 160.0  # to start afresh anywhere, as after a cut in the recording
GENTLE_STEPS = 3  # a faster rise takes throttle, and throttle is heard:
QUIET_RISE_COST = 0.6  # for each further step while the sound grows no louder,
LOUD_RISE_REBATE = 0.3  # and given back while it does, as a blip is too quick to show its slope
SWELL_DB, SWELL_FRAMES = 5.0, 6  # what counts as growing louder, and how far to look each way
STRAY_COST = 6.0  # in each frame, at twice a guide's slack from it
MOST_STRAY_COST = 80.0
CHUNK_FRAMES = 1000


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


def best_path(
    salience: Salience, guide: Guide, unguided: Callable[[Array, Array], Array] | None = None
) -> Array:
    """Log RPM in each frame. `unguided(scores, frames)` rewrites the frames that have no guide."""
    frames, speeds = salience.score.shape
    steps = (SLOPES * FRAME_S / STEP).astype(np.float32)
    swell = _swelling(salience.level_db)
    rise_cost = QUIET_RISE_COST * (1 - swell) - LOUD_RISE_REBATE * swell
    total = np.zeros(speeds, np.float32)
    came_from = np.empty((frames, speeds), np.int16)
    for first in range(0, frames, CHUNK_FRAMES):
        rows = slice(first, first + CHUNK_FRAMES)
        score = salience.score[rows].astype(np.float32)
        free = np.isnan(guide.log_rpm[rows])
        expected, slack, reach = (x[rows][~free, None] for x in vars(guide).values())
        stray = np.maximum((np.abs(salience.log_rpm - expected) - reach) / slack - 1, 0)
        score[~free] -= np.minimum(STRAY_COST * stray**2, MOST_STRAY_COST)
        if unguided:
            score[free] = unguided(score[free], first + np.flatnonzero(free))
        _advance(total, score, steps[salience.look[rows]], rise_cost[rows], came_from[rows])
    path = np.empty(frames, int)
    place = int(total.argmax())
    for frame in range(frames - 1, -1, -1):
        path[frame], place = place, came_from[frame, place]
    return salience.log_rpm[path]


def _swelling(level_db: Array) -> Array:
    """From 0 to 1, how surely the sound is growing louder."""
    level_db = np.pad(ndimage.gaussian_filter1d(level_db, 2), SWELL_FRAMES, "edge")
    return np.clip((level_db[2 * SWELL_FRAMES :] - level_db[: -2 * SWELL_FRAMES]) / SWELL_DB, 0, 1)


@jit(nogil=True, fastmath=True)
def _advance(
    total: Array, score: Array, shown_step: Array, rise_cost: Array, came_from: Array
) -> None:
    """The Viterbi recursion over some frames, updating `total` in place."""
    speeds = len(total)
    before = np.full(speeds + 2 * MOST_STEPS, -1e9, np.float32)
    source = np.empty(speeds, np.int32)
    for frame in range(len(score)):
        leader = 0
        for speed in range(speeds):
            if total[speed] > total[leader]:
                leader = speed
        lead, shown = total[leader], shown_step[frame]
        for speed in range(speeds):
            before[MOST_STEPS + speed] = total[speed] - lead
            total[speed], source[speed] = -JUMP_COST, leader
        for step in range(-MOST_STEPS, MOST_STEPS + 1):
            origin = before[MOST_STEPS - step :]
            sudden = step - GENTLE_STEPS if step > GENTLE_STEPS else 0
            move = np.float32(MOVE_COST * abs(step) + rise_cost[frame] * sudden)
            for speed in range(speeds):
                swerve = np.float32(SWERVE_COST) * abs(np.float32(step) - shown[speed])
                value = origin[speed] - move - swerve
                better = value > total[speed]
                source[speed] = speed - step if better else source[speed]
                total[speed] = value if better else total[speed]
        for speed in range(speeds):
            total[speed] += score[frame, speed]
            came_from[frame, speed] = source[speed]
