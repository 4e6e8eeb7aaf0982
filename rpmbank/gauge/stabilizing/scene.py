"""Hold a display that has no print of its own near it: by the whole picture, or by the frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.fixed import marks_of
from rpmbank.gauge.stabilizing.flow import Sighting
from rpmbank.gauge.stabilizing.view import Picture, View

SMALL_PX = 640  # the longer side, at which the camera's movement is measured
CORNERS, FEWEST = 150, 10  # that are followed; that must move together
NEAR_PX = 60
LIKE_LINE = 0.6  # the correlation of where the rows of a display's print lie


class Scene:
    """Measures how a BGR picture has moved, by the corners near some `bounds`, or else all over."""

    def __init__(self, image: Array, bounds: Sequence[Array] = ()) -> None:
        self._zoom = zoom = min(SMALL_PX / max(image.shape), 1.0)
        self.to_small = np.array([[zoom, 0, (zoom - 1) / 2], [0, zoom, (zoom - 1) / 2], [0, 0, 1]])
        self._first, self._last = cv2.cvtColor(self.small(image), cv2.COLOR_BGR2GRAY), np.eye(3)
        near = np.full_like(self._first, not bounds)
        for corners in bounds:
            low, high = np.rint(zoom * corners + [[-NEAR_PX], [NEAR_PX]]).astype(int)
            cv2.rectangle(near, low, high, 1, -1)
        found = cv2.goodFeaturesToTrack(self._first, CORNERS, 0.01, 5, mask=near)
        self._corners = np.empty((0, 1, 2), np.float32) if found is None else found

    def small(self, image: Array) -> Array:
        return cv2.resize(image, None, fx=self._zoom, fy=self._zoom, interpolation=cv2.INTER_AREA)

    def pose(self, small: Array) -> Array:
        """The homography from the first small picture to this one. NaN if none is found."""
        grey, corners = cv2.cvtColor(small, cv2.COLOR_BGR2GRAY), self._corners
        enough = max(len(corners) / 6, FEWEST)
        for start in (self._last, np.eye(3)) if len(corners) > enough else ():
            guess = cv2.perspectiveTransform(corners, start)
            moved, _, unlike = cv2.calcOpticalFlowPyrLK(
                self._first, grey, corners, guess, flags=cv2.OPTFLOW_USE_INITIAL_FLOW
            )
            if np.sum(np.abs(moved - corners).max(axis=2) < 0.2) > enough:
                return np.eye(3)
            # A corner on a digit that has changed, or on a bar's end, finds no good match.
            same = unlike[:, 0] <= 2 * np.quantile(unlike, 0.25) + 1
            # Corners in one part of the picture cannot tell the perspective of the rest.
            pose, agree = cv2.estimateAffinePartial2D(
                corners[same], moved[same], ransacReprojThreshold=1.5
            )
            if pose is not None and agree.sum() > enough:
                self._last = np.vstack([pose, (0, 0, 1)])
                return self._last
        return np.full((3, 3), np.nan)

    def in_frame(self, pose: Array) -> Array:
        """The same homography, between whole frames."""
        return np.linalg.inv(self.to_small) @ pose @ self.to_small


@dataclass(frozen=True, eq=False)
class Bare:
    """A number or a bar by itself. What it shows changes, but the line it lies on does not.

    It moves with the `scene`, or with none it keeps its place in the frame.
    """

    view: View
    mask: Array
    profile: Array
    scene: Scene | None

    @classmethod
    def of(
        cls,
        reference: Picture,
        samples: Sequence[Picture],
        view: View,
        mask: Array,
        *,
        tracked: Sequence[Array],
    ) -> Self | None:
        """None unless it is found so in most samples, and in more than by the print around it.

        `tracked` are the views that following that print gave.
        """
        still = cls(view, mask, _profile(view.cut(reference, np.eye(3)), mask), None)
        held = sum(still._likeness(image) > LIKE_LINE for image in tracked)
        if held > 0.7 * len(samples):
            return None
        ways = [still, replace(still, scene=Scene(reference.image()))]
        found = [[one.likeness for one in map(way.find, samples) if one] for way in ways]
        best = int(sum(found[1]) > sum(found[0]))
        return ways[best] if len(found[best]) > max(len(samples) / 2, held + 1) else None

    def find(self, frame: Picture) -> Sighting | None:
        scene = self.scene
        pose = scene.in_frame(scene.pose(scene.small(frame.image()))) if scene else np.eye(3)
        likeness = self._likeness(image := self.view.cut(frame, pose))
        # It is scaled so that the stabilizer sees no sudden drop in it.
        return Sighting(pose, image, 0.5 + likeness / 2) if likeness > LIKE_LINE else None

    def _likeness(self, image: Array) -> float:
        return float(np.sum(self.profile * _profile(image, self.mask), axis=1).max())


def _profile(image: Array, mask: Array) -> Array:
    """Two vectors of length 1, over the mask's rows, or over its columns if it is tall.

    One is how much print each has, which marks digits; the other its shade, which marks a bar.
    """
    x, y, width, height = cv2.boundingRect(mask.astype(np.uint8))
    marks = (marks_of(image) * mask)[y : y + height, x : x + width]
    profiles = np.array([np.abs(marks), marks]).mean(axis=2 if width > height else 1)
    profiles -= profiles.mean(axis=1, keepdims=True)
    return profiles / np.linalg.norm(profiles, axis=1, keepdims=True).clip(1e-6)
