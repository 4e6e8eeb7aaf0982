"""A number, as a kind of display."""

import re
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.digits.pictures import BOX_PX, MARGIN_PX, Plate, differ, is_between, legible
from rpmbank.gauge.display import Display, Meter
from rpmbank.gauge.ocr import Word, read_boxes
from rpmbank.gauge.screen import ScreenMeter
from rpmbank.gauge.stabilizing.view import Landmarks, Size, View, outline
from rpmbank.labels import Labels
from rpmbank.limits import MAX_RPM

DEG_PER_RPM = 0.03  # of the dial that the number stands for
AROUND_PX = 120  # of the view, to each side of the box: what it is held still by
SHAPES = 0.5, 12.0  # a box's width over its height
SURE = 0.75  # the chance of a number, from which it is believed
TRIES = 3  # frames of one picture that are read before it is given up
HELD_FRAMES = 3  # on a screen that holds its numbers this long, one of a single frame is torn
NUMBER = re.compile(r"(?:rpm)?(\d{1,6})(?:x10+)?(?:rpm|[ru1]?/min)?")


class Digits(Display):
    name, source, held_deg = "digits", "number", 0.0

    def __init__(self, labels: Labels, frame_size: Size) -> None:
        if labels.box is None:
            raise RpmbankError('The labels have no "box" round the number: x, y, width and height.')
        x, y, width, height = labels.box
        if not SHAPES[0] <= width / height <= SHAPES[1]:
            raise RpmbankError("The box is not the shape of a number. Draw it round the digits.")
        self.multiplier, self._corners = (
            labels.multiplier,
            outline((width, height)) + np.array([x, y]),
        )
        zoom = BOX_PX / height
        around = self._corners[[0, 2]] + np.array([[-1], [1]]) * AROUND_PX / zoom
        self.view, start = View.around(around, frame_size, zoom=zoom), AROUND_PX - MARGIN_PX
        self._crop = tuple(
            slice(start, start + round(s * zoom) + 2 * MARGIN_PX) for s in (height, width)
        )

    def crop(self, image: Array) -> Array:
        """The box and its margin, of a view."""
        return image[self._crop]

    def landmarks(self, reference: Array) -> Landmarks:
        """Under an overlay only the number itself is sure to stay."""
        face = np.ones(self.view.size[::-1], bool)
        self.crop(face)[MARGIN_PX:-MARGIN_PX, MARGIN_PX:-MARGIN_PX] = False
        own = np.zeros_like(face)
        self.crop(own)[:] = True
        return Landmarks(face, face, own)

    def meter(self) -> Meter:
        return _Meter(self)

    def glance(self, image: Array, homography: Array) -> tuple[float, float]:
        angle_deg, confidence = _Meter(self).read([image], [image])[0]
        return angle_deg, confidence

    def rpm_of(self, angle_deg: ArrayLike) -> Array:
        return np.round(np.asarray(angle_deg) / DEG_PER_RPM, 6)

    def angle_of(self, rpm: ArrayLike) -> Array:
        return DEG_PER_RPM * np.asarray(rpm)

    def scale_lines(self) -> Array:
        return np.stack([self._corners, np.roll(self._corners, 1, axis=0)], axis=1)

    def needle_at(self, angle_deg: float) -> Array:
        """A line under the number that was read."""
        return self._corners[2:]


class _Meter(ScreenMeter):
    def __init__(self, digits: Digits) -> None:
        super().__init__(digits)
        self._digits = digits
        self._decimals: Counter[int] = Counter()
        self._longest = 0

    def read(self, images: list[Array], samples: list[Array]) -> Array:
        plate = Plate([self._digits.crop(image) for image in samples])
        pictures, unsure = zip(*(plate.picture(self._digits.crop(i)) for i in images), strict=True)
        rows = np.tile([np.nan, 0.0], (len(images), 1))
        last, row, tries = None, (np.nan, 0.0), 0
        for index, picture in enumerate(pictures):
            if is_between(pictures, index):
                continue
            if last is None or differ(picture, last):
                row, tries = (np.nan, 0.0), 0
            if not row[1] and tries < TRIES:
                last, row, tries = picture, self._number(picture), tries + 1
            rows[index] = row
        # Beside glare or a cover, only a number of the full length is sure to have lost no digit.
        self._longest = max(self._longest, len(f"{np.nanmax(rows[:, 0], initial=0):.0f}"))
        rows[np.array(unsure) & (rows[:, 0] < 10 ** (self._longest - 1)), 0] = np.nan
        # A point is too small to be seen in every frame, but it keeps its place.
        decimals = max(self._decimals, key=self._decimals.__getitem__, default=0)
        rpm = rows[:, 0] * scale_of(decimals, self._digits.multiplier)
        rpm[(rpm > MAX_RPM) | _torn(rpm)] = np.nan
        return np.column_stack([DEG_PER_RPM * rpm, rows[:, 1] * np.isfinite(rpm)])

    def _number(self, picture: Array) -> tuple[float, float]:
        """Its digits as a whole number, and their chance."""
        if found := legible(picture):
            word = read_boxes(found[0], [found[1]])[0]
            if (number := number_in(word)) is not None:
                self._decimals[word.decimals] += 1
                return number, word.chance(word.text)
        return np.nan, 0.0


def number_in(word: Word) -> int | None:
    """The digits of a word that is surely a number, with or without its caption."""
    found = NUMBER.fullmatch(word.text)
    return int(found[1]) if found and word.chance(word.text) > SURE else None


def scale_of(decimals: int, multiplier: float) -> float:
    """From a number's digits to RPM. In 3,520 or 3.520 the point parts the thousands."""
    return multiplier if decimals == 3 and multiplier < 1000 else multiplier / 10**decimals


def _torn(rpm: Array) -> Array:
    """Frames in which a rolling shutter may have caught the top of one number over another."""
    same = np.r_[False, rpm[1:] == rpm[:-1], False]
    holds = same.sum() >= (1 - 1 / HELD_FRAMES) * np.isfinite(rpm).sum()
    alone = ~same[:-1] & ~same[1:]
    alone[[0, -1]] = False
    return alone & holds
