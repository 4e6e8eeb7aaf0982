"""Find the scales of a picture, and propose each as a dial and as a bar."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.finding.candidate import Candidate, Evidence
from rpmbank.gauge.finding.captions import OTHER_GAUGE, SPEED, multiplier_in, says_revs
from rpmbank.gauge.finding.marks import CLEAR_EVIDENCE, MIN_EVIDENCE, Marks
from rpmbank.gauge.finding.numerals import Numerals, find_numerals
from rpmbank.gauge.finding.page import Page
from rpmbank.gauge.finding.row import find_row, smoothed
from rpmbank.gauge.finding.text import Text
from rpmbank.gauge.finding.ticks import find_ticks
from rpmbank.gauge.finding.viewpoint import Viewpoint
from rpmbank.gauge.still import read_image
from rpmbank.labels import Labels, Tick

TOP_RPM = (2_000, 20_000)  # where a rev counter's scale ends, from a lorry's to a motorbike's
MAX_SWEEP = np.radians(325)  # a needle needs a gap between the ends of its scale
SPEEDS = range(100, 300, 10)  # numerals that mark a speedometer
ROUND, BENT = np.radians(135), np.radians(20)  # from end to end: a ring's turn, and a curve's


@dataclass(frozen=True, eq=False)
class Scale:
    numerals: Marks
    text: Text

    @property
    def multiplier(self) -> int | None:
        """The one that puts the top of the scale where engines turn, if there is one."""
        numerals = self.numerals
        times = 100 if numerals.is_in_tens else 1000 if numerals.interval <= 2 else 1
        # A scale of 0, 1, 2 is a fuel or a boost gauge, and one in tens past 140 a speedometer.
        is_other = numerals.top <= 2 or (numerals.is_in_tens and numerals.top > 140)
        fits = TOP_RPM[0] <= numerals.top * times <= TOP_RPM[1] and not is_other
        return times if fits and not self._is_clock() else None

    @property
    def turn(self) -> float:
        """From its first numeral to its last, in radians."""
        if isinstance(self.numerals, Numerals):
            return float(abs(self.numerals.ring.step) * np.ptp(self.numerals.marks))
        steps = np.diff(smoothed(self.numerals))
        return float(abs(np.angle(steps[1:] / steps[:-1]).sum()))

    def holds(self, point: complex) -> bool:
        """Whether a point is on a dial's face, or beside a row."""
        points = self.numerals.points
        if isinstance(self.numerals, Numerals) and self.turn > ROUND:
            return bool(abs(self.numerals.ring.to_face(point)) < 1.2)
        return bool(abs(points - point).min() < 0.6 * abs(points[-1] - points[0]))

    @property
    def caption(self) -> float:
        """A screen has many captions, and a rev counter may have the speed on its face."""
        near = [phrase for phrase in self.text.phrases if self.holds(phrase.box.centre)]
        units = {self.text.unit_of(one) for one in self.text.figures if len(one.text) > 2}
        own, names = [one.text for one in near], [one.text for one in near if one not in units]
        speed = any(map(SPEED.search, own)) or len(self._speeds(inside=True)) > 2
        is_tens, is_ring = self.numerals.is_in_tens, self.turn > ROUND
        if any((multiplier_in(text) or 0) >= 100 for text in own):
            return 1.0
        if is_tens and speed:
            return -1.0
        # A bar in tens is more often the throttle or the fuel, whatever stands near it.
        if any(says_revs(text) > 0 for text in (names if is_tens else own)) and (
            is_ring or not is_tens
        ):
            return 1.0
        # Printed along the rim, a speedometer's 20, 40, 60 can pass for 2, 4, 6.
        if self.numerals.interval == 2 and speed and self._speeds(inside=True):
            return -1.0
        return -1.0 if is_ring and any(map(OTHER_GAUGE.search, names)) else 0.0

    @property
    def likeness(self) -> float:
        """How far such numerals, in such a line, are a rev counter's alone."""
        points = self.numerals.points
        course = points[-1] - points[0]
        if self.numerals.is_in_tens:
            is_second = self.numerals.top < SPEEDS[0] and len(self._speeds(inside=False)) > 1
            return 0.9 if is_second and self.turn > ROUND else 0.4
        if self.turn > BENT:
            return 1.0
        # Straight rows are also a chart's axes and the gears, and columns a list's positions.
        return 0.55 if course.imag < abs(course.real) else 0.1

    def candidates(self, viewpoint: Viewpoint) -> Iterator[Candidate]:
        numerals = self.numerals
        is_speedometer = numerals.is_in_tens and self.caption < 0
        if self.multiplier is None or self.turn > MAX_SWEEP or is_speedometer:
            return
        dial, needle = None, 0.0
        if isinstance(numerals, Numerals):
            ticks = find_ticks(viewpoint.grey, numerals)
            marked = self._ticks(viewpoint, ticks.marks, ticks.points)
            labels = Labels(pivot=viewpoint.pixel(ticks.ring.centre), ticks=marked)
            if dial := self._read(viewpoint, labels, numerals.evidence + 2 * ticks.seen.mean() - 1):
                dial.is_whole = numerals.evidence >= CLEAR_EVIDENCE + 2 and self.turn > np.pi
                needle = float(np.interp(dial.evidence.shown, [0.6, 0.8], [0, 1]))
        marked = self._ticks(viewpoint, numerals.marks, smoothed(numerals))
        bar = self._read(viewpoint, Labels(display="bar", ticks=marked), numerals.evidence)
        if bar:
            # A bar is known only by its lit part, and beside a needle that may be a printed arc.
            lit = float(np.interp(bar.evidence.shown, [0.4, 0.8], [-3, 1]))
            bar.weigh(shown=lit - needle)
            # A ring is most often a needle's, and a shallow arc with no plain needle a bar's.
            if rarer := bar if self.turn > ROUND else dial if bar.is_read or not needle else None:
                rarer.weigh(scale=rarer.evidence.scale * 0.7)
        yield from filter(None, (dial, bar))

    def _read(self, viewpoint: Viewpoint, labels: Labels, count: float) -> Candidate | None:
        try:
            read = read_image(viewpoint.image, labels)
        except RpmbankError:  # Labels that the reader would refuse are no display's.
            return None
        scale = min(count / CLEAR_EVIDENCE, 1.4) * self.likeness
        return Candidate(
            labels, Evidence(self.caption, scale, read.confidence), np.array([read.rpm])
        )

    def _ticks(self, viewpoint: Viewpoint, marks: Array, points: Array) -> tuple[Tick, ...]:
        rpms = (marks * self.numerals.interval * self.multiplier).tolist()
        return tuple(Tick(xy=viewpoint.pixel(p), rpm=r) for p, r in zip(points, rpms, strict=True))

    def _speeds(self, *, inside: bool) -> set[str]:
        figures = (one for one in self.text.figures if self.holds(one.box.centre) == inside)
        return {figure.text for figure in figures} & set(map(str, SPEEDS))

    def _is_clock(self) -> bool:
        numerals = self.numerals
        if not isinstance(numerals, Numerals):
            return False
        hours = -1j * np.exp(2j * np.pi * numerals.marks * numerals.interval / 12)
        turns = np.angle((numerals.points - numerals.ring.centre) / hours)
        return bool(abs(turns).max() < np.radians(35))


def scales_in(viewpoint: Viewpoint, text: Text, *, patient: bool) -> list[Scale]:
    """Every ring of numerals, and the longest row unless it is part of one.

    A `patient` search reads on where the clearest print holds no numbers.
    """
    page, rings = Page(viewpoint.grey, text.words), []
    for found in find_numerals(page, patient=patient):
        rings = [Scale(numerals, text) for numerals in found]
        clear = (ring for ring in rings if ring.numerals.evidence >= CLEAR_EVIDENCE)
        if any(r.multiplier and r.turn > ROUND and r.likeness + r.caption > 0.8 for r in clear):
            break
    row = find_row(page)
    scales: list[Scale] = []
    # A row must be longer than the ring that it is part of, which says more.
    every = [*rings, *([Scale(row, text)] if row and row.evidence >= MIN_EVIDENCE else [])]
    for scale in sorted(every, key=lambda s: (s not in rings) - s.numerals.evidence):
        if not any(_shares_numerals(scale.numerals, other.numerals) for other in scales):
            scales.append(scale)
    return scales


def _shares_numerals(one: Marks, other: Marks) -> bool:
    gaps = np.abs(one.points[:, None] - other.points).min(axis=1)
    return bool(np.sum(gaps < one.height / 2) > 1)
