"""Learn from frames all over a video what a screen can be held still by.

Much of a screen changes besides its rev counter: the speed, the gear, a map.
"""

from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.fixed import Fixed, marks_of
from rpmbank.gauge.stabilizing.scene import Bare
from rpmbank.gauge.stabilizing.stabilizer import Stabilizer
from rpmbank.gauge.stabilizing.view import Landmarks, Picture, View
from rpmbank.media.video import Frame, Video

SAMPLES = 10
NEARBY_S = np.array([0.5, -0.5, 1.0, -1.0])  # no hand holds a camera still for so long
LEAST_LIKENESS = 0.15  # while it is not known what changes
PATCH_PX = 13
UNLIKE, FAINT = 0.5, 0.02  # of a patch's marks, by their power; the power of one without print
CHANGING = 0.3  # of the samples; a hand passes in fewer


def surveyed(
    video: Video,
    reference: Picture,
    view: View,
    landmarks: Landmarks,
    *,
    reference_s: float,
    marker: tuple[float, float, float, float] | None,
    detector: str,
) -> Stabilizer:
    """A stabilizer for this video. Only a screen's landmarks need the survey."""
    stabilizer = partial(Stabilizer, reference, view, detector=detector)
    if (own := landmarks.own) is None:
        return stabilizer(landmarks, marker=marker)
    samples = list(_samples(video, reference_s))
    fixed: Fixed | Bare | None = Fixed.of(reference, samples, view, own)
    if fixed is None:
        scout = stabilizer(landmarks, least_likeness=LEAST_LIKENESS)
        images = [found.image for sample in samples if (found := scout.locate(sample))]
        steady = ~_changing(view.cut(reference, np.eye(3)), images)
        landmarks = landmarks._replace(face=landmarks.face & steady)
        fixed = Bare.of(reference, samples, view, own, tracked=images)
    return stabilizer(landmarks, marker=marker, fixed=fixed)


def _samples(video: Video, reference_s: float) -> Iterator[Frame]:
    """Some are near the reference, since a screen may keep its layout only briefly."""
    spread_s = video.duration_s * (np.arange(SAMPLES) + 0.5) / SAMPLES
    for time_s in (*(reference_s + NEARBY_S), *spread_s):
        if 0 <= time_s <= video.duration_s and abs(time_s - reference_s) > 0.9 * NEARBY_S[0]:
            yield video.frame_at(time_s)


def _changing(reference: Array, images: list[Array]) -> Array:
    """Where the views are often unlike the reference's."""
    first, patch = marks_of(reference), (PATCH_PX, PATCH_PX)
    unlike = np.zeros(first.shape, np.float32)
    for marks in map(marks_of, images):
        power = cv2.blur(first**2 + marks**2, patch)
        unlike += cv2.blur((first - marks) ** 2, patch) > UNLIKE * power + FAINT
    changing = (unlike > max(CHANGING * len(images), 1)).astype(np.uint8)
    return cv2.dilate(changing, np.ones(patch, np.uint8)) > 0
