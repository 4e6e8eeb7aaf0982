"""A circle on the dial's face, as the camera sees it. Points are complex: x + iy, y down."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from rpmbank.arrays import Array

# What is expected before anything is measured. It holds the fit steady on a short arc.
USUAL_SQUASH = 0.1  # half the share by which an oblique view shortens one axis
USUAL_PERSPECTIVE = 0.05  # the radius over the camera's distance, times the sine of its tilt
UNEVEN = 0.16  # steps: marks further than this from even spacing mean an uneven scale


@dataclass(frozen=True)
class Ring:
    """The view of the unit circle, on which a scale's mark number k lies at `step` * k radians."""

    centre: complex
    size: complex  # the radius, and the direction of mark 0
    squash: complex
    perspective: complex
    step: float  # positive is clockwise

    @property
    def radius(self) -> float:
        return abs(self.size)

    def to_picture(self, face: Array | complex) -> Array:
        face = np.asarray(face)
        flat = (face + self.squash * np.conj(face)) / (1 + np.real(self.perspective * face))
        return np.asarray(self.centre + self.size * flat)

    def to_face(self, point: Array | complex) -> Array:
        flat = (point - self.centre) / self.size
        face = (flat - self.squash * np.conj(flat)) / (1 - abs(self.squash) ** 2)
        return np.asarray(face / (1 - np.real(self.perspective * face)))

    def angles(self, marks: Array, points: Array) -> Array:
        """The angle of each mark's point, on the turn where even spacing would put it."""
        even = self.step * marks
        return even + np.angle(self.to_face(points) * np.exp(-1j * even))

    def foretell(self, wanted: Array, marks: Array, points: Array) -> Array:
        """The angles of the `wanted` marks, given the points of some `marks`, in rising order."""
        ahead = self.angles(marks, points) / self.step - marks
        # Where an end of the scale is squeezed or stretched, so is what lies beyond it.
        first, last = (np.diff(ahead) / np.diff(marks))[[0, -1]]
        beyond = wanted - np.clip(wanted, marks[0], marks[-1])
        stretch = np.where(beyond < 0, first, last)
        stretch = np.where(abs(stretch) > 1.5 * UNEVEN, np.clip(stretch, -0.6, 1.0), 0)
        return self.step * (wanted + np.interp(wanted, marks, ahead) + stretch * beyond)


@dataclass(frozen=True)
class Centre:
    """A measure of where a ring's centre is."""

    point: complex
    sharpness: Array  # (2, 2): turns an offset in pixels into standard errors


def circle_through(marks: Array, points: Array) -> Ring | None:
    """The even, round scale through three points, if their spacing allows one."""
    first, second = np.diff(points)
    step = float(2 * np.angle(second / first) / (marks[2] - marks[0]))
    if abs(step) < 1e-3:
        return None
    basis = np.stack([np.ones(3), np.exp(1j * step * marks)], axis=1)
    centre, size = np.linalg.lstsq(basis, points, rcond=None)[0]
    return Ring(centre, size, 0j, 0j, step)


def fit_ring(
    start: Ring, marks: Array, points: Array, *, error_px: float, aim: Centre | None = None
) -> Ring:
    """The ring through the marks' points. Even spacing is relied on only where it holds."""

    def misfit(values: Array, trust_in_spacing: float) -> Array:
        ring = _unpack(values)
        off = ring.to_face(points) * np.exp(-1j * ring.step * marks)
        # In pixels: misfit measured on the face would shrink as the ring grew or tilted.
        on_ring = ring.to_picture(np.exp(1j * (ring.step * marks + np.angle(off))))
        outward = np.sign(abs(off) - 1) * abs(points - on_ring)
        # Many scales that are otherwise even have a short first step.
        along = np.angle(off) * ring.radius * trust_in_spacing * np.where(marks == 0, 0.2, 1.0)
        shape = np.array([ring.squash / USUAL_SQUASH, ring.perspective / USUAL_PERSPECTIVE])
        parts = [outward / error_px, along / error_px, shape.real, shape.imag]
        if aim is not None:
            away = ring.centre - aim.point
            parts.append(aim.sharpness @ [away.real, away.imag])
        return np.concatenate(parts)

    shape = np.array([start.centre, start.size, start.squash, start.perspective])
    values = np.append(shape.view(float), start.step)
    units = [start.radius] * 4 + [1.0] * 4 + [0.3]
    for trust in (1.0, 0.03):
        values = least_squares(
            misfit, values, args=(trust,), loss="soft_l1", x_scale=units, ftol=1e-3, max_nfev=25
        ).x
        ring = _unpack(values)
        ahead = ring.angles(marks, points) / ring.step - marks
        if (
            np.ptp(ahead) < 2 * UNEVEN
            and np.median(abs(ahead * ring.step)) < error_px / ring.radius
        ):
            break
    return ring


def _unpack(values: Array) -> Ring:
    centre, size, squash, perspective = values[0:8:2] + 1j * values[1:8:2]
    return Ring(centre, size, squash, perspective, float(values[8]))
