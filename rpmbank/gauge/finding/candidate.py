"""A display that may be the rev counter, and the one score by which all of them are ranked."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.labels import Labels


class Evidence(NamedTuple):
    """Each is about 1 where it speaks for a rev counter, 0 where silent and -1 where against."""

    caption: float = 0.0  # It is marked as RPM, and not as something else.
    scale: float = 0.0  # Its numerals, or its value, are those of an engine's speed.
    shown: float = 0.0  # A needle, the end of a bar or the digits can be made out.
    motion: float = 0.0  # It moves as an engine's speed does.
    agreement: float = 0.0  # Another display shows the same.
    sound: float = 0.0  # It follows the engine's sound.


WEIGHTS = Evidence(caption=4.0, scale=5.0, shown=2.0, motion=3.0, agreement=3.0, sound=5.0)
LISTED, ENOUGH, PLAIN = 2.5, 6.25, 8.5  # scores: to be offered, taken, and taken with no more ado
MARGIN = 1.5  # by which the best must beat a rival that shows another RPM
SAME_RPM, SAME_SHARE = 200.0, 0.05  # Readings within either of these agree.


@dataclass(eq=False)
class Candidate:
    labels: Labels
    evidence: Evidence
    rpm: Array = field(default_factory=lambda: np.array([np.nan]))
    """In the frame where it was found, and then in any others in which it was followed."""
    assumed_cylinders: int | None = None
    """Where the sound gave it its scale, and the count was not known."""
    is_whole: bool = False
    """A dial with so much of its scale read that no other frame could add much."""

    @property
    def score(self) -> float:
        return float(np.dot(WEIGHTS, self.evidence))

    @property
    def is_read(self) -> bool:
        return self.evidence.shown > 0

    @property
    def bounds(self) -> Array:
        return bounds_of(self.labels)

    @property
    def name(self) -> str:
        """As messages call it."""
        ticks = self.labels.ticks
        if ticks:
            return f"a {self.labels.display} from {ticks[0].rpm:,.0f} to {ticks[-1].rpm:,.0f}"
        return f"a number that reads {self.rpm[np.isfinite(self.rpm)][0]:,.0f}"

    def weigh(self, **evidence: float) -> None:
        self.evidence = self.evidence._replace(**evidence)

    def agrees_with(self, other: "Candidate") -> bool | None:
        """None if they are never read in one frame."""
        count = min(len(self.rpm), len(other.rpm))
        own, others = self.rpm[:count], other.rpm[:count]
        both = np.isfinite(own + others)
        same = abs(own - others) <= np.maximum(SAME_RPM, SAME_SHARE * own)
        return bool(same[both].mean() > 2 / 3) if both.any() else None

    def overlaps(self, other: "Candidate") -> bool:
        own, others = self.bounds, other.bounds
        return bool(np.all(np.maximum(own[0], others[0]) <= np.minimum(own[1], others[1]) + 4))


def bounds_of(labels: Labels) -> Array:
    """A display's top left and bottom right corner, in the frame's pixels."""
    x, y, width, height = labels.box or (0, 0, 0, 0)
    points = [tick.xy for tick in labels.ticks] or [(x, y), (x + width, y + height)]
    return np.array([np.min(points, axis=0), np.max(points, axis=0)])


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """The best first, each once, with what they say for each other weighed in."""
    kept: list[Candidate] = []
    for one in sorted(candidates, key=lambda one: -one.score):
        alike = (other for other in kept if other.labels.display == one.labels.display)
        if not any(one.overlaps(other) and one.agrees_with(other) is not False for other in alike):
            kept.append(one)
    for one in kept:
        # A needle and a bar on one scale are two readings of one thing, and no two witnesses.
        others = (o for o in kept if bool(o.labels.ticks) != bool(one.labels.ticks))
        witnesses = (o for o in others if o.is_read and o.evidence.caption > -0.5)
        one.weigh(agreement=one.is_read and any(map(one.agrees_with, witnesses)))
    return sorted(kept, key=lambda one: (one.score < ENOUGH, not one.is_read, -one.score))


def rival_of(ranking: list[Candidate]) -> Candidate | None:
    """The candidate that is nearly as likely as the best, and shows something else."""
    close = (one for one in ranking[1:] if one.score > ranking[0].score - MARGIN)
    return next(
        (one for one in close if one.is_read and one.agrees_with(ranking[0]) is False), None
    )


def winner_of(ranking: list[Candidate]) -> Candidate | None:
    """None if the best is weak or has a rival. Of those that agree, a number is the most exact."""
    if not ranking or ranking[0].score < ENOUGH or rival_of(ranking):
        return None
    best, often = ranking[0], np.isfinite(ranking[0].rpm).sum() * 3 / 4
    for one in ranking:
        # A mileage may agree with an idle by chance, but it has no caption and does not move.
        is_live = one.evidence.caption + one.evidence.motion > 0.5 and one.score >= ENOUGH
        if (
            one.labels.box
            and is_live
            and one.agrees_with(best)
            and np.isfinite(one.rpm).sum() >= often
        ):
            return one
    return best
