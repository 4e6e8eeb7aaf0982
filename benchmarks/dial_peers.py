"""The two readers that ours is compared with. Each turns a BGR frame into RPM, or NaN."""

import cv2
import numpy as np
from ppf.angauge import read_single_gauge

from rpmbank.gauge.dial.hough import iterative_mean_threshold
from rpmbank.gauge.dial.scale import Scale, direction
from rpmbank.gauge.stabilizing.keypoints import Keypoints, homographies
from rpmbank.gauge.stabilizing.view import outline

# What is white to ppf-angauge, as a constant plus weights of hue, saturation and value.
ANGAUGE_GRAYS = {"light": (0, 0, 0, 1), "dark": (1, 0, 0, -1), "coloured": (-0.5, 0, 1, 0.5)}


def angauge(labels, gray):
    """ppf-angauge on the square about the labelled dial. It takes the camera to be fixed."""
    scale = Scale.from_labels(labels)
    radius, (x, y) = round(scale.radius_px), scale.pivot
    to_square = np.array([[1, 0, radius - x], [0, 1, radius - y]])
    weights = dict(zip(("c0", "c1", "c2", "c3"), ANGAUGE_GRAYS[gray], strict=True))

    def read(image):
        square = cv2.warpAffine(image, to_square, (2 * radius, 2 * radius))[..., ::-1]
        try:
            found = read_single_gauge(square, w=2 * radius, hsv_to_gray=weights, value_max=360)
        except ValueError:  # it saw no hand
            return np.nan
        return float(scale.rpm_at(scale.pivot + radius * direction(found["value"])))

    return read


def plain(labels, reference):
    """Skoczylas, sections 3.1 and 3.2: SIFT on the whole frame, a threshold, one Hough line.

    Three things are in its favour: all but the dial serves as the marker, the frame is warped and
    not only shifted, and angles go through our scale.
    """
    scale, sift, size = Scale.from_labels(labels), cv2.SIFT.create(), reference.shape[1::-1]
    radius = scale.radius_px
    found = Keypoints.detect(sift, cv2.cvtColor(reference, cv2.COLOR_BGR2GRAY))
    marker = found.where(np.hypot(*(found.xy - scale.pivot).T) > radius)
    y, x = np.indices(reference.shape[:2])
    disc = np.hypot(x - scale.pivot[0], y - scale.pivot[1]) < 0.85 * radius

    def read(image):
        gray = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        poses = homographies(marker, Keypoints.detect(sift, gray), outline(size))
        if not poses:
            return np.nan
        gray = cv2.warpPerspective(gray, np.linalg.inv(poses[0]), size)
        light = gray > iterative_mean_threshold(gray[disc].astype(float))
        ink = disc & (light if light[disc].mean() < 0.5 else ~light)
        lines = cv2.HoughLines(ink.astype(np.uint8), 1, np.radians(0.5), 10)
        if lines is None:
            return np.nan
        way = direction(np.degrees(lines[0, 0, 1]))
        spots = np.argwhere(ink)[:, ::-1] - scale.pivot
        on_line = spots[np.abs(spots @ (way[1], -way[0])) < 0.08 * radius]
        end = 1 if np.sign(on_line @ way).sum() >= 0 else -1
        return float(scale.rpm_at(scale.pivot + end * radius * way))

    return read
