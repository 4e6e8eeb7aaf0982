"""Tell where a hand or a spoke covers a bar, by the print that it hides.

A dark spoke over a lit bar looks just like its end.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.fixed import strokes

FAINTEST = 5.0  # levels of 255; a weaker stroke may be noise
LEAST_PRINT = 12 * FAINTEST**2  # in one place, to say anything of it
SPREAD = 21  # columns that are judged together
DIMMED = 0.4  # of its contrast: print under glare, or dimmed by the screen, is still there
COVERED = 0.3  # the share of it that is left


class Print:
    """What most of some BGR strips share, in the chosen lanes."""

    def __init__(self, strips: Sequence[Array], lanes: Array) -> None:
        low, high = np.quantile([strokes(strip) for strip in strips], [0.25, 0.75], axis=0)
        usual = low.clip(min=0) + high.clip(max=0)
        self._pixels = np.nonzero((np.abs(usual) > FAINTEST) & lanes[:, None])
        self._usual, self._count = usual[self._pixels], usual.shape[1]
        self._weights = np.square(self._usual)
        self._totals = self._sums(self._weights)
        self._known = np.flatnonzero(self._totals > max(LEAST_PRINT, 0.2 * np.median(self._totals)))

    def look(self, strip: Array) -> tuple[Array, float]:
        """Which columns are covered, and the print's contrast against its usual one."""
        if not len(self._known):
            return np.zeros(self._count, bool), 1.0
        ratios = strokes(strip)[self._pixels] / self._usual
        gain = max(
            float(np.quantile(ratios, 0.7, weights=self._weights, method="inverted_cdf")), 0.1
        )
        left = self._sums(self._weights * np.clip(ratios / (DIMMED * gain), -1, 1))
        shares = left[self._known] / self._totals[self._known]
        return np.interp(np.arange(self._count), self._known, shares) < COVERED, gain

    def _sums(self, values: Array) -> Array:
        sums = np.bincount(self._pixels[1], values, self._count).astype(float)
        return cv2.boxFilter(sums[None], -1, (SPREAD, 1), normalize=False)[0]
