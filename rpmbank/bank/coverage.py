"""Which RPM a bank covers in each state and load, and what to record to fill the holes."""

import math
from dataclasses import dataclass

from rpmbank.bank.cycles import STATES
from rpmbank.bank.effort import judge_efforts
from rpmbank.bank.model import Bank
from rpmbank.bank.supply import ZONE_WIDTH, lacking_zones
from rpmbank.trace import State

BRIDGED = 1.2  # a gap up to this ratio of RPM is resampled across unheard, so it is no hole

_ADVICE = {
    State.CONSTANT: "hold the RPM for 3 s at a few points in {}",
    State.ACCELERATE: "rev up slowly through {}",
    State.DECELERATE: "lift off and let it fall through {}",
}


@dataclass(frozen=True)
class Coverage:
    """Ranges of RPM, lowest first, that one tree covers and lacks within the bank's range."""

    load: float
    state: State
    covered: list[tuple[float, float]]
    holes: list[tuple[float, float]]


def coverage(bank: Bank) -> list[Coverage]:
    rows = []
    for load, trees in bank.trees.items():
        for state in STATES:
            covered: list[tuple[float, float]] = []
            for group in trees[state].groups:
                if covered and group.rpm_min <= covered[-1][1] * BRIDGED:
                    covered[-1] = (covered[-1][0], max(covered[-1][1], group.rpm_max))
                else:
                    covered.append((group.rpm_min, group.rpm_max))
            edges = [bank.rpm_min, *(rpm for pair in covered for rpm in pair), bank.rpm_max]
            gaps = zip(edges[::2], edges[1::2], strict=True)
            holes = [(low, high) for low, high in gaps if high > low * BRIDGED]
            rows.append(Coverage(load, state, covered, holes))
    return rows


@dataclass(frozen=True)
class Made:
    """Ranges of RPM that are not as recorded: holds that are grown, and pedals that are derived."""

    holds: list[tuple[float, float]]
    off_throttle: list[tuple[float, float]]
    on_throttle: list[tuple[float, float]]

    def lines(self) -> list[str]:
        texts = (
            "holds and slow pulls are made from nearby cycles at {}",
            "overrun is derived, quieter and darker, at {}",
            "full throttle is derived, louder and brighter, at {}",
        )
        ranges = zip(texts, vars(self).values(), strict=True)
        return [text.format(ranges_text(some)) for text, some in ranges if some]


def made(bank: Bank) -> Made:
    zones = lacking_zones(bank, judge_efforts(bank))

    def ranges(rpms: list[float]) -> list[tuple[float, float]]:
        joined: list[tuple[float, float]] = []
        for rpm in rpms:
            low = max(rpm * math.exp(-ZONE_WIDTH / 2), bank.rpm_min)
            if joined and low <= joined[-1][1] * BRIDGED:
                low = joined.pop()[0]
            joined.append((low, min(rpm * math.exp(ZONE_WIDTH / 2), bank.rpm_max)))
        least = min(BRIDGED, bank.rpm_max / bank.rpm_min / 1.1)  # a narrower one is not heard
        return [(low, high) for low, high in joined if high >= low * least]

    derived = ([z.rpm for z in zones if z.is_derived and z.effort == end] for end in (0, 1))
    return Made(ranges([zone.rpm for zone in zones if zone.is_made]), *map(ranges, derived))


def advice(bank: Bank) -> list[str]:
    """What to record next, a line for each tree with holes."""
    return [
        _ADVICE[row.state].format(ranges_text(row.holes))
        + (f" at load {row.load:g}" if len(bank.trees) > 1 else "")
        for row in coverage(bank)
        if row.holes
    ]


def ranges_text(ranges: list[tuple[float, float]]) -> str:
    ends = [dict.fromkeys(f"{round(rpm, -1):,.0f}" for rpm in pair) for pair in ranges]
    parts = [" to ".join(pair) for pair in ends]
    return f"{', '.join(parts)} rpm" if parts else "nothing"
