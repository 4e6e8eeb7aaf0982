"""Which RPM a bank covers in each state and load, and what to record to fill the holes."""

from dataclasses import dataclass

from rpmbank.bank.cycles import STATES
from rpmbank.bank.model import Bank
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
