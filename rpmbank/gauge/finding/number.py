"""Find a number in one picture by its caption, which says that it counts revs."""

import re
from contextlib import suppress
from dataclasses import dataclass

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.finding.identity import OTHER, REVS, SPEED, TOP_RPM
from rpmbank.gauge.finding.sighting import working_copy
from rpmbank.gauge.ocr import Box, Word, find_lines, read_boxes
from rpmbank.gauge.still import read_image
from rpmbank.labels import Labels

SEARCH_PX = 960  # the longer side
MOST_LINES = 40  # the tallest are read
LOWEST_RPM = 200.0
MOST_GAP = 2.5  # from its caption, in heights of the number
ROOM, PAD = 1.3, 0.12  # heights: to each side for more digits, if it is blank; above and below
BLANK = 0.45  # of the digits' contrast
CAPTION = re.compile(rf"{REVS.pattern}|enginespeed|revs|tach|drehzahl")
RIVAL = re.compile(rf"{SPEED.pattern}|{OTHER.pattern}|^speed|gear|odo|trip|km$|miles|hours|hrs")
TIMES = re.compile(r"x(10{1,3})(?!0)")


@dataclass(frozen=True)
class Number:
    labels: Labels
    rpm: float
    lines: int  # of text in the picture: fewer where a hand or a spoke covers some


def find_number(image: Array) -> Number | None:
    """The RPM as digits in a BGR picture."""
    grey, zoom = working_copy(image)
    size = 32 * np.maximum(
        np.rint(np.array(grey.shape[::-1]) * SEARCH_PX / max(grey.shape) / 32), 1
    )
    stretch = grey.shape[::-1] / size
    small = cv2.resize(grey, size.astype(int).tolist(), interpolation=cv2.INTER_AREA)
    lines = sorted(find_lines(small), key=lambda box: -box.height)[:MOST_LINES]
    words = read_boxes(grey, [_stretched(box, stretch) for box in lines])
    captions = [word for word in words if CAPTION.search(word.text)]
    rivals = [word for word in words if RIVAL.search(word.text) and not CAPTION.search(word.text)]
    numbers = [word for word in words if re.search(r"\d\d", TIMES.sub("", word.text))]
    pairs = [(_gap(n.box, caption.box), n, caption) for n in numbers for caption in captions]
    for gap, number, caption in sorted(pairs, key=lambda pair: pair[0]):
        is_anothers = any(_gap(number.box, rival.box) < gap for rival in rivals)
        if gap > MOST_GAP or is_anothers or number.box.height < 0.7 * caption.box.height:
            continue
        labels = Labels(
            display="digits",
            box=tuple(np.round(_room_for(number.box, grey) / zoom, 1)),
            multiplier=_multiplier(caption, words),
        )
        with suppress(RpmbankError):
            rpm = read_image(image, labels).rpm
            if LOWEST_RPM <= rpm <= TOP_RPM[1] and (labels.multiplier < 1000 or number.decimals):
                return Number(labels, rpm, len(words))
    return None


def _stretched(box: Box, stretch: Array) -> Box:
    x, y = stretch
    centre = complex((box.centre.real + 0.5) * x - 0.5, (box.centre.imag + 0.5) * y - 0.5)
    return Box(centre, box.width * x, box.height * y, box.turn)


def _gap(box: Box, other: Box) -> float:
    """Between their edges, in heights of the first."""
    off = other.centre - box.centre
    across = max(abs(off.real) - (box.width + other.width) / 2, 0)
    down = max(abs(off.imag) - (box.height + other.height) / 2, 0)
    return float(np.hypot(across, down)) / box.height


def _multiplier(caption: Word, words: list[Word]) -> int:
    near = (TIMES.search(word.text) for word in words if _gap(caption.box, word.box) < 1)
    return next((int(found[1]) for found in near if found), 1)


def _room_for(box: Box, grey: Array) -> Array:
    """As x, y, width and height: the number, and the blank beside it that a longer one takes."""
    rise = abs(np.sin(box.turn)) * box.width
    half = np.array([box.width, box.height + rise]) / 2
    middle, limits = np.array([box.centre.real, box.centre.imag]), np.array(grey.shape[::-1])
    (left, top), (right, bottom) = (
        np.rint([middle - half, middle + half]).clip(0, limits).astype(int)
    )
    inset = (bottom - top) // 6
    contrast = np.ptp(cv2.blur(grey, (3, 3))[top + inset : bottom - inset], axis=0)
    is_blank, room = contrast < BLANK * contrast[left:right].max(), round(ROOM * box.height)

    def blank_in(columns: Array) -> int:
        """How many can be taken, keeping clear of what comes next."""
        count = int(np.append(columns[:room], False).argmin())
        return count if count == room else max(count - inset, 0)

    left, right = left - blank_in(is_blank[:left][::-1]), right + blank_in(is_blank[right:])
    top, bottom = np.clip([top - PAD * box.height, bottom + PAD * box.height], 0, limits[1])
    return np.array([left, top, right - left, bottom - top], float)
