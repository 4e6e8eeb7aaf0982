"""The scale and the needle on one frame, as lines in the frame's pixels."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.dial.reader import Reading
from rpmbank.gauge.dial.scale import Scale, angle_of, project
from rpmbank.gauge.dial.still import StillReader, checked_view, read_image
from rpmbank.labels import Labels
from rpmbank_annotate.model.recording import Recording

ARC_PIECES = 48
MARK_RPM = 500.0
GRIP = 0.15  # radii; a press this near the needle takes hold of it
FACE = 1.25  # radii


@dataclass(frozen=True, eq=False)
class Pose:
    """The dial as it is shown. `homography` leads there from the reference frame.

    Where the needle is not known, `angle_deg` is NaN.
    """

    scale: Scale
    homography: Array
    angle_deg: float = np.nan

    @property
    def rpm(self) -> float:
        return float(self.scale.rpm_of(self.angle_deg))

    def scale_lines(self) -> Array:
        """(lines, 2, 2): the arc through the ticks, and a mark at each round RPM."""
        scale, (low, high) = self.scale, self.scale.tick_rpm[[0, -1]]
        arc = scale.point_at(np.linspace(low, high, ARC_PIECES + 1))
        rpm = np.arange(np.ceil(low / MARK_RPM), high // MARK_RPM + 1) * MARK_RPM
        inner, reach = scale.point_at(rpm), np.where(rpm % (2 * MARK_RPM), 0.5, 1.0)[:, None]
        outer = inner + reach * (scale.point_at(rpm, radius=1.1) - inner)
        lines = np.stack([np.concatenate([arc[:-1], inner]), np.concatenate([arc[1:], outer])], 1)
        return project(self.homography, lines)

    def needle_lines(self) -> Array:
        """(1, 2, 2) from the pivot to the tip, or no lines."""
        if np.isnan(self.angle_deg):
            return np.empty((0, 2, 2))
        return project(self.homography, self.scale.needle_at(self.angle_deg))[None]

    def angle_towards(self, xy: Array) -> float:
        return float(angle_of(self._from_hub(xy)))

    def grips(self, xy: Array) -> bool:
        """Whether a press here is on the needle; where that is not known, on the dial."""
        spoke = self._from_hub(xy)
        length = np.hypot(*spoke)
        off = np.radians(angle_of(spoke) - self.angle_deg)
        on_needle = np.isnan(off) or (np.cos(off) > 0 and abs(length * np.sin(off)) < GRIP)
        return bool(length < FACE and on_needle)

    def _from_hub(self, xy: Array) -> Array:
        in_reference = project(np.linalg.inv(self.homography), xy)
        return np.subtract(*project(self.scale.to_dial, [in_reference, self.scale.pivot]))


def read_pose(reading: Reading, index: int, *, stabilized: bool = False) -> Pose | None:
    """The dial in a frame that has been read, or None where it was lost."""
    if index >= len(reading.homography) or np.isnan(reading.homography[index]).any():
        return None
    homography = np.eye(3) if stabilized else reading.homography[index]
    return Pose(reading.scale, homography, float(reading.angle_deg[index]))


def labelled_pose(recording: Recording, labels: Labels) -> Pose | None:
    """The scale on the reference frame, or None if the labels do not make one. This is quick."""
    try:
        return Pose(checked_view(labels, recording.size).scale, np.eye(3))
    except RpmbankError:
        return None


def glance(recording: Recording, labels: Labels, index: int) -> Pose | None:
    """The dial in one frame before the video has been read. It takes a moment."""
    image = recording.image(index)
    try:
        if index == recording.index_at(labels.reference_time):
            still = read_image(image, labels)
        else:
            still = _still_reader(recording.path, labels.model_dump_json()).read(image)
    except RpmbankError:  # The guide says what is wrong with the labels.
        return None
    if np.isnan(still.homography).any():
        return None
    return Pose(still.scale, still.homography, still.angle_deg)


@lru_cache(maxsize=1)
def _still_reader(path: Path, labels_json: str) -> StillReader:
    return StillReader(path, Labels.model_validate_json(labels_json))
