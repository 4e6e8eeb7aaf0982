"""Find the places in a picture that may hold a numeral.

Text detectors are trained on words and pass over most lone digits. A printed digit is, however,
always a blob that stands out from its surroundings, which MSER finds in a tenth of the time.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.finding.viewpoint import WORKING_PX
from rpmbank.gauge.ocr import Box
from rpmbank.threads import side_by_side

MIN_HEIGHT_PX = 7  # smaller digits cannot be read
MAX_HEIGHT = 0.22  # of the picture's longer side
PLAIN_FILL = 0.93  # of the ellipse of its moments: a bar or a dot fills more, a digit less
CLOSE_UP = 0.25  # of the longer side: a close look
NOISE_LEVELS = 6.0  # grey levels of clutter that even a clean face has


@dataclass(frozen=True)
class Blob:
    box: Box
    salience: float  # contrast over the clutter around it; low for a plain shape
    is_plain: bool  # a bar or a dot: a tick, as a rule, but it may be a 1


def find_blobs(grey: Array) -> list[Blob]:
    """Single glyphs and short rows of them, light or dark, the likeliest numerals first."""
    shades = side_by_side(_glyphs, (grey, 255 - grey))
    blobs = [blob for glyphs in shades for blob in glyphs + _rows(glyphs)]
    return sorted(blobs, key=lambda blob: -blob.salience)


def busiest_part(image: Array) -> tuple[int, int, int, int]:
    """Where a BGR picture has most small print, as x, y, width and height: the cluster, if any."""
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    zoom = min(WORKING_PX[0] / max(grey.shape), 1)
    grey = cv2.resize(grey, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    # Print has corners, where a wheel or a windscreen has edges.
    busy = np.sqrt(cv2.cornerMinEigenVal(grey, 3).clip(0))
    side = round(CLOSE_UP * max(grey.shape) / 2)
    middle = cv2.minMaxLoc(cv2.blur(cv2.blur(busy, (side, side)), (side, side)))[3]
    return part_about(np.divide(middle, zoom), image, CLOSE_UP)


def part_about(middle: Array, image: Array, share: float) -> tuple[int, int, int, int]:
    size = np.minimum(round(share * max(image.shape[:2])), image.shape[1::-1])
    corner = np.clip(middle - size / 2, 0, image.shape[1::-1] - size)
    x, y, width, height = map(int, (*corner, *size))
    return x, y, width, height


def _glyphs(ink: Array) -> list[Blob]:
    """The blobs that are lighter than their surroundings."""
    tallest = MAX_HEIGHT * max(ink.shape)
    mser = cv2.MSER.create(delta=4, min_area=12, max_area=int(tallest**2 / 3), max_variation=0.6)
    mser.setPass2Only(True)
    mser.setMinDiversity(0.1)
    blobs, rectangles = [], []
    for pixels, (x, y, width, height) in zip(*mser.detectRegions(ink), strict=True):
        if not (MIN_HEIGHT_PX <= height <= tallest and 0.1 < width / height < 3.2):
            continue
        pad = 2 + height // 6
        left, top = max(x - pad, 0), max(y - pad, 0)
        patch = ink[top : y + height + pad, left : x + width + pad]
        inside = np.zeros(patch.shape, np.uint8)
        columns, rows = np.transpose(pixels)
        inside[rows - top, columns - left] = 1
        around, clutter = cv2.meanStdDev(patch, mask=1 - cv2.dilate(inside, np.ones((3, 3))))
        contrast = cv2.mean(patch, inside)[0] - around.item()
        moments = cv2.moments(inside)
        spread = np.sqrt(max(moments["mu20"] * moments["mu02"] - moments["mu11"] ** 2, 1.0))
        fill = len(pixels) ** 2 / (4 * np.pi * spread)
        is_plain = fill > PLAIN_FILL
        salience = contrast / (clutter.item() + NOISE_LEVELS) * (0.3 if is_plain else 1.0)
        if salience > 0.3:
            centre = complex(x + (width - 1) / 2, y + (height - 1) / 2)
            blobs.append(Blob(Box(centre, float(width), float(height)), salience, is_plain))
            rectangles.append((int(x), int(y), int(width), int(height)))
    distinct = cv2.dnn.NMSBoxes(rectangles, [blob.salience for blob in blobs], 0.0, 0.5)
    return [blobs[index] for index in distinct]


def _rows(glyphs: list[Blob]) -> list[Blob]:
    """Runs of two to five glyphs of one height that stand side by side."""
    if not glyphs:
        return []
    centre = np.array([glyph.box.centre for glyph in glyphs])
    width, height = np.array([(glyph.box.width, glyph.box.height) for glyph in glyphs]).T
    following = {}
    for index in range(len(glyphs)):
        offset = (centre - centre[index]) / height[index]
        gap = offset.real - (width + width[index]) / (2 * height[index])
        beside = (gap > -0.25) & (gap < 0.5) & (offset.real > 0.2) & (abs(offset.imag) < 0.55)
        beside &= abs(np.log(height / height[index])) < 0.25
        if beside.any():
            following[index] = int(np.argmin(np.where(beside, abs(offset), np.inf)))
    rows = []
    for first in following.keys() - set(following.values()):
        row = [first]
        while row[-1] in following:
            row.append(following[row[-1]])
        if len(row) <= 5 and not all(glyphs[index].is_plain for index in row):
            left, right = centre[row[0]] - width[row[0]] / 2, centre[row[-1]] + width[row[-1]] / 2
            turn = float(np.angle(right - left))
            box = Box((left + right) / 2, abs(right - left), float(height[row].mean()), turn)
            rows.append(Blob(box, 1.1 * max(glyphs[index].salience for index in row), False))
    return rows
