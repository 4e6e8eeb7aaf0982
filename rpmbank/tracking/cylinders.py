"""Count an engine's cylinders from its sound, once its speed is known."""

import numpy as np

from rpmbank.arrays import Array
from rpmbank.findings import Finding, Kind
from rpmbank.media.sound import Sound
from rpmbank.tracking.orders import HARMONICS, blocks, by_angle, integrate, measure_orders
from rpmbank.tracking.result import ROWS_PER_S

COUNTS = (2, 3, 4, 5, 6, 8, 10, 12)
TOOTH_COST = 1.3  # divided by the count: a twin's orders include a four's, so it must earn more
FOUR_BONUS = 0.03  # fours are the commonest
HEARD_SHARE, LEAST_PAIRS = 0.35, 2  # of the locked time, and of neighbouring orders: a single's
GIVEN_BONUS = 0.25  # One bank of a V engine, heard alone, fires as half its cylinders do.
SINGLE_MERIT = -0.04  # what the best count must beat, or no order stands out


def count_cylinders(sound: Sound, cycle_hz: Array, locked: Array, given: int = 0) -> int | None:
    """The count whose firing orders stand highest over their neighbours.

    It is 1 if neighbouring orders are heard and none stands out, and None if too few are heard.
    A `given` count stands unless another is plainly better.
    """
    shares, heard = np.zeros((2, len(HARMONICS)))
    for piece, rows, _ in blocks(sound, len(cycle_hz)):
        angled = by_angle(piece, integrate(cycle_hz[rows]))
        orders = measure_orders(*angled, window_cycles=8)
        row = rows.start + np.rint(orders.time_s * ROWS_PER_S).astype(int)
        tone = np.maximum(np.abs(orders.lines) ** 2 - 3 * orders.noise, 0)
        heard += (tone > 0)[locked[row]].sum(axis=0) / len(row) * len(cycle_hz[rows])
        # Low orders of a slow engine are lost in the bass, so fast moments count for more.
        shares += (locked[row] * cycle_hz[row]) @ (tone / (tone.sum(axis=1, keepdims=True) + 1e-20))
    shares /= shares.sum() + 1e-20
    height = shares - np.convolve(shares, [0.5, 0, 0.5], "same")
    counts = (*COUNTS, given) if given else COUNTS
    merits = {n: height[n - 1 :: n].sum() - TOOTH_COST / n + FOUR_BONUS * (n == 4) for n in counts}
    merits[1] = SINGLE_MERIT
    if given:
        merits[given] += GIVEN_BONUS
    count, often = max(merits, key=lambda n: merits[n]), heard > HEARD_SHARE * locked.sum()
    return count if count > 1 or np.count_nonzero(often[1:] & often[:-1]) >= LEAST_PAIRS else None


def describe_firing(cylinders: int, strokes: int) -> Finding:
    kind = Kind.UNEVEN if (cylinders, strokes) == (1, 4) else Kind.COUNTED
    order = cylinders * 2 / strokes
    return Finding(kind, {"order": order, "cylinders": cylinders, "strokes": strokes})
