"""Find a part of the reference frame anywhere in another frame.

Keypoints, two nearest neighbours, a RANSAC homography and a check that the part is still convex
(Skoczylas, section 3.1).
"""

from dataclasses import dataclass
from typing import Any, Self

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.stabilizing.view import project

DETECTORS = ("sift", "brisk", "surf")
NEAREST_RATIO = 0.8  # a match must be this much closer than the next best (Lowe, 2004)
RANSAC_PX = 3.0
MIN_MATCHES = 6  # any four fit a homography, so they prove nothing
MAX_KEYPOINTS = 2500  # bounds the time that a busy frame takes


def make_detector(name: str) -> Any:
    """An OpenCV detector, set to respond to the faint print of a dial at night."""
    if name == "sift":
        return cv2.SIFT.create(MAX_KEYPOINTS, contrastThreshold=0.02)
    if name == "brisk":
        return cv2.BRISK.create(thresh=20)
    if name == "surf":
        try:
            return vars(cv2)["xfeatures2d"].SURF_create()
        except (KeyError, AttributeError, cv2.error):
            raise RpmbankError(
                "This OpenCV has no SURF: it takes a build with OPENCV_ENABLE_NONFREE, which no "
                "published wheel is. Choose sift or brisk."
            ) from None
    raise RpmbankError(f"There is no detector called {name!r}. Choose {', '.join(DETECTORS)}.")


@dataclass(frozen=True, eq=False)
class Keypoints:
    xy: Array
    descriptors: Array

    @classmethod
    def detect(cls, detector: Any, gray: Array) -> Self:
        points, descriptors = detector.detectAndCompute(gray, None)
        if not points:
            return cls(np.empty((0, 2)), np.empty((0, 1), np.uint8))
        return cls(np.array([point.pt for point in points]), descriptors)

    def where(self, chosen: Array) -> "Keypoints":
        return Keypoints(self.xy[chosen], self.descriptors[chosen])


def match(marker: Keypoints, frame: Keypoints) -> tuple[Array, Array]:
    """The places, in the marker and in the frame, of the keypoints that match without doubt."""
    if len(marker.xy) == 0 or len(frame.xy) < 2:
        return np.empty((0, 2)), np.empty((0, 2))
    norm = cv2.NORM_HAMMING if marker.descriptors.dtype == np.uint8 else cv2.NORM_L2
    pairs = cv2.BFMatcher(norm).knnMatch(marker.descriptors, frame.descriptors, k=2)
    good = [best for best, rival in pairs if best.distance < NEAREST_RATIO * rival.distance]
    return marker.xy[[m.queryIdx for m in good]], frame.xy[[m.trainIdx for m in good]]


def homographies(marker: Keypoints, frame: Keypoints, corners: Array) -> list[Array]:
    """The ways in which the marker, whose outline is `corners`, may lie in the frame.

    Few or crowded matches fit a wild homography, so a plain turn and zoom is offered as well.
    """
    source, target = match(marker, frame)
    if len(source) < MIN_MATCHES:
        return []
    full, agree = cv2.findHomography(source, target, cv2.RANSAC, RANSAC_PX, maxIters=500)
    found = [full] if full is not None and agree.sum() >= MIN_MATCHES else []
    plain, agree = cv2.estimateAffinePartial2D(source, target, ransacReprojThreshold=RANSAC_PX)
    if plain is not None and agree.sum() >= MIN_MATCHES - 2:
        found.append(np.vstack([plain, (0, 0, 1)]))
    return [homography for homography in found if stays_convex(homography, corners)]


def stays_convex(homography: Array, corners: Array) -> bool:
    """Whether a clockwise outline keeps its shape: not folded, mirrored or shrunk to a point."""
    with np.errstate(all="ignore"):
        moved = project(homography, corners)
        sides = moved[[1, 2, 3, 0]] - moved
        following = sides[[1, 2, 3, 0]]
        return bool(np.all(sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0] > 16))
