"""Find a rev counter's scale in one picture, and see whether a needle or a bar is on it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.finding.glyphs import busiest_part
from rpmbank.gauge.finding.identity import read_captions, rpm_per_unit, rpm_per_unit_of_row
from rpmbank.gauge.finding.marks import CLEAR_EVIDENCE, Marks
from rpmbank.gauge.finding.numerals import Numerals, find_numerals
from rpmbank.gauge.finding.page import Page
from rpmbank.gauge.finding.row import find_row, smoothed
from rpmbank.gauge.finding.ticks import find_ticks
from rpmbank.gauge.still import read_image
from rpmbank.labels import Labels, Tick

WORKING_PX = (1280, 1600)  # the longer side: small digits gain from more, and time grows with it
MIN_SIDE = 0.025  # of that: no dial fits in a thinner picture
GAMMA = 0.7  # lifts the dim numerals of a dial at night
SURE = 0.8  # a confidence in a needle, or in a bar's end, from one picture
WHOLE_EVIDENCE, WHOLE_SWEEP = 7.0, np.radians(200)
MOST_ROW_TURN = np.radians(135)  # from end to end; numerals that turn further are a ring's


@dataclass(frozen=True)
class Sighting:
    labels: Labels  # a dial's, where the numerals lie on a ring
    evidence: float  # how many numerals were read
    ticks_seen: float  # the share of the ticks that were found, rather than inferred
    bar: Labels | None = None  # the same scale as a bar's, if one is lit along it
    bar_rpm: float = np.nan
    needle_rpm: float = np.nan
    is_whole: bool = False  # a dial so plain that no other frame could add much

    @property
    def top_rpm(self) -> float:
        return self.labels.ticks[-1].rpm


@dataclass(frozen=True)
class Miss:
    others: tuple[Numerals, ...] = ()  # dials whose numerals were read, and are no rev counter's

    @property
    def saw_scale(self) -> bool:
        return bool(self.others)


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
        return Miss()
    x, y, width, height = busiest_part(image) if viewpoint.close else (0, 0, *image.shape[1::-1])
    grey, zoom = working_copy(image[y : y + height, x : x + width])
    middle = complex(grey.shape[1] - 1, grey.shape[0] - 1) / 2
    grey = np.rot90(grey[:, ::-1] if viewpoint.mirrored else grey, viewpoint.quarter_turns)
    grey = np.ascontiguousarray(grey)
    turned_middle = complex(grey.shape[1] - 1, grey.shape[0] - 1) / 2

    def pixel(point: complex) -> tuple[float, float]:
        point = (point - turned_middle) * 1j**viewpoint.quarter_turns
        point = middle + (-point.conjugate() if viewpoint.mirrored else point)
        point = (point + 0.5 + 0.5j) / zoom - (0.5 + 0.5j) + complex(x, y)
        return round(float(point.real), 1), round(float(point.imag), 1)

    def on_scale(numerals: Marks, multiplier: int, marks: Array, points: Array) -> tuple[Tick, ...]:
        rpms = (marks * numerals.interval * multiplier).tolist()
        return tuple(Tick(xy=pixel(p), rpm=rpm) for p, rpm in zip(points, rpms, strict=True))

    counter = _rev_counter(Page(grey), patient)
    if isinstance(counter, Miss):
        return counter
    numerals = counter[0]
    bar = Labels(display="bar", ticks=on_scale(*counter, numerals.marks, smoothed(numerals)))
    sighting = Sighting(bar, numerals.evidence, 0.0)
    try:
        if isinstance(numerals, Numerals):
            ticks = find_ticks(grey, numerals)
            dial = Labels(
                pivot=pixel(ticks.ring.centre), ticks=on_scale(*counter, ticks.marks, ticks.points)
            )
            needle = read_image(image, dial)
            sighting = Sighting(
                dial, numerals.evidence, float(ticks.seen.mean()), needle_rpm=needle.rpm
            )
            if needle.confidence >= SURE:
                sweep = abs(ticks.ring.step) * np.ptp(numerals.marks)
                is_whole = numerals.evidence >= WHOLE_EVIDENCE and sweep >= WHOLE_SWEEP
                return replace(sighting, is_whole=bool(is_whole))
    except RpmbankError:  # labels that the reader would refuse are not those of a dial
        pass
    with suppress(RpmbankError):
        if (lit := read_image(image, bar)).confidence >= SURE:
            return replace(sighting, bar=bar, bar_rpm=lit.rpm)
    return sighting if sighting.labels.pivot else Miss()


def _rev_counter(page: Page, patient: bool) -> tuple[Marks, int] | Miss:
    """The rev counter's numerals, and what they are multiplied by."""
    ring = _ring_of_counter(page, patient)
    row = find_row(page) if isinstance(ring, Miss) or _is_shallow(ring[0]) else None
    least = CLEAR_EVIDENCE if isinstance(ring, Miss) else ring[0].evidence + 1
    if (
        row
        and row.evidence >= least
        and not _is_round(row, ring.others if isinstance(ring, Miss) else ())
    ):
        multiplier = rpm_per_unit_of_row(row, page.grey)
        return (row, multiplier) if multiplier else ring
    return ring


def _is_shallow(numerals: Numerals) -> bool:
    """Whether the ring may be only the bend of a longer row."""
    return bool(abs(numerals.ring.step) * np.ptp(numerals.marks) < MOST_ROW_TURN)


def _is_round(row: Marks, refused: Sequence[Numerals]) -> bool:
    """A ring that was refused, as a clock's or a speedometer's, is no bar, nor is an arc of it."""
    steps = np.diff(row.points)
    for ring in refused:
        gaps = np.abs(row.points[:, None] - ring.points).min(axis=1)
        if ring.evidence > row.evidence and np.median(gaps) < np.abs(steps).min() / 2:
            return True
    return bool(abs(np.angle(steps[1:] / steps[:-1]).sum()) > MOST_ROW_TURN)


def _ring_of_counter(page: Page, patient: bool) -> tuple[Numerals, int] | Miss:
    captions_of = cache(partial(read_captions, page.grey))
    rings: list[Numerals] = []
    doubtful: list[tuple[Numerals, int]] = []
    for rings in find_numerals(page, patient=patient):
        doubtful = []
        # A speedometer's caption is not worth reading while a likelier dial waits.
        for numerals in sorted(rings, key=lambda ring: ring.is_in_tens and ring.top >= 100):
            if multiplier := rpm_per_unit(numerals, rings, captions_of):
                if numerals.evidence >= CLEAR_EVIDENCE:
                    return numerals, multiplier
                doubtful.append((numerals, multiplier))
    if doubtful:
        return doubtful[0]
    return Miss(tuple(rings))


def working_copy(image: Array) -> tuple[Array, float]:
    # Red and blue print is dim in luma, and red on white is lost in the strongest channel.
    blue, green, red = cv2.split(image)
    strongest = cv2.max(cv2.max(blue, green), red)
    grey = cv2.addWeighted(strongest, 0.5, cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), 0.5, 0)
    zoom = float(np.clip(max(grey.shape), *WORKING_PX)) / max(grey.shape)
    method = cv2.INTER_CUBIC if zoom > 1 else cv2.INTER_AREA
    grey = cv2.resize(grey, None, fx=zoom, fy=zoom, interpolation=method)
    return cv2.LUT(grey, (255 * np.linspace(0, 1, 256) ** GAMMA).astype(np.uint8)), zoom
