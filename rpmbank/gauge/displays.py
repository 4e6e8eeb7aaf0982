"""The kinds of display, by their name in labels."""

import numpy as np

from rpmbank.errors import RpmbankError
from rpmbank.gauge.bar.display import Bar
from rpmbank.gauge.dial.display import Dial
from rpmbank.gauge.digits.display import Digits
from rpmbank.gauge.display import Display
from rpmbank.gauge.stabilizing.view import Size
from rpmbank.labels import Labels

DISPLAYS: dict[str, type[Display]] = {kind.name: kind for kind in (Dial, Bar, Digits)}

EDGE_SLACK = 0.02  # of the frame's size; a fitted tick may lie just past the edge
MIN_BOX_PX = 8


def display_of(labels: Labels, frame_size: Size) -> Display:
    """The labelled display. Only a dial's pivot may lie outside the frame."""

    def check_inside(what: str, *points: tuple[float, ...]) -> None:
        if np.abs(np.divide(points, frame_size) - 0.5).max() > 0.5 + EDGE_SLACK:
            raise RpmbankError(
                f"{what}, at ({points[0][0]:g}, {points[0][1]:g}), is outside the frame of "
                f"{frame_size[0]} x {frame_size[1]} pixels.",
                remedy="Place the labels on this video in {labelling}.",
            )

    for tick in labels.ticks:
        check_inside(f"The tick for {tick.rpm:g} rpm", tick.xy)
    for name, box in (("marker", labels.marker), ("box", labels.box)):
        if box:
            x, y, width, height = box
            check_inside(f"Part of the {name}", (x, y), (x + width, y + height))
            if min(width, height) < MIN_BOX_PX:
                raise RpmbankError(f"The {name} is too small. Give it as x, y, width and height.")
    return DISPLAYS[labels.display](labels, frame_size)
