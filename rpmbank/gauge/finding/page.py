"""Read a picture's blobs a few at a time, since reading is the slow part of calibration."""

from collections import defaultdict
from itertools import islice

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.finding.glyphs import find_blobs
from rpmbank.gauge.ocr import Box, Word, read_boxes

BATCH = 16  # blobs that are read before those that prove to be parts of a number are passed over
SURE_CHANCE = 0.5  # to believe a number that nothing foretold
ODOMETER_DIGITS = 4


class Page:
    """A picture, its blobs, and what has been read of them."""

    def __init__(self, grey: Array) -> None:
        self.grey = grey
        self.blobs = find_blobs(grey)
        self.centres = np.array([blob.box.centre for blob in self.blobs], complex)
        self.numbers: dict[int, list[Word]] = defaultdict(list)
        self._words: dict[Box, Word] = {}
        self._wholes: list[Box] = []
        self._unread = iter(self.blobs)

    @property
    def variety(self) -> int:
        """How many different numbers were read, bar the 0 and 1 that any loop or bar gives."""
        return sum(bool(words) for value, words in self.numbers.items() if value > 1)

    def read(self, boxes: list[Box]) -> list[Word]:
        new = [box for box in dict.fromkeys(boxes) if box not in self._words]
        self._words.update(zip(new, read_boxes(self.grey, new), strict=True))
        return [self._words[box] for box in boxes]

    def read_more(self, count: int) -> None:
        """Read the next clearest blobs, and file those that are numbers under their values."""
        for _ in range(count // BATCH):
            whole = (blob.box for blob in self._unread if not self.is_part(blob.box))
            for word in self.read(list(islice(whole, BATCH))):
                text = word.text
                if text.isdigit() and text == str(int(text)) and word.chance(text) > SURE_CHANCE:
                    self.numbers[int(text)].append(word)
                    if _is_one_number(text):
                        self._wholes.append(word.box)
        for words in self.numbers.values():
            words[:] = [word for word in words if not self.is_part(word.box)]

    def is_part(self, box: Box) -> bool:
        """Whether this is a piece of a longer number, such as a speed or a mileage."""
        return any(
            box.width < 0.75 * whole.width
            and box.height > 0.4 * whole.height
            and abs(box.centre.real - whole.centre.real) < whole.width / 2
            and abs(box.centre.imag - whole.centre.imag) < whole.height / 2
            for whole in self._wholes
        )


def _is_one_number(digits: str) -> bool:
    """Whether the digits belong together, unlike crowded numerals, or a numeral and its tick."""
    if len(digits) > 2 and digits in "0123456789101112":
        return False
    return len(digits) >= ODOMETER_DIGITS or (len(digits) > 1 and digits.endswith("0"))
