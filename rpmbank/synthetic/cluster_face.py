"""Paint a simulated instrument cluster, and apart from it the rev needle.

Lengths are in radii of the rev counter's ticks, from its centre, x right and y down.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import direction

Colour = tuple[int, int, int]
"""Blue, green, red."""

WHITE, BLACK = (235, 235, 230), (28, 26, 25)
RED, ORANGE = (35, 30, 205), (20, 125, 250)
LEFT, TOP, RIGHT, BOTTOM = -4.6, -2.2, 2.4, 2.0
SPEEDOMETER = np.array([-2.35, 0.0])
_SUBPIXEL_BITS = 4


@dataclass(frozen=True)
class Style:
    """What the cluster looks like. Angles are clockwise from straight up."""

    face: Colour = BLACK
    ink: Colour = WHITE
    needle: Colour = ORANGE
    panel: Colour = (62, 58, 56)
    tick_deg: tuple[float, ...] = tuple(range(-120, 121, 30))
    """The angle of each 1,000 rpm, from 0."""
    red_from_rpm: float = 6500
    red_depth: float = 0.07
    needle_span: tuple[float, float] = (-0.15, 0.93)
    needle_width: float = 0.04
    counterweight: bool = False
    needle_height: float = 0.05
    """How far the needle stands above the face, which gives parallax."""
    straight_edge: bool = False
    numbered: bool = True
    """Whether the rev counter has numerals and a caption."""

    def angle_of(self, rpm: ArrayLike) -> Array:
        return np.interp(np.asarray(rpm) / 1000, np.arange(len(self.tick_deg)), self.tick_deg)


class Canvas:
    """An image of the cluster's plane, drawn on in the plane's own units."""

    def __init__(
        self, image: Array, px_per_unit: float, corner: tuple[float, float] = (LEFT, TOP)
    ) -> None:
        self.image, self.px_per_unit, self.corner = image, px_per_unit, corner
        self.to_pixels = np.diag([px_per_unit, px_per_unit, 1]) @ np.array(
            [[1, 0, -corner[0]], [0, 1, -corner[1]], [0, 0, 1]]
        )

    def shape(self, corners: ArrayLike, colour: Colour) -> None:
        pixels = (np.asarray(corners) - self.corner) * self.px_per_unit * 2**_SUBPIXEL_BITS
        outline = np.rint(pixels).astype(np.int32)
        cv2.fillPoly(self.image, [outline], colour, cv2.LINE_AA, _SUBPIXEL_BITS)

    def disc(self, centre: ArrayLike, radius: float, colour: Colour) -> None:
        self.shape(np.asarray(centre) + radius * direction(np.arange(0, 360, 3)), colour)

    def line(self, start: ArrayLike, end: ArrayLike, width: float, colour: Colour) -> None:
        a, b = np.asarray(start), np.asarray(end)
        side = (b - a)[::-1] * (1, -1) / np.hypot(*(b - a)) * width / 2
        self.shape([a + side, b + side, b - side, a - side], colour)

    def text(self, centre: ArrayLike, words: str, height: float, colour: Colour) -> None:
        font, size = cv2.FONT_HERSHEY_SIMPLEX, height * self.px_per_unit / 22
        weight = max(1, round(2.4 * size))
        (across, up), _ = cv2.getTextSize(words, font, size, weight)
        x, y = (np.asarray(centre) - self.corner) * self.px_per_unit
        corner = round(x - across / 2), round(y + up / 2)
        cv2.putText(self.image, words, corner, font, size, colour, weight, cv2.LINE_AA)


def paint_panel(style: Style, px_per_unit: float, rng: np.random.Generator) -> Canvas:
    size = round((RIGHT - LEFT) * px_per_unit), round((BOTTOM - TOP) * px_per_unit)
    shading = 0.8 + 0.12 * rng.standard_normal((5, 8, 1))
    plastic = np.clip(shading * style.panel, 0, 255).astype(np.uint8)
    return Canvas(cv2.resize(plastic, size, interpolation=cv2.INTER_CUBIC), px_per_unit)


def paint_cluster(style: Style, px_per_unit: float, rng: np.random.Generator) -> Canvas:
    canvas = paint_panel(style, px_per_unit, rng)
    cowl = 1.38 * direction(np.arange(0, 181, 5))
    canvas.shape(np.vstack([cowl, SPEEDOMETER - cowl]), mix(style.panel, (0, 0, 0), 0.55))
    for centre in (SPEEDOMETER, np.zeros(2)):
        canvas.disc(centre, 1.11, mix(style.panel, style.ink, 0.35))
        canvas.disc(centre, 1.07, style.face)
    if style.straight_edge:
        canvas.line((-1.5, -1.08), (1.5, 1.0), 0.035, mix(style.face, style.needle, 0.9))
    _paint_rev_counter(canvas, style)
    _paint_speedometer(canvas, style)
    canvas.shape([(-1.3, -1.0), (-1.12, -1.1), (-1.12, -0.9)], (60, 150, 50))
    canvas.text((-1.17, 1.1), "ABS", 0.11, ORANGE)
    return canvas


def paint_display(canvas: Canvas, style: Style, rng: np.random.Generator) -> None:
    """Give the rev counter's digits new values and switch its lamps."""
    canvas.line((-0.36, 0.66), (0.36, 0.66), 0.26, (110, 165, 150))
    canvas.text((0, 0.66), str(rng.integers(1000, 10000)), 0.17, BLACK)
    canvas.disc((0.42, 0.08), 0.13, style.face)
    canvas.text((0.42, 0.08), str(rng.integers(1, 7)), 0.17, style.ink)
    for place, colour in (((-0.42, 0.1), style.needle), ((0.05, -0.5), (80, 240, 90))):
        canvas.disc(place, 0.07, style.face)
        if rng.random() < 0.5:
            canvas.disc(place, 0.055, colour)


def needle_sprite(style: Style, step: float) -> tuple[Array, Array]:
    """The needle lying along x, as colour times opacity and opacity; and its map to radii."""
    inner, tip = style.needle_span
    half = int(0.14 / step)
    x = np.arange(min(inner, tip) - 0.05, tip + 0.05, step)[None, :]
    y = step * np.arange(-half, half + 1)[:, None]
    width = style.needle_width * (1.2 - 0.6 * np.clip(x, 0, 1))
    width = np.where(style.counterweight & (x < 0), 2.4 * style.needle_width, width)
    depth = np.minimum(width / 2 - np.abs(y), np.minimum(x - inner, tip - x))
    blade = np.clip(depth / step + 0.5, 0, 1)[..., None] * (*style.needle, 1)
    hub = np.clip((0.1 - np.hypot(x, y)) / step + 0.5, 0, 1)[..., None] * (inner < 0)
    sprite = blade * (1 - hub) + hub * (*_hub_colour(style), 1)
    return sprite.astype(np.float32), np.array([[step, 0, x[0, 0]], [0, step, y[0, 0]], [0, 0, 1]])


def _paint_rev_counter(canvas: Canvas, style: Style) -> None:
    top_rpm = 1000 * (len(style.tick_deg) - 1)
    if style.red_from_rpm < top_rpm:
        arc = direction(style.angle_of(np.linspace(style.red_from_rpm, top_rpm, 30)))
        canvas.shape(np.vstack([arc, (1 - style.red_depth) * arc[::-1]]), RED)
    for rpm in range(0, top_rpm + 1, 250):
        way = direction(style.angle_of(rpm))
        if rpm % 1000:
            canvas.line(0.94 * way, way, 0.012, style.ink)
        else:
            canvas.line(0.88 * way, way, 0.028, style.ink)
    if style.numbered:
        for thousands, angle_deg in enumerate(style.tick_deg):
            canvas.text(0.74 * direction(angle_deg), str(thousands), 0.16, style.ink)
        canvas.text((0, -0.33), "x1000 r/min", 0.095, style.ink)


def _paint_speedometer(canvas: Canvas, style: Style) -> None:
    for kmh in range(0, 221, 10):
        way = direction(-125 + kmh * 250 / 220)
        inner, width = (0.94, 0.012) if kmh % 20 else (0.88, 0.028)
        canvas.line(SPEEDOMETER + inner * way, SPEEDOMETER + way, width, style.ink)
        if kmh % 20 == 0:
            canvas.text(SPEEDOMETER + 0.73 * way, str(kmh), 0.1, style.ink)
    canvas.text(np.add(SPEEDOMETER, (0, -0.33)), "km/h", 0.1, style.ink)
    canvas.text(np.add(SPEEDOMETER, (0, 0.66)), "084213", 0.11, style.ink)
    way = direction(-125)
    canvas.line(SPEEDOMETER - 0.15 * way, SPEEDOMETER + 0.93 * way, 0.035, style.needle)
    canvas.disc(SPEEDOMETER, 0.11, _hub_colour(style))


def _hub_colour(style: Style) -> Colour:
    return mix(style.panel, (0, 0, 0), 0.2)


def mix(first: Colour, second: Colour, share: float) -> Colour:
    blue, green, red = (round(a + share * (b - a)) for a, b in zip(first, second, strict=True))
    return blue, green, red
