"""Move loosely placed ticks onto the marks that are printed there.

A dial's main marks look alike, and each is its own mirror image. So the mean of the labelled
spots and their mirror images shows a mark in the middle, and each tick can be fitted to it.
"""

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import Scale
from rpmbank.gauge.stabilizing.view import Picture, Size, project, resample
from rpmbank.labels import Labels

STEP = 0.004  # radii to a pixel of a spot
MARK_PX = 10, 40  # half a mark's width and length, with the face about it
REACH_PX = 9  # 2 degrees: short of the next small mark on most dials
MIN_GAP_DEG = 6.0  # closer ticks could land on one mark
MIN_LIKENESS = 0.7
LOOSE = 0.005  # radii along the scale; labels that are closer are as good as the fit


def snapped(labels: Labels, reference: Picture, frame_size: Size) -> Labels:
    """The labels with their ticks on the marks; unchanged unless most marks are plain to see."""
    scale = Scale.from_labels(labels)
    if np.abs(np.diff(scale.tick_deg)).min() < MIN_GAP_DEG:
        return labels
    places = [_place(scale, tick.xy) for tick in labels.ticks]
    half = np.add(MARK_PX, REACH_PX)
    corner = np.array([[1, 0, -half[0]], [0, 1, -half[1]], [0, 0, 1]])
    size = tuple((2 * half + 1).tolist())
    spots = [resample(reference, frame_size, to @ corner, size).max(axis=2) for to in places]
    shifts, likeness = _align([spot.astype(np.float32) for spot in spots])
    plain = (likeness > MIN_LIKENESS) & (np.abs(shifts).max(axis=1) < REACH_PX)
    if plain.mean() <= 0.5 or np.abs(shifts[plain, 0]).mean() * STEP < LOOSE:
        return labels
    ticks = [
        tick.model_copy(update={"xy": tuple(project(place, shift).tolist())}) if seen else tick
        for tick, place, shift, seen in zip(labels.ticks, places, shifts, plain, strict=True)
    ]
    return labels.model_copy(update={"ticks": tuple(ticks)})


def _place(scale: Scale, xy: tuple[float, float]) -> Array:
    """The homography to the frame from a spot that is centred on `xy`, with the rim at its top."""
    centre = project(scale.to_dial, xy)
    x, y = STEP * centre / np.hypot(*centre)
    return scale.to_pixels @ np.array([[-y, -x, centre[0]], [x, -y, centre[1]], [0, 0, 1]])


def _align(spots: list[Array]) -> tuple[Array, Array]:
    """How far each spot's mark is from its middle, and how much it is like the others."""
    height, width = np.subtract(spots[0].shape, 2 * REACH_PX)
    corners = np.full((len(spots), 2), REACH_PX)
    for _ in range(4):
        cuts = [s[y : y + height, x : x + width] for s, (x, y) in zip(spots, corners, strict=True)]
        mark = np.mean([(cut + cut[:, ::-1]) / (cut.std() + 1) for cut in cuts], axis=0)
        fits = [cv2.minMaxLoc(cv2.matchTemplate(s, mark, cv2.TM_CCOEFF_NORMED)) for s in spots]
        corners = np.array([fit[3] for fit in fits])
    return corners - REACH_PX, np.array([fit[1] for fit in fits])
