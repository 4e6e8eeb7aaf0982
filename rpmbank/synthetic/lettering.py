"""Write on a canvas as screens do: in a typeface, or in seven segments."""

from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rpmbank.arrays import Array
from rpmbank.synthetic.cluster_face import Canvas, Colour

Typeface = Literal["plain", "bold", "italic", "mono", "segments"]

_FILES = {"bold": "DejaVuSans-Bold", "italic": "DejaVuSans-Oblique", "mono": "DejaVuSansMono"}
_LIT = ("abcdef", "bc", "abdeg", "abcdg", "bcfg", "acdfg", "acdefg", "abc", "abcdefg", "abcdfg")
# Each segment's ends, in a digit one wide and two high.
_ENDS = {
    "a": (0, 0, 1, 0), "b": (1, 0, 1, 1), "c": (1, 1, 1, 2), "d": (0, 2, 1, 2),
    "e": (0, 1, 0, 2), "f": (0, 0, 0, 1), "g": (0, 1, 1, 1),
}  # fmt: skip
PITCH, STROKE, SLANT = 0.74, 0.125, 0.08  # of a seven-segment digit's height


def write(
    canvas: Canvas,
    at: tuple[float, float],
    words: str,
    height: float,
    colour: Colour,
    *,
    typeface: Typeface = "plain",
    align: float = 0.5,
) -> None:
    """`height` is a digit's. `at` is half way up, and `align` of the way along the words."""
    if typeface == "segments":
        _write_segments(canvas, at, words, height, colour, align)
        return
    height_px = round(height * canvas.px_per_unit)
    ink = _inked(words, typeface, height_px)
    x, y = (np.subtract(at, canvas.corner)) * canvas.px_per_unit
    x, y = x - align * (ink.shape[1] - 1), y - (len(ink) - 1) / 2
    left, top = int(x), int(y)
    ink = cv2.warpAffine(ink, np.array([[1, 0, x - left], [0, 1, y - top]]), ink.shape[::-1])
    patch = canvas.image[top : top + len(ink), left : left + ink.shape[1]]
    patch[:] = patch + ink[..., None] * (np.array(colour, np.float32) - patch) + 0.5


@lru_cache(maxsize=256)
def _inked(words: str, typeface: Typeface, height_px: int) -> Array:
    """The words' opacity, with their digits half way up."""
    font = _font(typeface, round(height_px / 0.73))
    _, top, _, bottom = font.getbbox("0")
    image = Image.new("L", (int(font.getlength(words)) + 4, 2 * height_px))
    ImageDraw.Draw(image).text((2, height_px - (top + bottom) / 2), words, 255, font)
    return np.asarray(image, np.float32) / 255


@lru_cache
def _font(typeface: Typeface, size_px: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Those that come with Pillow and matplotlib, so that every machine draws the same."""
    package = find_spec("matplotlib")
    if typeface == "plain" or not (package and package.origin):
        return ImageFont.load_default(size_px)
    folder = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf"
    return ImageFont.truetype(folder / f"{_FILES[typeface]}.ttf", size_px)


def _write_segments(
    canvas: Canvas, at: tuple[float, float], words: str, height: float, colour: Colour, align: float
) -> None:
    x, half = -align * PITCH * len(words.replace(".", "")), STROKE / 2
    to_plane = height * np.array([[1, 0], [-SLANT, 1]])
    for letter in words:
        if letter == ".":
            canvas.disc(at + np.array([x, 0.44]) @ to_plane, 1.1 * half * height, colour)
            continue
        for name in _LIT[int(letter)]:
            start, end = np.reshape(_ENDS[name], (2, 2)) * (0.4, 0.5 - half) + (
                x + 0.17,
                half - 0.5,
            )
            way = (end - start) / np.hypot(*(end - start))
            start, end, side = start + 0.2 * half * way, end - 0.2 * half * way, half * way[::-1]
            near, far = start + half * way, end - half * way
            corners = np.array([start, near + side, far + side, end, far - side, near - side])
            canvas.shape(at + corners @ to_plane, colour)
        x += PITCH
