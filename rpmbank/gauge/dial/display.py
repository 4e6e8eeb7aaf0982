"""A dial with a needle, as a kind of display."""

from contextlib import closing
from copy import copy
from dataclasses import asdict
from typing import Self

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.dial.batches import BatchReader, rows_of
from rpmbank.gauge.dial.oval import plane_of_rings
from rpmbank.gauge.dial.parallax import shown_angle
from rpmbank.gauge.dial.scale import Scale, angle_of
from rpmbank.gauge.dial.slip import PrintedRing
from rpmbank.gauge.dial.snapping import snapped
from rpmbank.gauge.dial.strokes import find_needle
from rpmbank.gauge.dial.view import DialView
from rpmbank.gauge.display import Display, Followed, Meter, Shown
from rpmbank.gauge.stabilizing.flow import Sighting
from rpmbank.gauge.stabilizing.view import Landmarks, Picture, Size, project
from rpmbank.labels import Labels

MIN_SWEEP_DEG = 10.0
MAX_OVAL = 3.0  # furthest tick over nearest; a view from 60 degrees gives 2
FACE = 1.12  # radii; beyond it things are no longer in the dial's plane
SCALE_INSIDE, SCALE_MARGIN_DEG = 0.6, 10.0  # where its numerals start, in radii, and past its ends
ARC_PIECES, MARK_RPM = 48, 500.0  # as the scale is drawn
GRIP, GRIP_REACH = 0.15, 1.25  # radii; a press this near the needle takes hold of it


class Dial(Display):
    name, source = "dial", "needle"
    view: DialView

    def __init__(self, labels: Labels, frame_size: Size) -> None:
        pivot = labels.pivot
        if labels.has_dial and pivot and np.abs(np.divide(pivot, frame_size) - 0.5).max() > 0.52:
            spokes = np.array([complex(*tick.xy) for tick in labels.ticks]) - complex(*pivot)
            sweep_deg = np.ptp(np.angle(spokes / spokes[0], deg=True))
            if sweep_deg < MIN_SWEEP_DEG or abs(spokes).max() > MAX_OVAL * abs(spokes).min():
                raise RpmbankError(
                    f"The pivot is far from the ticks' centre and, at ({pivot[0]:g}, {pivot[1]:g}),"
                    f" is outside the frame of {frame_size[0]} x {frame_size[1]} pixels.",
                    remedy="Place the labels on this video in {labelling}.",
                )
        self.labels, self.scale = labels, Scale.from_labels(labels)
        self.view = DialView.of(self.scale, frame_size)

    def landmarks(self, reference: Array) -> Landmarks:
        x, y = cv2.split(self.view.plane())
        beside = self.scale.overshoot_deg(np.degrees(np.arctan2(x, -y))) < SCALE_MARGIN_DEG
        face, scale = np.hypot(x, y) < FACE, (np.hypot(x, y) > SCALE_INSIDE) & beside
        return Landmarks(face, scale, is_in_place=PrintedRing(reference, self.view).is_in_place)

    def meter(self) -> Meter:
        return _Meter(self)

    def glance(self, image: Array, homography: Array) -> tuple[float, float]:
        line, confidence = find_needle(image, self.view)
        needle_xy = self.scale.line_to_pixels(line.origin, line.angle_deg)
        return float(shown_angle(needle_xy, homography, self.scale)), confidence

    def rpm_of(self, angle_deg: ArrayLike) -> Array:
        return self.scale.rpm_of(angle_deg)

    def angle_of(self, rpm: ArrayLike) -> Array:
        return self.scale.angle_of(rpm)

    def scale_lines(self) -> Array:
        """The arc through the ticks, and a mark at each round RPM."""
        scale, (low, high) = self.scale, self.scale.tick_rpm[[0, -1]]
        arc = scale.point_at(np.linspace(low, high, ARC_PIECES + 1))
        rpm = np.arange(np.ceil(low / MARK_RPM), high // MARK_RPM + 1) * MARK_RPM
        inner, reach = scale.point_at(rpm), np.where(rpm % (2 * MARK_RPM), 0.5, 1.0)[:, None]
        outer = inner + reach * (scale.point_at(rpm, radius=1.1) - inner)
        return np.stack([np.concatenate([arc[:-1], inner]), np.concatenate([arc[1:], outer])], 1)

    def needle_at(self, angle_deg: float) -> Array:
        return self.scale.needle_at(angle_deg)

    def grips(self, xy: Array, angle_deg: float) -> bool:
        length = np.hypot(*self._from_hub(xy))
        off = np.radians(self.angle_towards(xy) - angle_deg)
        on_needle = np.isnan(off) or (np.cos(off) > 0 and abs(length * np.sin(off)) < GRIP)
        return bool(length < GRIP_REACH and on_needle)

    def angle_towards(self, xy: Array) -> float:
        return float(angle_of(self._from_hub(xy)))

    def learnt(self) -> dict[str, Array]:
        return asdict(self.scale)

    def having_learnt(self, arrays: dict[str, Array]) -> Self:
        return self._with_scale(Scale(**arrays))

    def refined(self, reference: Picture, pivot: Array | None) -> "Dial":
        """With what the picture adds to the labels, and the `pivot` that the needle turned on."""
        size = self.view.frame_size
        labels = snapped(self.labels, reference, size)
        if pivot is not None:
            pivot_xy = tuple(project(self.scale.to_pixels, pivot))
            labels = labels.model_copy(update={"pivot": pivot_xy})
        scale = Scale.from_labels(labels)
        if len(labels.ticks) == 2:
            scale = Scale.from_labels(labels, to_dial=plane_of_rings(scale, reference, size))
        return self._with_scale(scale)

    def _with_scale(self, scale: Scale) -> Self:
        dial = copy(self)
        dial.scale, dial.view = scale, DialView.of(scale, self.view.frame_size)
        return dial

    def _from_hub(self, xy: Array) -> Array:
        return np.subtract(*project(self.scale.to_dial, [xy, self.scale.pivot]))


class _Meter(Meter):
    def __init__(self, dial: Dial) -> None:
        self._dial, self._reader = dial, BatchReader(dial.view)

    def add(self, sightings: list[Sighting | None]) -> None:
        self._reader.add(sightings)

    def finish(self, followed: Followed) -> Shown:
        self._read_again(followed)
        rows, needle = self._reader.rows(), self._reader.needle
        dial = self._dial.refined(followed.reference, needle.pivot if needle else None)
        needle_xy = self._dial.scale.line_to_pixels(rows["origin"], rows["angle_deg"])
        angle_deg = shown_angle(needle_xy, followed.homography, dial.scale)
        return Shown(angle_deg, rows["confidence"], needle_xy, dial)

    def _read_again(self, followed: Followed) -> None:
        """Go back over the batches that were misread before the needle first moved."""
        reader, misread = self._reader, self._reader.misread()
        for done, batch in enumerate(misread):
            assert reader.needle is not None
            followed.progress("reading the idle again", done / len(misread))
            rows, first = reader.batches[batch], sum(map(len, reader.batches[:batch]))
            with closing(followed.video.frames(followed.time_s[first])) as frames:
                for index, frame in zip(range(len(rows)), frames, strict=False):
                    if np.isfinite(pose := followed.homography[first + index]).all():
                        rows[index] = rows_of([reader.needle.read(reader.view.cut(frame, pose))])[0]
