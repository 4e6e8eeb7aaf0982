"""Find the rev counter in one picture."""

from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.displays import display_of
from rpmbank.gauge.finding.glyphs import busiest_part
from rpmbank.gauge.finding.identity import read_captions, rpm_per_unit
from rpmbank.gauge.finding.numerals import CLEAR_EVIDENCE, Numerals, find_numerals
from rpmbank.gauge.finding.ticks import find_ticks
from rpmbank.labels import Labels, Tick

WORKING_PX = (1280, 1600)  # the longer side: small digits gain from more, and time grows with it
MIN_SIDE = 0.025  # of that: no dial fits in a thinner picture
GAMMA = 0.7  # lifts the dim numerals of a dial at night


@dataclass(frozen=True)
class Sighting:
    labels: Labels
    evidence: float  # how many numerals were read
    ticks_seen: float  # the share of the ticks that were found, rather than inferred

    @property
    def top_rpm(self) -> float:
        return self.labels.ticks[-1].rpm


@dataclass(frozen=True)
class Miss:
    saw_scale: bool  # some dial's numerals were read, but not a rev counter's


class Viewpoint(NamedTuple):
    """How a picture is turned to read it: mirrored first, then by quarters anticlockwise."""

    quarter_turns: int = 0
    mirrored: bool = False
    close: bool = False  # only its busiest part, enlarged


UPRIGHT = Viewpoint()


def find_dial(
    image: Array, *, viewpoint: Viewpoint = UPRIGHT, patient: bool = False
) -> Sighting | Miss:
    """The rev counter in a BGR picture.

    A `patient` search reads on where the clearest print holds no numbers.
    """
    if min(image.shape[:2]) < MIN_SIDE * max(*image.shape[:2], WORKING_PX[0]):
        return Miss(saw_scale=False)
    x, y, width, height = busiest_part(image) if viewpoint.close else (0, 0, *image.shape[1::-1])
    grey, zoom = _working_copy(image[y : y + height, x : x + width])
    middle = complex(grey.shape[1] - 1, grey.shape[0] - 1) / 2
    grey = np.rot90(grey[:, ::-1] if viewpoint.mirrored else grey, viewpoint.quarter_turns)
    grey = np.ascontiguousarray(grey)
    turned_middle = complex(grey.shape[1] - 1, grey.shape[0] - 1) / 2

    def pixel(point: complex) -> tuple[float, float]:
        point = (point - turned_middle) * 1j**viewpoint.quarter_turns
        point = middle + (-point.conjugate() if viewpoint.mirrored else point)
        point = (point + 0.5 + 0.5j) / zoom - (0.5 + 0.5j) + complex(x, y)
        return round(float(point.real), 1), round(float(point.imag), 1)

    counter = _rev_counter(grey, patient)
    if isinstance(counter, Miss):
        return counter
    numerals, multiplier = counter
    ticks = find_ticks(grey, numerals)
    labels = Labels(
        pivot=pixel(ticks.ring.centre),
        ticks=tuple(
            Tick(xy=pixel(point), rpm=float(mark * numerals.interval * multiplier))
            for mark, point in zip(ticks.marks, ticks.points, strict=True)
        ),
    )
    try:
        display_of(labels, (image.shape[1], image.shape[0]))
    except RpmbankError:  # labels that the reader would refuse are not those of a dial
        return Miss(saw_scale=False)
    return Sighting(labels, numerals.evidence, float(ticks.seen.mean()))


def _rev_counter(grey: Array, patient: bool) -> tuple[Numerals, int] | Miss:
    """The rev counter's numerals, and what they are multiplied by."""
    captions_of = cache(partial(read_captions, grey))
    rings: list[Numerals] = []
    doubtful: list[tuple[Numerals, int]] = []
    for rings in find_numerals(grey, patient=patient):
        doubtful = []
        # A speedometer's caption is not worth reading while a likelier dial waits.
        for numerals in sorted(rings, key=lambda ring: ring.is_in_tens and ring.top >= 100):
            if multiplier := rpm_per_unit(numerals, rings, captions_of):
                if numerals.evidence >= CLEAR_EVIDENCE:
                    return numerals, multiplier
                doubtful.append((numerals, multiplier))
    if doubtful:
        return doubtful[0]
    return Miss(saw_scale=bool(rings))


def _working_copy(image: Array) -> tuple[Array, float]:
    # Red and blue print is dim in luma, and red on white is lost in the strongest channel.
    blue, green, red = cv2.split(image)
    strongest = cv2.max(cv2.max(blue, green), red)
    grey = cv2.addWeighted(strongest, 0.5, cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), 0.5, 0)
    zoom = float(np.clip(max(grey.shape), *WORKING_PX)) / max(grey.shape)
    method = cv2.INTER_CUBIC if zoom > 1 else cv2.INTER_AREA
    grey = cv2.resize(grey, None, fx=zoom, fy=zoom, interpolation=method)
    return cv2.LUT(grey, (255 * np.linspace(0, 1, 256) ** GAMMA).astype(np.uint8)), zoom
