"""A bar, as a kind of display."""

from functools import cached_property

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array
from rpmbank.gauge.bar.ends import EDGE, Look
from rpmbank.gauge.bar.meter import SWEEP_DEG, BarMeter, print_lanes
from rpmbank.gauge.bar.path import COLUMNS, LANES, Path
from rpmbank.gauge.display import Display, Meter
from rpmbank.gauge.stabilizing.view import Landmarks, Size, View, project
from rpmbank.labels import Labels

MARK = 0.05  # shares: half of the line that marks a reading, and a grip's reach


class Bar(Display):
    name, source, held_deg = "bar", "bar", 0.004 * SWEEP_DEG

    def __init__(self, labels: Labels, frame_size: Size) -> None:
        self.path = Path.from_labels(labels)
        strip = self.path.strip()
        self.view = View.around(
            strip.reshape(-1, 2), frame_size, zoom=COLUMNS / self.path.length_px
        )
        self._places = project(self.view.from_reference, strip).astype(np.float32)

    def strip(self, image: Array) -> Array:
        """A view, straightened into lanes and columns."""
        return cv2.remap(image, self._places, np.empty(0), cv2.INTER_LINEAR)

    def look(self, images: list[Array]) -> Look | None:
        return Look.learn([self.strip(image) for image in images], self.path)

    def landmarks(self, reference: Array) -> Landmarks:
        look, lanes = self.look([reference]), np.arange(len(LANES))
        scale = self._mask(print_lanes(look))
        if look is None:
            return Landmarks(np.ones_like(scale), scale, scale)
        bar = self._mask((lanes >= look.lanes.start - EDGE) & (lanes < look.lanes.stop + EDGE))
        return Landmarks(~bar, scale, scale)

    def meter(self) -> Meter:
        return BarMeter(self, self.path, self.strip)

    def glance(self, image: Array, homography: Array) -> tuple[float, float]:
        angle_deg, confidence = BarMeter(self, self.path, self.strip).read([image], [image])[0]
        return angle_deg, confidence

    def rpm_of(self, angle_deg: ArrayLike) -> Array:
        return self.path.rpm_of(np.asarray(angle_deg) / SWEEP_DEG)

    def angle_of(self, rpm: ArrayLike) -> Array:
        return SWEEP_DEG * self.path.share_of(rpm)

    def scale_lines(self) -> Array:
        return self._scale_lines

    def needle_at(self, angle_deg: float) -> Array:
        return self.path.at(np.full(2, angle_deg / SWEEP_DEG), np.array([-MARK, MARK]))

    def grips(self, xy: Array, angle_deg: float) -> bool:
        share, lane = self.path.place_of(xy)
        on_mark = np.isnan(angle_deg) or abs(share - angle_deg / SWEEP_DEG) < MARK
        return bool(on_mark and abs(lane) < 2 * MARK and -MARK < share < 1 + MARK)

    def angle_towards(self, xy: Array) -> float:
        return SWEEP_DEG * self.path.place_of(xy)[0]

    @cached_property
    def _scale_lines(self) -> Array:
        line, ticks = self.path.at(np.linspace(0, 1, 49)), self.path.tick_shares
        marks = self.path.at(ticks[:, None], np.array([-0.3, 0.3]) * MARK)
        return np.concatenate([np.stack([line[:-1], line[1:]], axis=1), marks])

    def _mask(self, lanes: Array) -> Array:
        edges = self._places[np.flatnonzero(lanes)[[0, -1]]]
        mask = np.zeros(self.view.size[::-1], np.uint8)
        cv2.fillPoly(mask, [np.vstack([edges[0], edges[1, ::-1]]).astype(np.int32)], 1)
        return mask > 0
