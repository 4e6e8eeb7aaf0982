"""Tell a display that is fixed in the frame: an overlay, a recorded screen, a camera on a mount.

Whatever else is in the picture may then move or change, so it must not be followed. What stays in
place through the video is learnt instead, and shows in which frames the display is there.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.flow import Sighting
from rpmbank.gauge.stabilizing.view import Picture, View

REACH_PX = 8  # how far a print that has moved is looked for
LEAST_IN_PLACE = 3  # samples
MOST_MOVED = 0.34  # of those in place; a number's digits can match its neighbours'
LIKE_SAMPLE, LIKE_PRINT = 0.25, 0.3  # correlations, with one frame and with what many share
FAINT = 12.0  # levels of 255; a stronger stroke counts for little more, as a screen dims its print


@dataclass(frozen=True, eq=False)
class Fixed:
    view: View
    mask: Array
    marks: Array
    """The print that stays, as a vector of length 1."""

    @classmethod
    def of(
        cls, reference: Picture, samples: Iterable[Picture], view: View, mask: Array
    ) -> Self | None:
        """None unless the print within `mask` keeps its place in frames from all over the video."""
        first, inner = marks_of(view.cut(reference, np.eye(3))) * mask, slice(REACH_PX, -REACH_PX)
        in_place, moved = [first], 0
        for sample in samples:
            marks = marks_of(view.cut(sample, np.eye(3)))
            fits = cv2.matchTemplate(marks, first[inner, inner], cv2.TM_CCORR)
            best = fits.max()
            if best <= LIKE_SAMPLE * cv2.norm(first) * cv2.norm(marks * mask):
                continue
            if fits[REACH_PX, REACH_PX] > 0.95 * best:  # A plain bar fits all along itself.
                in_place.append(marks * mask)
            else:
                moved += 1
        if len(in_place) <= LEAST_IN_PLACE or moved > MOST_MOVED * len(in_place):
            return None
        shared = np.median(in_place, axis=0)
        return cls(view, mask, shared / max(cv2.norm(shared), 1e-6))

    def find(self, frame: Picture) -> Sighting | None:
        image = self.view.cut(frame, np.eye(3))
        marks = marks_of(image) * self.mask
        if np.vdot(self.marks, marks) <= LIKE_PRINT * cv2.norm(marks):
            return None
        return Sighting(np.eye(3), image, 1.0)


def strokes(image: Array) -> Array:
    """By how much each pixel of a BGR image is lighter than those about it."""
    gray = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY).astype(np.float32)
    return cv2.blur(gray, (2, 2)) - cv2.blur(gray, (8, 8))


def marks_of(image: Array) -> Array:
    """The strokes, from -1 to 1."""
    marks = strokes(image)
    return marks / (np.abs(marks) + np.float32(FAINT))
