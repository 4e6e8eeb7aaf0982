"""Read a number in each view of a batch, and leave out the readings that may be wrong."""

from collections import Counter

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.digits.line import Lean, Line, lean_of
from rpmbank.gauge.digits.number import Number
from rpmbank.gauge.digits.pictures import Plate, differ, faintness, is_between
from rpmbank.gauge.display import Display
from rpmbank.gauge.screen import ScreenMeter
from rpmbank.limits import MAX_RPM

DEG_PER_RPM = 0.03  # of the dial that the number stands for
LIKELY, SURE = 0.75, 0.97  # chances: of a number that is believed, and that needs no second look
SURPRISE = 0.2  # of the last number: a larger step is looked at twice
TRIES = 3  # frames of one picture that are read before it is given up
FLEETING = 0.35  # of its numbers: if fewer last a single frame, a screen holds them for longer
DIP, WILD = 2.0, 4.0  # ratios: a slow screen may show the first between two blips, and no other
LEAP_FRAMES = 30
USUAL_POINT = 0.15  # of the readings: a point that is seen in fewer is a speck
BLENDED = 0.15  # of its strokes: so many more than usual are half lit in a blend of two numbers
FEW_SAMPLES = 6


class NumberMeter(ScreenMeter):
    """`rotations` are those that the print may have, in degrees clockwise."""

    def __init__(
        self, digits: Display, crop: tuple[slice, ...], rotations: tuple[int, ...], times: float
    ) -> None:
        super().__init__(digits)
        self._crop, self._rotations, self._multiplier = crop, rotations, times
        self._decimals: Counter[int] = Counter()
        self._longest, self._last, self._in_a_run = 0, np.nan, True

    def read_apart(self, images: list[Array]) -> Array:
        self._in_a_run = False
        return super().read_apart(images)

    def read(self, images: list[Array], samples: list[Array]) -> Array:
        few = samples[:: len(samples) // FEW_SAMPLES + 1]
        if len(self._rotations) > 1:
            self._rotations = (max(self._rotations, key=lambda way: self._legibility(few, way)),)
        crops = self._crops(images, self._rotations[0])
        plate = Plate(self._crops(samples, self._rotations[0]))
        typical = [plate.picture(one)[0] for one in self._crops(few, self._rotations[0])]
        lean, usual = lean_of(typical), np.median([faintness(one) for one in typical])
        pictures, unsure = zip(*map(plate.picture, crops), strict=True)
        numbers: list[Number | None] = [None] * len(images)
        last, number, tries = None, None, 0
        for index, picture in enumerate(pictures):
            is_blend = self._in_a_run and is_between(pictures, index)
            if is_blend or faintness(picture) > usual + BLENDED:
                continue
            if last is None or differ(picture, last):
                number, tries = None, 0
            if number is None and tries < TRIES:
                last, tries = picture, tries + 1
                number = self._number(Line.find(picture, lean), plate.ink(crops[index]))
            numbers[index] = number
        # Beside glare or a cover, only a number of the full length is sure to have lost no digit.
        lengths = np.array([len(number.digits) if number else 0 for number in numbers])
        self._longest = max(self._longest, lengths.max())
        rpm = np.array([self._rpm(number) if number else np.nan for number in numbers])
        rpm[(np.array(unsure) & (lengths < self._longest)) | (rpm > MAX_RPM)] = np.nan
        if self._in_a_run:
            rpm[_torn(rpm) | _leaps(rpm)] = np.nan
        chances = np.array([number.chance if number else 0.0 for number in numbers])
        return np.column_stack([DEG_PER_RPM * rpm, chances * np.isfinite(rpm)])

    def _crops(self, images: list[Array], rotation: int) -> list[Array]:
        return [np.ascontiguousarray(np.rot90(one[self._crop], rotation // 90)) for one in images]

    def _legibility(self, images: list[Array], rotation: int) -> float:
        crops = self._crops(images, rotation)
        plate = Plate(crops)
        lines = (Line.find(plate.picture(crop)[0], Lean()) for crop in crops)
        return sum(number.chance for line in lines if line and (number := line.read()))

    def _number(self, line: Line | None, ink: Array) -> Number | None:
        """A number that is less than sure, or far from the last, is read again another way."""
        if line is None:
            return None
        first = line.read()
        if not (first and first.chance > SURE and self._is_expected(first)):
            first = _agreed([one for one in (first, line.read_plain(ink)) if one])
        if first is None:
            return None
        self._decimals[first.decimals] += 1
        self._last = int(first.digits)
        return first

    def _is_expected(self, number: Number) -> bool:
        is_near = abs(int(number.digits) - self._last) <= SURPRISE * self._last
        return bool(is_near) or not self._in_a_run

    def _rpm(self, number: Number) -> float:
        """A point is too small to be seen in every frame, so its usual place stands in."""
        counts = self._decimals
        is_seen = number.decimals and counts[number.decimals] > USUAL_POINT * counts.total()
        decimals = number.decimals if is_seen else counts.most_common(1)[0][0]
        return number.times(self._multiplier, decimals)


def _agreed(readings: list[Number]) -> Number | None:
    """The likeliest of some readings of one picture, unless they leave it in doubt."""
    best = max(readings, key=lambda one: one.chance, default=None)
    if best is None or best.chance < LIKELY:
        return None
    support = sum(one.word.chance(best.digits) for one in readings)
    against = sum(one.chance for one in readings if one.digits != best.digits)
    return best if support - against > SURE else None


def _leaps(rpm: Array) -> Array:
    """Short stretches that are leapt to and back from, as when a digit is misread or lost."""
    known, leaps = np.flatnonzero(rpm > 0), np.zeros(len(rpm), bool)
    steps = np.diff(np.log(rpm[known]))
    for way, ratio, frames in (
        (-1, DIP, LEAP_FRAMES / 4),
        (-1, WILD, LEAP_FRAMES),
        (1, WILD, LEAP_FRAMES),
    ):
        backs = np.flatnonzero(-way * steps > np.log(ratio))
        # A cover hides one digit after another, so several leaps may come before the way back.
        for there in np.flatnonzero(way * steps > np.log(ratio)):
            for back in backs[backs > there][:1]:
                leaps[known[there + 1 : back + 1]] |= known[back] - known[there] <= frames
    return leaps


def _torn(rpm: Array) -> Array:
    """Frames in which the shutter may have caught one number over another."""
    same = np.r_[False, rpm[1:] == rpm[:-1], False]
    starts = np.isfinite(rpm) & ~same[:-1]
    alone = starts & ~same[1:]
    alone[[0, -1]] = False
    return alone & (alone.sum() <= FLEETING * starts.sum())
