"""Find a needle of unknown colour and length in one view of the dial."""

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.hough import ANGLES_DEG, RADIAL_STEP, RADII, Disc, iterative_mean_threshold
from rpmbank.gauge.dial.line import ALONG, Line, find_stroke, fit_line
from rpmbank.gauge.dial.scale import Scale, wrap
from rpmbank.gauge.dial.view import DialView
from rpmbank.gauge.stabilizing.view import project

# A needle is lighter than its face, or darker, or redder. Each is a weighting of blue, green, red.
LIGHT, DARK, RED = range(3)
CONTRASTS = np.array([(0.1, 0.4, 0.5), (-0.35, -0.5, -0.15), (-0.5, -0.5, 1.0)], np.float32)
OFFSETS = np.arange(-6, 7) * 0.02  # radii; parallax and loose labels put the pivot this far off
REACHES = 0.04, 0.08
MIN_THRESHOLD = 6.0  # levels of 255; fainter strokes are noise
PIVOT_PLAY = 0.04  # radii
PRINT_TO_NEEDLE = 0.06, 0.3  # radii of stroke: a numeral makes up to 0.2, a full needle 0.6
RIVAL_DEG = 14  # a line further round than this is another line


def contrast(image: Array, weights: Array) -> Array:
    return cv2.transform(image.astype(np.float32, copy=False), weights[None])


def wide_disc(view: DialView) -> Disc:
    """The disc about the labelled pivot, with room for that to be off."""
    return Disc(view, project(view.scale.to_dial, view.scale.pivot), offsets=OFFSETS)


def all_ridges(disc: Disc, image: Array, reaches: tuple[float, ...] = REACHES) -> Array:
    """The ridges of a BGR view in each of the CONTRASTS."""
    unrolled = disc.unroll(image)
    return np.stack([disc.ridges(contrast(unrolled, weights), reaches) for weights in CONTRASTS])


def thresholds(ridges: Array) -> Array:
    """What counts as a stroke in each contrast. One with no print in it borrows from the rest."""
    own = np.array([iterative_mean_threshold(plane) for plane in ridges])
    return np.maximum(own, max(MIN_THRESHOLD, 0.35 * own.max())).astype(np.float32)


def plausibility(scale: Scale) -> Array:
    """For each of ANGLES_DEG, 1 on the scale and less the further beyond its ticks."""
    turn = 1 if scale.clockwise else -1
    below_zero_deg = turn * (scale.angle_of(0) - scale.unwrap(ANGLES_DEG))
    beyond = np.interp(scale.overshoot_deg(ANGLES_DEG), [6, 40], [1, 0.6])
    return (beyond * np.interp(below_zero_deg, [6, 14], [1, 0])).astype(np.float32)


def find_needle(image: Array, view: DialView) -> tuple[Line, float]:
    """The likeliest needle in a BGR view, and a confidence from 0 to 1."""
    disc = wide_disc(view)
    ridges = all_ridges(disc, image)
    levels = thresholds(ridges)
    votes = np.clip(1.5 * ridges / levels[:, None, None] - 0.2, 0, 1)
    on_scale = view.scale.overshoot_deg(ANGLES_DEG) == 0
    totals = []
    for plane in votes:
        # A stroke says little at a radius where the whole scale has strokes.
        rarity = 1 / (1 + plane[:, on_scale].mean(axis=1) / 0.15)
        totals.append(disc.hough(plane, RADIAL_STEP * rarity, unbroken=True))
    scores = np.array(totals) * plausibility(view.scale)
    gray = contrast(disc.unroll(image), CONTRASTS[LIGHT])[RADII < 0.85][:, on_scale]
    darkest, face, lightest = np.percentile(gray, [1, 50, 99.5])
    scores[DARK if face - darkest < lightest - face else LIGHT] *= 0.5
    combined = 0.7 * scores.max(axis=0) + 0.3 * scores.sum(axis=0)
    line, best = disc.best_line(combined)
    # Off the scale there is often another gauge with a needle of its own.
    placed = np.interp(view.scale.overshoot_deg(ANGLES_DEG), [20, 45], [1, 0.4])
    apart_deg = np.abs(wrap(ANGLES_DEG - line.angle_deg))
    rival = (combined * placed)[:, apart_deg > RIVAL_DEG].max()
    kind = scores.reshape(len(scores), -1)[:, combined.argmax()].argmax()
    line = measure(contrast(image, CONTRASTS[kind]), view, line, disc.pivot, levels[kind])
    clear = np.interp(1 - rival / max(best, 1e-6), [0.05, 0.5], [0, 1])
    long = np.interp(best, PRINT_TO_NEEDLE, [0, 1])
    return line, float(clear * long * placed[apart_deg.argmin()])


def measure(
    signal: Array,
    view: DialView,
    line: Line,
    pivot: Array,
    level: float,
    *,
    play: float = PIVOT_PLAY,
) -> Line:
    """Refine a rough line on `signal`, in which a needle stands out by about `level` or more."""
    weights = front = (RADII[0] <= ALONG).astype(np.float32)
    for _ in range(3):
        stroke = find_stroke(line.strip(signal, view), weights)
        weights = front * np.minimum(stroke.height / level, 1) ** 2
        weights = cv2.erode(weights[:, None], np.ones((5, 1), np.uint8))[:, 0] + 1e-4 * front
        line = fit_line(line, stroke.centre, weights, pivot=pivot, play=play)
    return line
