"""A number as the OCR network has read it."""

import re
from dataclasses import dataclass
from typing import Self

from rpmbank.gauge.ocr import ALPHABET, Word

# A screen's digits are often drawn just as these letters are.
LOOKALIKES = {"O": "0", "o": "0", "D": "0", "S": "5", "s": "5", "I": "1", "l": "1"}
_AMONG_DIGITS = re.compile(r"(?<![a-z])(?-i:[OoDSsIl]*\d[\dOoDSsIl]*(?<![sl]))", re.IGNORECASE)


@dataclass(frozen=True)
class Number:
    digits: str
    decimals: int  # how many of them follow a point or a comma
    word: Word

    @classmethod
    def of(cls, word: Word) -> Self:
        """From a word that is printed as digits, with any points, commas and spaces among them."""
        printed, scores = with_digits(word.printed), word.scores.copy()
        for letter, digit in ("s5", "i1", "l1"):  # The network's own table has the noughts.
            scores[:, int(digit)] += scores[:, ALPHABET.index(letter)]
        groups = re.split(r"[.,]", printed)
        decimals = len(groups[-1].replace(" ", "")) if len(groups) > 1 else 0
        return cls(re.sub(r"\D", "", printed, flags=re.ASCII), decimals, Word(word.box, scores))

    @property
    def chance(self) -> float:
        return self.word.chance(self.digits)

    def times(self, multiplier: float, decimals: int | None = None) -> float:
        """As RPM. In 3,520 or 3.520 the point parts the thousands."""
        decimals = self.decimals if decimals is None else decimals
        is_whole = decimals == 3 and multiplier < 1000
        return int(self.digits) * multiplier / (1 if is_whole else 10**decimals)


def with_digits(printed: str) -> str:
    """The text, with digits for the letters that stand among digits and look like them."""
    return _AMONG_DIGITS.sub(lambda found: found[0].translate(str.maketrans(LOOKALIKES)), printed)
