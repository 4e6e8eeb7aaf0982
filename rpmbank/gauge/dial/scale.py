"""The dial's geometry: pixels to the plane of the dial, and angles in that plane to RPM.

In the *dial plane* the ticks lie on the unit circle, x is right and y is down. Angles are in
degrees, clockwise from straight up.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rpmbank.arrays import Array, through
from rpmbank.errors import RpmbankError
from rpmbank.gauge.stabilizing.view import project
from rpmbank.labels import Labels

MIN_RADIUS_PX = 8.0  # no needle can be seen on a smaller dial
TICKS_FOR_CENTRE = 6  # an ellipse takes five; one more shows whether they do lie on one
ROUND_ENOUGH = 0.02  # radii; ticks that miss the best ellipse by more belong to another shape
LEAST_NOISE = 0.003  # radii; no tick is labelled better
SQUASH_SPREAD = 0.25  # a view from 45 degrees has 0.17
TILT_SPREAD = 0.05  # the dial's radius over the camera's distance, times the sine of the slant
CENTRE_SPREAD = 0.035  # radii; how far parallax and a loose click put the pivot from the centre
FIXED = 1e-5  # the spread of a parameter that may not move


@dataclass(frozen=True, eq=False)
class Scale:
    """Where a dial is in the reference frame, and what RPM each angle stands for."""

    pivot: Array
    to_dial: Array
    """The homography from pixels to the dial plane."""
    tick_rpm: Array
    tick_deg: Array
    """The ticks' angles, without a jump: they fall where the dial runs anticlockwise."""

    @classmethod
    def from_labels(cls, labels: Labels, *, to_dial: Array | None = None) -> Self:
        """The dial's plane is fitted to the ticks, unless `to_dial` gives it."""
        if labels.pivot is None or not labels.has_dial:
            raise RpmbankError(
                "The labels have no dial: it takes a pivot and two ticks.",
                remedy="Add them in {labelling}.",
            )
        ticks = sorted(labels.ticks, key=lambda tick: tick.rpm)
        pivot = np.array(labels.pivot)
        xy, rpm = np.array([tick.xy for tick in ticks]), np.array([tick.rpm for tick in ticks])
        if np.any(np.diff(rpm) < 1):
            raise RpmbankError("Two ticks have the same RPM. Give each tick its own.")
        if np.hypot(*(xy - pivot).T).min() < MIN_RADIUS_PX:
            raise RpmbankError("A tick lies on the pivot. Put the ticks on the rim of the dial.")
        turn = _sense_of_turn(angle_of(xy - pivot))
        to_dial = _fit_plane(pivot, xy, rpm, turn) if to_dial is None else to_dial
        angles = angle_of(project(to_dial, xy))
        steps = turn * (turn * np.diff(angles) % 360)
        return cls(pivot, to_dial, rpm, angles[0] + np.concatenate([[0], np.cumsum(steps)]))

    @cached_property
    def to_pixels(self) -> Array:
        return np.linalg.inv(self.to_dial)

    @property
    def clockwise(self) -> bool:
        return bool(self.tick_deg[-1] > self.tick_deg[0])

    @property
    def radius_px(self) -> float:
        rim = project(self.to_pixels, direction(self.tick_deg))
        return float(np.hypot(*(rim - project(self.to_pixels, (0, 0))).T).mean())

    def unwrap(self, angle_deg: ArrayLike) -> Array:
        """The same direction, counted as the ticks are: from a little below 0 rpm, once round."""
        turn, (first, last) = 1 if self.clockwise else -1, self.tick_deg[[0, -1]]
        gap = 360 - abs(last - first)
        start = first - turn * min(abs(first - self.angle_of(0)) + 30, max(gap / 2, gap - 30))
        return start + turn * (turn * (np.asarray(angle_deg) - start) % 360)

    def overshoot_deg(self, angle_deg: ArrayLike) -> Array:
        """How far an angle lies beyond the labelled ticks; 0 among them."""
        angle = self.unwrap(angle_deg)
        return np.abs(angle - np.clip(angle, self.tick_deg.min(), self.tick_deg.max()))

    def rpm_of(self, angle_deg: ArrayLike) -> Array:
        order = np.argsort(self.tick_deg)
        rpm = through(self.unwrap(angle_deg), self.tick_deg[order], self.tick_rpm[order])
        return np.maximum(rpm, 0.0)

    def angle_of(self, rpm: ArrayLike) -> Array:
        return through(np.asarray(rpm, float), self.tick_rpm, self.tick_deg)

    def rpm_at(self, xy: ArrayLike) -> Array:
        """The RPM that the scale shows in the direction of pixels (..., 2)."""
        return self.rpm_of(angle_of(project(self.to_dial, xy)))

    def point_at(self, rpm: ArrayLike, *, radius: float = 1.0) -> Array:
        """The pixels (..., 2) of an RPM on the arc of the ticks, or at a share of its radius."""
        return project(self.to_pixels, radius * direction(self.angle_of(rpm)))

    def needle_at(self, angle_deg: float) -> Array:
        """The pixels (2, 2) of the pivot and the tip. Parallax can put the tip beside its tick."""
        return self.line_to_pixels(project(self.to_dial, self.pivot), angle_deg)

    def line_to_pixels(self, origin: Array, angle_deg: ArrayLike) -> Array:
        """The two ends (..., 2, 2) of lines one radius long, which are given in the dial plane."""
        return project(self.to_pixels, np.stack([origin, origin + direction(angle_deg)], axis=-2))


def direction(angle_deg: ArrayLike) -> Array:
    """Unit vectors (..., 2) for angles."""
    angle = np.radians(angle_deg)
    way = np.empty((*angle.shape, 2))
    way[..., 0], way[..., 1] = np.sin(angle), -np.cos(angle)
    return way


def angle_of(vector: Array) -> Array:
    return np.degrees(np.arctan2(vector[..., 0], -vector[..., 1]))


def wrap(angle_deg: ArrayLike) -> Array:
    """An angle brought between -180 and 180."""
    return (np.asarray(angle_deg) + 180) % 360 - 180


def _sense_of_turn(angles_deg: Array) -> int:
    """1 if RPM rises clockwise, else -1: the way that meets the ticks in order within one turn."""
    for turn in (1, -1):
        steps = turn * np.diff(angles_deg) % 360
        if steps.sum() < 360 and steps.min() > 0.1:
            return turn
    raise RpmbankError(
        "The ticks do not go round the pivot in the order of their RPM. "
        "Check the pivot, and each tick's RPM."
    )


def _fit_plane(pivot: Array, xy: Array, rpm: Array, turn: int) -> Array:
    """The homography that puts the ticks on the unit circle, as plain as their number allows.

    Its parameters are a size, two of squash, two of perspective and the centre's shift from the
    pivot. An ellipse does not say where its circle's centre was, and the pivot, which stands above
    the face, says it only roughly. Even steps between the ticks, where there are any, settle it.
    """
    radius = np.hypot(*(xy - pivot).T).mean()

    def homography(parameters: Array) -> Array:
        size, a, b, tilt_x, tilt_y, *shift = parameters
        x, y = pivot / radius + shift
        shape = np.array([[1 + size + a, b, 0], [b, 1 + size - a, 0], [tilt_x, tilt_y, 1]])
        return shape @ np.array([[1 / radius, 0, -x], [0, 1 / radius, -y], [0, 0, 1]])

    def off_circle(parameters: Array) -> Array:
        return np.hypot(*project(homography(parameters), xy).T) - 1

    def unevenness(parameters: Array, first: int) -> Array:
        angles = angle_of(project(homography(parameters), xy[first:]))
        swept = np.radians(np.cumsum(turn * np.diff(angles, prepend=angles[0]) % 360))
        swept, rise = swept - swept.mean(), rpm[first:] - rpm[first:].mean()
        return swept - rise * (rise @ swept) / (rise @ rise)

    def misfit(parameters: Array, first: int, noise: float) -> Array:
        return np.append(off_circle(parameters), unevenness(parameters, first)) / noise

    squash = SQUASH_SPREAD if len(xy) > 2 else FIXED
    tilt = TILT_SPREAD if len(xy) > 3 else FIXED
    spreads = np.array([1, squash, squash, tilt, tilt, FIXED, FIXED])
    about_pivot = _most_likely(lambda p: off_circle(p) / 0.015, spreads)
    if len(xy) < TICKS_FOR_CENTRE:
        return homography(about_pivot)

    spreads[5:] = CENTRE_SPREAD
    oval = _most_likely(lambda p: off_circle(p) / 0.004, spreads)
    noise = max(np.sqrt(np.sum(off_circle(oval) ** 2) / (len(xy) - 5)), LEAST_NOISE)
    if noise > ROUND_ENOUGH:
        return homography(about_pivot)
    for first in range(min(3, len(xy) - TICKS_FOR_CENTRE + 1)):  # many dials crowd their low end
        even = _most_likely(partial(misfit, first=first, noise=noise), spreads)
        if np.abs(unevenness(even, first)).max() < 2.5 * noise:
            return homography(even)
    return homography(_most_likely(lambda p: off_circle(p) / noise, spreads))


def _most_likely(errors: Callable[[Array], Array], spreads: Array) -> Array:
    """Parameters near 0, by `spreads`, with small `errors`; a few large errors are let be.

    Gauss-Newton steps with Cauchy weights. Importing SciPy's takes longer than reading a photo.
    """
    parameters = np.zeros(len(spreads))
    for step in range(8):
        error = errors(parameters)
        nudged = [errors(parameters + nudge) for nudge in 1e-6 * np.eye(len(spreads))]
        slopes = (np.array(nudged) - error) / 1e-6
        weighted = slopes / (1 if step < 4 else 1 + (error / 2) ** 2)
        parameters = parameters - np.linalg.solve(
            weighted @ slopes.T + np.diag(spreads**-2), weighted @ error + parameters / spreads**2
        )
    return parameters
