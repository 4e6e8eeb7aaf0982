"""Follow a display from frame to frame: keypoints find it, and optical flow keeps hold of it."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TypeVar

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.fixed import Fixed
from rpmbank.gauge.stabilizing.flow import MIN_LIKENESS, Flow, Sighting
from rpmbank.gauge.stabilizing.keypoints import Keypoints, homographies, make_detector
from rpmbank.gauge.stabilizing.scene import Bare
from rpmbank.gauge.stabilizing.view import Landmarks, Picture, View, project, resample

SURROUNDINGS = 2.5 / 1.2  # times the view's reach; what serves as the marker when none is labelled
SUDDEN_DROP = 0.75  # of the last likeness; the flow may have slipped by one tick
SURE_LIKENESS = 0.6  # more than the speedometer has, though it is drawn in the same style
SEARCH_RADIUS_PX = 64.0  # numerals still give keypoints on a dial of half this size
SEARCH_PIXELS = 960 * 540
FIRST_SEARCH = 4  # doubtful frames; blur from a jerk is over by then
HELD_PIXELS = 32 * 1920 * 1080  # 100 MB of decoded frames
HELD_FRAMES = 12, 32  # at least and at most
MAX_MISSES = 5  # frames in a row, after which tracking in reverse is given up
MARKER_PX, MARKER_SLACK_PX, MIN_MARKER_LIKENESS = 48, 12, 0.4

P = TypeVar("P", bound=Picture)


class Stabilizer:
    def __init__(
        self,
        reference: Picture,
        view: View,
        landmarks: Landmarks,
        *,
        marker: tuple[float, float, float, float] | None = None,
        detector: str = "sift",
        fixed: Fixed | Bare | None = None,
        least_likeness: float = MIN_LIKENESS,
    ) -> None:
        self.view, self.reference, self._marker = view, reference, marker
        self._detector, self._flow = (
            make_detector(detector),
            Flow(reference, view, landmarks, least_likeness),
        )
        self._face, self._fixed = landmarks.face, fixed
        self._patience = int(np.clip(HELD_PIXELS / np.prod(view.frame_size), *HELD_FRAMES))

    def follow(self, frames: Iterable[P]) -> Iterator[tuple[P, Sighting | None]]:
        """Each frame in order, with the display if it can be seen.

        A search is dear, so while it is in doubt ever fewer frames get one. The others are
        held back, and tracked in reverse from the frame in which it turns up.
        """
        pose, enough = np.eye(3), SUDDEN_DROP
        held: deque[P] = deque()
        doubts, next_search, unbroken = 0, 0, False
        for frame in frames:
            searching = doubts == next_search
            tried = searching or doubts < FIRST_SEARCH or doubts % FIRST_SEARCH == 0
            sighting = self._near(frame, pose, enough) if tried else None
            if sighting is None or (not unbroken and sighting.likeness < SURE_LIKENESS):
                sighting, unbroken = None, False
            else:  # a face that was never let go is the same dial, under a hand or in a new light
                pose = sighting.homography
            if sighting is None or sighting.likeness < enough:
                sighting = _best([sighting, self.search(frame)]) if searching else None
            if sighting is None:
                held.append(frame)
                if len(held) > self._patience:
                    yield held.popleft(), None
                next_search += searching * min(2 * doubts + FIRST_SEARCH, self._patience)
                doubts += 1
                continue
            yield from self._track_back(held, sighting)
            yield frame, self._if_marker_shows(frame, sighting)
            pose, enough = sighting.homography, SUDDEN_DROP * sighting.likeness
            doubts, next_search, unbroken = 0, FIRST_SEARCH, True
        if held:
            yield from self._track_back(held, None if searching else self.search(held[-1]))

    def locate(self, frame: Picture) -> Sighting | None:
        """The display in one frame, with no help from the frames before it."""
        return next(self.follow([frame]))[1]

    def search(self, frame: Picture) -> Sighting | None:
        """The display, anywhere in the frame."""
        if isinstance(self._fixed, Bare):  # Its keypoints would slide along it.
            return self._fixed.find(frame)
        found, outline = self._keypoints(frame), self._flow.outline
        guesses = [h for part in self._parts for h in homographies(part, found, outline)]
        return _best([self._flow.track(frame, guess) for guess in guesses])

    def _near(self, frame: Picture, pose: Array, enough: float) -> Sighting | None:
        sighting = self._fixed.find(frame) if self._fixed else None
        if sighting or isinstance(self._fixed, Bare):
            return sighting
        sighting = self._flow.track(frame, pose)
        if sighting and sighting.likeness >= enough:
            return sighting
        return _best([sighting, self._flow.catch(frame, pose)])

    def _track_back(self, held: deque[P], last: Sighting | None) -> list[tuple[P, Sighting | None]]:
        """Empty `held`, whose frames lead up to the `last` sighting."""
        done, misses = [], 0
        while held:
            frame, sighting = held.pop(), None
            if last and misses < MAX_MISSES:
                sighting = self._near(frame, last.homography, SUDDEN_DROP * last.likeness)
            last, misses = (sighting, 0) if sighting else (last, misses + 1)
            done.append((frame, sighting and self._if_marker_shows(frame, sighting)))
        return done[::-1]

    @cached_property
    def _parts(self) -> list[Keypoints]:
        """The face, which may turn by itself; and the marker, else its surroundings."""
        found = self._keypoints(self.reference)
        plane = project(np.linalg.inv(self.view.to_pixels), found.xy)
        around = np.linalg.norm(plane, axis=-1) < SURROUNDINGS * self.view.reach
        # The border stands for all that is outside the view.
        x, y = np.rint(self.view.pixels(plane).clip(-1, self.view.size)).astype(int).T + 1
        if self._marker:
            offset = found.xy - self._marker[:2]
            around = np.all((offset >= 0) & (offset <= self._marker[2:]), axis=-1)
        return [found.where(around), found.where(np.pad(self._face, 1)[y, x])]

    def _keypoints(self, frame: Picture) -> Keypoints:
        gray = cv2.cvtColor(frame.image(), cv2.COLOR_BGR2GRAY)
        zoom = min(1, SEARCH_RADIUS_PX / self.view.radius_px, np.sqrt(SEARCH_PIXELS / gray.size))
        gray = cv2.resize(gray, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
        found = Keypoints.detect(self._detector, cv2.normalize(gray, gray, 0, 255, cv2.NORM_MINMAX))
        return Keypoints((found.xy + 0.5) / zoom - 0.5, found.descriptors)

    def _if_marker_shows(self, frame: Picture, sighting: Sighting) -> Sighting | None:
        if self._marker is None:
            return sighting
        around = self._marker_patch(frame, sighting.homography, MARKER_SLACK_PX)
        likeness = cv2.matchTemplate(around, self._marker_template, cv2.TM_CCOEFF_NORMED).max()
        return sighting if likeness >= MIN_MARKER_LIKENESS else None

    @cached_property
    def _marker_template(self) -> Array:
        return self._marker_patch(self.reference, np.eye(3), 0)

    def _marker_patch(self, frame: Picture, homography: Array, slack_px: int) -> Array:
        assert self._marker is not None
        x, y, across, down = np.divide(self._marker, (1, 1, MARKER_PX, MARKER_PX))
        place = np.array(
            [[across, 0, x - slack_px * across], [0, down, y - slack_px * down], [0, 0, 1]]
        )
        side = MARKER_PX + 2 * slack_px
        patch = resample(frame, self.view.frame_size, homography @ place, (side, side))
        return cv2.blur(cv2.cvtColor(patch, cv2.COLOR_BGR2GRAY), (3, 3))


def _best(sightings: list[Sighting | None]) -> Sighting | None:
    return max(filter(None, sightings), key=lambda sighting: sighting.likeness, default=None)
