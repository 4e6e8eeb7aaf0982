"""Tell a steady four-stroke from one at half its speed, by the half orders.

Its cylinders are never quite alike, so it has lines at odd multiples of its cycle rate as well as
at even ones. Taken for half as fast, it has the even ones alone.
"""

import numpy as np

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound
from rpmbank.tracking.orders import HARMONICS, by_angle, integrate, measure_orders, rows_of
from rpmbank.tracking.result import ROWS_PER_S

EXCERPT_ROWS = 10 * ROWS_PER_S
NOISE_HEIGHT = -0.3  # the mean log of a bin of noise over the mean of two others
TELLING_HEIGHTS = (1.0, 1.6)  # the even lines say nothing under the first, and all over the second
ODD_SHARES = (0.1, 0.4)  # of the even lines' height: surely halved, and surely not


def halvedness(sound: Sound, cycle_hz: Array, *, cylinders: int) -> float:
    """From -1 to 1: how surely the engine turns twice as fast as this. 0 if nothing tells."""
    rows = slice(0, min(len(cycle_hz), EXCERPT_ROWS))
    angled = by_angle(rows_of(sound, rows), integrate(cycle_hz[rows]))
    orders = measure_orders(*angled, window_cycles=8)
    power = np.abs(orders.lines) ** 2
    between = (power > 0) & (HARMONICS % cylinders > 0) & (4 * max(cylinders, 4) >= HARMONICS)
    kinds = [between & (parity == HARMONICS % 2) for parity in (0, 1)]
    if not all(kind.any() for kind in kinds):
        return 0.0
    even, odd = (np.log(power[kind] / orders.noise[kind]).mean() - NOISE_HEIGHT for kind in kinds)
    told = np.interp(even, TELLING_HEIGHTS, (0, 1))
    return float(told * np.interp(odd / max(even, TELLING_HEIGHTS[0]), ODD_SHARES, (1, -1)))
