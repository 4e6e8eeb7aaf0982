"""Where a gauge is in a full frame: its box, its pivot, its needle's tip and its ticks."""

from typing import Any

import numpy as np

from rpmbank.building.keyframes import Readings
from rpmbank.gauge.stabilizing.view import outline, project

FACE = 1.12  # A dial's box reaches this many times as far from the pivot as its ticks do.


def geometry_of(readings: Readings, index: int, size: tuple[int, int]) -> dict[str, Any]:
    """The columns of a frame, in its pixels. What the display does not have is None."""
    row: dict[str, Any] = {"width": size[0], "height": size[1]}
    row |= dict.fromkeys(("box", "pivot", "needle_tip", "tick_xy", "tick_rpm"))
    if (found := readings.at(index)) is None:
        return row
    (gauge, _, reading), own = found
    homography, view = reading.homography[own], reading.display.view
    if np.isnan(homography).any():
        return row

    def in_frame(points: Any) -> Any:
        return project(homography, points).round(1).tolist()

    needle = reading.needle_xy[own]
    if gauge.display == "dial":
        turn = np.linspace(0, 2 * np.pi, 64)
        border = project(view.to_pixels, FACE * np.column_stack([np.cos(turn), np.sin(turn)]))
        # The reader refines the labelled pivot by the point that the needle turns about.
        row["pivot"], tip = in_frame(reading.display.needle_at(0.0)[0]), needle[1]
    elif gauge.display == "bar":
        border, tip = project(view.to_reference, outline(view.size)), needle.mean(axis=0)
    else:
        border, tip = reading.display.scale_lines()[:, 0], np.full(2, np.nan)
    if np.isfinite(tip).all():
        row["needle_tip"] = in_frame(tip)
    if gauge.display != "digits":
        ticks = sorted(gauge.ticks, key=lambda tick: tick.rpm)
        row["tick_xy"] = in_frame([tick.xy for tick in ticks])
        row["tick_rpm"] = [float(tick.rpm) for tick in ticks]
    corners = np.clip(project(homography, border), 0, size)
    row["box"] = np.r_[corners.min(axis=0), np.ptp(corners, axis=0)].round(1).tolist()
    return row
