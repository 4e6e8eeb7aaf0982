"""The paper's Table 2 (Skoczylas): keypoint detectors under five changes to the frame.

The ratio is the share of a 240 x 160 marker's keypoints that are matched to within 3 pixels of
their true place, which is stricter than the paper's "inside the marker". Found is the share of
frames in which the homography puts the marker's corners within 5 pixels. Time is the processor's,
for detecting and matching in one frame.
"""

import time

import cv2
import numpy as np

from benchmarks.common import REAL, print_table
from rpmbank.errors import RpmbankError
from rpmbank.gauge.stabilizing.keypoints import (
    DETECTORS,
    Keypoints,
    homographies,
    make_detector,
    match,
)
from rpmbank.gauge.stabilizing.view import outline, project
from rpmbank.media.video import Video
from rpmbank.synthetic.cluster_cases import Case

MARKER = np.array([240, 160])


def turned(gray, angle_deg, zoom):
    warp = cv2.getRotationMatrix2D((gray.shape[1] / 2, gray.shape[0] / 2), angle_deg, zoom)
    return cv2.warpAffine(gray, warp, gray.shape[::-1]), np.vstack([warp, (0, 0, 1)])


def changes(gray):
    """For each kind of change, the changed frames and where each takes the pixels."""
    grain, same = np.random.default_rng(0).standard_normal(gray.shape), np.eye(3)

    def levels(added):
        return np.clip(gray + added, 0, 255).astype(np.uint8), same

    return {
        "lightness": [levels(float(step)) for step in (-90, -60, -30, 30, 60, 90)],
        "noise": [levels(sigma * grain) for sigma in (2, 4, 8, 12, 16, 24)],
        "scale": [turned(gray, 0, zoom) for zoom in (0.5, 0.65, 0.8, 1.2, 1.4, 1.6)],
        "rotation": [turned(gray, angle, 1) for angle in (10, 30, 45, 90, 135, 180)],
        "blur": [(cv2.GaussianBlur(gray, (0, 0), s), same) for s in (0.5, 1, 1.5, 2, 2.5, 3)],
    }


def cell(detector, gray, corner, frames):
    found = Keypoints.detect(detector, gray)
    marker = found.where(np.all((found.xy >= corner) & (found.xy < corner + MARKER), axis=1))
    corners, ratios, located, spent_s = outline(MARKER) + corner, [], [], 0.0
    for frame, truth in frames:
        start = time.process_time()
        found = Keypoints.detect(detector, frame)
        source, target = match(marker, found)
        spent_s += time.process_time() - start
        ratios.append(np.sum(np.hypot(*(project(truth, source) - target).T) < 3) / len(marker.xy))
        guesses = [project(pose, corners) for pose in homographies(marker, found, corners)]
        located.append(any(np.abs(one - project(truth, corners)).max() < 5 for one in guesses))
    return f"{np.mean(ratios):.0%} / {np.mean(located):.0%} / {1000 * spent_s / len(frames):.0f} ms"


def main():
    cv2.setNumThreads(1)
    if REAL.is_dir():
        name, image = "golf.mp4", Video(REAL / "video/golf.mp4").frame_at(0).image()
    else:
        name, (_, image) = "a simulated cluster", next(Case().film().frames())
    gray, detectors = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), {}
    corner = (np.array(gray.shape[::-1]) - MARKER) // 2
    for kind in DETECTORS:
        try:
            detectors[kind.upper()] = make_detector(kind)
        except RpmbankError as error:
            print(error)
    print_table(
        f"Detectors on {name} (ratio / found / time)",
        ["change", *detectors],
        (
            (change, *(cell(detector, gray, corner, frames) for detector in detectors.values()))
            for change, frames in changes(gray).items()
        ),
    )


if __name__ == "__main__":
    main()
