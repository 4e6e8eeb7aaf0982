"""Choose the cycles that are worth keeping, and give up more until the file fits its budget."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, runs
from rpmbank.bank.cycles import LEAST_RUN_CYCLES
from rpmbank.bank.model import Bank
from rpmbank.bank.supply import LIKE_EFFORT, LINGERING_S, NEAR
from rpmbank.errors import RpmbankError, warn
from rpmbank_player.engines.ramp import FRESH_S
from rpmbank_player.engines.ramp.material import Material, prepare
from rpmbank_player.runtime.packing import Cut, packed, size_of

SIZE_MB, MOST_SIZE_MB = 8.0, 2000.0
WHOLE_RATE_HZ = 30_000  # holds every third octave that is measured
STRETCH_S = 1.0  # of a recording is kept or left as one, so that runs stay long
PASSING_SHARE = 0.2  # of `Plan.recorded_s`, for sound that only passes through its RPM


class Plan(NamedTuple):
    """Each is the most that is kept."""

    channels: int = 2
    rate_hz: int = 48_000
    recorded_s: float = 4.0  # of one RPM, load, effort and state
    made_s: float = np.inf  # of one made run
    blend_stride: int = (
        1  # of the made runs between two efforts, one in so many is kept, or 0: none
    )
    stride: int = 1  # of the others


# From what is heard least to what is heard most. Each step keeps those before it.
STEPS: tuple[dict[str, Any], ...] = (
    {},
    {"recorded_s": 2.0},
    {"channels": 1},
    {"rate_hz": 32_000},
    {"blend_stride": 2},
    {"made_s": 1.5},
    {"made_s": 1.4, "recorded_s": 1.5, "blend_stride": 0},
    {"made_s": 1.3, "rate_hz": WHOLE_RATE_HZ},
    {"rate_hz": 24_000},
    {"stride": 2},
    {"rate_hz": 16_000, "recorded_s": 1.0},
    {"stride": 3, "recorded_s": 0.5},
    {"made_s": 0.8, "recorded_s": 0.25},
    {"rate_hz": 11_025, "stride": 4},
    {"made_s": 0.4, "rate_hz": 8000, "recorded_s": 0.1},
)


def runtime_bytes(bank: Bank, *, size_mb: float = SIZE_MB) -> bytes:
    """The best `.rpmrt` file of at most `size_mb` million bytes."""
    if not 0 < size_mb <= MOST_SIZE_MB:
        raise RpmbankError(
            f"{size_mb:g} MB is no size.", remedy=f"Set {{size}} up to {MOST_SIZE_MB:,.0f}."
        )
    material, plan = prepare(bank, fresh_s=FRESH_S), Plan()
    cycle_s = np.ptp(material.marks, axis=1) / bank.sound.rate_hz
    surplus_s = _surplus_s(material, cycle_s)
    for step in STEPS:
        plan = plan._replace(**step)
        kept = _recorded(material, surplus_s < plan.recorded_s) + _made(material, cycle_s, plan)
        rate_share = min(plan.rate_hz / bank.sound.rate_hz, 1.0)
        cut = Cut(kept, rate_share, min(plan.channels, len(material.sound)))
        if (size := size_of(material, cut)) <= size_mb * 1e6:
            losses = ["is mono"] * (cut.channels < len(material.sound))
            if rate_share < 1 and plan.rate_hz < WHOLE_RATE_HZ:
                losses.append(f"ends at {0.45 * plan.rate_hz / 1000:.0f} kHz")
            losses += ["has less sound to hold an RPM with"] * (plan.stride > 1)
            if losses:
                warn(
                    f"to fit {size_mb:g} MB, it {' and '.join(losses)}.",
                    remedy="To keep more, make {size} larger.",
                )
            return packed(material, cut)
    raise RpmbankError(
        f"This bank does not fit {size_mb:g} MB.",
        remedy=f"Set {{size}} to {np.ceil(size / 1e5) / 10:g} or more.",
    )


def _surplus_s(material: Material, cycle_s: Array) -> Array:
    """Per recorded cycle, how much better sound of its like there is."""
    count = np.count_nonzero(material.pieces["group"] >= 0)
    pieces, cycle_s = material.pieces[:count], cycle_s[:count]
    likeness = [
        np.floor(pieces["log_rpm"] / NEAR), np.rint(pieces["effort"] / (2 * LIKE_EFFORT)),
        pieces["load"], material.kinds[:count],
    ]  # fmt: skip
    cell = np.unique(likeness, axis=1, return_inverse=True)[1].ravel()
    places = [pieces["run_stop"], cycle_s.cumsum() // STRETCH_S]
    stretch = np.unique(places, axis=1, return_inverse=True)[1].ravel()
    lingers = pieces["log_supply_s"] >= np.log(LINGERING_S)
    flaw = np.bincount(stretch, pieces["flaw"] + ~lingers) / np.bincount(stretch)
    order = np.lexsort((flaw[stretch], cell))
    before_s = cycle_s[order].cumsum() - cycle_s[order]
    surplus_s = np.empty(count)
    surplus_s[order] = before_s - before_s[np.searchsorted(cell[order], cell[order])]
    return np.where(lingers, surplus_s, surplus_s / PASSING_SHARE)


def _recorded(material: Material, is_wanted: Array) -> list[tuple[int, int]]:
    """The wanted cycles as runs, with room to fade out of them. A short gap is not worth a cut."""
    kept, start = [], 0
    for stop in np.unique(material.pieces["run_stop"][: len(is_wanted)]).tolist():
        wide = ndimage.maximum_filter1d(is_wanted[start:stop], 2 * LEAST_RUN_CYCLES - 1)
        kept += [(start + first, start + last) for first, last in runs(wide)]
        start = stop
    return kept


def _made(material: Material, cycle_s: Array, plan: Plan) -> list[tuple[int, int]]:
    pieces, kept = material.pieces, []
    stops = pieces["run_stop"]
    starts = np.flatnonzero((pieces["group"] < 0) & (np.diff(stops, prepend=0) > 0))
    for kind in np.unique(material.kinds[starts]):
        own = starts[material.kinds[starts] == kind]
        is_blend = 0 < -1 - kind < 1 and len(np.unique(pieces["load"][starts])) < 3
        stride = plan.blend_stride if is_blend else plan.stride
        for start in own[::stride].tolist() if stride else ():
            cycles = max(np.ceil(plan.made_s / cycle_s[start]), 2 * LEAST_RUN_CYCLES)
            kept.append((start, int(min(start + cycles, stops[start]))))
    return sorted(kept)
