"""Film a simulated screen with a bar or a number, with exact labels and truth."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.view import project
from rpmbank.labels import Labels, Tick
from rpmbank.synthetic.cluster import Film
from rpmbank.synthetic.cluster_face import Canvas, paint_panel
from rpmbank.synthetic.screen_face import OUTLINE, Bar, Digits, paint_frame

SETTLED = 0.8  # the share of one value in a picture of two, from which it is the one shown


@dataclass(frozen=True, eq=False)
class ScreenFilm(Film):
    """`rpm` is what the screen is told. It shows that in its steps, each time it is refreshed."""

    face: Bar | Digits = field(default_factory=Bar)
    refresh_hz: float = 30.0
    settle_s: float = 0.0
    """How long one value takes to fade into the next."""
    overlay: bool = False
    """Drawn on the frames, over scenery that the camera moves across."""

    @cached_property
    def shown(self) -> Array:
        """The RPM in each frame; NaN where a number is caught between two values."""
        old, new, share = self._values
        between = (old != new) & (np.abs(share - 0.5) < SETTLED - 0.5)
        shown = np.where(share < 0.5, old, new)
        return np.where(between, np.nan, shown)

    def labels_at(self, time_s: float) -> Labels:
        to_frame = (
            self._overlaid(np.empty(0)).to_pixels if self.overlay else self.homography(time_s)
        )
        reference_time = time_s - self.time_s[0]
        if isinstance(self.face, Digits):
            left, top, width, height = self.face.BOX
            corners = project(to_frame, (OUTLINE + 1) / 2 * (width, height) + (left, top))
            box = (*corners.min(axis=0), *np.ptp(corners, axis=0))
            fields = {"display": "digits", "box": box, "multiplier": self.face.multiplier}
            return Labels.model_validate({"reference_time": reference_time, **fields})
        marks = range(0, self.face.top_rpm + 1, self.face.numeral_rpm)
        ticks = [Tick(xy=tuple(project(to_frame, self.face.points(r, 0.18))), rpm=r) for r in marks]
        return Labels(reference_time=reference_time, display="bar", ticks=tuple(ticks))

    @cached_property
    def _values(self) -> tuple[Array, Array, Array]:
        """Per frame, the last value, the latest, and how far the latest has come."""
        refreshed_s = (np.floor(self.time_s * self.refresh_hz - 0.07) + 0.07) / self.refresh_hz
        old, new = (
            self.face.shown(np.interp(at_s, self.time_s, self.rpm))
            for at_s in (refreshed_s - 1 / self.refresh_hz, refreshed_s)
        )
        return old, new, np.minimum((self.time_s - refreshed_s) / max(self.settle_s, 1e-9), 1)

    def _telling(self, index: int) -> tuple[Array, float]:
        """The number's digits, or the stretch about the bar's end."""
        rpm = self._values[1][index]
        if isinstance(self.face, Digits):
            return self.face.points(rpm), 0.0
        return self.face.points(rpm + self.face.top_rpm * np.linspace(-0.06, 0.06, 25)), 0.0

    def _scenes(self, px_per_unit: float, rng: np.random.Generator) -> Iterator[Canvas]:
        empty = paint_panel(self.style, px_per_unit, rng)
        if self.overlay:
            for _ in range(150):
                colour = tuple(rng.integers(10, 130, 3).tolist())
                empty.shape(rng.uniform((-4, -2), (2, 2)) + rng.normal(0, 0.3, (3, 2)), colour)
        else:
            paint_frame(empty, self.face.palette)
            self.face.paint_print(empty)
        for index in range(len(self.time_s)):
            yield empty if self.overlay else self._painted(empty, index)

    def _painted(self, empty: Canvas, index: int) -> Canvas:
        old, new, share = (values[index] for values in self._values)
        images = []
        for rpm in (new, old) if share < 1 else (new,):
            canvas = Canvas(empty.image.copy(), empty.px_per_unit, empty.corner)
            self.face.paint(canvas, rpm)
            images.append(canvas.image)
        canvas.image = cv2.addWeighted(images[0], share, images[-1], 1 - share, 0)
        return canvas

    def _expose(self, canvas: Canvas, time_s: float) -> Array:
        image = super()._expose(canvas, time_s)
        if not self.overlay:
            return image
        self.face.paint_print(overlaid := self._overlaid(image))
        return self._painted(overlaid, int(np.searchsorted(self.time_s, time_s))).image

    def _overlaid(self, image: Array) -> Canvas:
        px_per_unit = self.camera.radius * self.camera.size_px[1]
        left, top = np.divide(self.camera.size_px, -2 * px_per_unit)
        return Canvas(image, px_per_unit, (left, top))

    def _draw_needle(self, image: Array, time_s: float) -> None:
        """A screen has none."""
