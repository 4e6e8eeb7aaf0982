"""Find a bar's numerals: a row that rises in step along a straight or a curving line."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.finding.marks import (
    EXPECTED_CHANCE,
    FOLLOWED,
    INTERVALS,
    MAX_GAP,
    MAX_MARK,
    MAX_STRETCH,
    Marks,
    are_alike,
    are_neighbours,
)
from rpmbank.gauge.finding.page import Page
from rpmbank.gauge.ocr import Box, Word

MAX_TURN = np.radians(50)  # from one step to the next
ASIDE = 0.3  # steps by which a numeral may miss the place that its neighbours foretell
CLOSE = 0.14  # heights of a numeral from a smooth line
MOST_STRAYS = 2  # an end's numeral may stand aside, and a tick may cling to one


def find_row(page: Page) -> Marks | None:
    """The row of most numerals among those that have been read."""
    seeds = sorted(_rows(page.numbers), key=lambda row: -row.evidence)[:FOLLOWED]
    return max((_followed(row, page) for row in seeds), key=lambda r: r.evidence, default=None)


def smoothed(numerals: Marks) -> Array:
    """The numerals' centres, on the plainest line that keeps close to them.

    An even scale is tried first, whose end numerals may stand aside. Else their spacing is kept.
    """
    points, count = numerals.points, len(numerals.points)
    chords = np.r_[0, np.cumsum(abs(np.diff(points)))]
    for along, spared in ((numerals.marks, (0, count - 1)), (chords, range(count))):
        x = (along - along.mean()) / np.ptp(along)
        strays = [left for size in range(MOST_STRAYS + 1) for left in combinations(spared, size)]
        for degree, left_out in product(range(2, 6), strays):
            kept = np.delete(np.arange(count), left_out) if left_out else np.arange(count)
            if len(kept) >= degree + 3:
                line = np.polyval(np.polyfit(x[kept], points[kept], degree), x)
                off = abs(line - points) / numerals.height
                if off[kept].max() < CLOSE and off.max() < 1:
                    return line
    return points


def _rows(numbers: dict[int, list[Word]]) -> Iterator[Marks]:
    """For each interval, the longest run of numbers that could be one scale's."""
    for interval in INTERVALS:
        ending: dict[int, list[dict[int, Word]]] = {}
        for mark in range(MAX_MARK + 1):
            before = [run for gap in range(1, MAX_GAP + 2) for run in ending.get(mark - gap, [])]
            ending[mark] = []
            for word in numbers.get(mark * interval, []):
                longer = [run | {mark: word} for run in before if _goes_on(run, mark, word.box)]
                ending[mark] += [*sorted(longer, key=len)[-FOLLOWED:], {mark: word}]
        longest = max((run for runs in ending.values() for run in runs), key=len, default={})
        if len(longest) >= 2:
            yield Marks(interval, longest)


def _goes_on(run: dict[int, Word], mark: int, box: Box) -> bool:
    *earlier, last = run
    if not are_neighbours(run[last].box, box, mark - last):
        return False
    if not earlier:
        return True
    step = (box.centre - run[last].box.centre) / (mark - last)
    change = step * (last - earlier[-1]) / (run[last].box.centre - run[earlier[-1]].box.centre)
    # Where numerals are missing, only one that lies well in line is the scale's own.
    turn = abs(np.angle(change)) * max(mark - last, last - earlier[-1])
    return bool(turn < MAX_TURN and 1 / MAX_STRETCH < abs(change) < MAX_STRETCH)


def _followed(row: Marks, page: Page) -> Marks:
    """With its gaps filled, and followed both ways until the numerals stop."""
    missed: set[int] = set()
    while True:
        marks = row.marks
        reach = range(max(marks[0] - MAX_GAP, 0), min(marks[-1] + MAX_GAP, MAX_MARK) + 1)
        wanted = [mark for mark in reach if mark not in row.words and mark not in missed]
        if not wanted:
            return _without_stray(row)
        mark = min(wanted, key=lambda mark: abs(marks - mark).min())
        missed.add(mark)
        if word := _look_for(mark, row, page):
            row = Marks(row.interval, row.words | {mark: word})


def _without_stray(row: Marks) -> Marks:
    """Without a last numeral after a gap, or a first that bends the row: any lamp is a 0."""
    if len(row.marks) > 3 and row.marks[-1] - row.marks[-2] > 1:  # It is the next gauge's.
        row = Marks(row.interval, {mark: row.words[mark] for mark in row.marks[:-1].tolist()})
    steps = np.diff(row.points[:4])
    if len(steps) < 3 or row.marks[0] * row.interval > 1:
        return row
    first, second = np.angle(steps[1:] / steps[:-1])
    if abs(first - second) < MAX_TURN / 2:
        return row
    return Marks(row.interval, {mark: row.words[mark] for mark in row.marks[1:].tolist()})


def _look_for(mark: int, row: Marks, page: Page) -> Word | None:
    nearest = np.argsort(abs(row.marks - mark))[:3]
    curve = np.polyfit(row.marks[nearest] - mark, row.points[nearest], len(nearest) - 1)
    text, place, step = str(mark * row.interval), complex(curve[-1]), abs(curve[-2])
    # Where the spacing changes, a curve overshoots and a straight line does not.
    line = np.polyfit(row.marks[nearest[:2]] - mark, row.points[nearest[:2]], 1)
    distances = np.minimum(
        abs(page.centres - place) / step, abs(page.centres - line[1]) / abs(line[0])
    )
    near = (page.blobs[index].box for index in np.argsort(distances)[: np.sum(distances < ASIDE)])
    boxes = [box for box in near if are_alike(box.height, row.height)][:4]
    if text not in ("0", "1"):  # which any loop or tick would pass for
        boxes.append(Box(place, 0.7 * row.height * len(text), row.height))
    return next(
        (word for word in page.read(boxes) if word.chance(text) > 2 * EXPECTED_CHANCE), None
    )
