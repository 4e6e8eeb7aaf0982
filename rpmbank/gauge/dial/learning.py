"""Learn from many views of a dial what its needle looks like, and the face behind it.

The needle is the stroke that turns. If nothing turns, it is the likeliest stroke of the face.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.ends import turned_round
from rpmbank.gauge.dial.hough import RADIAL_STEP, RADII, Disc, iterative_mean_threshold
from rpmbank.gauge.dial.line import ACROSS, ALONG, Line, find_stroke, meeting_point
from rpmbank.gauge.dial.needle import Needle
from rpmbank.gauge.dial.scale import direction
from rpmbank.gauge.dial.strokes import (
    CONTRASTS,
    all_ridges,
    contrast,
    find_needle,
    measure,
    thresholds,
    wide_disc,
)
from rpmbank.gauge.dial.view import DialView
from rpmbank.gauge.display import MIN_CONFIDENCE

SURVEYED = 50  # views searched for a moving stroke
TYPICAL = 15  # views whose median is the dial as it mostly is
POSITIONS = 20  # views, each with the needle somewhere else, that the look is taken from
APART_DEG = 5.0
MIN_LENGTH = 0.09  # radii of moving stroke; an LCD's pointer has twice that
REACHES = 0.05, 0.16  # wide enough for a blurred or stubby pointer
PIVOT_SPREAD = 0.1  # radii
HUB, TAIL = 0.15, 0.65  # radii


def learn_moving(images: Sequence[Array], view: DialView) -> Needle | None:
    """The needle, if it is seen in several places and can then be read in most of the views."""
    disc, typical, surveyed = wide_disc(view), _spread(images, TYPICAL), _spread(images, SURVEYED)
    usual = _median(typical)
    kind, level, found = _moving_strokes(disc, usual, surveyed)
    if len(found) < 3:
        return None
    chosen = _like(usual, [image for image, _ in found])
    lines = [line for _, line in found]
    face = _face_behind(chosen, lines, view, clearance=0.1, tail=TAIL)
    changes = [contrast(cv2.subtract(i, face, dtype=cv2.CV_32F), CONTRASTS[kind]) for i in chosen]
    pivot = disc.pivot
    for play in (PIVOT_SPREAD, 0.03):
        lines = [
            measure(change, view, line, pivot, level, play=play)
            for change, line in zip(changes, lines, strict=True)
        ]
        pivot = meeting_point(lines, disc.pivot, play=PIVOT_SPREAD)
    needle = _describe(chosen, lines, view, pivot, moving=True)
    if needle and needle.two_ended:
        angles = np.array([line.angle_deg for line in lines])
        turned = turned_round(_strips(chosen, lines, needle.colour, view), angles, view.scale)
        lines = [line.reversed() if t else line for line, t in zip(lines, turned, strict=True)]
        needle = _describe(chosen, lines, view, pivot, moving=True)
    if needle is None or np.median([needle.read(image)[1] for image in typical]) < MIN_CONFIDENCE:
        return None
    return needle


def learn_resting(images: Sequence[Array], view: DialView) -> tuple[Needle | None, float]:
    """The needle, taken to be where it mostly is, and how sure it is that this is the needle."""
    usual = _median(_spread(images, TYPICAL))
    line, confidence = find_needle(usual, view)
    if confidence < MIN_CONFIDENCE:
        return None, 0.0
    return _describe([usual], [line], view, line.origin, moving=False), confidence


def _moving_strokes(
    disc: Disc, usual: Array, images: Sequence[Array]
) -> tuple[int, float, list[tuple[Array, Line]]]:
    """The contrast in which most turns, its threshold, and a view for each of its positions."""
    fixed = all_ridges(disc, usual, REACHES)
    levels = thresholds(fixed)
    # Print is never held quite still, nor lit quite the same.
    fixed = 1.3 * np.stack([cv2.dilate(plane, np.ones((3, 3), np.uint8)) for plane in fixed])
    steps = np.full(len(RADII), RADIAL_STEP)
    found: list[list[tuple[float, Array, Line]]] = [[] for _ in CONTRASTS]
    for image in images:
        excess = (all_ridges(disc, image, REACHES) - fixed) / levels[:, None, None]
        for kind, votes in enumerate(np.clip(excess - 0.15, 0, 1.5)):
            if votes.max(axis=1).sum() * RADIAL_STEP > MIN_LENGTH:
                line, length = disc.best_line(disc.hough(votes, steps, unbroken=True))
                if length > MIN_LENGTH:
                    found[kind].append((length, image, line))
    found = [_one_per_position(strokes) for strokes in found]
    kind = int(np.argmax([sum(length for length, *_ in strokes) for strokes in found]))
    return kind, float(levels[kind]), [(image, line) for _, image, line in found[kind]]


def _one_per_position(strokes: list[tuple[float, Array, Line]]) -> list[tuple[float, Array, Line]]:
    kept: list[tuple[float, Array, Line]] = []
    for stroke in sorted(strokes, key=lambda stroke: -stroke[0]):
        if len(kept) == POSITIONS or (len(kept) >= 3 and stroke[0] < 0.4 * kept[2][0]):
            break
        turns = [(stroke[2].angle_deg - line.angle_deg + 180) % 360 - 180 for *_, line in kept]
        if all(abs(turn) >= APART_DEG for turn in turns):
            kept.append(stroke)
    return kept


def _describe(
    images: Sequence[Array], lines: list[Line], view: DialView, pivot: Array, *, moving: bool
) -> Needle | None:
    clearance = 0.07
    for _ in range(2):  # the first round tells how wide a berth the needle needs
        face = _face_behind(images, lines, view, clearance=clearance, tail=TAIL if moving else HUB)
        strips = [
            line.strip(cv2.subtract(image, face, dtype=cv2.CV_32F), view)
            for image, line in zip(images, lines, strict=True)
        ]
        alone = np.median(strips, axis=0)
        middle = alone[ALONG > HUB][:, np.abs(ACROSS) < 0.015].mean(axis=1)
        colour = np.linalg.norm(middle, axis=1) @ middle
        colour = (colour / max(np.abs(colour).sum(), 1e-6)).astype(np.float32)
        signal = alone @ colour
        shaft = np.abs(ALONG) > HUB if moving else ALONG > HUB
        stroke = find_stroke(signal, shaft * np.maximum(signal[:, len(ACROSS) // 2], 0))
        top = np.sort(stroke.height[shaft])[-5]
        body = shaft & (stroke.height > 0.3 * top)
        if top < 3 or not body[ALONG > 0].any():
            return None
        width = float(np.median(stroke.mass[body] / stroke.height[body]))
        if 0.8 * width + 0.025 < clearance + 0.01:
            break
        clearance = 0.8 * width + 0.025
    threshold = iterative_mean_threshold(np.maximum(signal[body], 0))
    look = np.median(_strips(images, lines, colour, view), axis=0)
    return Needle(
        view, pivot, colour, contrast(face, colour), look, stroke.mass * body, width, threshold
    )


def _face_behind(
    images: Sequence[Array], lines: list[Line], view: DialView, *, clearance: float, tail: float
) -> Array:
    """Each pixel's median over the views that show it; the plain face where none does."""
    x, y = cv2.split(view.plane())
    covered = []
    for line in lines:
        (way_x, way_y), (left, top) = direction(line.angle_deg).tolist(), line.origin.tolist()
        along, across = (
            (x - left) * way_x + (y - top) * way_y,
            (y - top) * way_x - (x - left) * way_y,
        )
        covered.append((np.abs(across) < clearance) & (along > -tail) & (along < 1.03))
    shown = len(images) - np.sum(covered, axis=0)
    masked = [
        cv2.max(i, cv2.merge([255 * c.astype(np.uint8)] * 3))
        for i, c in zip(images, covered, strict=True)
    ]
    face = np.take_along_axis(_sorted(masked), (shown // 2)[None, ..., None], axis=0)[0]
    plain = cv2.medianBlur(_median(images), 2 * int(3 * clearance * view.px_per_radius) + 1)
    return np.where(shown[..., None] > 0, face, plain)


def _strips(
    images: Sequence[Array], lines: list[Line], colour: Array, view: DialView
) -> list[Array]:
    pairs = zip(images, lines, strict=True)
    return [contrast(line.strip(image, view), colour) for image, line in pairs]


def _like(usual: Array, images: Sequence[Array]) -> list[Array]:
    """The images at the brightness and contrast of `usual`."""
    shares = [20, 50, 95]
    low, middle, high = np.percentile(usual[::4, ::4], shares)
    matched = []
    for image in images:
        own_low, own_middle, own_high = np.percentile(image[::4, ::4], shares)
        gain = np.clip((high - low + 5) / (own_high - own_low + 5), 0.4, 2.5)
        matched.append(cv2.addWeighted(image, gain, image, 0, middle - gain * own_middle))
    return matched


def _spread(images: Sequence[Array], count: int) -> list[Array]:
    return [images[i] for i in np.linspace(0, len(images) - 1, min(count, len(images)), dtype=int)]


def _median(images: Sequence[Array]) -> Array:
    return _sorted(images)[len(images) // 2]


def _sorted(images: Sequence[Array]) -> Array:
    """Each pixel's values in order. Exchanging whole images is ten times faster than np.sort."""
    stack = np.array(images)
    for turn in range(len(stack)):
        first, second = stack[turn % 2 : -1 : 2], stack[turn % 2 + 1 :: 2]
        first[:], second[:] = np.minimum(first, second), np.maximum(first, second)
    return stack
