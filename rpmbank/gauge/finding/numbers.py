"""Propose the numbers of a picture that may be the RPM."""

import re
from collections.abc import Iterator
from contextlib import suppress

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.digits.number import Number
from rpmbank.gauge.finding.candidate import Candidate, Evidence
from rpmbank.gauge.finding.captions import multiplier_in, says_revs
from rpmbank.gauge.finding.marks import are_alike
from rpmbank.gauge.finding.scales import TOP_RPM, Scale
from rpmbank.gauge.finding.text import Piece, Text, gaps
from rpmbank.gauge.finding.viewpoint import Viewpoint
from rpmbank.gauge.ocr import Box
from rpmbank.gauge.still import read_image
from rpmbank.labels import Labels

LOWEST_RPM = 300.0  # A smaller number is more likely a road speed.
MOST_NUMBERS = 3  # the likeliest are read as the reader would
BLANK = 0.45  # of the digits' contrast
PLAIN_NUMBER = re.compile(r"\d+([ ,.']\d{3}| \d+)*([.,]\d{1,2})?")


def numbers_in(viewpoint: Viewpoint, text: Text, scales: list[Scale]) -> Iterator[Candidate]:
    """Those that are not the numerals of one of the `scales`."""
    if viewpoint.mirrored:
        return
    numerals = [word.box for scale in scales for word in scale.numerals.words.values()]
    proposed = [
        _proposed(figure, viewpoint, text, scales)
        for figure in text.figures
        if PLAIN_NUMBER.fullmatch(figure.text)
        and not any(max(gaps(figure.box, box)) < -0.3 for box in numerals)
    ]
    for one in sorted(filter(None, proposed), key=lambda one: -one.score)[:MOST_NUMBERS]:
        with suppress(RpmbankError):
            # The reader sees the number by itself, and may not bear out what the line said.
            read, line_rpm = read_image(viewpoint.image, one.labels), one.rpm[0]
            if read.rpm == line_rpm:
                one.weigh(shown=read.confidence)
            elif f"{line_rpm:.0f}" in f"{read.rpm:.0f}" and read.rpm <= TOP_RPM[1]:
                one.rpm[0] = read.rpm  # The detector's line left out a digit.
                one.weigh(shown=read.confidence / 2)
            if not 0 < one.rpm[0] < LOWEST_RPM:
                yield one


def _proposed(
    figure: Piece, viewpoint: Viewpoint, text: Text, scales: list[Scale]
) -> Candidate | None:
    number, unit = Number.of(figure.word), text.unit_of(figure)
    caption, multiplier = 0.0, 1
    for phrase, chance in [*text.titles_of(figure), *([(unit, 1.0)] if unit else [])]:
        says, times = says_revs(phrase.text), multiplier_in(phrase.text) or 1
        if says > 0 and phrase is not unit and any(s.holds(phrase.box.centre) for s in scales):
            chance /= 2  # It is as likely the scale's.
        if says > 0:  # Print that is much larger than the number is a heading of the whole screen.
            chance *= np.interp(phrase.box.height / figure.box.height, [1.2, 1.6], [1, 0])
        if times > 1 and chance > 1 / 3 and number.times(times) <= TOP_RPM[1]:
            # A gear or a speed may stand by a scale's "x1000" too, but has no point.
            multiplier, says = times, says * int(times < 1000 or number.decimals > 0)
        elif times > 1:
            says = 0
        caption += says * chance
    rpm = number.times(multiplier)
    if rpm > TOP_RPM[1] or (rpm < LOWEST_RPM and caption < 0.5) or re.match(r"0\d", figure.text):
        return None
    corners = [viewpoint.pixel(corner) for corner in _room_for(figure.word.box, viewpoint.grey)]
    low, high = np.clip([np.min(corners, 0), np.max(corners, 0)], 0, viewpoint.image.shape[1::-1])
    labels = Labels.model_validate({
        "display": "digits",
        "box": np.r_[low, high - low].round(1).tolist(),
        "multiplier": multiplier,
        "rotation": 90 * viewpoint.quarter_turns or None,
    })  # fmt: skip
    # A round number may be a numeral of a scale that was missed, or the 1000 of its caption.
    alike = {one.text for one in text.figures if are_alike(one.box.height, figure.box.height)}
    round_ones = [one for one in alike - {figure.text} if re.fullmatch(r"\d|\d+00", one)]
    is_numeral = rpm % 100 == 0 and len(round_ones) > 2
    scale = 0.0 if is_numeral or rpm == 1000 else 0.4
    scale += 0.02 * figure.box.height / max(one.box.height for one in text.figures)  # for ties
    # A title that is likelier this number's than any other's is as good as certain.
    marked = float(np.interp(caption, [-0.6, 0, 0.2, 0.55, 1, 2], [-1, 0, 0, 1, 1, 1.5]))
    evidence = Evidence(caption=marked, scale=scale)
    return Candidate(labels, evidence, np.array([rpm]))


def _room_for(box: Box, grey: Array) -> tuple[complex, complex]:
    """Two corners of the number, with the blank beside it that a longer one would take."""
    rise = abs(np.sin(box.turn)) * box.width
    half = np.array([box.width, box.height + rise]) / 2
    middle, limits = np.array([box.centre.real, box.centre.imag]), np.array(grey.shape[::-1])
    (left, top), (right, bottom) = (
        np.rint([middle - half, middle + half]).clip([[0], [1]], limits - [[1], [0]]).astype(int)
    )
    inset = (bottom - top) // 6
    contrast = np.ptp(cv2.blur(grey[top + inset : bottom - inset], (3, 3)), axis=0)
    is_blank = contrast < BLANK * contrast[left:right].max()
    room = round(
        max(4 * box.height - box.width, box.height / 2)
    )  # Five digits fit in four heights.

    def blank_in(columns: Array) -> int:
        """How many can be taken, keeping clear of what comes next."""
        count = int(np.append(columns[:room], False).argmin())
        return count if count == room else max(count - inset, 0)

    left, right = left - blank_in(is_blank[:left][::-1]), right + blank_in(is_blank[right:])
    return complex(left, top), complex(right, bottom)
