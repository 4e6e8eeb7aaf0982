"""Made sound for each zone that a bank lacks, as runs of cycles like the recorded ones."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import fft

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.effort import Efforts
from rpmbank.bank.model import Bank
from rpmbank.bank.supply import ENOUGH_S, LIKE_EFFORT, ZONE_WIDTH, Zone, lacking_zones, zones_at
from rpmbank.threads import side_by_side
from rpmbank_player.engines.ramp.beyond import at_speed, trends
from rpmbank_player.engines.ramp.growing import grow, noise_pool
from rpmbank_player.engines.ramp.pieces import PIECE, Part, motion_of
from rpmbank_player.engines.ramp.recipe import GRID_HZ, Recipe, blended, following, recipe_for

MADE_COST = 3.0  # recorded sound goes first, where there is enough of it
TOP_ZONES = (0.5, 2.0, 3.5)  # Sound above the bank's range comes from so many zones under its top.
ROUGHNESS = (0.03, 0.065)  # bounds on the spread of made cycles' log levels
NEIGHBOUR_WEIGHT = 0.35  # of each next zone's recipe, against a zone's own: a pull must not step
WIDEST_STEP = 0.5  # of effort; between two that lie further apart, a blend is grown


class _Plan(NamedTuple):
    """What to grow. `layer` is the effort that it is meant for, and `effort` the one it has."""

    recipe: Recipe
    rpm: float
    layer: float
    load: float
    effort: float
    level: float
    roughness: float


def made_parts(bank: Bank, efforts: Efforts, length_s: float, red_line: float) -> list[Part]:
    """Where the bank has too little sound, and from its highest RPM up to the red line."""
    pool = noise_pool(bank.sound.rate_hz, length_s, float(bank.cycle_s.max()))
    kernel = features.treble_kernel(bank.sound.rate_hz)
    response = np.abs(fft.rfft(kernel, round(bank.sound.rate_hz / GRID_HZ))) ** 2
    run_of = np.repeat(bank.runs, np.diff(bank.runs).ravel(), axis=0)
    rough = efforts.treble - features.smoothed(efforts.treble, bank, 1.5)

    def planned(zone: Zone) -> _Plan:
        return _Plan(
            recipe=recipe_for(bank, zone, run_of),
            rpm=zone.rpm,
            layer=zone.effort,
            load=bank.cycles["load"][zone.cycles[0]],
            effort=zone.heard_effort,
            level=float(zone.weights @ efforts.level[zone.cycles]),
            roughness=np.clip(np.sqrt(zone.weights @ rough[zone.cycles] ** 2), *ROUGHNESS),
        )

    zones = [zone for zone in lacking_zones(bank, efforts) if zone.is_made]
    plans = _evened(side_by_side(planned, zones))
    if steps := round(max(np.log(red_line / bank.rpm_max), 0) / ZONE_WIDTH):
        top = zones_at(bank, efforts, bank.rpm_max * np.exp(-ZONE_WIDTH * np.array(TOP_ZONES)))
        layers = len(top) // len(TOP_ZONES)
        sources = [
            side_by_side(planned, top[i::layers]) for i in range(layers) if top[i].is_distinct
        ]
        brightening = trends(bank, efforts)[1]
        rpms = np.geomspace(bank.rpm_max, red_line, steps + 1)[1:]
        plans += [_carried(bank, source, rpm, brightening) for rpm in rpms for source in sources]
    plans = list(_with_blends(_in_phase(plans, bank.cylinders)))
    grown = partial(_grown, bank, pool, length_s, np.pad(response, (0, 2), "edge"))
    return side_by_side(lambda seed: grown(plans[seed], seed), range(len(plans)))


def _carried(bank: Bank, sources: list[_Plan], rpm: float, brightening: float) -> _Plan:
    """What some plans of one layer have in common, at a higher speed."""
    rpm_s = 60 * bank.turns_per_cycle
    moved = partial(at_speed, new_hz=rpm / rpm_s, firings=bank.cylinders, brightening=brightening)
    recipes = [moved(one.recipe, one.rpm / rpm_s) for one in sources]
    return sources[0]._replace(recipe=blended(recipes, [1] * len(recipes)), rpm=rpm)


def _evened(plans: list[_Plan]) -> list[_Plan]:
    places = np.array([(np.log(plan.rpm), plan.effort) for plan in plans])
    evened = []
    for plan, place in zip(plans, places, strict=True):
        apart, unlike = np.abs(places - place).T
        beside = np.flatnonzero((apart > 0) & (apart < 1.5 * ZONE_WIDTH) & (unlike < LIKE_EFFORT))
        recipes = [plan.recipe, *(plans[index].recipe for index in beside)]
        evened.append(
            plan._replace(recipe=blended(recipes, [1] + [NEIGHBOUR_WEIGHT] * len(beside)))
        )
    return evened


def _in_phase(plans: list[_Plan], firings: int) -> list[_Plan]:
    """Each plan, by rising RPM, with orders that run on from those of the one before it."""
    joined: list[_Plan] = []
    for plan in plans:
        if before := [one for one in joined if one.layer == plan.layer]:
            plan = plan._replace(recipe=following(plan.recipe, before[-1].recipe, firings))
        joined.append(plan)
    return joined


def _with_blends(plans: list[_Plan]) -> Iterator[_Plan]:
    for _, same in groupby(plans, lambda plan: plan.rpm):
        below = None
        for plan in sorted(same, key=lambda plan: plan.effort):
            if below and plan.effort - below.effort > WIDEST_STEP and plan.load == below.load:
                between = (np.add(plan[1:], below[1:]) / 2).tolist()
                yield _Plan(blended([plan.recipe, below.recipe], [1, 1]), *between)
            yield (below := plan)


def _grown(
    bank: Bank, pool: Array, length_s: float, response: Array, plan: _Plan, seed: int
) -> Part:
    """`response` is that of the treble's filter, in power. The recipe saves measuring the sound."""
    recipe, firings, gain = plan.recipe, bank.cylinders, np.exp(plan.level)
    rpm_s = 60 * bank.turns_per_cycle
    samples, cycles = grow(
        recipe, pool, cycle_s=rpm_s / plan.rpm, length_s=length_s, rate_hz=bank.sound.rate_hz,
        firings=firings, roughness=plan.roughness, seed=seed,
    )  # fmt: skip
    samples *= np.float32(gain)
    cycle_hz = bank.sound.rate_hz * cycles / samples.shape[1]

    compared, channels = features.COMPARED_FIRING_HARMONICS * firings, len(samples)
    lines = np.pad(recipe.orders.mean(axis=0), (0, compared))
    rest = np.sum(np.abs(recipe.orders) ** 2) / channels / 2 - abs(lines[firings]) ** 2 / 2
    rest = max(rest + recipe.noise[:channels].sum() * GRID_HZ / channels, 1e-6)
    noise = recipe.noise[0] if channels == 1 else (1, 1, 2) @ recipe.noise[:3] / 4
    places = np.rint(np.arange(len(lines)) * cycle_hz / GRID_HZ).astype(int)
    treble = noise @ response[: len(noise)] * GRID_HZ
    treble += np.abs(lines) ** 2 @ response.take(places, mode="clip") / 2
    shape = (lines[1 : compared + 1] / np.sqrt(2 * rest)).astype(np.complex64)
    shape[firings - 1] = 0

    pieces = np.zeros(cycles, PIECE)
    pieces["log_rpm"], pieces["effort"] = np.log(rpm_s * cycle_hz), plan.effort
    pieces["level"], pieces["treble"] = plan.level + np.log([rest, max(treble, 1e-14)]) / 2
    pieces["firing"], pieces["load"], pieces["flaw"] = gain * lines[firings], plan.load, MADE_COST
    pieces["log_supply_s"], pieces["group"], pieces["run_stop"] = np.log(ENOUGH_S), -1, cycles
    pieces["motion"] = motion_of(0)
    marks = (np.arange(cycles)[:, None] + np.linspace(0, 1, STEPS + 1)) * samples.shape[1] / cycles
    return Part(
        samples, marks, pieces, np.tile(shape, (cycles, 1)), np.full(cycles, -1 - plan.layer)
    )
