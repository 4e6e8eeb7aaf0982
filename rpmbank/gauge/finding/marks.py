"""The numerals of a scale, whether they lie on a ring or in a row."""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.ocr import Box, Word

INTERVALS = (1, 2, 10, 5, 20, 1000, 500, 2000)  # between neighbouring numerals
MAX_MARK = 20  # no rev counter has more numerals
NUMERALS = {mark * step for step in INTERVALS for mark in range(2, MAX_MARK + 1)}
MAX_GAP = 2  # steps to the next numeral, since a needle can hide one
MIN_EVIDENCE = 3.6  # numerals read; three, with a stray 0 or 1, happen by chance
MAX_STRETCH = 2.6  # of one step against the last: some scales halve or double their spacing
FOLLOWED = 5  # of the likeliest beginnings of a scale, at a time: a cluster has few
CLEAR_EVIDENCE = 5.0  # chance does not put so many in order
SPACING = (1.0, 12.0)  # the same, in heights of a numeral
HEIGHT_RATIO = 1.6  # at most, between numerals of one scale
EXPECTED_CHANCE = 0.15  # to believe the expected numeral in the expected place


@dataclass(frozen=True)
class Marks:
    """The numerals of one scale. Mark k says k * `interval`."""

    interval: int
    words: dict[int, Word]

    @property
    def marks(self) -> Array:
        return np.array(sorted(self.words))

    @property
    def points(self) -> Array:
        return np.array([self.words[mark].box.centre for mark in sorted(self.words)])

    @property
    def height(self) -> float:
        return float(np.median([word.box.height for word in self.words.values()]))

    @property
    def top(self) -> int:
        return max(self.words) * self.interval

    @property
    def is_in_tens(self) -> bool:
        """Whether these could be a speedometer's."""
        return 5 <= self.interval <= 20

    @property
    def evidence(self) -> float:
        """How many numerals were read. Any bar is a 1 and any loop a 0, so those count half."""
        texts = {str(mark * self.interval): word for mark, word in self.words.items()}
        return sum(word.chance(t) * (0.5 if t in ("0", "1") else 1) for t, word in texts.items())


def are_neighbours(one: Box, other: Box, steps: int) -> bool:
    spacing = abs(one.centre - other.centre) / (steps * one.height)
    return are_alike(one.height, other.height) and SPACING[0] < spacing < SPACING[1]


def are_alike(height: float, other: float) -> bool:
    return 1 / HEIGHT_RATIO < height / other < HEIGHT_RATIO
