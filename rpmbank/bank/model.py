"""A bank: recorded sound, the crank angle throughout it, and its cycles in groups."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank import storage
from rpmbank.bank.cycles import STATES, runs_of
from rpmbank.bank.tree import Group, GroupTree
from rpmbank.files import PathLike
from rpmbank.media.sound import Sound
from rpmbank.trace import State


@dataclass(frozen=True, eq=False)
class Bank:
    """`sound` holds the kept spans of all `takes` end to end; `cycles` is an array of `CYCLE`.

    A cycle is two turns of a four-stroke's crank and one of a two-stroke's. Arrays that are
    "per cycle" have one row for each of `cycles`. `repaired` names the takes from which
    foreign sounds were taken out, and `synthesized` those that rpmbank itself had played.
    `tags` and `reviewed` are from the takes' labels.
    """

    sound: Sound
    cycles: Array
    takes: tuple[str, ...]
    cylinders: int
    strokes: int
    repaired: tuple[str, ...] = ()
    tags: tuple[storage.Note, ...] = ()
    reviewed: tuple[storage.Note, ...] = ()
    synthesized: tuple[str, ...] = ()

    @classmethod
    def load(cls, path: PathLike) -> "Bank":
        return cls(*storage.read(path))

    def save(self, path: PathLike) -> None:
        storage.write(path, storage.Contents(*(getattr(self, f) for f in storage.Contents._fields)))

    @property
    def turns_per_cycle(self) -> int:
        return self.strokes // 2

    @property
    def firings_per_turn(self) -> float:
        return self.cylinders / self.turns_per_cycle

    @cached_property
    def marks(self) -> Array:
        return np.ascontiguousarray(self.cycles["marks"])

    @cached_property
    def cycle_s(self) -> Array:
        return (self.marks[:, -1] - self.marks[:, 0]) / self.sound.rate_hz

    @cached_property
    def rpm(self) -> Array:
        """Per cycle, its mean speed."""
        return 60 * self.turns_per_cycle / self.cycle_s

    @property
    def rpm_min(self) -> float:
        return float(self.rpm.min())

    @property
    def rpm_max(self) -> float:
        return float(self.rpm.max())

    @cached_property
    def runs(self) -> list[tuple[int, int]]:
        return runs_of(self.marks)

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        groups = []
        for start, end in self.runs:
            kinds = self.cycles[["state", "load", "take"]][start:end].tolist()
            for (state, load, take), members in groupby(kinds):
                stop = start + sum(1 for _ in members)
                low, high = float(self.rpm[start:stop].min()), float(self.rpm[start:stop].max())
                groups.append(Group(STATES[state], load, take, start, stop, low, high))
                start = stop
        return tuple(groups)

    @cached_property
    def trees(self) -> dict[float, dict[State, GroupTree]]:
        """For each load, lowest first, a tree per state."""
        return {
            load: {
                state: GroupTree(g for g in self.groups if (g.load, g.state) == (load, state))
                for state in STATES
            }
            for load in sorted({group.load for group in self.groups})
        }

    def samples_of(self, group: Group) -> Array:
        first, last = self.marks[group.start, 0], self.marks[group.stop - 1, -1]
        return self.sound.samples[round(first) : round(last)]

    def summary(self) -> dict[str, Any]:
        """What `rpmbank info --json` prints."""
        return {
            "rpm_min": round(self.rpm_min, 1),
            "rpm_max": round(self.rpm_max, 1),
            "groups": {s.value: sum(g.state is s for g in self.groups) for s in STATES},
            "loads": list(self.trees),
            "cycles": len(self.cycles),
            "duration_s": round(float(self.cycle_s.sum()), 3),
            "rate_hz": self.sound.rate_hz,
            "channels": self.sound.samples.shape[1],
            "cylinders": self.cylinders,
            "strokes": self.strokes,
            "takes": list(self.takes),
            "repaired": list(self.repaired),
        }


def as_bank(bank: Bank | PathLike) -> Bank:
    return bank if isinstance(bank, Bank) else Bank.load(bank)
