"""For each spacing of lines, weights that pick evenly spaced lines out of a spectrum."""

from functools import cache

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.tracking.looks import BINS

PER_OCTAVE = 84
STEP = float(np.log(2)) / PER_OCTAVE  # between spacings, and between speeds, as a logarithm
LOBE_BINS = 4  # how far a line's main lobe reaches, and so the least spacing that can be seen
SPACINGS = LOBE_BINS * np.exp(STEP * np.arange(6 * PER_OCTAVE))  # in bins
TEETH = np.arange(1, 49)
DECAY = 0.55  # Teeth weigh less as this power of their number.


@cache
def comb(*, odd: bool) -> Array:
    """Of shape (BINS, spacings), and scaled so that noise scores about 1.

    Each tooth is a peak less the valleys on either side. The `odd` comb has every other tooth, so
    it hears only those lines that twice the spacing would not explain.
    """
    teeth, spacing = TEETH[:: 1 + odd], SPACINGS[:, None]
    centre, valley = teeth * spacing, np.minimum(spacing / 2, 1.5 * LOBE_BINS)
    # Teeth fade out as the window ceases to tell them from their neighbours.
    weight = teeth**-DECAY * np.clip((spacing - LOBE_BINS) / 3, 0, 1) * (centre < BINS - LOBE_BINS)
    weights = _triangles(centre, centre * STEP / 2, weight)
    for side in (-valley, valley):
        weights -= _triangles(centre + side, valley / 2, weight / 2)
    # Neighbouring bins of noise move together, which this blur stands for.
    noise = 1.27 * np.linalg.norm(ndimage.gaussian_filter1d(weights, 1.08, axis=1), axis=1)
    return np.ascontiguousarray((weights / np.maximum(noise, 0.3)[:, None]).T, np.float32)


def _triangles(centre: Array, reach: Array, area: Array) -> Array:
    """For each spacing, the sum of its teeth's triangles: three kinks each, summed twice."""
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
