"""Find what sweeps along a line or about a point as an engine's speed changes.

Both searches take BGR `images` (frames, height, width, 3) that are held still, and the engine's
`speeds` (lags, frames) at a few delays before each.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rpmbank.arrays import Array

FAINTEST = 25.0  # levels of 255 between lit and unlit, or between a needle and its face
EXPLAINED = 0.7  # of a pixel's variance, by its being lit above one speed and unlit below it
SHORTEST_PX = 20  # of a bar's sweep, or of a needle
TICKS = 7


class Sweep(NamedTuple):
    """Points along a scale, and the speed at each."""

    xy: Array
    rpm: Array
    pivot: Array | None = None


def bar_sweeps(images: Array, speeds: Array) -> Iterator[Sweep]:
    """Each pixel of a bar lights at one speed, and that speed rises along the bar."""
    small = np.array([cv2.pyrDown(image) for image in images])
    # The strongest colour shows a bar on black, and the weakest a bar on white.
    blue, green, red = np.moveaxis(small, 3, 0)
    extremes = [pick(pick(blue, green), red) for pick in (np.maximum, np.minimum)]
    planes = np.stack(extremes, axis=1).astype(np.float32)
    planes -= np.median(planes[:, :, ::4, ::4], axis=(2, 3), keepdims=True)  # the exposure
    fits = [_switches(planes, rpm) for rpm in speeds]
    switches, lights_at = max(fits, key=lambda fit: fit[0].sum())
    joined = cv2.morphologyEx(switches.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((5, 5)))
    count, parts = cv2.connectedComponents(joined)
    steps = [len(np.unique(lights_at[switches & (parts == part)])) for part in range(1, count)]
    for part in 1 + np.argsort(steps)[::-1][:2]:
        y, x = np.nonzero(switches & (parts == part))
        rpm, of_pixel, pixels = np.unique(lights_at[y, x], return_inverse=True, return_counts=True)
        if len(rpm) < TICKS:
            continue
        middles = (np.bincount(of_pixel, 2 * x) + 1j * np.bincount(of_pixel, 2 * y)) / pixels
        # Of a straight line and a curve, the line is taken unless the curve fits far better.
        curves = [np.polyfit(rpm / 1000, middles, n, w=np.sqrt(pixels)) for n in (1, 3, 5)]
        misses = [
            np.average(abs(np.polyval(c, rpm / 1000) - middles), weights=pixels) for c in curves
        ]
        curve = curves[int(np.argmin((np.array(misses) + 1) * (1, 1.5, 2.5)))]
        ticks = np.linspace(speeds.min(), speeds.max(), TICKS if len(curve) > 2 else 2)
        if len(curve) == 2:  # A straight bar is taken to run on, for the revs that were missed.
            further = np.linspace(ticks[1], 1.3 * ticks[1], 10)
            ends = np.polyval(curve, further / 1000)
            inside = (
                np.abs(np.c_[ends.real, ends.imag] / images.shape[2:0:-1] - 0.5).max(axis=1) < 0.5
            )
            ticks[1] = further[inside].max(initial=ticks[1])
        points = np.polyval(curve, ticks / 1000)
        if abs(np.diff(points)).sum() > 2 * SHORTEST_PX:
            yield Sweep(np.c_[points.real, points.imag], ticks)


def _switches(planes: Array, rpm: Array) -> tuple[Array, Array]:
    """Which pixels change once as the speed rises, and at what speed."""
    order, count = np.argsort(rpm), len(rpm)
    centred = planes[order] - planes.mean(axis=0)
    below = np.arange(2, count - 1, dtype=np.float32).reshape(-1, 1, 1, 1)
    sums = np.cumsum(centred, axis=0)[1:-2]
    gains = np.square(sums) * (count / (below * (count - below)))
    splits, gain = gains.argmax(axis=0), gains.max(axis=0)
    step = np.sqrt(gain * count / ((splits + 2) * (count - splits - 2)))
    share = gain / (np.square(centred).sum(axis=0) + 1) * (step > FAINTEST)
    split = np.take_along_axis(splits, share.argmax(axis=0)[None], 0)[0] + 2
    return share.max(axis=0) > EXPLAINED, (rpm[order][split - 1] + rpm[order][split]) / 2


def needle_sweeps(images: Array, speeds: Array) -> Iterator[Sweep]:
    """A needle is a thin stroke that is not in the usual picture, and all its lines cross."""
    # A red needle is dim in luma, so the strongest colour is taken.
    images = np.maximum(np.maximum(images[..., 0], images[..., 1]), images[..., 2])
    usual = np.median(images[::3], axis=0).astype(np.uint8)
    for changes in (
        [cv2.subtract(i, usual) for i in images],
        [cv2.subtract(usual, i) for i in images],
    ):
        strokes = [_strokes(change > FAINTEST) for change in changes]
        votes = np.zeros(usual.shape[:2], np.float32)
        for ends in strokes:
            lines = np.zeros(votes.shape, np.uint8)
            longer = 2 * ends - ends[:, ::-1]
            cv2.polylines(
                lines, list(np.stack([longer.real, longer.imag], -1).astype(int)), False, 1, 3
            )
            votes += lines
        for _ in range(2):  # The speedometer's needle turns too.
            place = cv2.minMaxLoc(cv2.blur(votes, (3, 3)))[3]
            cv2.circle(votes, place, 3 * SHORTEST_PX, 0, -1)
            if sweep := _about(complex(*place), strokes, speeds):
                yield sweep


def _strokes(changed: Array) -> Array:
    """The ends (strokes, 2) of the long thin patches, as x + iy."""
    outlines = cv2.findContours(
        changed.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )[0]
    ends = []
    for outline in (one for one in outlines if max(cv2.boundingRect(one)[2:]) > SHORTEST_PX):
        (x, y), (width, height), degrees = cv2.minAreaRect(outline)
        half = max(width, height) / 2 * np.exp(1j * np.radians(degrees + 90 * (height > width)))
        if max(width, height) > 4 * min(width, height):
            ends.append((complex(x, y) - half, complex(x, y) + half))
    return np.array(ends, complex).reshape(-1, 2)


def _about(pivot: complex, strokes: list[Array], speeds: Array) -> Sweep | None:
    """The even scale on which the strokes that aim at `pivot` follow the speed."""
    tips = np.full(len(strokes), np.nan, complex)
    for index, ends in enumerate(strokes):
        way, off = ends[:, 1] - ends[:, 0], ends - pivot
        aims = abs((off[:, 0] * np.conj(way)).imag) < 4 * abs(way)
        if (aims := aims & (abs(off).min(axis=1) < abs(way))).any():
            tips[index] = max(off[np.argmax(abs(way) * aims)], key=abs)
    if (seen := np.isfinite(tips)).sum() < 2 * TICKS:
        return None
    ways, radius = tips[seen] / abs(tips[seen]), np.median(abs(tips[seen]))
    # The turn per RPM that brings all the tips back to one direction, which is that of 0 rpm.
    turns = np.linspace(-1, 1, 801)[:, None, None] * 2 * np.pi / speeds.max()
    zeros = np.mean(ways * np.exp(-1j * turns * speeds[:, seen]), axis=2)
    best = np.unravel_index(abs(zeros).argmax(), zeros.shape)
    rpm = np.linspace(speeds.min(), speeds.max(), TICKS)
    # The tips must fan out, and far more than they miss the scale.
    if 1 - abs(zeros[best]) > (1 - EXPLAINED) * (1 - abs(ways.mean()) - 0.01):
        return None
    points = pivot + radius * np.exp(1j * (np.angle(zeros[best]) + turns[best[0]].item() * rpm))
    return Sweep(np.c_[points.real, points.imag], rpm, np.array([pivot.real, pivot.imag]))
