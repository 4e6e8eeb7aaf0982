"""`--pace recorded`: chase the target at the speed that was recorded (Skoczylas, section 3.4)."""

import math
from collections import Counter

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.features import slopes
from rpmbank.bank.model import Bank
from rpmbank.bank.tree import Group
from rpmbank.trace import STEADY_RPM_PER_S, State

TICK_S = 0.01
FALLBACK_RPM_PER_S = 1000.0  # for a bank with no ramp at all to go by


class Chaser:
    """Turns a target into the RPM that the engine has reached, and the group that took it there."""

    def __init__(self, bank: Bank, *, rate_hz: float, seed: int) -> None:
        self._bank, self._rate_hz = bank, rate_hz
        self._indices = {group: index for index, group in enumerate(bank.groups)}
        self._slopes = np.abs(slopes(bank))
        ramping = self._slopes[self._slopes > STEADY_RPM_PER_S]
        self._usual_slope = float(np.median(ramping)) if len(ramping) else FALLBACK_RPM_PER_S
        self._random = np.random.default_rng(seed)
        self._uses: Counter[Group] = Counter()
        self._group: Group | None = None
        self._rpm = math.nan  # at the end of the present tick
        self._tick = np.zeros(round(TICK_S * rate_hz))
        self._played = len(self._tick)

    def chase(self, target: Array, load: Array) -> tuple[Array, Array]:
        rpm, groups, start = np.empty(len(target)), np.empty(len(target)), 0
        while start < len(target):
            if self._played == len(self._tick):
                self._plan(float(target[start]), float(load[start]))
            part = self._tick[self._played : self._played + len(target) - start]
            rpm[start : start + len(part)] = part
            group = self._indices[self._group] if self._group else math.nan
            groups[start : start + len(part)] = group
            start, self._played = start + len(part), self._played + len(part)
        return rpm, groups

    def _plan(self, target: float, load: float) -> None:
        current = target if math.isnan(self._rpm) else self._rpm
        self._group = self._choose(current, target, load) if target != current else None
        slope = self._usual_slope
        if group := self._group:  # scroll to where the group passes the current RPM
            nearest = np.abs(self._bank.rpm[group.start : group.stop] - current).argmin()
            slope = max(self._slopes[group.start + nearest], STEADY_RPM_PER_S)
        reach = slope * len(self._tick) / self._rate_hz
        self._rpm = min(max(target, current - reach), current + reach)
        self._tick, self._played = np.linspace(current, self._rpm, len(self._tick), False), 0

    def _choose(self, current: float, target: float, load: float) -> Group | None:
        """Stay with a group while it serves. Else the least used of those that go furthest."""
        state = State.ACCELERATE if target > current else State.DECELERATE
        trees = self._bank.trees
        loads = list(trees) if math.isnan(load) else [min(trees, key=lambda key: abs(key - load))]
        groups = [group for key in loads for group in trees[key][state].covering(current)]
        if not groups or self._group in groups:
            return self._group if groups else None

        def preference(group: Group) -> tuple[float, int, float]:
            shortfall = max(group.rpm_min - target, target - group.rpm_max, 0)
            return shortfall, self._uses[group], self._random.random()

        chosen = min(groups, key=preference)
        self._uses[chosen] += 1
        return chosen
