"""The working copy of a frame in which a display is sought: cut, scaled and turned upright."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.ocr import Box, Word, find_lines, read_boxes
from rpmbank.gauge.stabilizing.view import Region

WORKING_PX = (1280, 1600)  # the longer side: small digits gain from more, and time grows with it
DETECTED_PIXELS, MOST_ZOOM = 960 * 544, 3.0  # The detector finds no text in a larger blur.
GAMMA = 0.7  # lifts the dim numerals of a dial at night
TELLING_LINES = 8  # the longest, by which the way up is judged
PLAINER = 1.5  # times as many letters must be legible to turn the picture


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """A region of a BGR frame, mirrored first and then turned by quarters anticlockwise."""

    image: Array
    region: Region
    quarter_turns: int = 0
    mirrored: bool = False

    @classmethod
    def of(cls, image: Array) -> Self:
        """The whole frame, turned the way in which its print is most legible."""
        upright = cls(image, (0, 0, image.shape[1], image.shape[0]))
        lines = sorted(upright.lines, key=lambda box: -box.width)[:TELLING_LINES]
        level = [box for box in lines if abs(box.turn) < np.pi / 4]
        steep = [box for box in lines if box not in level]
        words = read_boxes(upright.grey, level)
        best, most = upright, PLAINER * (1 + _legible_letters(words))
        for turns, mirrored in ((1, False), (3, False), (2, False), (0, True)):
            own = steep if turns % 2 else level
            # A line has about two letters to its height, so most ways need not be tried.
            if sum(2 * box.width / box.height for box in own) > most:
                other = cls(image, upright.region, turns, mirrored)
                legible = _legible_letters(read_boxes(other.grey, other._seen_from(upright, own)))
                best, most = (other, legible) if legible > most else (best, most)
        return best

    def closer(self, region: Region) -> Self:
        return replace(self, region=region)

    @cached_property
    def zoom(self) -> float:
        width, height = self.region[2:]
        side = max(width, height, 4 / 3 * min(width, height))  # A square is worked on as if 4 by 3.
        return max(WORKING_PX[0] / side, min(WORKING_PX[1] / max(width, height), 1.0))

    @cached_property
    def grey(self) -> Array:
        x, y, width, height = self.region
        part = self.image[y : y + height, x : x + width]
        # Red and blue print is dim in luma, and red on white is lost in the strongest channel.
        blue, green, red = cv2.split(part)
        strongest = cv2.max(cv2.max(blue, green), red)
        grey = cv2.addWeighted(strongest, 0.5, cv2.cvtColor(part, cv2.COLOR_BGR2GRAY), 0.5, 0)
        if (width, height) != self.image.shape[1::-1]:
            # Close up, the blur of a JPEG's or a video's colour hides more than the colour shows.
            grey = cv2.cvtColor(part, cv2.COLOR_BGR2GRAY)
        method = cv2.INTER_CUBIC if self.zoom > 1 else cv2.INTER_AREA
        grey = cv2.resize(grey, None, fx=self.zoom, fy=self.zoom, interpolation=method)
        grey = cv2.LUT(grey, (255 * np.linspace(0, 1, 256) ** GAMMA).astype(np.uint8))
        turned = np.rot90(grey[:, ::-1] if self.mirrored else grey, self.quarter_turns)
        return np.ascontiguousarray(turned)

    @cached_property
    def lines(self) -> list[Box]:
        """Where the working copy has text."""
        zoom = min(np.sqrt(DETECTED_PIXELS / self.grey.size), MOST_ZOOM / self.zoom)
        return find_lines(self.grey, zoom)

    def pixel(self, point: complex) -> tuple[float, float]:
        """Where a point of the working copy is in the frame."""
        point = (point - self._middle) * 1j**self.quarter_turns
        point = (-point.conjugate() if self.mirrored else point) / self.zoom
        x, y, width, height = self.region
        point += complex(x + (width - 1) / 2, y + (height - 1) / 2)
        return round(float(point.real), 1), round(float(point.imag), 1)

    @property
    def _middle(self) -> complex:
        return complex(self.grey.shape[1] - 1, self.grey.shape[0] - 1) / 2

    def _seen_from(self, upright: "Viewpoint", lines: list[Box]) -> list[Box]:
        """The upright picture's lines, where they lie in this one."""

        def turned(way: complex) -> complex:
            return (-way.conjugate() if self.mirrored else way) / 1j**self.quarter_turns

        return [
            replace(
                box,
                centre=self._middle + turned(box.centre - upright._middle),
                turn=float(np.angle(turned(np.exp(1j * box.turn)) ** 2)) / 2,
            )
            for box in lines
        ]


def _legible_letters(words: list[Word]) -> float:
    return sum(len(w.text) * w.chance(w.text) for w in words if "?" not in w.text)
