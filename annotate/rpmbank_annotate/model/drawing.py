"""The scale and the needle on one frame, as lines in the frame's pixels."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.building.keyframes import Readings
from rpmbank.errors import RpmbankError
from rpmbank.gauge.display import Display
from rpmbank.gauge.displays import display_of
from rpmbank.gauge.stabilizing.view import project
from rpmbank.gauge.still import StillReader, read_image
from rpmbank.labels import Labels
from rpmbank_annotate.model.recording import Recording

AROUND = np.reshape(np.meshgrid([-0.015, 0, 0.015], [-0.03, -0.015, 0.01]), (2, -1)).T  # heights
LUMA, LIGHT = (0.11, 0.59, 0.3), 130.0  # of blue, green and red; of 255


@dataclass(frozen=True, eq=False)
class Pose:
    """The dial as it is shown. `homography` leads there from the reference frame.

    Where the needle is not known, `angle_deg` is NaN.
    """

    display: Display
    homography: Array
    angle_deg: float = np.nan

    @property
    def rpm(self) -> float:
        return float(self.display.rpm_of(self.angle_deg))

    def scale_lines(self) -> Array:
        return project(self.homography, self.display.scale_lines())

    def needle_lines(self) -> Array:
        """(1, 2, 2) that marks the reading, or no lines."""
        if np.isnan(self.angle_deg):
            return np.empty((0, 2, 2))
        return project(self.homography, self.display.needle_at(self.angle_deg))[None]

    def angle_towards(self, xy: Array) -> float:
        return self.display.angle_towards(project(np.linalg.inv(self.homography), xy))

    def grips(self, xy: Array) -> bool:
        return self.display.grips(project(np.linalg.inv(self.homography), xy), self.angle_deg)


def read_pose(readings: Readings, index: int, *, stabilized: bool = False) -> Pose | None:
    """The dial in a frame that has been read, or None where it was lost."""
    if (found := readings.at(index)) is None or np.isnan(readings.homography[index]).any():
        return None
    reading, row = found[0].reading, found[1]
    homography = np.eye(3) if stabilized else reading.homography[row]
    return Pose(reading.display, homography, float(reading.angle_deg[row]))


labelled_display = lru_cache(maxsize=2)(display_of)  # Every change in the window asks for it.


def labelled_pose(recording: Recording, labels: Labels) -> Pose | None:
    """The scale on the reference frame, or None if the labels do not make one. This is quick."""
    try:
        return Pose(labelled_display(labels, recording.size), np.eye(3))
    except RpmbankError:
        return None


def is_light_at(recording: Recording, labels: Labels) -> bool:
    """Whether the picture is light around the ticks, where their values are written."""
    try:
        image = recording.image(recording.index_at(labels.reference_time))
    except RpmbankError:
        return False
    near = np.array([tick.xy for tick in labels.ticks])[:, None] + AROUND * len(image)
    x, y = np.clip(near, 0, np.subtract(recording.size, 1)).astype(int).T
    return bool(np.median(image[y, x] @ LUMA) > LIGHT)


def glance(recording: Recording, labels: Labels, index: int) -> Pose | None:
    """The dial in one frame before the video has been read. It takes a moment."""
    try:
        if index == recording.index_at(labels.reference_time):
            still = read_image(recording.image(index), labels)
        else:
            still = _still_reader(recording.path, labels.model_dump_json()).read(
                recording.times_s[index]
            )
    except RpmbankError:  # The guide says what is wrong with the labels.
        return None
    if np.isnan(still.homography).any():
        return None
    return Pose(still.display, still.homography, still.angle_deg)


@lru_cache(maxsize=1)
def _still_reader(path: Path, labels_json: str) -> StillReader:
    return StillReader(path, Labels.model_validate_json(labels_json))
