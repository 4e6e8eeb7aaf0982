"""For each candidate speed, weights that pick an engine's lines out of a spectrum.

The lines lie at multiples of the cycle rate, and are strongest at multiples of the firing rate.
"""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.threads import side_by_side
from rpmbank.tracking.looks import BINS, LOOKS, LOWEST_LINE_HZ

STEP = 0.008  # between candidate speeds, as a natural logarithm
MOST_TEETH = 48
CRANK_WEIGHT, CYCLE_WEIGHT = 0.3, 0.25  # teeth at whole and half orders, against firing orders
TWIN_WEIGHT = 0.75  # many four-stroke twins fire unevenly, which makes every order strong
DECAY = 0.55  # teeth weigh less as this power of their order
LOBE_BINS = 4  # how far a line's main lobe reaches


def log_speeds(rpm_range: tuple[float, float]) -> Array:
    return np.arange(np.log(rpm_range[0]), np.log(rpm_range[1]) + STEP, STEP)


@lru_cache(maxsize=2)
def combs_for(rpm_range: tuple[float, float], cylinders: int, strokes: int) -> list[list[Array]]:
    """For each window, a comb of shape (BINS, speeds) for each way in which the engine may fire."""
    cycle_hz = np.exp(log_speeds(rpm_range)) / (30 * strokes)
    leasts = (0.0, TWIN_WEIGHT) if (cylinders, strokes) == (2, 4) else (0.0,)
    return side_by_side(
        lambda window_s: [_comb(cycle_hz, window_s, cylinders, strokes, x) for x in leasts], LOOKS
    )


def _comb(cycle_hz: Array, window_s: float, cylinders: int, strokes: int, least: float) -> Array:
    """Each tooth is a peak less the valleys on either side, and weighs `least` or more."""
    teeth = np.arange(1, max(MOST_TEETH, 6 * cylinders) + 1)
    fires = teeth % cylinders == 0
    weight = np.where(fires, 1, np.where(teeth % (strokes // 2), CYCLE_WEIGHT, CRANK_WEIGHT))
    weight = np.maximum(weight, least) / np.maximum(teeth / cylinders, 1) ** DECAY
    spacing = 2 * window_s * cycle_hz[:, None]  # in bins
    centre, apart = teeth * spacing, np.where(fires, cylinders, 1) * spacing
    valley = np.maximum(spacing / 2, np.minimum(apart / 2, LOBE_BINS))
    # Teeth fade out as the window ceases to tell them from their neighbours.
    weight = weight * np.clip((apart - LOBE_BINS) / 3, 0, 1)
    weight *= (teeth * cycle_hz[:, None] > LOWEST_LINE_HZ) & (centre < BINS - LOBE_BINS)
    comb = _triangles(centre, centre * STEP / 2, weight)
    for side in (-valley, valley):
        comb -= _triangles(centre + side, valley / 2, weight / 2)
    # Neighbouring bins of noise move together, which this blur stands for.
    noise = 1.27 * np.linalg.norm(ndimage.gaussian_filter1d(comb, 1.08, axis=1), axis=1)
    return np.ascontiguousarray((comb / np.maximum(noise, 0.6)[:, None]).T, np.float32)


def _triangles(centre: Array, reach: Array, area: Array) -> Array:
    """For each speed, the sum of its teeth's triangles: three kinks each, summed twice."""
    reach = np.maximum(reach, 1)
    centre = np.clip(centre, reach, BINS - 1 - reach)
    kinks = np.zeros(len(centre) * (BINS + 2))
    row_starts = np.arange(len(centre))[:, None] * (BINS + 2)
    for side, bend in ((-1, 1), (0, -2), (1, 1)):
        whole, part = np.divmod(np.clip(centre + side * reach, 0, BINS - 1), 1)
        for later, share in ((1, 1 - part), (2, part)):
            places, sizes = row_starts + whole.astype(int) + later, bend * share * area / reach**2
            kinks += np.bincount(places.ravel(), sizes.ravel(), len(kinks))
    return kinks.reshape(len(centre), -1).cumsum(axis=1).cumsum(axis=1)[:, :BINS]
