"""Tell the rev counter from the speedometer and the clock, and what its numerals stand for."""

import re
from collections.abc import Callable

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge import ocr
from rpmbank.gauge.finding.marks import Marks
from rpmbank.gauge.finding.numerals import Numerals
from rpmbank.gauge.finding.ring import Ring

TOP_RPM = (3_000, 20_000)  # where a rev counter's scale ends, from a tractor's to a motorbike's
LORRY_RPM = 2_000  # or in hundreds: a scale of 0, 1, 2 is a fuel or a boost gauge
MAX_SWEEP_DEG = 325.0  # a needle needs a gap between the ends of its scale
SLOWEST_SPEEDOMETER = 100  # a scale in tens that reaches this needs a caption to be a rev counter
WIDEST_SPEED_STEP_DEG = 22.0  # per ten: so does one with narrower steps, which may be half hidden
SURELY_SPEEDOMETER = 140  # past this its caption is not worth reading
CAPTION_VIEWS_PX = (384, 640)  # the larger is tried only where all depends on the caption
# Captions are small and often half read, so these take the part of each that tends to survive.
TIMES_100 = re.compile(r"x100(?!0*k)|1000?x|^1000$")
REVS = re.compile(r"rpm|r/m|/m[il1n]|[ur]min|minx|giri")
SPEED = re.compile(r"km/?h|m/h|mph|kph")
FAST = re.compile(r"[12]\d0")  # a speedometer's numeral
SIGNS_OF_SPEED = 3  # such numerals and captions; a thermometer on the face has one or two
OTHER = re.compile(r"psi|bar|kpa|volt|kg/|lb/|press|vacu|boost|amper")


def rpm_per_unit(
    numerals: Numerals, others: list[Numerals], captions_of: Callable[[Ring, int], list[str]]
) -> int | None:
    """What a numeral is multiplied by, or None unless this is surely a rev counter.

    The numerals settle the multiplier, since only one puts the top of the scale where engines turn.
    The caption settles whether it is a rev counter, where the numerals could be a speedometer's.
    """
    multiplier, step_deg = _multiplier(numerals), np.degrees(abs(numerals.ring.step))
    if not multiplier or step_deg * np.ptp(numerals.marks) > MAX_SWEEP_DEG or _is_clock(numerals):
        return None
    is_plain = multiplier != 100 or (
        numerals.top < SLOWEST_SPEEDOMETER
        and step_deg * 10 / numerals.interval > WIDEST_SPEED_STEP_DEG
        and any(_is_speedometer_beside(other, numerals) for other in others)
    )
    for size_px in CAPTION_VIEWS_PX[: 1 if is_plain else 2]:
        captions = captions_of(numerals.ring, size_px)
        times_100, revs, speed, other = (
            any(map(pattern.search, captions)) for pattern in (TIMES_100, REVS, SPEED, OTHER)
        )
        # Either dial may have the other's value in digits on its face.
        could_be_speed = speed and numerals.is_in_tens
        if times_100 or (revs and not could_be_speed):
            return multiplier
        # Printed along the rim, a speedometer's 20, 40, 60 can pass for 2, 4, 6.
        signs = speed + len(set(filter(FAST.fullmatch, captions)))
        if could_be_speed or other or signs >= SIGNS_OF_SPEED:
            return None
    return multiplier if is_plain else None


def rpm_per_unit_of_row(row: Marks, grey: Array) -> int | None:
    """The same for a bar. A screen has the speed's caption too, so only its own can tell."""
    multiplier = _multiplier(row)
    if not multiplier:
        return None
    low, high = (complex(f(row.points.real), f(row.points.imag)) for f in (np.min, np.max))
    around = Ring((low + high) / 2, abs(high - low) * 0.65, 0j, 0j, 0.0)
    captions = read_captions(grey, around, CAPTION_VIEWS_PX[-1])
    times_100, revs, other = (any(map(p.search, captions)) for p in (TIMES_100, REVS, OTHER))
    return multiplier if times_100 or revs or (multiplier != 100 and not other) else None


def _multiplier(numerals: Marks) -> int | None:
    """The one that puts the top of the scale where engines turn, if there is one."""
    multiplier = 100 if numerals.is_in_tens else 1000 if numerals.interval <= 2 else 1
    lowest = LORRY_RPM if multiplier == 100 else TOP_RPM[0]
    is_speed = numerals.is_in_tens and numerals.top > SURELY_SPEEDOMETER
    return (
        multiplier if lowest <= numerals.top * multiplier <= TOP_RPM[1] and not is_speed else None
    )


def _is_clock(numerals: Numerals) -> bool:
    hours = -1j * np.exp(2j * np.pi * numerals.marks * numerals.interval / 12)
    turns = np.angle((numerals.points - numerals.ring.centre) / hours)
    return bool(abs(turns).max() < np.radians(35))


def _is_speedometer_beside(other: Numerals, numerals: Numerals) -> bool:
    return bool(
        other.is_in_tens
        and other.top >= SLOWEST_SPEEDOMETER
        and abs(numerals.ring.to_face(other.ring.centre)) > 1.5
    )


def read_captions(grey: Array, ring: Ring, size_px: int) -> list[str]:
    """The lines of text on a dial's face, seen in a square of `size_px`."""
    zoom = size_px / (2.2 * ring.radius)
    shift = size_px / 2 * (1 + 1j) - zoom * ring.centre
    view = cv2.warpAffine(
        cv2.GaussianBlur(grey, (0, 0), 0.4 / zoom),
        np.array([[zoom, 0, shift.real], [0, zoom, shift.imag]]),
        (size_px, size_px),
        flags=cv2.INTER_CUBIC,
        borderMode=cv2.BORDER_REPLICATE,
    )
    lines = [
        box
        for box in ocr.find_lines(view)
        if box.width > 1.5 * box.height and abs(ring.to_face((box.centre - shift) / zoom)) < 1.1
    ]
    return [word.text for word in ocr.read_boxes(view, lines)]
