"""Paint a simulated screen, whose rev counter is a bar or a number, beside the speed and gear.

The screen is 4.4 by 2.5 units about the origin, x right and y down.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import direction
from rpmbank.synthetic.cluster_face import RED, Canvas, Colour, mix
from rpmbank.synthetic.lettering import Typeface, write

OUTLINE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
HALF_SIZE = np.array([2.2, 1.25])
GAP = 0.25  # of a segment's pitch


class Palette(NamedTuple):
    face: Colour
    ink: Colour
    lit: Colour
    ghost: float
    """How much of an unlit segment shows."""


TFT = Palette((16, 12, 10), (235, 235, 230), (245, 170, 30), 0.14)
LCD = Palette((150, 168, 158), (35, 38, 32), (35, 38, 32), 0.09)
LED = Palette((10, 8, 14), (200, 200, 200), (30, 45, 250), 0.12)


@dataclass(frozen=True)
class Bar:
    shape: Literal["straight", "upright", "curved", "bent", "round"] = "straight"
    palette: Palette = TFT
    top_rpm: int = 8000
    step_rpm: float = 0.0
    """A segment's; 0 for a continuous bar."""
    numeral_rpm: int = 1000
    zones: bool = False
    """Green, then yellow, then red."""
    widening: bool = False
    numbered: bool = True
    """Without numerals it has no ticks and no caption either."""

    def points(self, rpm: ArrayLike, aside: ArrayLike = 0.0) -> Array:
        """On the bar's middle line, or `aside` from it towards the numerals."""
        shares = np.linspace(0, 1, len(self._path))
        ways = np.gradient(self._path)
        places = self._path + np.multiply.outer(aside, 1j * ways / abs(ways))
        at = np.interp(np.asarray(rpm) / self.top_rpm, shares, places)
        return np.stack([at.real, at.imag], axis=-1)

    def shown(self, rpm: Array) -> Array:
        rpm = rpm.clip(0, self.top_rpm)
        return rpm // self.step_rpm * self.step_rpm if self.step_rpm else rpm

    def paint_print(self, canvas: Canvas) -> None:
        ink = self.palette.ink
        self._fill(canvas, self.top_rpm, self.palette.ghost)
        if not self.numbered:
            return
        for rpm in range(0, self.top_rpm + 1, self.numeral_rpm // 2):
            is_main = rpm % self.numeral_rpm == 0
            canvas.line(self.points(rpm, 0.15), self.points(rpm, 0.19 + 0.03 * is_main), 0.02, ink)
            if is_main:
                write(canvas, tuple(self.points(rpm, 0.36)), str(rpm // 1000), 0.15, ink)
        write(canvas, (-1.55, 1.1), "x1000 r/min", 0.09, ink)

    def paint(self, canvas: Canvas, rpm: float) -> None:
        self._fill(canvas, rpm, 1.0)
        places = {"round": (0, 0), "upright": (0.6, -0.2)}
        _paint_others(canvas, places.get(self.shape, (0.5, 0.55)), rpm, self.palette.ink, "plain")

    def _fill(self, canvas: Canvas, rpm: float, strength: float) -> None:
        pitch = self.step_rpm or self.top_rpm / 20
        for start in np.arange(0, rpm - 1e-6, pitch):
            inset = GAP / 2 * self.step_rpm
            along = np.linspace(start + inset, min(start + pitch - inset, rpm), 4)
            share, colour = start / self.top_rpm, self.palette.lit
            if self.zones:
                colour = (60, 220, 60) if share < 0.6 else (40, 225, 240) if share < 0.8 else RED
            outer = -0.12 - 0.25 * share * self.widening
            outline = np.vstack([self.points(along, outer), self.points(along[::-1], 0.12)])
            canvas.shape(outline, mix(self.palette.face, colour, strength))

    @cached_property
    def _path(self) -> Array:
        """Evenly spaced points, as x + iy."""
        t = np.linspace(0, 1, 201)
        if self.shape == "round":
            return direction(-130 + 260 * t) @ (1.02, 1.02j) + 0.05j
        start, length, turn = {
            "straight": (-1.85 - 0.65j, 3.7, 0 * t),
            "upright": (-1.5 + 0.95j, 2.05, 0 * t - np.pi / 2),
            "curved": (-1.85 - 0.25j, 3.9, t - 0.6),
            "bent": (-1.95 + 0.7j, 4.6, -1.35 * np.interp(t, [0.1, 0.45], [1, 0])),
        }[self.shape]
        return start + np.cumsum(np.exp(1j * turn)) * length / len(t)


@dataclass(frozen=True)
class Digits:
    typeface: Typeface = "plain"
    palette: Palette = TFT
    step_rpm: float = 1.0
    caption: str = "RPM"
    caption_at: Literal["above", "below", "after"] = "after"
    multiplier: int = 1
    """With 1000 there is a decimal point."""
    align: float = 1.0
    pattern: str = "{:.0f}"

    HEIGHT = 0.4
    BOX = (-1.3, -0.72, 1.9, 0.54)

    def points(self, rpm: float) -> Array:
        """Along the digits that show."""
        left, top, width, height = self.BOX
        used = 0.7 * self.HEIGHT * len(self._text(rpm).replace(".", ""))
        start = left + 0.1 + self.align * (width - 0.2 - used)
        return np.c_[np.linspace(start, start + used, 25), np.full(25, top + height / 2)]

    def shown(self, rpm: Array) -> Array:
        return np.rint(rpm / self.step_rpm) * self.step_rpm

    def paint_print(self, canvas: Canvas) -> None:
        (left, top, width, height), ink = self.BOX, self.palette.ink
        at, align = {
            "above": ((left + width / 2, top - 0.12), 0.5),
            "below": ((left + width / 2, top + height + 0.12), 0.5),
            "after": ((left + width + 0.03, top + height - 0.15), 0.0),
        }[self.caption_at]
        write(canvas, at, self.caption, 0.14, ink, align=align)
        write(canvas, (-1.5, 1.05), "ODO 4821", 0.12, ink)
        if self.typeface == "segments":
            self._write(
                canvas, "88888", mix(self.palette.face, self.palette.lit, self.palette.ghost)
            )

    def paint(self, canvas: Canvas, rpm: float) -> None:
        self._write(canvas, self._text(rpm), self.palette.lit)
        _paint_others(canvas, (0.3, 0.55), rpm, self.palette.ink, self.typeface)

    def _text(self, rpm: float) -> str:
        return self.pattern.format(rpm / self.multiplier)

    def _write(self, canvas: Canvas, words: str, colour: Colour) -> None:
        left, top, width, height = self.BOX
        at = left + 0.1 + self.align * (width - 0.2), top + height / 2
        write(canvas, at, words, self.HEIGHT, colour, typeface=self.typeface, align=self.align)


def paint_frame(canvas: Canvas, palette: Palette) -> None:
    canvas.shape(OUTLINE * (HALF_SIZE + 0.12), (24, 24, 26))
    canvas.shape(OUTLINE * HALF_SIZE, palette.face)
    write(canvas, (1.75, 1.08), "12:47", 0.12, palette.ink)


def _paint_others(
    canvas: Canvas, at: tuple[float, float], rpm: float, ink: Colour, typeface: Typeface
) -> None:
    """The speed and the gear, which change with the RPM and must not be taken for it."""
    x, y = at
    write(canvas, at, f"{rpm / 45:.0f}", 0.36, ink, typeface=typeface)
    write(canvas, (x, y + 0.33), "km/h", 0.11, ink)
    write(canvas, (1.7, 0.45), str(1 + int(rpm / 1500) % 6), 0.42, ink, typeface=typeface)
    write(canvas, (1.7, 0.8), "GEAR", 0.1, ink)
