"""Find a dial's centre from the way its ticks point.

A short or oblique arc fits many ellipses, but its ticks, large and small, all aim at one point,
whatever the view and however uneven the scale.
"""

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.finding.ring import Centre, Ring

SECTOR_DEG = 5.0  # the strokes in a sector make one line: about one small tick
AIM_ERROR_DEG = 4.0  # how far such a line misses the centre
GATES_DEG = (30.0, 20.0, 14.0, 14.0)  # edges that aim further off than this are not ticks
USUAL_OFFSET = 0.3  # radii from the first guess: it decides what the ticks leave open


def aim_of_ticks(grey: Array, ring: Ring, span: tuple[float, float], depth: float) -> Centre | None:
    """Where the strokes meet that lie within `depth` radii of the ring, between two angles."""
    count = max(int(abs(span[1] - span[0]) * ring.radius), 2)
    angles = np.linspace(*span, count)
    radii = np.linspace(1 - depth, 1 + depth, 9)[:, None]
    points = ring.to_picture(radii * np.exp(1j * angles))
    sectors = np.broadcast_to(np.degrees(abs(angles - span[0])) // SECTOR_DEG, points.shape)
    x, y = np.rint(points.real).astype(int), np.rint(points.imag).astype(int)
    inside = (x > 1) & (x < grey.shape[1] - 2) & (y > 1) & (y < grey.shape[0] - 2)
    if not inside.any():
        return None
    points, sectors, x, y = points[inside], sectors[inside].astype(int), x[inside], y[inside]
    smooth = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 1.0)
    slope = cv2.Scharr(smooth, -1, 1, 0)[y, x] + 1j * cv2.Scharr(smooth, -1, 0, 1)[y, x]

    def per_sector(values: Array) -> Array:
        return np.bincount(sectors, values.real) + 1j * np.bincount(sectors, values.imag)

    centre = ring.centre
    for gate_deg in GATES_DEG:
        off_aim = np.angle(-((slope * np.conj(points - centre)) ** 2)) / 2
        weight = abs(slope) ** 2 * np.exp(-0.5 * (np.degrees(off_aim) / gate_deg) ** 2) + 1e-9
        total = np.bincount(sectors, weight) + 1e-9
        # Doubling the angle lets a stroke's two edges agree.
        normal = np.exp(0.5j * np.angle(per_sector(weight * np.exp(2j * np.angle(slope)))))
        place = per_sector(weight * points) / total
        error_px = np.radians(AIM_ERROR_DEG) * ring.radius
        miss = np.real((place - centre) * np.conj(normal)) / error_px
        trust = np.minimum(total / np.percentile(total, 75), 1) / (1 + (miss / 2) ** 2)
        lines = np.column_stack([normal.real, normal.imag]) / error_px
        information = (lines.T * trust) @ lines + np.eye(2) / (USUAL_OFFSET * ring.radius) ** 2
        centre += complex(*np.linalg.solve(information, lines.T @ (trust * miss)))
    return Centre(centre, np.linalg.cholesky(information).T)
