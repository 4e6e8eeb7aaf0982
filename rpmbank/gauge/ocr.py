"""Read text with the two networks that ship in rapidocr's wheel.

They are run directly. rapidocr's own pipeline pads every crop to a whole line of text, which makes
a lone digit eight times dearer, and it hides how likely a text other than its first choice is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from threading import Lock
from typing import Any

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.networks import open_network
from rpmbank.threads import side_by_side, thread_count

LINE_PX = 48  # the height that the recognizer was trained on
TEXT_PX = 32  # of that, the height of the letters
POINT_CHANCE = 0.3
ALPHABET = "0123456789abcdefghijklmnopqrstuvwxyz/"
_BLANK, _OTHER, _POINT = range(len(ALPHABET), len(ALPHABET) + 3)
# A dial's ticks are read as punctuation, and its digits out of context as letters.
_IGNORED = " -.,'`_~:\"\u00b7\u2014\u2013\u2022\u4e00"
_LOOKALIKES = {"O": "0", "o": "0", "D": "0", "\u3007": "0", "\u00d7": "x"}
_LOADING = {"det": Lock(), "rec": Lock()}


@dataclass(frozen=True)
class Box:
    """Where some text may be. Points are complex numbers: x + iy, in pixels, y down."""

    centre: complex
    width: float
    height: float
    turn: float = 0.0  # radians clockwise from upright


@dataclass(frozen=True)
class Word:
    box: Box
    scores: Array  # (steps, symbols): how likely each symbol is, from left to right
    _chances: dict[str, float] = field(default_factory=dict, init=False, repr=False)

    @property
    def text(self) -> str:
        """The likeliest text, in lower case, with ? for anything outside the alphabet."""
        return "".join((ALPHABET + " ?")[symbol] for symbol in self._best[self.steps])

    @property
    def steps(self) -> Array:
        """The step at which each letter of the text is read."""
        return np.flatnonzero((self._best != _BLANK) & (np.diff(self._best, prepend=-1) != 0))

    @property
    def decimals(self) -> int:
        """How many digits follow the last point or comma that comes after a digit."""
        digits = self.steps[self._best[self.steps] < 10]
        points = np.flatnonzero(self.scores[:, _POINT] > POINT_CHANCE)
        points = points[(points > digits.min(initial=2**31)) & (points < digits.max(initial=0))]
        return int(np.sum(digits > points[-1])) if len(points) else 0

    @property
    def _best(self) -> Array:
        return self.scores[:, :_POINT].argmax(axis=1)

    def chance(self, text: str) -> float:
        """The probability that the word is `text`."""
        if text not in self._chances:
            self._chances[text] = self._forward_sum(text)
        return self._chances[text]

    def _forward_sum(self, text: str) -> float:
        """Over every way to spread `text` over the steps, as in CTC (Graves, 2006)."""
        path = np.full(2 * len(text) + 1, _BLANK)
        path[1::2] = [ALPHABET.index(letter) for letter in text]
        may_skip = path[2:] != path[:-2]
        reached = np.zeros(len(path))
        reached[0] = 1.0
        for step in self.scores[:, path]:
            before = reached.copy()
            reached[1:] += before[:-1]
            reached[2:] += before[:-2] * may_skip
            reached *= step
        return float(reached[-2:].sum())


def read_boxes(grey: Array, boxes: Sequence[Box]) -> list[Word]:
    """What each box says."""
    crops = [_crop(grey, box) for box in boxes]
    return [Word(*one) for one in zip(boxes, side_by_side(_recognize, crops), strict=True)]


def load() -> None:
    """Load the networks now, which takes as long as reading a few dozen words."""
    _symbols()
    _network("det")


def find_lines(grey: Array) -> list[Box]:
    """The lines of text in a picture whose sides are multiples of 32 pixels."""
    heat = _run("det", _stretched(grey))[0]
    outlines, _ = cv2.findContours(
        (heat > 0.2).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE
    )
    boxes = []
    for outline in outlines:
        (x, y), (width, height), degrees = cv2.minAreaRect(outline)
        if height > width:
            width, height, degrees = height, width, degrees - 90
        if height >= 2:
            # The detector marks a line's core, shrunk by about its area over its perimeter.
            grow = width * height / (width + height)
            turn = np.radians((degrees + 90) % 180 - 90)
            boxes.append(Box(complex(x, y), width + grow, height + grow, turn))
    return boxes


def _crop(grey: Array, box: Box) -> Array:
    zoom = TEXT_PX / box.height
    used = box.width * zoom + 0.4 * TEXT_PX
    width = max(32, 8 * int(np.ceil(used / 8)))
    # Large letters are sampled finely and then shrunk, so that thin strokes survive.
    fine = int(np.ceil(1 / zoom))
    step = np.exp(1j * box.turn) / (zoom * fine)
    corner = box.centre - step * complex(width * fine - 1, LINE_PX * fine - 1) / 2
    to_picture = [[step.real, -step.imag, corner.real], [step.imag, step.real, corner.imag]]
    crop = cv2.warpAffine(
        grey,
        np.array(to_picture),
        (width * fine, LINE_PX * fine),
        flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
    return _stretched(cv2.resize(crop, (width, LINE_PX), interpolation=cv2.INTER_AREA))


def _stretched(grey: Array) -> Array:
    return (grey.astype(np.float32) - grey.min()) * (2 / max(float(np.ptp(grey)), 1.0)) - 1


def _recognize(crop: Array) -> Array:
    classes, symbols = _symbols()
    scores = _run("rec", crop)[:, classes] @ symbols
    scores[..., _OTHER] = 1 - scores[..., :_OTHER].sum(axis=-1)
    return scores


@cache
def _symbols() -> tuple[Array, Array]:
    """The recognizer's classes that matter here, and a matrix that sums them into our symbols."""
    letters = _network("rec").get_modelmeta().custom_metadata_map["character"].splitlines()
    symbol_of = {0: _BLANK}
    for index, letter in enumerate([*letters, " "], start=1):
        plain = _LOOKALIKES.get(letter, letter.lower())
        if len(plain) == 1 and plain in ALPHABET + _IGNORED:
            symbol_of[index] = ALPHABET.index(plain) if plain in ALPHABET else _BLANK
    sums = np.eye(_POINT + 1, dtype=np.float32)[list(symbol_of.values())]
    sums[:, _POINT] = [
        0 < index <= len(letters) and letters[index - 1] in ".," for index in symbol_of
    ]
    return np.array(list(symbol_of)), sums


def _run(job: str, grey: Array) -> Array:
    network = _network(job)
    pixels = np.repeat(grey.astype(np.float32)[None, None], 3, axis=1)
    return network.run(None, {network.get_inputs()[0].name: pixels})[0][0]


def _network(job: str) -> Any:
    with _LOADING[job]:
        return _loaded(job)


@cache
def _loaded(job: str) -> Any:
    # Words are too small to share out: a thread to each is half as quick again.
    return open_network(_model(job), threads=thread_count() if job == "det" else 1)


def _model(job: str) -> Path:
    """The newest network for a job in rapidocr's folder. Importing rapidocr itself is slow."""
    package = find_spec("rapidocr")
    folders = (package and package.submodule_search_locations) or []
    models = [model for folder in folders for model in Path(folder).glob(f"models/*_{job}*.onnx")]
    if not models:
        raise RpmbankError(
            "The models that read a dial's numerals are missing. "
            "Run `pip install --force-reinstall --no-deps rapidocr`."
        )
    return max(models)
