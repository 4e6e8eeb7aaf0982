"""Read text with the two networks that ship in rapidocr's wheel.

They are run directly. rapidocr's own pipeline pads every crop to a whole line of text, which makes
a lone digit eight times dearer, and it hides how likely a text other than its first choice is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from itertools import chain, groupby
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
LINE_CHANCE = 0.6  # that some part of a line of text has; ticks and lamps stay below it
BATCH = 16  # crops that are read at once, at most
STEP_PX = 8  # of a crop's width, for which the recognizer gives one symbol
ALPHABET = "0123456789abcdefghijklmnopqrstuvwxyz/"
_BLANK, _OTHER = len(ALPHABET), len(ALPHABET) + 1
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
    printed: str = ""  # the likeliest text as it is, with its capitals, spaces and punctuation
    steps: Array = field(default_factory=lambda: np.empty(0, int))  # of each letter of that
    _chances: dict[str, float] = field(default_factory=dict, init=False, repr=False)

    @property
    def text(self) -> str:
        """The likeliest text, in lower case, with ? for anything outside the alphabet."""
        best = self.scores.argmax(axis=1)
        symbols = best[(best != _BLANK) & (np.diff(best, prepend=-1) != 0)]
        return "".join((ALPHABET + " ?")[symbol] for symbol in symbols)

    def part(self, start: int, stop: int) -> "Word":
        """The letters `printed[start:stop]`, with a box of their own."""
        steps, box = self.steps, self.box
        first = (steps[start - 1] + steps[start]) // 2 + 1 if start else 0
        last = (steps[stop - 1] + steps[stop]) // 2 + 1 if stop < len(steps) else len(self.scores)
        # A letter is about two thirds as wide as it is tall, and is read near its middle.
        middles = (steps[[start, stop - 1]] + 0.5 - len(self.scores) / 2) * STEP_PX / TEXT_PX
        left, right = (middles + np.array([-1, 1]) / 3) * box.height
        left = max(left, -box.width / 2) if start else -box.width / 2
        right = min(right, box.width / 2) if stop < len(steps) else box.width / 2
        centre = box.centre + (left + right) / 2 * np.exp(1j * box.turn)
        own = Box(complex(centre), max(float(right - left), 1.0), box.height, box.turn)
        scores = self.scores[first:last]
        return Word(own, scores, self.printed[start:stop], steps[start:stop] - first)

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
    # Crops of one width are read together, which saves a third of the time of a lone digit.
    by_width = sorted(range(len(crops)), key=lambda index: crops[index].shape[1])
    alike = (list(group) for _, group in groupby(by_width, lambda index: crops[index].shape[1]))
    batches = [group[k : k + BATCH] for group in alike for k in range(0, len(group), BATCH)]
    read = side_by_side(lambda batch: _run("rec", np.array([crops[k] for k in batch])), batches)
    chances = dict(zip(chain(*batches), chain(*read), strict=True))
    return [_word(box, chances[index]) for index, box in enumerate(boxes)]


def load() -> None:
    """Load the networks now, which takes as long as reading a few dozen words."""
    _symbols()
    _network("det")


def find_lines(grey: Array, zoom: float) -> list[Box]:
    """The lines of text in a picture, as they are found in a copy that is scaled by `zoom`."""
    small = cv2.resize(
        grey,
        np.ceil(np.multiply(grey.shape[::-1], zoom)).astype(int).tolist(),
        interpolation=cv2.INTER_AREA,
    )
    # The network takes sides that are multiples of 32.
    padded = np.pad(small, [(0, -side % 32) for side in small.shape], "edge")
    heat = _run("det", _stretched(padded)[None])[0, 0, : small.shape[0], : small.shape[1]]
    outlines, _ = cv2.findContours(
        (heat > 0.2).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE
    )
    boxes = []
    for outline in outlines:
        (x, y), (width, height), degrees = cv2.minAreaRect(outline)
        if height > width:
            width, height, degrees = height, width, degrees - 90
        if height >= 3 and _is_sure(heat, outline):
            # The detector marks a line's core, shrunk by about its area over its perimeter.
            grow = width * height / (width + height)
            turn = np.radians((degrees + 90) % 180 - 90)
            if width < 1.6 * height and abs(turn) > np.pi / 4:  # a lone letter, taken as upright
                width, height, turn = height, width, turn - np.copysign(np.pi / 2, turn)
            centre = complex(x + 0.5, y + 0.5) / zoom - (0.5 + 0.5j)
            boxes.append(Box(centre, (width + grow) / zoom, (height + grow) / zoom, turn))
    return boxes


def _is_sure(heat: Array, outline: Array) -> bool:
    x, y, width, height = cv2.boundingRect(outline)
    return bool(heat[y : y + height, x : x + width].max() > LINE_CHANCE)


def _crop(grey: Array, box: Box) -> Array:
    zoom = TEXT_PX / box.height
    used = box.width * zoom + 0.4 * TEXT_PX
    width = max(32, STEP_PX * int(np.ceil(used / STEP_PX)))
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


def _word(box: Box, chances: Array) -> Word:
    letters, classes, symbols = _symbols()
    scores = chances[:, classes] @ symbols
    scores[:, _OTHER] = 1 - scores[:, :_OTHER].sum(axis=-1)
    best = chances.argmax(axis=1)
    steps = np.flatnonzero((best != 0) & (np.diff(best, prepend=-1) != 0))
    return Word(box, scores, "".join(letters[index][0] for index in best[steps]), steps)


@cache
def _symbols() -> tuple[list[str], Array, Array]:
    """Each class's letter, the classes that matter here, and a matrix that sums them to symbols."""
    listed = _network("rec").get_modelmeta().custom_metadata_map["character"].splitlines()
    letters, symbol_of = ["", *(letter or "?" for letter in listed), " "], {0: _BLANK}
    for index, letter in enumerate(letters):
        plain = _LOOKALIKES.get(letter, letter.lower())
        if len(plain) == 1 and plain in ALPHABET + _IGNORED:
            symbol_of[index] = ALPHABET.index(plain) if plain in ALPHABET else _BLANK
    sums = np.eye(_OTHER + 1, dtype=np.float32)[list(symbol_of.values())]
    return letters, np.array(list(symbol_of)), sums


def _run(job: str, greys: Array) -> Array:
    network = _network(job)
    pixels = np.repeat(greys.astype(np.float32)[:, None], 3, axis=1)
    return network.run(None, {network.get_inputs()[0].name: pixels})[0]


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
