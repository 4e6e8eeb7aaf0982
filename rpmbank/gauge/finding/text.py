"""Read all the text of a picture once, and work out which words belong to which number."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.digits.number import with_digits
from rpmbank.gauge.finding.viewpoint import Viewpoint
from rpmbank.gauge.ocr import Box, Word, read_boxes

MOST_LINES = 120  # the tallest are read
# Gaps are in heights of the taller text.
WORD_GAP = 1.0  # between the words of a phrase, or a number and its unit
ALONG_ROW = 0.25  # times its root, a gap after a title in a row counts for: tables leave wide ones
UNATTACHED = 0.2  # the pull of having no partner, which is that of one 2 heights away

# A figure is a number, or a time or a date. The digits of "x1000" and "1/min" are a word's.
FIGURE = re.compile(
    r"(?P<word>[x×*] ?10+|\b10+ ?[x×]|\b1 ?/ ?m|min ?-1)|[-+]?\d(?:[\d.,:']*\d)?",
    re.IGNORECASE | re.ASCII,
)
SPACED = re.compile(r"\D*(\d(?: ?\d){2,4})\D*", re.ASCII)  # as in 3 520, or in seven segments


@dataclass(frozen=True, eq=False)
class Piece:
    """A figure, or a phrase of words. `text` is in lower case."""

    text: str
    box: Box
    word: Word
    leads: bool = False  # It is known to be the title of what comes next.


class Text:
    def __init__(self, viewpoint: Viewpoint) -> None:
        lines = sorted(viewpoint.lines, key=lambda box: -box.height)[:MOST_LINES]
        self.figures: list[Piece] = []
        words: list[Piece] = []
        turns, widths = [box.turn for box in lines] or [0], [box.width for box in lines] or [1]
        # A short line's own slope is too rough to say what stands in its row.
        tilt = float(np.quantile(turns, 0.5, weights=widths, method="inverted_cdf"))
        for line in read_boxes(viewpoint.grey, lines):
            parts = sorted(_parts(with_digits(line.printed)))
            # In "alt 1450 rpm 3120" each word leads its figure, and in "33 mph 1450 rpm" follows.
            leads = len(parts) > 2 and not parts[0][2] and parts[-1][2]
            for start, stop, is_figure in parts:
                part = line.part(start, stop)
                text = (with_digits(part.printed) if is_figure else part.printed).lower()
                piece = Piece(text, replace(part.box, turn=tilt), part, leads)
                if is_figure or re.search(r"[a-z°℃℉%@]|\w\w", text):  # A tick is read as a dash.
                    (self.figures if is_figure else words).append(piece)
        self.words = [piece.word for piece in (*self.figures, *words)]
        self.phrases = _joined(words)

    def unit_of(self, figure: Piece) -> Piece | None:
        """The phrase that follows a figure closely, and is not the title of the next."""
        after = [
            phrase
            for phrase in self.phrases
            if _follows(figure.box, phrase.box)
            and not phrase.leads
            and not phrase.text.endswith((":", "=", "@", " at"))
        ]
        return min(after, key=lambda one: abs(one.box.centre - figure.box.centre), default=None)

    def titles_of(self, figure: Piece) -> list[tuple[Piece, float]]:
        """Each phrase, with the chance that it is the figure's title."""
        return list(zip(self.phrases, self._pairing[self.figures.index(figure)], strict=True))

    @cached_property
    def _pairing(self) -> Array:
        """(figures, phrases). Each has one partner at most, and near ones are likelier.

        Rows and columns are scaled in turn until that holds (Sinkhorn), so that in a list of
        tiles a title goes to its own number and not to that of the tile before.
        """
        units = {self.unit_of(figure) for figure in self.figures}
        pull = np.zeros((len(self.figures), len(self.phrases)))
        for row, figure in enumerate(self.figures):
            for column, phrase in enumerate(self.phrases):
                if phrase not in units:
                    pull[row, column] = (0.3 + _distance(figure.box, phrase.box)) ** -2
        down, across = np.ones(len(self.figures)), np.ones(len(self.phrases))
        for _ in range(30):
            down = 1 / (pull @ across + UNATTACHED)
            across = 1 / (down @ pull + UNATTACHED)
        return down[:, None] * pull * across


def gaps(box: Box, other: Box) -> tuple[float, float]:
    """Between their edges, along the first one's row and across it. Below 0 they overlap."""
    off, height = (other.centre - box.centre) / np.exp(1j * box.turn), max(box.height, other.height)
    along = abs(off.real) - (box.width + other.width) / 2
    return along / height, (abs(off.imag) - (box.height + other.height) / 2) / height


def _distance(figure: Box, phrase: Box) -> float:
    """A title stands in its figure's row or column; elsewhere both gaps count double."""
    along, across = gaps(figure, phrase)
    if across < 0 < along:
        is_before = phrase.centre.real < figure.centre.real
        return ALONG_ROW * np.sqrt(along) if is_before else along
    return max(across, 0.0) + 2 * max(along, 0.0)


def _follows(box: Box, other: Box) -> bool:
    along, across = gaps(box, other)
    is_after = other.centre.real > box.centre.real + box.width / 2
    shared = -across * max(box.height, other.height) / min(box.height, other.height)
    return is_after and along < WORD_GAP and shared > 0.5


def _parts(printed: str) -> list[tuple[int, int, bool]]:
    """Where each figure of a line is, and each stretch of words between them."""
    spans = [found.span() for found in FIGURE.finditer(printed) if not found["word"]]
    if len(spans) > 1 and (spaced := SPACED.fullmatch(printed)):
        spans = [spaced.span(1)]
    parts, edges = [(*span, True) for span in spans], [0, *chain(*spans), len(printed)]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        if found := re.search(r"[^\s.,_-].*(?<!\s)", printed[start:stop]):
            parts.append((start + found.start(), start + found.end(), False))
    return parts


def _joined(words: list[Piece]) -> list[Piece]:
    """The detector parts some phrases, and "max" must stay with its "rpm"."""
    phrases: list[Piece] = []
    for word in sorted(words, key=lambda word: word.box.centre.real):
        before = (one for one in phrases if _follows(one.box, word.box))
        last = next((one for one in before if gaps(one.box, word.box)[0] < WORD_GAP / 2), None)
        if last:
            phrases.remove(last)
            left = last.box.centre - last.box.width / 2
            right = word.box.centre + word.box.width / 2
            box = Box((left + right) / 2, abs(right - left), last.box.height, last.box.turn)
            word = Piece(f"{last.text} {word.text}", box, last.word, word.leads)
        phrases.append(word)
    return phrases
