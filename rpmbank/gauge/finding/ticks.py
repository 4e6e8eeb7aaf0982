"""Move from a dial's numerals to its tick marks, which say more exactly where each value is."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.gauge.finding.centre import aim_of_ticks
from rpmbank.gauge.finding.numerals import CENTRE_ERROR, Numerals
from rpmbank.gauge.finding.ring import Ring, fit_ring

# Lengths are in heights of a numeral.
SAMPLE = 1 / 16  # a hairline tick is about this wide
REACH = 2.6  # from a numeral's centre to its tick, inward or outward, at most
TICK_WIDTHS = (0.1, 0.2, 0.4)  # from a hairline to a block
TICK_LENGTH = 0.45  # over which a tick is averaged
ASIDE = 0.35  # how far a tick usually lies to the side of its numeral
TICK_ERROR = 0.07  # how well a tick is measured
BAND = 0.45  # to each side of the main ticks' ring, where the small ticks lie
FAINT = 0.25  # of the usual tick's contrast: anything fainter is not a tick
ENOUGH_TICKS = 6  # to settle a ring in perspective
MIN_GAP = 0.15  # of the usual step; the most squeezed scales have twice this


@dataclass(frozen=True)
class Ticks:
    """A point for every mark of the scale, on `ring`."""

    marks: Array
    points: Array
    seen: Array  # false where a tick is placed by its numeral or its neighbours
    ring: Ring


def find_ticks(grey: Array, numerals: Numerals) -> Ticks:
    ring, height = numerals.ring, numerals.height
    marks = _marks_of(numerals)
    is_read = np.isin(marks, numerals.marks)
    places = ring.to_picture(np.exp(1j * ring.foretell(marks, numerals.marks, numerals.points)))
    places[is_read] = numerals.points

    # The second look starts from the ring of the ticks, which is truer than that of the numerals.
    found, seen = places, np.zeros(len(marks), bool)
    for reach in (REACH, 1.0):
        points, is_there = _ticks_beside(grey, numerals, ring, places, reach)
        if is_there.sum() < max(4, len(marks) / 2):
            break
        found, seen = points, is_there
        ring = replace(ring, size=ring.size * float(np.median(abs(ring.to_face(found[seen])))))
        ends = ring.angles(marks, found)[[0, -1]]
        aim = aim_of_ticks(grey, ring, (ends[0], ends[1]), BAND * height / ring.radius)
        # What hides a numeral is most often the needle, which would pass for its tick.
        sure = seen & is_read if np.sum(seen & is_read) >= ENOUGH_TICKS else seen
        ring = fit_ring(ring, marks[sure], found[sure], error_px=TICK_ERROR * height, aim=aim)

    known, anchors = _anchors(ring, marks, (found, seen), (places, is_read), height)
    seen = seen & known & (anchors == found)
    angles = ring.foretell(marks, marks[known], anchors[known])
    # The reader looks inside the labels. With no ticks, or none outside the numerals, a pointer
    # may be at the rim, which is taken to lie just outside those.
    radius = float(np.median(abs(ring.to_face(numerals.points))))
    radius = 1.0 if ring is not numerals.ring and radius < 1 else radius + height / ring.radius
    # A tick that the frame cuts off is put a little further in, or left out.
    choices = ring.to_picture(radius * np.linspace(1, 0.88, 7)[:, None] * np.exp(1j * angles))
    inside = _is_inside(choices, grey)
    points = choices[inside.argmax(axis=0), np.arange(len(marks))]
    shown = np.flatnonzero(inside.any(axis=0))
    kept = shown[in_order(angles[shown] / ring.step)]
    return Ticks(marks[kept], points[kept], seen[kept], ring)


def in_order(steps: Array) -> Array:
    """Which ticks to keep: the most that each lie clearly beyond the last. Places are in steps."""
    runs: list[list[int]] = []
    for index, step in enumerate(steps):
        before = (run for run in runs if step - steps[run[-1]] > MIN_GAP)
        runs.append([*max(before, key=len, default=[]), index])
    return np.isin(np.arange(len(steps)), max(runs, key=len, default=[]))


def _is_inside(points: Array, grey: Array) -> Array:
    x, y = points.real, points.imag
    return (x >= 0) & (x < grey.shape[1]) & (y >= 0) & (y < grey.shape[0])


def _anchors(
    ring: Ring,
    marks: Array,
    ticks: tuple[Array, Array],
    numerals: tuple[Array, Array],
    height: float,
) -> tuple[Array, Array]:
    """Which marks are known, and a point in the direction of each: its tick, else its numeral.

    A tick out of step may be the needle, so it is believed only if its numeral is out of step too.
    `ticks` and `numerals` each hold a point per mark, and whether it was found.
    """
    (tick, is_seen), (numeral, is_read) = ticks, numerals
    tick_off, numeral_off = (
        (ring.angles(marks, points) - ring.step * marks) * ring.radius / height
        for points in (tick, numeral)
    )
    if is_seen.sum() < 4:
        return is_read, numeral
    in_step = abs(tick_off) < max(TICK_ERROR, 4 * np.median(abs(tick_off[is_seen])))
    stray = max(CENTRE_ERROR, 3 * np.median(abs(numeral_off - tick_off)[is_seen]))
    apart = abs(tick_off - numeral_off)
    agree = (abs(numeral_off) > CENTRE_ERROR) & (apart < abs(numeral_off))
    agree = is_read & (agree | ((marks == 0) & (apart < stray)))  # a first step is often short
    far_off = abs(numeral_off) > 2 * stray
    by_tick = is_seen & (in_step | agree)
    return by_tick | (is_read & far_off), np.where(by_tick, tick, numeral)


def _marks_of(numerals: Numerals) -> Array:
    """The marks up to the last numeral, and down toward 0, which the needle often hides."""
    turn = int(np.radians(330) / abs(numerals.ring.step))
    low, high = numerals.marks[[0, -1]]
    return np.arange(max(low - 2, min(high - turn, low), 0), high + 1)


def _ticks_beside(
    grey: Array, numerals: Numerals, ring: Ring, places: Array, reach: float
) -> tuple[Array, Array]:
    """The radial stroke beside each place, within `reach` of the ring, and whether there is one."""
    unit = numerals.height / ring.radius
    half_step = abs(ring.step) / unit / 2
    out = np.arange(-min(reach, 0.5 / unit), reach, SAMPLE)[:, None]
    side = SAMPLE * np.arange(-int(half_step / SAMPLE), int(half_step / SAMPLE) + 1)
    angles = np.angle(ring.to_face(places))[:, None, None]
    grid = ring.to_picture((1 + unit * out) * np.exp(1j * (angles + unit * side)))
    smooth = cv2.GaussianBlur(grey, (0, 0), max(0.5 * SAMPLE * numerals.height, 0.3))
    patches = ndimage.map_coordinates(smooth, [grid.imag, grid.real], float, 1, "nearest")
    clear = _is_inside(grid, grey) & _is_off_numerals(grid, numerals)

    # All of a dial's main ticks have one shade and lie at one radius, where small ticks are weak.
    near = np.exp(-0.5 * (side / min(ASIDE, 0.4 * half_step)) ** 2)
    between = abs(side) > 0.35 * half_step
    slack = (1, int(0.5 / SAMPLE) + 1)
    strokes = np.array([_strokes(sign * patches) * clear for sign in (1, -1)])
    at_marks = ndimage.maximum_filter((strokes * near).max(axis=3), (1, *slack))
    elsewhere = ndimage.maximum_filter(strokes[..., between].max(axis=3), (1, *slack))
    merit = (np.sqrt(at_marks) - 0.4 * np.sqrt(elsewhere)).mean(axis=1)
    merit = ndimage.uniform_filter1d(merit, 5) * np.where(out[:, 0] < -0.5, 0.8, 1.0)
    shade, row = np.unravel_index(np.argmax(merit), merit.shape)

    weight = near * np.exp(-0.5 * ((out - out[row]) / 0.4) ** 2)
    found, contrast = [], []
    for stroke, points in zip(strokes[shade], grid, strict=True):
        peak = np.unravel_index(np.argmax(stroke * weight), stroke.shape)
        parts, _ = ndimage.label(stroke >= 0.6 * stroke[peak])
        body = (parts == parts[peak]) & (abs(out - out[peak[0]]) < 0.8)
        found.append(np.average(points[body], weights=stroke[body] + 1e-9))
        contrast.append((stroke * weight)[peak])
    return np.array(found), np.array(contrast) > max(FAINT * np.median(contrast), 3.0)


def _is_off_numerals(points: Array, numerals: Numerals) -> Array:
    """Numerals have strokes too. Those that were not read lie on the same ring as the rest."""
    ring, margin = numerals.ring, 0.1 * numerals.height
    clear = abs(abs(ring.to_face(points)) - 1) * ring.radius > 0.4 * numerals.height
    for box in (word.box for word in numerals.words.values()):
        off = (points - box.centre) * np.exp(-1j * box.turn)
        clear &= np.maximum(abs(off.real) - box.width / 2, abs(off.imag) - box.height / 2) > margin
    return clear


def _strokes(patches: Array) -> Array:
    """By how much each sample (mark, out, side) is lighter than both its sides."""
    along = ndimage.uniform_filter1d(patches, int(TICK_LENGTH / SAMPLE), axis=1)
    best = np.zeros(patches.shape)
    for width in TICK_WIDTHS:
        shift = round(width / SAMPLE) + 1
        level = ndimage.gaussian_filter1d(along, 0.3 * width / SAMPLE, axis=2)
        padded = np.pad(level, ((0, 0), (0, 0), (shift, shift)), "edge")
        best += np.maximum(
            level - np.maximum(padded[..., : -2 * shift], padded[..., 2 * shift :]), 0
        )
    return best / len(TICK_WIDTHS)
