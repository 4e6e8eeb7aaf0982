"""Take the slant of the view from the picture, where two ticks cannot tell it.

A dial is made of rings: its rim, the ends of its marks, its numerals. Unrolled in the right plane
they become straight, so that the mean along the scale has the sharpest steps.
"""

from collections.abc import Callable
from itertools import product

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import Scale, direction
from rpmbank.gauge.stabilizing.view import Picture, Size, project, resample

REACH, SIDE_PX = 1.6, 320  # radii about the pivot that are looked at, and their pixels
RADII = np.arange(0.7, 1.2, 0.01)
SQUASHES = np.linspace(-0.18, 0.18, 13)  # a view from 45 degrees has 0.17
SHIFTS = -0.04, 0.0, 0.04  # radii; perspective and parallax move a ring off the pivot
MIN_ARC_DEG = 150  # a shorter arc fits many ovals
MIN_GAIN = 1.3  # in sharpness over the plain circle; less may be chance


def plane_of_rings(scale: Scale, reference: Picture, frame_size: Size) -> Array:
    """A homography from pixels to the dial plane; the scale's own unless a better is plain."""
    if np.ptp(scale.tick_deg) < MIN_ARC_DEG:
        return scale.to_dial
    step = 2 * REACH / SIDE_PX
    to_plane = np.array([[step, 0, -REACH], [0, step, -REACH], [0, 0, 1]])
    square = resample(reference, frame_size, scale.to_pixels @ to_plane, (SIDE_PX, SIDE_PX))
    gray = np.sqrt(square.max(axis=2), dtype=np.float32)  # so that a chrome rim does not decide
    ways = direction(np.linspace(scale.tick_deg[0], scale.tick_deg[-1], 120))
    rings, to_square = (RADII[:, None, None] * ways).astype(np.float32), np.linalg.inv(to_plane)

    def sharpness(shape: Array) -> float:
        places = cv2.transform(rings, (to_square @ _oval(shape))[:2])
        profile = cv2.remap(gray, places, np.empty(0), cv2.INTER_LINEAR).mean(axis=1)
        return float(np.sum(np.diff(profile) ** 2))

    starts = sorted(np.array(list(product(SQUASHES, SQUASHES, SHIFTS, SHIFTS))), key=sharpness)
    shape = max((_climb(sharpness, start) for start in starts[-4:]), key=sharpness)
    if sharpness(shape) < MIN_GAIN * sharpness(np.zeros(4)):
        return scale.to_dial
    # The sharpest ring is often a bezel that stands proud: its shape is right, its centre is not.
    plane = np.linalg.inv(_oval(shape * (1, 1, 0, 0))) @ scale.to_dial
    reach = np.hypot(*project(plane, scale.point_at(scale.tick_rpm)).T).mean()
    return np.diag([1, 1, reach]) @ plane


def _oval(shape: Array) -> Array:
    """From the unit circle to an ellipse with two parameters of squash and two of shift."""
    a, b, x, y = shape
    return np.array([[1 + a, b, x], [b, 1 - a, y], [0, 0, 1]])


def _climb(height: Callable[[Array], float], start: Array) -> Array:
    """The top of the nearest hill, by steps along one parameter or two."""
    moves = np.array([move for move in product((-1, 0, 1), repeat=4) if 0 < np.abs(move).sum() < 3])
    best = height(start)
    for stride in (0.016, 0.008, 0.004):
        for _ in range(8):
            heights = [height(start + stride * move) for move in moves]
            if max(heights) <= best:
                break
            start, best = start + stride * moves[np.argmax(heights)], max(heights)
    return start
