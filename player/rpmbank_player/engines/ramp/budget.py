"""Fit `ramp`'s material into an export's size: first the rate, and then the runs worth keeping.

The rate follows from the size and the range of RPM, and never from how much sound there is. So more
recordings only give more to choose from.
"""

import heapq
import math
from itertools import pairwise

import numpy as np
from scipy import sparse

from rpmbank.arrays import Array
from rpmbank.bank.cycles import LEAST_RUN_CYCLES
from rpmbank.bank.supply import ENOUGH_S, ZONE_WIDTH
from rpmbank_player.engines.ramp.material import SPARE, Material
from rpmbank_player.engines.ramp.packing import Cut, packed, run_bytes
from rpmbank_player.runtime.program import first_that_fits, treble_loss

AMPLE_S = 2.0  # for each zone of RPM and each load. Only with that much room does the rate rise.
SIZES_MB = (0.25, 0.5, 1.0, 2.0, 4.0)  # For each of these sizes:
LEAST_RATES_HZ = (8_000, 11_025, 16_000, 24_000, 30_000)  # the rate that is kept in any case,
STRETCHES_S = (0.4, 0.7, 1.3, 1.3, 1.4)  # and the length of what is kept or left as one
NEARLY_FITS = 1.2  # times the room: synthesized runs are then left whole, and fewer are kept
PASSING_S = 0.15  # is enough in a zone, of sound that only passes through it,
PASSING_WORTH = 0.2  # and is worth this share of a hold
PART_THROTTLE_WORTH = 0.3  # since it can be derived from a shut or an open one
LOAD_WORTH = 1000.0  # of having any sound at a load, which comes before all else
FLAW_UNIT = 8.0  # a stretch with this much flaw is worth 1 / e of a faultless one


def fitted(material: Material, size_mb: float | None) -> bytes:
    """The best program of at most `size_mb` million bytes; or, with None, the whole material."""
    stops = np.unique(material.pieces["run_stop"]).tolist()
    whole = Cut(list(pairwise([0, *stops])), 1.0, material.facts.channels)
    if size_mb is None:
        return packed(material, whole, size_mb=None)

    zones = np.ptp(material.pieces["log_rpm"]) / ZONE_WIDTH + 1
    loads = np.unique(material.pieces["load"])
    ample_hz = size_mb * 1e6 / (2 * AMPLE_S * zones * max(len(loads), 2))
    rate_hz = max(ample_hz, float(np.interp(size_mb, SIZES_MB, LEAST_RATES_HZ)))
    cut = whole._replace(rate_share=min(rate_hz / material.rate_hz, 1.0))
    losses = treble_loss(rate_hz) if cut.rate_share < 1 else []
    one_cycle = packed(material, cut._replace(runs=[(0, 1)], rate_share=0.01), size_mb=size_mb)
    room = size_mb * 1e6 - len(one_cycle)
    is_ample_for_stereo = ample_hz >= 2 * material.rate_hz
    if cut.channels > 1 and run_bytes(material, cut).sum() > room and not is_ample_for_stereo:
        cut, losses = cut._replace(channels=1), ["is mono", *losses]
    if run_bytes(material, cut).sum() > room:
        stretch_s = float(np.interp(size_mb, SIZES_MB, STRETCHES_S))
        if run_bytes(material, cut).sum() < NEARLY_FITS * room:
            stretch_s = max(stretch_s, SPARE * material.fresh_s)
        cut = cut._replace(runs=_best(material, cut, room, stretch_s))
        losses += ["has less sound to hold an RPM with"] * int(2 * ample_hz < rate_hz)
    return first_that_fits([(packed(material, cut, size_mb=size_mb), losses)], size_mb)


def _best(material: Material, cut: Cut, room: float, stretch_s: float) -> list[tuple[int, int]]:
    """Keep taking the stretch that adds most for its bytes, until the room is full.

    Each load gets a stretch even if there is no room for it.
    """
    cycle_s = np.ptp(material.marks, axis=1) / material.rate_hz
    stretches = _stretches(material, cut.runs, cycle_s, stretch_s)
    sizes = run_bytes(material, cut._replace(runs=stretches))
    flaws = np.array([material.pieces["flaw"][start:stop].mean() for start, stop in stretches])
    shares, lacking = _needs(material, stretches, cycle_s, stretch_s)

    def gains(index: int) -> tuple[Array, Array]:
        """The needs that a stretch serves, and how much of each it would meet."""
        row = slice(shares.indptr[index], shares.indptr[index + 1])
        return shares.indices[row], -lacking[shares.indices[row]] * np.expm1(-shares.data[row])

    # A stretch's worth only falls as others are taken, so it is looked at again only when it leads.
    queue, taken = [(-math.inf, index) for index in range(len(stretches))], []
    while queue:
        index = heapq.heappop(queue)[1]
        needs, met = gains(index)
        worth = met.sum() * math.exp(-flaws[index] / FLAW_UNIT) / sizes[index]
        if queue and worth < -queue[0][0]:
            heapq.heappush(queue, (-worth, index))
        elif sizes[index] <= room or met.max() > LOAD_WORTH / 2:
            lacking[needs] -= met
            room -= sizes[index]
            taken.append(stretches[index])

    runs: list[tuple[int, int]] = []
    for start, stop in sorted(taken):
        runs_on = runs and runs[-1][1] == start and material.pieces["run_stop"][start - 1] > start
        runs.append((runs.pop()[0] if runs_on else start, stop))
    return runs


def _stretches(
    material: Material, runs: list[tuple[int, int]], cycle_s: Array, stretch_s: float
) -> list[tuple[int, int]]:
    """Each recorded run in parts of about that length, and the start of each synthesized one."""
    stretches = []
    for start, stop in runs:
        ends_s = cycle_s[start:stop].cumsum()
        length_s = max(stretch_s, 2 * LEAST_RUN_CYCLES * cycle_s[start:stop].max())
        if material.pieces["group"][start] < 0:
            stretches.append((start, min(start + math.ceil(length_s / cycle_s[start]), stop)))
        else:
            edges_s = np.linspace(0, ends_s[-1], max(int(ends_s[-1] / length_s), 1) + 1)[1:-1]
            stretches += pairwise([start, *(start + np.searchsorted(ends_s, edges_s)), stop])
    return stretches


def _needs(
    material: Material, stretches: list[tuple[int, int]], cycle_s: Array, stretch_s: float
) -> tuple[sparse.csr_array, Array]:
    """How far each stretch goes to meet each need, and what each need is worth.

    A need is sound of one load in a band of RPM: to hold at an effort, or to pass through. There
    are bands of every width, so that what is kept is spread evenly however little it is.
    """
    cycles = np.concatenate([np.arange(*stretch) for stretch in stretches])
    owners = np.repeat(np.arange(len(stretches)), np.diff(stretches).ravel())
    pieces, kinds, seconds = material.pieces[cycles], material.kinds[cycles], cycle_s[cycles]
    load = np.unique(pieces["load"], return_inverse=True)[1]
    effort = np.rint(2 * np.where(pieces["group"] < 0, -1 - kinds, pieces["effort"]))
    place = (pieces["log_rpm"] - pieces["log_rpm"].min()) / ZONE_WIDTH
    holds = pieces["log_supply_s"] >= np.log(0.99 * ENOUGH_S)
    held = holds * seconds * 2 / stretch_s

    # For each cycle: which need of a family it serves, how far, and that need's worth.
    families: list[tuple[Array, Array, Array | float]] = [(load, 100 * seconds + held, LOAD_WORTH)]
    for width in (0.5, 1, 2, 4, 8, 16):
        band = (place // width * (load.max() + 1) + load) * 3
        families.append((band + effort, held, np.where(effort == 1, PART_THROTTLE_WORTH, 1)))
        families.append((band, held, PART_THROTTLE_WORTH))
        if width >= 1:
            passing = (pieces["group"] >= 0) * seconds / (PASSING_S * width)
            families.append((band + np.maximum(kinds, 0), passing, PASSING_WORTH))
    columns, worths = [], []
    for keys, shares, worth in families:
        _, first, need = np.unique(keys, return_index=True, return_inverse=True)
        columns.append(sparse.coo_array((shares, (owners, need))))
        worths.append(np.broadcast_to(worth, len(cycles))[first])
    return sparse.hstack(columns).tocsr(), np.concatenate(worths).astype(float)
