"""Find the rings of numerals in a picture.

Three numbers that rise in step along an arc suggest a ring. The ring says where the next numeral
must be and what it must say, so a misread one is left out, and a faint one is read on purpose.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.finding.marks import (
    CLEAR_EVIDENCE,
    EXPECTED_CHANCE,
    FOLLOWED,
    INTERVALS,
    MAX_GAP,
    MAX_MARK,
    MAX_STRETCH,
    MIN_EVIDENCE,
    SPACING,
    Marks,
    are_alike,
    are_neighbours,
)
from rpmbank.gauge.finding.page import Page
from rpmbank.gauge.finding.ring import Ring, circle_through, fit_ring
from rpmbank.gauge.ocr import Box, Word

READS = (32, 32, 64, 96)  # blobs, at a glance and in each round; the first finds a clear dial
MAX_SLANT = 0.42  # a ring's squash and perspective: a view from 65 degrees
STEP_DEG = (9.0, 70.0)  # between neighbouring numerals
DRIFT = (0.1, 0.04)  # radii per step by which a numeral leaves a short arc, and a half circle
CENTRE_ERROR = 0.2  # heights: how far a numeral's centre strays from the ring


@dataclass(frozen=True)
class Numerals(Marks):
    """Those of a dial."""

    ring: Ring


def find_numerals(page: Page, *, patient: bool) -> Iterator[list[Numerals]]:
    """The rings found so far, after each round of reading. Stop asking when one will do.

    Unless it is `patient`, it gives up on a picture whose clearest blobs are not numbers.
    """
    found: list[Numerals] = []
    tried: set[frozenset[Box]] = set()
    taken: set[tuple[Box, int]] = set()
    page.read_more(READS[0])
    for count in READS[1:]:
        if page.variety < 3 and not patient:
            return
        page.read_more(count)
        budget = FOLLOWED
        for seed in sorted(_seeds(page.numbers), key=lambda seed: -seed.evidence):
            boxes = frozenset(word.box for word in seed.words.values())
            is_new = sum((box, seed.interval) in taken for box in boxes) < 2
            if budget and is_new and boxes not in tried:
                budget -= 1
                tried.add(boxes)
                numerals = _follow(seed, page)
                if numerals.evidence >= MIN_EVIDENCE and _is_dial_shaped(numerals):
                    found.append(numerals)
                if numerals.evidence >= CLEAR_EVIDENCE:
                    # A ring of every other numeral leaves room for the whole ring.
                    coarser = [interval for interval in INTERVALS if interval >= seed.interval]
                    taken.update(product((word.box for word in numerals.words.values()), coarser))
        yield sorted(found, key=lambda numerals: -numerals.evidence)


def _is_dial_shaped(numerals: Numerals) -> bool:
    ring = numerals.ring
    spacing = abs(ring.step) * ring.radius / numerals.height
    return (
        0.7 * STEP_DEG[0] < np.degrees(abs(ring.step)) < STEP_DEG[1]
        and SPACING[0] < spacing < SPACING[1]
        and max(abs(ring.squash), abs(ring.perspective)) < MAX_SLANT
    )


def _seeds(numbers: dict[int, list[Word]]) -> Iterator[Numerals]:
    """Each three numbers that could be neighbours on a dial, with the others that agree."""
    for interval, first, gaps in product(INTERVALS, range(MAX_MARK), ((1, 1), (1, 2), (2, 1))):
        marks = np.cumsum([first, *gaps])
        choices = [numbers.get(mark * interval, []) for mark in marks]
        for one, two in product(*choices[:2]):
            if not are_neighbours(one.box, two.box, gaps[0]):
                continue
            for three in choices[2]:
                if are_neighbours(two.box, three.box, gaps[1]):
                    words = dict(zip(marks.tolist(), (one, two, three), strict=True))
                    if seed := _seed(interval, words, numbers):
                        yield seed


def _seed(interval: int, words: dict[int, Word], numbers: dict[int, list[Word]]) -> Numerals | None:
    marks, points = np.array(list(words)), np.array([word.box.centre for word in words.values()])
    first, second = abs(np.diff(points)) / np.diff(marks)
    ring = circle_through(marks, points) if 0.7 < first / second < 1 / 0.7 else None
    if ring is None or not STEP_DEG[0] < np.degrees(abs(ring.step)) < STEP_DEG[1]:
        return None
    height = words[marks[1]].box.height
    for mark in range(max(marks[0] - 3, 0), marks[2] + 4):
        place = complex(ring.to_picture(np.exp(1j * ring.step * mark)))
        for word in numbers.get(mark * interval, []):
            if abs(word.box.centre - place) < 0.4 * first and are_alike(word.box.height, height):
                words.setdefault(mark, word)
    return Numerals(interval, words, ring)


def _follow(seed: Numerals, page: Page) -> Numerals:
    """Fill a ring's gaps, and follow it both ways until the numerals stop."""
    numerals, missed = _refitted(seed), set()
    while True:
        marks = numerals.marks
        turn = int(2 * np.pi / abs(numerals.ring.step) + 0.3)
        reach = MAX_GAP if len(marks) > 3 else 1
        wanted = [
            mark
            for mark in range(max(marks[0] - reach, 0), min(marks[-1] + reach, MAX_MARK) + 1)
            if mark not in numerals.words
            and mark not in missed
            and max(mark, marks[-1]) - min(mark, marks[0]) < turn
        ]
        if not wanted:
            return _without_stray(numerals)
        # Nearest first; then 0, and last 1, since a lamp or a tick passes for those.
        mark = min(wanted, key=lambda mark: (mark == 1, mark == 0, abs(marks - mark).min(), -mark))
        missed.add(mark)
        if word := _look_for(mark, numerals, page):
            grown = _refitted(replace(numerals, words={**numerals.words, mark: word}))
            # One more numeral cannot move a ring that many have settled.
            if len(marks) < 6 or abs(numerals.ring.to_face(grown.ring.centre)) < 0.3:
                numerals = grown


def _without_stray(numerals: Numerals) -> Numerals:
    """A last numeral with a long gap before it belongs to a small gauge in the scale's opening."""
    marks = numerals.marks.tolist()
    if len(marks) <= 3 or marks[-1] - marks[-2] <= MAX_GAP:
        return numerals
    return _refitted(replace(numerals, words={mark: numerals.words[mark] for mark in marks[:-1]}))


def _refitted(numerals: Numerals) -> Numerals:
    error_px = CENTRE_ERROR * numerals.height
    ring = fit_ring(numerals.ring, numerals.marks, numerals.points, error_px=error_px)
    return replace(numerals, ring=ring)


def _look_for(mark: int, numerals: Numerals, page: Page) -> Word | None:
    ring, height, text = numerals.ring, numerals.height, str(mark * numerals.interval)
    marks = numerals.marks
    neighbour = marks[np.argmin(abs(marks - mark))]
    start, angle = ring.foretell(np.array([neighbour, mark]), marks, numerals.points)
    place = complex(ring.to_picture(np.exp(1j * angle)))
    drift = DRIFT[int(abs(ring.step) * np.ptp(marks) > 0.9 * np.pi)]
    across = 0.5 * height / ring.radius + drift * abs(mark - neighbour)
    is_inner = marks[0] < mark < marks[-1]
    stretch = np.log(1.6 if is_inner or text == "1" else MAX_STRETCH)

    def distance(centres: Array | complex) -> Array:
        """Below 1 where the numeral may be."""
        face = ring.to_face(centres)
        gap = 1 + np.angle(face * np.exp(-1j * angle)) / (angle - start + 1e-9)
        along = np.log(np.maximum(gap, 1e-3)) / stretch
        # A scale is often squeezed below its first numeral, but seldom stretched.
        along = np.where((along > 0) & (mark == 0), 2.5 * along, along)
        return np.hypot((abs(face) - 1) / across, along)

    distances = distance(page.centres)
    blobs = (page.blobs[index] for index in np.argsort(distances)[: np.sum(distances < 1)])
    near = [
        blob.box
        for blob in blobs
        if are_alike(blob.box.height, height)
        and not (blob.is_plain and text == "7")
        and not page.is_part(blob.box)
    ][:4]
    near += [
        word.box
        for word in page.numbers.get(int(text), [])
        if are_alike(word.box.height, height) and distance(word.box.centre) < 1
    ]
    # Some dials print their numerals along the rim, and a needle or a tick may touch one.
    along_rim = float(np.angle((place - ring.centre) * 1j))
    centres = [box.centre for box in near[:2]]
    if len(text) > 1 and len(centres) > 1:
        centres = [centres[0], sum(centres) / 2]
    width = 0.7 * height * len(text)
    turned = [Box(centre, width, height, along_rim) for centre in centres]
    blind = [Box(place, width, height, turn) for turn in (0.0, along_rim)]
    for boxes in (near, turned, blind):
        words = [
            word
            for word in page.read(boxes)
            if word.chance(text) > max(EXPECTED_CHANCE, float(distance(word.box.centre)) ** 2)
        ]
        if words:
            return max(
                words, key=lambda word: word.chance(text) * (1.2 - distance(word.box.centre))
            )
        if text in ("0", "1"):
            break
    return None
