"""Where a bank has enough sound to hold an RPM, and from which cycles to make more where not."""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.effort import Efforts, full_load
from rpmbank.bank.model import Bank

NEAR = 0.04  # in log RPM, either way: a cycle bent further no longer sounds its own
ENOUGH_S = 1.5  # of such sound holds an RPM with no echo
LINGERING_S = 0.8  # a pass that is briefer is bent too fast to be pooled with others
LIKE_EFFORT = 0.25
ZONE_WIDTH = 0.07  # in log RPM
SOURCE_S, SOURCE_CYCLES = 0.2, 5  # the least to make sound from, so that no odd moment is all of it
FAR = 0.12  # in log RPM: beyond this, the orders fall on other resonances
EFFORT_UNIT = 0.18  # as far from a zone as one `ZONE_WIDTH`
DOUBT_COST, ODD_COST = 3.0, 3.0  # the latter per unit of log treble over that of the cycles around
OTHER_LOAD_COST = 2.0
OTHER_KIND = 0.45  # of effort: sound from further off than this is derived, and not of its kind


@dataclass(frozen=True, eq=False)
class Zone:
    """An RPM and an effort, and the weights of the cycles that its sound would be made from.

    `heard_effort` is theirs. A zone `is_distinct` unless another has about the same cycles, and
    `is_ample` if enough was recorded there to hold its RPM.
    """

    rpm: float
    effort: float
    cycles: Array
    weights: Array
    heard_effort: float
    is_distinct: bool
    is_ample: bool

    @property
    def is_made(self) -> bool:
        return self.is_distinct and not self.is_ample

    @property
    def is_derived(self) -> bool:
        return abs(self.effort - self.heard_effort) > OTHER_KIND


def supplies_s(bank: Bank, effort: Array) -> Array:
    """Per cycle, how long the bank can stay near its RPM at about its effort."""
    log_rpm, stay_s = np.log(bank.rpm), np.empty(len(effort))
    for start, stop in bank.runs:
        stay_s[start:stop] = _stays_s(log_rpm[start:stop], bank.cycle_s[start:stop])
    band = np.rint((log_rpm - log_rpm.min()) * 2 / NEAR).astype(int) + 2
    kind = np.rint(effort * 2 / LIKE_EFFORT).astype(int) + 2
    seconds = np.zeros((band.max() + 3, kind.max() + 3))
    np.add.at(seconds, (band, kind), bank.cycle_s * (stay_s >= LINGERING_S))
    around = (0.5, 1, 1, 1, 0.5)
    pooled_s = sum(
        across * along * seconds[band + i - 2, kind + j - 2]
        for i, across in enumerate(around)
        for j, along in enumerate(around)
    )
    return np.where(stay_s >= LINGERING_S, pooled_s, stay_s)


def lacking_zones(bank: Bank, efforts: Efforts) -> list[Zone]:
    """By rising RPM. Each load between the lowest and the highest has zones of its own."""
    log_rpm = np.log(bank.rpm)
    count = int(np.ceil(np.ptp(log_rpm) / ZONE_WIDTH)) + 1
    middles = np.linspace(log_rpm.min(), log_rpm.max(), 2 * count + 1)[1::2]
    return [z for z in zones_at(bank, efforts, np.exp(middles)) if z.is_made or z.is_derived]


def zones_at(bank: Bank, efforts: Efforts, rpms: Array) -> list[Zone]:
    """For each of these speeds, a zone off throttle, one on throttle, and one per load between."""
    log_rpm, loads = np.log(bank.rpm), bank.cycles["load"]
    ample = supplies_s(bank, efforts.effort) >= ENOUGH_S
    odd = efforts.treble - features.smoothed(efforts.treble, bank, 3)
    flaws = DOUBT_COST * (1 - bank.cycles["confidence"]) + ODD_COST * np.abs(odd)
    layers = [(0.0, min(bank.trees)), (1.0, max(bank.trees))]
    layers += [(load / full_load(bank), load) for load in list(bank.trees)[1:-1]]
    zones = []
    for rpm in rpms:
        apart, served = np.abs(log_rpm - np.log(rpm)), list[float]()
        far = flaws + apart / ZONE_WIDTH + (apart / FAR) ** 2
        for effort, load in layers:
            cost = far + np.abs(efforts.effort - effort) / EFFORT_UNIT
            cycles, weights = _cheapest(cost + OTHER_LOAD_COST * (loads != load), bank.cycle_s)
            heard = float(weights @ efforts.effort[cycles])
            recorded = ample & (apart < NEAR / 2) & (np.abs(efforts.effort - heard) < LIKE_EFFORT)
            is_new = all(abs(heard - other) > LIKE_EFFORT for other in served)
            zones.append(Zone(float(rpm), effort, cycles, weights, heard, is_new, recorded.any()))
            served.append(heard)
    return zones


def _stays_s(log_rpm: Array, cycle_s: Array) -> Array:
    """For the cycles of one run, how long it is near each one's speed, up to about `ENOUGH_S`."""
    stride = max(round(0.02 / np.median(cycle_s)), 1)
    stay_s = cycle_s * stride
    for way in (-1, 1):
        near = np.ones(len(log_rpm), bool)
        for away in range(stride, min(len(log_rpm), 80 * stride), stride):
            other = np.arange(len(log_rpm)) + way * away
            near &= (other >= 0) & (other < len(log_rpm))
            near &= np.abs(log_rpm.take(other, mode="clip") - log_rpm) < NEAR
            stay_s = stay_s + near * stride * cycle_s.take(other, mode="clip")
    return np.minimum(stay_s, cycle_s.sum())


def _cheapest(cost: Array, cycle_s: Array) -> tuple[Array, Array]:
    """Cycles, cheapest first, and weights that add up to 1 and fall to nothing at the dearest."""
    order = np.argpartition(cost, min(200, len(cost) - 1))[:200]
    order = order[np.argsort(cost[order])]
    enough = max(int(np.searchsorted(np.cumsum(cycle_s[order]), SOURCE_S)), SOURCE_CYCLES - 1)
    weights = 1.2 * (cost[order[min(enough, len(order) - 1)]] - cost[order]) + 0.5
    return order[weights > 0], weights[weights > 0] / weights[weights > 0].sum()
