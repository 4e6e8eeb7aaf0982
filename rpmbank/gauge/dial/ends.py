"""Tell the tip from the tail of a needle whose two ends draw about as many votes."""

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.line import ACROSS, ALONG
from rpmbank.gauge.dial.scale import Scale, wrap

_LOOK = np.ix_(np.abs(ALONG) < 0.65, np.abs(ACROSS) < 0.13)  # short of the numerals
_WINDOW = np.ix_(np.abs(ALONG) < 0.79, np.abs(ACROSS) < 0.15)  # with room for parallax
STEP_DEG = 40.0  # the most that a needle is followed by from one frame to the next
OFF_SCALE_DEG = 10.0
OFF_SCALE_VOTES = 10  # a frame in which an end is off the scale outweighs this many looks


def same_way_round(strip: Array, look: Array) -> float:
    """From 1 if a strip is like `look`, to -1 if it is like `look` turned end for end."""
    ahead, behind = (
        1 - cv2.matchTemplate(way[_WINDOW], look[_LOOK], cv2.TM_CCOEFF_NORMED).max()
        for way in (strip, cv2.flip(strip, -1))
    )
    return float((behind - ahead) / max(behind, ahead, 1e-6))


def turned_round(strips: list[Array], angle_deg: Array, scale: Scale) -> Array:
    """Which of a needle's strips, from unrelated frames, lie along its tail."""
    look = strips[0]
    for _ in range(2):
        turned = np.array([same_way_round(strip, look) < 0 for strip in strips])
        look = np.mean(
            [cv2.flip(s, -1) if t else s for s, t in zip(strips, turned, strict=True)], 0
        )
    return turned ^ (_support(angle_deg + 180 * turned, turned, scale) < 0)


def tail_first(angle_deg: Array, scale: Scale) -> Array:
    """Which readings, in order of time, lie along the tail. A needle does not swap its ends."""
    steps = np.abs(wrap(np.diff(angle_deg, prepend=angle_deg[:1])))
    turned = np.cumsum(steps > 90) % 2 == 1
    breaks = np.flatnonzero(np.minimum(steps, 180 - steps) > STEP_DEG)
    for run in np.split(np.arange(len(angle_deg)), breaks):
        turned[run] ^= _support(angle_deg[run] + 180 * turned[run], turned[run], scale) < 0
    return turned


def _support(angle_deg: Array, turned: Array, scale: Scale) -> float:
    """The votes for these angles over their opposites; `turned` ones were found the other way."""
    ahead, behind = (
        int(np.sum(scale.overshoot_deg(angle_deg + t) > OFF_SCALE_DEG)) for t in (0, 180)
    )
    return float(np.sum(1 - 2 * turned) + OFF_SCALE_VOTES * (behind - ahead))
