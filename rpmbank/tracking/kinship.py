"""Settle the multiple among several takes of one engine.

At one speed an engine shows one pattern of ridges, whichever of them a path took. So takes that
come near each other's speeds can be tied together, and then pool their evidence.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.tracking.combs import STEP
from rpmbank.tracking.result import FIRM_MARGIN, Rival, Track
from rpmbank.tracking.salience import Salience

RATIOS = np.array([1, 2, 1 / 2, 3, 1 / 3, 3 / 2, 2 / 3])
DOUBTFUL_MARGIN = 25.0  # two wrong stretches in three win by less, and one right one in twenty
FURTHER_MARGIN = 20.0  # by which the multiples after the rival are taken to lose besides
BAND = 0.2  # in log RPM: the width of a print's speeds, and the furthest that two are compared
LEAST_FRAMES, MOST_FRAMES = 6, 100
OFFSETS = np.arange(-270, 271) * STEP
COMPARED = np.abs(OFFSETS) < 1.5
ALIKE = 0.87  # the correlation of prints: 0.91 to 1 at one speed, and seldom over 0.84 otherwise


def nearest_ratio(ratio: float) -> float:
    return float(RATIOS[1:][np.abs(np.log(RATIOS[1:] / ratio)).argmin()])


def prints_along(salience: Salience, path: Array) -> Array:
    """A row for each band of speeds: its log RPM, then the mean score at `OFFSETS` from the path.

    The path is NaN where the engine is not heard, and the scores are where they are out of range.
    """
    bands, prints = np.floor(path / BAND), []
    for band in np.unique(bands[np.isfinite(bands)]):
        frames = np.flatnonzero(bands == band)
        if len(frames) >= LEAST_FRAMES:
            frames = frames[:: -(-len(frames) // MOST_FRAMES)]
            at = path[frames] + OFFSETS[:, None]
            ridges = ndimage.maximum_filter1d(salience.along(at, frames).mean(axis=1), 5)
            ridges = ndimage.gaussian_filter1d(ridges, 2)
            ridges[((at < salience.log_rpm[0]) | (at > salience.log_rpm[-1])).any(axis=1)] = np.nan
            prints.append([path[frames].mean(), *ridges])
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
        rival = Rival(nearest_ratio(choices[second] / choices[best]), np.inf)
        if np.isfinite(losses[second]):
            rival = Rival(rival.ratio, float(losses[second] - losses[best]))
        for i in members if np.isfinite(losses[best]) else ():
            factor, margin = round(float(choices[best] * factors[i]), 4), tracks[i].rival.margin
            made_sure = margin < DOUBTFUL_MARGIN <= rival.margin
            if margin < FIRM_MARGIN and (factor != 1 or made_sure):
                settled[i] = factor, rival
    return settled


def _losses(rival: Rival, factors: Array) -> Array:
    losses = rival.margin + FURTHER_MARGIN * ~np.isclose(factors, rival.ratio, 1e-3)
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
                both = np.isfinite(moved + other) & COMPARED
                likenesses.append(np.corrcoef(moved[both], other[both])[0, 1] if both.any() else 0)
        ties.append((float(np.mean(likenesses or [0])), float(ratio)))
    return max(ties)
