"""Settle the multiple among several takes of one engine.

At one speed an engine shows one pattern of lines, whichever multiple a path took. So takes that
come near each other's speeds can be tied together, and then pool their evidence.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rpmbank.arrays import Array
from rpmbank.tracking.combs import STEP
from rpmbank.tracking.features import CELL, GRID_HZ
from rpmbank.tracking.result import DOUBTFUL_MARGIN, FIRM_MARGIN, Rival, Track
from rpmbank.tracking.salience import RATIOS, Salience, nearest_ratio

BAND = 0.2  # in log RPM: the width of a print's speeds, and the furthest that two are compared
LEAST_FRAMES = 6
OFFSETS = np.arange(-60, 150) * CELL * STEP  # of a spacing of lines from the crank's rate
ALIKE = 0.87  # Prints of one engine at one speed mostly correlate better, and others worse.


def prints_along(salience: Salience, path: Array) -> Array:
    """A row for each band of speeds: its log RPM, then how strong its lines are at `OFFSETS`.

    The path is NaN where the engine is not heard, and a print is where the lines are out of range.
    """
    bands, prints, grid = np.floor(path / BAND), [], np.log(60 * GRID_HZ[::CELL])
    for band in np.unique(bands[np.isfinite(bands)]):
        if len(frames := np.flatnonzero(bands == band)[:100]) >= LEAST_FRAMES:
            lines = (
                np.interp(path[i] + OFFSETS, grid, salience.lines[i], np.nan, np.nan)
                for i in frames
            )
            prints.append([path[frames].mean(), *np.mean(list(lines), axis=0)])
    return np.array(prints, np.float32).reshape(-1, 1 + len(OFFSETS))


def settle(tracks: Sequence[Track]) -> dict[int, tuple[float, Rival]]:
    """For each take that the others move or make sure: its factor, and the rival that is left."""
    if all(track.rival.margin >= FIRM_MARGIN for track in tracks):
        return {}
    families, factors = np.arange(len(tracks)), np.ones(len(tracks))
    pairs = combinations(range(len(tracks)), 2)
    ties = [(*_tie(tracks[a].prints, tracks[b].prints), a, b) for a, b in pairs]
    for likeness, ratio, a, b in sorted(ties, reverse=True):
        if likeness > ALIKE and families[a] != families[b]:
            joining = families == families[a]
            factors[joining] *= ratio * factors[b] / factors[a]
            families[joining] = families[b]
    settled = {}
    for family in np.unique(families):
        members = np.flatnonzero(families == family).tolist()
        choices = np.unique(np.round(np.outer(RATIOS, 1 / factors[members]), 6))
        losses = sum(_losses(tracks[i].rival, choices * factors[i]) for i in members) + 0 * choices
        best, second = np.argsort(losses)[:2]
        rival = Rival(nearest_ratio(np.log(choices[second] / choices[best])), np.inf)
        if np.isfinite(losses[second]):
            rival = Rival(rival.ratio, float(losses[second] - losses[best]))
        for i in members if np.isfinite(losses[best]) else ():
            factor, margin = round(float(choices[best] * factors[i]), 4), tracks[i].rival.margin
            made_sure = margin < DOUBTFUL_MARGIN <= rival.margin
            if margin < FIRM_MARGIN and (factor != 1 or made_sure):
                settled[i] = factor, rival
    return settled


def _losses(rival: Rival, factors: Array) -> Array:
    losses = rival.margin + DOUBTFUL_MARGIN * ~np.isclose(factors, rival.ratio, 1e-3)
    return np.where(np.isclose(factors, 1, 1e-3), 0, losses)


def _tie(prints: Array, others: Array) -> tuple[float, float]:
    """How alike two takes are at best, and the factor on the first one's RPM that makes them so."""
    ties = [(0.0, 1.0)]
    for ratio in RATIOS if len(prints) and len(others) else ():
        likenesses = []
        for own in prints:
            apart = np.abs(others[:, 0] - own[0] - np.log(ratio))
            if apart.min() < BAND:
                moved = np.interp(OFFSETS + np.log(ratio), OFFSETS, own[1:], np.nan, np.nan)
                other = others[apart.argmin(), 1:]
                both = np.isfinite(moved + other)
                likenesses.append(np.corrcoef(moved[both], other[both])[0, 1] if both.any() else 0)
        ties.append((float(np.mean(likenesses or [0])), float(ratio)))
    return max(ties)
