"""Read a picture's blobs a few at a time, since reading is the slow part of calibration."""

from collections import defaultdict
from dataclasses import replace
from itertools import islice

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.finding.glyphs import find_blobs
from rpmbank.gauge.finding.marks import NUMERALS, are_alike
from rpmbank.gauge.ocr import BATCH, Box, Word, read_boxes

SURE_CHANCE = 0.5  # to believe a number that nothing foretold


class Page:
    """A picture, its blobs, and what has been read of them.

    `known` is what was read in its lines of text, whose letters need not be read one by one.
    """

    def __init__(self, grey: Array, known: list[Word]) -> None:
        self.grey = grey
        self.blobs = find_blobs(grey)
        self.centres = np.array([blob.box.centre for blob in self.blobs], complex)
        self.numbers: dict[int, list[Word]] = defaultdict(list)
        self._words: dict[Box, Word] = {}
        self._wholes: list[Box] = []
        # A tick or a needle passes for a 1, so such a blob is read only where a 1 is expected.
        self._unread = (blob for blob in self.blobs if not blob.is_plain)
        for word in known:
            text = word.text.replace("?", "")
            if text not in ("", "0", "1") and word.chance(text) > SURE_CHANCE:
                # The detector's box is loose, so a blob's is taken where one fills it.
                box = replace(word.box, height=word.box.height * (0.8 if len(text) > 1 else 1.0))
                near = (
                    self.blobs[k].box
                    for k in np.flatnonzero(abs(self.centres - box.centre) < box.height / 4)
                )
                fills = (one for one in near if _covers(box, one) and one.width > box.width / 2)
                self._file(replace(word, box=next(fills, box)), is_line=True)

    @property
    def variety(self) -> int:
        """How many different numerals were read, but for the 0 and 1 that any loop or bar gives."""
        return sum(bool(self.numbers.get(value)) for value in NUMERALS)

    def read(self, boxes: list[Box]) -> list[Word]:
        new = [box for box in dict.fromkeys(boxes) if box not in self._words]
        self._words.update(zip(new, read_boxes(self.grey, new), strict=True))
        return [self._words[box] for box in boxes]

    def read_more(self, count: int) -> None:
        """Go on to the next clearest blobs, and file those that are numbers under their values."""
        # After each batch, those that prove to be parts of a number are passed over.
        for _ in range(count // BATCH):
            whole = (blob.box for blob in self._unread if not self._is_known(blob.box))
            for word in self.read(list(islice(whole, BATCH))):
                if word.text.isdigit() and word.chance(word.text) > SURE_CHANCE:
                    self._file(word)
        for words in self.numbers.values():
            words[:] = [word for word in words if not self.is_part(word.box)]

    def is_part(self, box: Box) -> bool:
        """Whether this is a piece of a word, or of a longer number such as a mileage."""
        return any(
            box.width < 0.75 * whole.width
            and 0.4 < box.height / whole.height < 1.6
            and abs(box.centre.real - whole.centre.real) < whole.width / 2
            and abs(box.centre.imag - whole.centre.imag) < whole.height / 2
            for whole in self._wholes
        )

    def _is_known(self, box: Box) -> bool:
        filed = (word.box for words in self.numbers.values() for word in words)
        return self.is_part(box) or any(_covers(one, box) for one in filed)

    def _file(self, word: Word, *, is_line: bool = False) -> None:
        text, box = word.text, word.box
        if _is_whole(text, is_line):
            self._wholes.append(box)
        if text.isdigit() and text == str(int(text)):
            filed = self.numbers[int(text)]
            if not any(_covers(one.box, box) for one in filed):
                filed.append(word)


def _covers(box: Box, other: Box) -> bool:
    return abs(box.centre - other.centre) < box.height / 2 and are_alike(box.height, other.height)


def _is_whole(text: str, is_line: bool) -> bool:
    """Whether the letters belong together, unlike crowded numerals, or a numeral and its tick."""
    if not text.isdigit():
        return sum(map(str.isalpha, text)) > 2
    if len(text) < 2 or (text != "10" and text in "0123456789101112131415161718"):
        return False
    return is_line or len(text) > 3 or text.endswith("0")
