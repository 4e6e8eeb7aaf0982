"""Read a long video's views a batch at a time, with the best look of the needle known so far."""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.ends import tail_first
from rpmbank.gauge.dial.learning import learn_moving, learn_resting
from rpmbank.gauge.dial.line import Line
from rpmbank.gauge.dial.needle import Needle
from rpmbank.gauge.dial.scale import wrap
from rpmbank.gauge.dial.strokes import find_needle
from rpmbank.gauge.dial.view import DialView
from rpmbank.gauge.display import MIN_CONFIDENCE
from rpmbank.gauge.stabilizing.flow import Sighting

WELL_READ = 0.9  # a batch with a lower mean confidence may need the look learnt again
UNCOVERED = 0.65  # of the usual likeness; a view below it is too blurred or covered to learn from
SAME_STROKE_DEG = 2.0
WIDE_DEG = 120.0  # a look that was learnt over half of this needs no wider sweep

ROW = np.dtype([("origin", float, 2), ("angle_deg", float), ("confidence", float)])
"""The needle's line in one frame, in the dial plane."""


@dataclass(frozen=True, eq=False)
class _Guess:
    """A batch in which nothing turned, and one of its views with what was read there."""

    batch: int
    image: Array
    angle_deg: float


class BatchReader:
    def __init__(self, view: DialView) -> None:
        self.view = view
        self.needle: Needle | None = None
        """The look of the needle, once it has been seen to turn."""
        self.batches: list[Array] = []
        """A ROW for each frame of each batch."""
        self._guesses: list[_Guess] = []
        self._learnt_over_deg = 0.0

    def add(self, sightings: list[Sighting | None]) -> None:
        rows, seen = _unread(len(sightings)), [sighting for sighting in sightings if sighting]
        if seen:
            rows[[sighting is not None for sighting in sightings]] = self._read(seen)
        self.batches.append(rows)

    def rows(self) -> Array:
        """A ROW for every frame so far."""
        rows = np.concatenate(self.batches)
        if self.needle and self.needle.two_ended:
            read = rows["confidence"] >= MIN_CONFIDENCE
            rows["angle_deg"][read] += 180 * tail_first(rows["angle_deg"][read], self.view.scale)
        return rows

    def misread(self) -> list[int]:
        """The batches in which the resting needle, now that it is known, was missed."""
        if self.needle is None:
            return []
        checks = [(guess, *self.needle.read(guess.image)) for guess in self._guesses]
        return [
            guess.batch
            for guess, line, confidence in checks
            if confidence >= MIN_CONFIDENCE
            and not abs(wrap(line.angle_deg - guess.angle_deg)) < SAME_STROKE_DEG
        ]

    def _read(self, seen: list[Sighting]) -> Array:
        images = [sighting.image for sighting in seen]
        if len(images) == 1 and self.needle is None:
            return rows_of([find_needle(images[0], self.view)])
        known = self._read_with(self.needle, images)
        well_read = known["confidence"].mean() >= WELL_READ
        # The pivot is where the needle's lines cross, which a narrow fan of them hardly tells.
        if well_read and min(self._sweep_deg(known), WIDE_DEG) <= 2 * self._learnt_over_deg:
            return known
        usual = np.median([sighting.likeness for sighting in seen])
        clear = [sighting.image for sighting in seen if sighting.likeness >= UNCOVERED * usual]
        needle = learn_moving(clear, self.view)
        if needle is None and self.needle is None:
            return self._read_resting(seen, clear)
        fresh = self._read_with(needle, images)
        if fresh["confidence"].mean() >= min(known["confidence"].mean(), WELL_READ) and needle:
            self.needle, self._learnt_over_deg = needle, self._sweep_deg(fresh)
        return np.where(fresh["confidence"] >= known["confidence"], fresh, known)

    def _read_resting(self, seen: list[Sighting], clear: list[Array]) -> Array:
        resting, confidence = learn_resting(clear, self.view)
        rows = self._read_with(resting, [sighting.image for sighting in seen])
        rows["confidence"] *= confidence
        sample = int(np.argsort([sighting.likeness for sighting in seen])[len(seen) * 3 // 4])
        self._guesses.append(
            _Guess(len(self.batches), seen[sample].image, rows["angle_deg"][sample])
        )
        return rows

    def _sweep_deg(self, rows: Array) -> float:
        sure = rows["angle_deg"][rows["confidence"] >= WELL_READ]
        return float(np.ptp(self.view.scale.unwrap(sure))) if len(sure) else 0.0

    @staticmethod
    def _read_with(needle: Needle | None, images: list[Array]) -> Array:
        return rows_of(list(needle.read_all(images))) if needle else _unread(len(images))


def rows_of(found: list[tuple[Line, float]]) -> Array:
    return np.array([(line.origin, line.angle_deg, confidence) for line, confidence in found], ROW)


def _unread(count: int) -> Array:
    return np.array([(np.nan, np.nan, 0.0)] * count, ROW)
