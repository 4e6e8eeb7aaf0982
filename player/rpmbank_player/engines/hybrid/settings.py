"""The two ways in which the engine runs: the paper's, and the default."""

from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array

HOP_S = 0.01  # between the network's steps
HOPS_PER_FRAME = 10


class Settings(NamedTuple):
    paper: bool
    most_rate_hz: int  # at which frames are made
    hops: int  # from one frame to the next
    iterations: int
    firing_harmonics: int
    bands: int  # in which the network also shapes the idle
    rows: int  # drawn from the bank for training
    epochs: int

    def multiples(self, cylinders: int) -> Array:
        """The multiples of the cycle's rate that get an amplitude of their own."""
        every = cylinders if self.paper else 1
        return np.arange(every, min(self.firing_harmonics * cylinders, MOST_MULTIPLES) + 1, every)


MOST_MULTIPLES = 128
PAPER = Settings(
    True, 4000, hops=1, iterations=40, firing_harmonics=3, bands=0, rows=1536, epochs=100
)
DEFAULT = Settings(
    False, 48_000, hops=2, iterations=2, firing_harmonics=16, bands=48, rows=12_800, epochs=12
)
