"""What the network makes of each frame of a sound: the chance of each speed, and of no engine."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rpmbank.arrays import Array
from rpmbank.tracking.combs import STEP
from rpmbank.tracking.looks import FRAME_S

OTHERS = ("noise", "speech", "music", "a hum")  # what may be heard in place of an engine
RATIOS = np.array([1, 2, 1 / 2, 3, 1 / 3, 3 / 2, 2 / 3, 4, 1 / 4])  # Their lines coincide.
NEAR = 0.07  # in log RPM: an engine that is this near to a path counts as being on it
LEAST_CHANCE = 1e-4  # Any smaller chance that the network gives is raised to this.


def nearest_ratio(log_ratio: float, among: Array = RATIOS[1:]) -> float:
    return float(among[np.abs(np.log(among) - log_ratio).argmin()])


@dataclass(frozen=True, eq=False)
class Salience:
    """Arrays by frame. `log_chance` has a column for each speed, and then for each of `OTHERS`.

    `step` is by how many speeds the engine has risen since the frame before, give or take
    `spread`. `lines` is how strongly the sound has lines of each spacing. A speed passes for the
    engine's if that is one of its `ratios`.
    """

    log_rpm: Array
    log_chance: Array
    step: Array
    spread: Array
    speech: Array
    lines: Array
    ratios: Array = field(default_factory=RATIOS.copy)

    @property
    def time_s(self) -> Array:
        return np.arange(len(self.step)) * FRAME_S

    @cached_property
    def others(self) -> Array:
        return np.exp(self.log_chance[:, len(self.log_rpm) :], dtype=np.float32)

    @cached_property
    def running(self) -> Array:
        """The chance that an engine is heard, at any speed."""
        return LEAST_CHANCE * np.expm1(self.own).sum(axis=1)

    @cached_property
    def own(self) -> Array:
        """For each frame and speed, the logarithm of how much likelier it is than the least."""
        own = self.log_chance[:, : len(self.log_rpm)].astype(np.float32)
        own -= np.float32(np.log(LEAST_CHANCE))
        return np.maximum(own, 0, out=own)

    @cached_property
    def score(self) -> Array:
        """As `own`, but of the likeliest multiple. So it has a ridge at each, all equally high."""
        score, size = np.zeros_like(self.own), len(self.log_rpm)
        for shift in np.rint(np.log(self.ratios) / STEP).astype(int):
            into = score[:, max(-shift, 0) : size - max(shift, 0)]
            np.maximum(into, self.own[:, max(shift, 0) : size + min(shift, 0)], out=into)
        return score

    def along(self, log_rpm: Array, of: Array | None = None) -> Array:
        """The score, or another map, on a path; 0 where that is unknown or out of range."""
        of, place = self.score if of is None else of, np.rint((log_rpm - self.log_rpm[0]) / STEP)
        inside = (place >= 0) & (place < len(self.log_rpm))
        return np.where(inside, of[np.arange(len(of)), np.where(inside, place, 0).astype(int)], 0)

    def chance_near(self, path: Array, ratios: Array | None = None) -> Array:
        """For each frame, the chance that the engine is `NEAR` to a multiple of the path."""
        multiples = path + np.log(self.ratios if ratios is None else ratios)[:, None]
        near = (self.along(multiples + off, self.own) for off in np.arange(-NEAR, NEAR, STEP))
        return LEAST_CHANCE * np.sum([np.expm1(own).sum(axis=0) for own in near], axis=0)

    def crest(self, path: Array) -> Array:
        """A path moved to the middle of its ridge, which lies between the speeds."""
        beside = STEP * np.arange(-3, 4)[:, None]
        weights = np.exp(self.along(path + beside))
        return path + (beside * weights).sum(axis=0) / weights.sum(axis=0)

    def without_hum(self) -> "Salience":
        """For a sound that is known to be an engine's, however steady."""
        log_chance = self.log_chance.astype(np.float32)
        log_chance[:, -1] = -np.inf
        return replace(self, log_chance=log_chance - np.logaddexp.reduce(log_chance, 1)[:, None])
