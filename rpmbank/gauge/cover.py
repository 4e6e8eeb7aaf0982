"""Tell where a hand or a spoke covers a screen, by the print that it hides.

A dark spoke over a bar looks like an unlit stretch, and over a number like a blank digit.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.fixed import strokes

FAINTEST = 5.0  # levels of 255; a weaker stroke may be noise
LEAST_PRINT = 12 * FAINTEST**2  # in one place, to say anything of it
DIMMED = 0.4  # of its contrast: print under glare, or dimmed by the screen, is still there
COVERED = 0.3  # the share of it that is left


class Print:
    """What most of some BGR images share, in numbered places."""

    def __init__(self, images: Sequence[Array], places: Array, count: int, *, spread: int) -> None:
        """`places` is -1 where nothing counts. Each is taken together with `spread` neighbours."""
        low, high = np.quantile([strokes(image) for image in images], [0.25, 0.75], axis=0)
        usual = low.clip(min=0) + high.clip(max=0)
        self._pixels = np.flatnonzero((np.abs(usual) > FAINTEST) & (places >= 0))
        self._usual, self._places = usual.ravel()[self._pixels], places.ravel()[self._pixels]
        self._count, self._spread = count, spread
        self._weights = np.square(self._usual)
        self._totals = self._sums(self._weights)
        self._known = np.flatnonzero(self._totals > max(LEAST_PRINT, 0.2 * np.median(self._totals)))

    def look(self, image: Array) -> tuple[Array, float]:
        """Which places are covered, and the print's contrast against its usual one."""
        known = self._known
        if not len(known):
            return np.zeros(self._count, bool), 1.0
        ratios = strokes(image).ravel()[self._pixels] / self._usual
        gain = max(
            float(np.quantile(ratios, 0.7, weights=self._weights, method="inverted_cdf")), 0.1
        )
        kept = (
            self._sums(self._weights * np.clip(ratios / (DIMMED * gain), -1, 1))[known]
            / self._totals[known]
        )
        return np.interp(np.arange(self._count), known, kept) < COVERED, gain

    def _sums(self, values: Array) -> Array:
        sums = np.bincount(self._places, values, self._count).astype(float)
        return cv2.boxFilter(sums[None], -1, (self._spread + 1, 1), normalize=False)[0]
