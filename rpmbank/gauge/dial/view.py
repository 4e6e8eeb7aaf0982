"""The view of a dial: its face from the front, with the ticks on the unit circle."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rpmbank.gauge.dial.scale import Scale
from rpmbank.gauge.stabilizing.view import PX_PER_RADIUS, Size, View, project

MARGIN = 1.2  # radii shown about the centre: room for the rim, and for a frame's worth of shake
SIDE_PX = 2 * MARGIN * PX_PER_RADIUS  # time goes with its square


@dataclass(frozen=True, eq=False)
class DialView(View):
    scale: Scale

    @classmethod
    def of(cls, scale: Scale, frame_size: Size) -> Self:
        """As much of the dial as the reference frame shows, in a fixed number of pixels."""
        steps = np.linspace(-MARGIN, MARGIN, 49)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        xy = project(scale.to_pixels, grid)
        shown = grid[np.all((xy >= 0) & (xy <= frame_size), axis=1)]
        low = np.maximum(shown.min(axis=0, initial=MARGIN) - 0.1, -MARGIN)
        extent = np.minimum(shown.max(axis=0, initial=-MARGIN) + 0.1, MARGIN) - low
        extent = np.maximum(extent, 0.5)
        px_per_radius = float(min(SIDE_PX / np.sqrt(extent.prod()), 0.7 * SIDE_PX))
        width, height = np.rint(extent * px_per_radius).astype(int).tolist()
        plane = scale.to_pixels, scale.radius_px, MARGIN
        return cls(*plane, frame_size, low, px_per_radius, (width, height), scale)
