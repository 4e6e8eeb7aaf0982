"""Track a display's face from a nearby pose, cheaply.

Its corners are followed by optical flow, always from the reference frame, so no drift builds up.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.keypoints import stays_convex
from rpmbank.gauge.stabilizing.view import Landmarks, Picture, View, outline, project, resample

CORNERS = 40
MIN_CORNERS = 6
FLOW_PX = 1.2  # a corner that misses the common motion by more is on something else
RIGID_PX = 0.2  # if corners miss a plain turn and zoom by less, perspective has not changed
SETTLED_PX, SETTLED_TWIST_PX = 10.0, 5.0  # after a larger step the flow is taken again
MIN_LIKENESS = 0.35  # below it the view is not of this display
MIN_PRINT_SHARE = 0.57  # of that, for the scale: a screen can keep its middle and change the rest
_STROKE = np.ones((5, 5), np.uint8)  # at half size, wider than a tick or a numeral's line
COARSE = 4  # the view's pixels to one of a coarse look, in which blur and a slight turn are lost
JERK_PX = 20  # of a coarse look: about a radius, and so well short of the speedometer


@dataclass(frozen=True, eq=False)
class Sighting:
    """The display in one frame."""

    homography: Array
    """From the reference frame's pixels to this frame's."""
    image: Array
    """The frame's BGR pixels in the view."""
    likeness: float
    """The correlation of the face with the reference frame's."""


class Flow:
    def __init__(
        self, reference: Picture, view: View, landmarks: Landmarks, least_likeness: float
    ) -> None:
        self._reference, self._view, self._least = reference, view, least_likeness
        self.outline = project(view.to_reference, outline(view.size))
        """The view's corners in the reference frame."""
        self._texture = _texture(view.cut(reference, np.eye(3)))
        xy = project(view.to_pixels, view.plane())
        border_px = 8 * view.radius_px / view.px_per_radius
        framed = np.all((xy > border_px) & (xy < np.subtract(view.frame_size, border_px)), axis=-1)
        face = (framed & landmarks.face).astype(np.uint8)
        self._corners = _corners_of(self._texture, face)
        self._face = _halved(face).astype(np.float32)
        self._scale = _halved(face * landmarks.scale).astype(np.float32)
        self._is_in_place = landmarks.is_in_place
        self._print = self._print_of(view.cut(reference, np.eye(3)))
        self._pattern = self._pattern_of(self._texture, np.eye(3))

    def track(self, frame: Picture, homography: Array) -> Sighting | None:
        """The display, if it is within about a quarter radius of where `homography` puts it."""
        for _ in range(3):
            image = self._view.cut(frame, homography)
            texture = _texture(image)
            if (found := self._step(texture)) is None:
                return None
            step, homography = found, self._after(homography, found)
            moves = project(step, self._corners) - self._corners
            if (
                np.abs(moves).max() < SETTLED_PX
                and np.abs(moves - moves[0]).max() < SETTLED_TWIST_PX
            ):
                break
            if not stays_convex(homography, self.outline):
                return None
        likeness = float(np.vdot(self._pattern, self._pattern_of(texture, step)))
        if likeness < self._least:
            return None
        image = _undo(step, image)
        if np.vdot(self._print, self._print_of(image)) < MIN_PRINT_SHARE * self._least:
            return None
        if self._is_in_place and not self._is_in_place(image):
            return None
        return Sighting(homography / homography[2, 2], image, likeness)

    def catch(self, frame: Picture, homography: Array) -> Sighting | None:
        """The display, after a jerk of the camera that was too large for `track`."""
        around = self._coarse_look(frame, homography, JERK_PX)
        fits = cv2.matchTemplate(around, self._coarse_face, cv2.TM_CCOEFF_NORMED)
        _, best, _, place = cv2.minMaxLoc(fits)
        x, y = COARSE * np.subtract(place, JERK_PX)
        if best < self._least:
            return None
        return self.track(
            frame, self._after(homography, np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]))
        )

    def _after(self, homography: Array, step: Array) -> Array:
        return homography @ self._view.to_reference @ step @ self._view.from_reference

    def _step(self, texture: Array) -> Array | None:
        """The homography that takes the reference's corners to where they are in `texture`."""
        if len(self._corners) < MIN_CORNERS:
            return None
        stop = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03
        moved, found, _ = cv2.calcOpticalFlowPyrLK(
            self._texture, texture, self._corners, self._corners.copy(),
            winSize=(16, 16), maxLevel=2, criteria=stop,
        )  # fmt: skip
        followed = np.flatnonzero(found)
        source, target = self._corners[followed], moved[followed]
        if len(source) < MIN_CORNERS:
            return None
        plain, agree = cv2.estimateAffinePartial2D(
            source, target, ransacReprojThreshold=2 * FLOW_PX, maxIters=100, refineIters=3
        )
        agreeing = 0 if plain is None else np.count_nonzero(agree)
        if agreeing < max(MIN_CORNERS, len(self._corners) / 4):
            return None
        step = np.eye(3)
        step[:2] = plain
        misses = np.hypot(*(project(step, source) - target).T)
        # A part of the face cannot tell perspective.
        whole = np.count_nonzero(misses < 4 * FLOW_PX) > 0.6 * len(self._corners)
        if whole and 2 * np.count_nonzero(misses > RIGID_PX) > len(misses):
            return _with_perspective(source, target, misses)
        return step

    def _pattern_of(self, texture: Array, step: Array) -> Array:
        """The face's texture at half size, as a vector of length 1."""
        halving = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]])
        doubling = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])
        pattern = (
            _undo(halving @ step @ doubling, _halved(texture)) - np.float32(128)
        ) * self._face
        return pattern / max(cv2.norm(pattern), 1.0)

    def _print_of(self, image: Array) -> Array:
        """The ticks and numerals, light or dark, as a vector of length 1. An edge leaves none."""
        gray = _halved(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))
        light, dark = (
            cv2.morphologyEx(gray, way, _STROKE) for way in (cv2.MORPH_TOPHAT, cv2.MORPH_BLACKHAT)
        )
        marks = cv2.subtract(light, dark, dtype=cv2.CV_32F)
        marks = (marks - cv2.blur(marks, _STROKE.shape)) * self._scale
        return marks / max(cv2.norm(marks), 1.0)

    @cached_property
    def _coarse_face(self) -> Array:
        return self._coarse_look(self._reference, np.eye(3), 0)

    def _coarse_look(self, frame: Picture, homography: Array, margin_px: int) -> Array:
        width, height = (side // COARSE + 2 * margin_px for side in self._view.size)
        start = -COARSE * margin_px
        widened = np.array([[COARSE, 0, start], [0, COARSE, start], [0, 0, 1]])
        to_frame = homography @ self._view.to_reference @ widened
        image = resample(frame, self._view.frame_size, to_frame, (width, height))
        return cv2.blur(_texture(image, reach_px=7), (2, 2))


def _corners_of(texture: Array, face: Array) -> Array:
    """Spread over the face, unless its print lies in a few places, as a screen's may."""
    wide_px = np.sqrt(face.sum() / CORNERS) / 2
    for spacing_px in (wide_px, wide_px / 4):
        corners = cv2.goodFeaturesToTrack(
            texture, CORNERS, 0.03, spacing_px, mask=face, blockSize=5
        )
        if corners is not None and len(corners) > CORNERS / 2:
            break
    return np.empty((0, 2), np.float32) if corners is None else corners[:, 0]


def _with_perspective(source: Array, target: Array, misses: Array) -> Array:
    """The homography between points, by least squares that give up on those that miss it.

    OpenCV's own search takes as long as all the rest of a frame's tracking.
    """
    unit = np.abs(source).max()  # keeps the equations well conditioned
    points, goals = np.column_stack([source / unit, np.ones(len(source))]), target / unit
    rows: Array = np.zeros((len(source), 2, 8))
    rows[:, 0, :3] = rows[:, 1, 3:6] = points
    rows[:, :, 6:] = -goals[:, :, None] * points[:, None, :2]
    rows, goals = rows.reshape(-1, 8), goals.ravel()
    for tolerance_px in (3 * FLOW_PX, 2 * FLOW_PX, 1.5 * FLOW_PX):
        weighted = rows.T * np.repeat(np.maximum(1 - (misses / tolerance_px) ** 2, 1e-3) ** 2, 2)
        entries = np.linalg.solve(weighted @ rows + 1e-12 * np.eye(8), weighted @ goals)
        misses = unit * np.hypot(*(rows @ entries - goals).reshape(-1, 2).T)
    return np.append(entries * (1, 1, unit, 1, 1, unit, 1 / unit, 1 / unit), 1).reshape(3, 3)


def _undo(step: Array, image: Array) -> Array:
    flags, size = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, image.shape[1::-1]
    if step[2, 0] or step[2, 1]:
        return cv2.warpPerspective(image, step, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cv2.warpAffine(image, step[:2], size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _texture(image: Array, reach_px: int = 21) -> Array:
    """Gray levels less their surroundings and at one contrast, so that lighting drops out."""
    gray = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    around = cv2.blur(gray, (reach_px, reach_px))
    gain = 14 / max(cv2.norm(gray, around, cv2.NORM_L1) / gray.size, 0.5)
    return cv2.addWeighted(gray, gain, around, -gain, 128)


def _halved(image: Array) -> Array:
    return cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
