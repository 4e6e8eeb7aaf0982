"""Turn the needle's line into the angle that it shows.

A needle stands above its face, so from the side its line misses the centre of the scale, and it
is the line's direction that counts, not the tick under its tip. But a line also misses the centre
when the needle slopes down to its tip, or the centre was misjudged, and then the tip is right.
So a miss is taken for parallax only as far as the slant of the view can account for it.
"""

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import Scale, angle_of
from rpmbank.gauge.stabilizing.view import project

MAX_NEEDLE_HEIGHT = 0.13  # radii: 6 mm on a car's dial
UNSEEN_SLANT = 0.15  # a tangent; a dial off the lens's axis is seen aslant without looking oval


def shown_angle(needle_xy: Array, homography: Array, scale: Scale) -> Array:
    """Degrees, for needles (..., 2, 2) from hub to tip in the reference frame's pixels."""
    hub, tip = np.moveaxis(project(scale.to_dial, needle_xy), -2, 0)
    way = (tip - hub) / np.linalg.norm(tip - hub, axis=-1, keepdims=True)
    miss = hub[..., 1] * way[..., 0] - hub[..., 0] * way[..., 1]
    slant = _slant_across(way, homography @ scale.to_pixels)
    parallax = MAX_NEEDLE_HEIGHT * np.maximum(slant, UNSEEN_SLANT)
    unexplained = np.clip(miss - np.clip(miss, -parallax, parallax), -1, 1)
    return scale.unwrap(angle_of(way) + np.degrees(np.arcsin(unexplained)))


def _slant_across(way: Array, to_frame: Array) -> Array:
    """The tangent of the view's slant at right angles to `way`, by how the dial is squashed."""
    linear, shift = to_frame[..., :2, :2], to_frame[..., :2, 2:]
    at_centre = linear * to_frame[..., 2:, 2:] - shift * to_frame[..., 2:, :2]
    (a, b), (c, d) = np.moveaxis(at_centre, (-2, -1), (0, 1))
    round_, oval = np.hypot(a + d, b - c) / 2, np.hypot(a - d, b + c) / 2
    x, y = np.moveaxis(way, -1, 0)
    across = np.hypot(b * x - a * y, d * x - c * y)
    return np.sqrt(np.maximum((round_ + oval) ** 2 - across**2, 0)) / np.abs(round_ - oval)
