"""Share a bank out between training, validation and test, so that nothing leaks between them."""

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank

SPLITS = ("train", "validation", "test")
HELD_OUT = 0.1  # of the sound, for each of validation and test
LEAST_HELD_OUT_S = 1.5  # of a single take, if that is at most `MOST_HELD_OUT` of it
MOST_HELD_OUT = 0.2
GAP_S = 0.25  # left out between two parts of one take: longer than a cabin rings
NONE = -1


class Splits:
    """By recording, or by time where there is only one. Takes of one name stay together."""

    def __init__(self, bank: Bank) -> None:
        seconds: dict[str, float] = {}
        for take, take_s in enumerate(np.bincount(bank.cycles["take"], bank.cycle_s)):
            if take_s:
                seconds[bank.takes[take]] = seconds.get(bank.takes[take], 0.0) + take_s
        self.by_time = len(seconds) == 1
        self._of_name = _share_out(seconds)
        self._borders_s = _borders_s(bank) if self.by_time else np.zeros(0)

    def has(self, name: str) -> bool:
        return name in self._of_name

    def at(self, name: str, start_s: Array, end_s: Array) -> Array:
        """For spans of a recording, an index into `SPLITS`, or `NONE` near a border."""
        if not self.by_time:
            return np.full(len(start_s), self._of_name[name])
        first = np.searchsorted(self._borders_s, start_s - GAP_S / 2)
        return np.where(first == np.searchsorted(self._borders_s, end_s + GAP_S / 2), first, NONE)


def _share_out(seconds: dict[str, float]) -> dict[str, int]:
    """Test, then validation, take the recordings that bring them nearest to their share."""
    left, chosen = dict(seconds), dict.fromkeys(seconds, 0)
    for split, spared in ((SPLITS.index("test"), 2), (SPLITS.index("validation"), 1)):
        lacking_s, is_empty = HELD_OUT * sum(seconds.values()), True
        while len(left) > (1 if is_empty else spared):
            name = min(reversed(left), key=lambda name: abs(left[name] - lacking_s))
            if not is_empty and left[name] >= 2 * lacking_s:
                break
            lacking_s, is_empty, chosen[name] = lacking_s - left.pop(name), False, split
    return chosen


def _borders_s(bank: Bank) -> Array:
    order = np.argsort(bank.cycles["time_s"])
    so_far_s = np.cumsum(bank.cycle_s[order])
    total_s = so_far_s[-1]
    held_s = max(HELD_OUT * total_s, min(LEAST_HELD_OUT_S, MOST_HELD_OUT * total_s))
    rows = np.searchsorted(so_far_s, [total_s - 2 * held_s, total_s - held_s])
    return bank.cycles["time_s"][order[rows]]
