"""Film a simulated instrument cluster, with exact labels and truth.

film = Film(time_s, needle_response(time_s, engine_rpm, delay_s=0.2))
write_video("drive.mp4", film.frames())
film.labels.save("drive.labels.json")
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Literal

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import direction
from rpmbank.gauge.stabilizing.view import project
from rpmbank.labels import Labels, Tick
from rpmbank.synthetic.cluster_face import (
    Canvas,
    Style,
    needle_sprite,
    paint_cluster,
    paint_display,
)

DISTANCE = 10.0  # dial radii from the camera: half a metre
SKIN, SPOKE = (120, 150, 205), (38, 36, 36)
DISPLAY_PERIOD_S = 0.4
BAND_PX, BAND_PX_PER_S, BAND_LEVEL = 90, 1110, 0.4


@dataclass(frozen=True)
class Camera:
    """How the cluster is filmed. Lengths are in radii of the rev counter."""

    size_px: tuple[int, int] = (640, 360)
    radius: float = 0.32
    """The rev counter's radius at the start, as a share of the frame's height."""
    aim: tuple[float, float] = (-1.15, 0.0)
    yaw_deg: float = 6.0
    pitch_deg: float = 4.0
    final_zoom: float = 1.0
    shake: float = 0.03
    shutter_s: float = 1 / 120
    defocus_px: float = 0.6
    noise: float = 2.5
    """In levels of 255."""
    glare: bool = False
    flicker: bool = False
    """The dark bands that a rolling shutter makes of a pulsed light."""
    exposure_jumps: bool = False
    changing_display: bool = False
    passing: Literal["hand", "spoke"] | None = None
    looks_away_s: tuple[float, float] | None = None


def needle_response(
    time_s: Array,
    engine_rpm: Array,
    *,
    delay_s: float = 0.1,
    damping_s: float = 0.08,
    gain: float = 1.0,
) -> Array:
    """What a needle shows: the engine's RPM delayed, through a first-order lag, and off scale."""
    ages_s = -damping_s * np.log((np.arange(64) + 0.5) / 64)  # equal shares of exp(-age / damping)
    past = (np.interp(time_s - delay_s - age_s, time_s, engine_rpm) for age_s in ages_s)
    return gain * sum(past, np.zeros(len(time_s))) / len(ages_s)


@dataclass(frozen=True, eq=False)
class Film:
    """A frame at each of `time_s`, in which the needle shows `rpm`."""

    time_s: Array
    rpm: Array
    style: Style = field(default_factory=Style)
    camera: Camera = field(default_factory=Camera)
    seed: int = 0

    @property
    def angle_deg(self) -> Array:
        return self.style.angle_of(self.rpm)

    @property
    def labels(self) -> Labels:
        return self.labels_at(self.time_s[0])

    def labels_at(self, time_s: float) -> Labels:
        """The hub, and the ticks that the frame at `time_s` shows."""
        x, y = project(self.homography(time_s, self.style.needle_height), (0, 0))
        rim = project(self.homography(time_s), direction(self.style.tick_deg))
        ticks = [Tick(xy=xy, rpm=1000 * k) for k, xy in enumerate(rim) if self._in_frame(xy)]
        return Labels(reference_time=time_s - self.time_s[0], pivot=(x, y), ticks=tuple(ticks))

    @cached_property
    def visible(self) -> Array:
        """Per frame, the share that can be seen of what shows the RPM."""
        shares = []
        for index, time_s in enumerate(self.time_s):
            points, height = self._telling(index)
            seen = self._in_frame(project(self.homography(time_s, height), points))
            for outline in self._obstacles(time_s):
                seen &= [cv2.pointPolygonTest(outline, point, False) < 0 for point in points]
            framed = self._in_frame(project(self.homography(self.time_s[0], height), points))
            shares.append(seen[framed].mean() if framed.any() else 0.0)
        return np.array(shares)

    def homography(self, time_s: float, height: float = 0.0) -> Array:
        """From a plane `height` above the face to the frame's pixels."""
        camera, (width_px, height_px) = self.camera, self.camera.size_px
        rates_hz, phases = self._tremor
        x, y, roll = camera.shake * (np.sin(2 * np.pi * rates_hz * time_s + phases) / 2).sum(axis=1)
        if camera.looks_away_s:
            start_s, end_s = camera.looks_away_s
            x += 5 * np.clip(min(time_s - start_s, end_s - time_s) / 0.4, 0, 1) ** 2
        turn = cv2.Rodrigues(np.radians([camera.pitch_deg, camera.yaw_deg, 15 * roll]))[0]
        origin = turn @ (-camera.aim[0], -camera.aim[1], -height) + (x, y, DISTANCE)
        zoom = camera.final_zoom ** self._progress(time_s)
        focal_px = zoom * camera.radius * height_px * DISTANCE
        lens = np.array([[focal_px, 0, width_px / 2], [0, focal_px, height_px / 2], [0, 0, 1]])
        return lens @ np.column_stack([turn[:, 0], turn[:, 1], origin])

    def frames(self) -> Iterator[tuple[float, Array]]:
        """Each frame's time and BGR pixels."""
        rng, (width, height) = np.random.default_rng(self.seed), self.camera.size_px
        scenes = self._scenes(1.5 * self.camera.radius * height, rng)
        first = next(scenes)
        grain = rng.normal(128, self.camera.noise, (height + 64, width + 64, 3)).astype(np.uint8)
        for time_s, canvas in zip(self.time_s, chain([first], scenes), strict=True):
            image = self._expose(canvas, time_s)
            if self.camera.flicker:
                lit = (np.arange(height) + BAND_PX_PER_S * time_s) % BAND_PX < BAND_PX / 2
                image = (image * np.where(lit, 1, BAND_LEVEL)[:, None, None]).astype(np.uint8)
            x, y = rng.integers(64, size=2)
            noise = grain[y : y + height, x : x + width]
            yield float(time_s), cv2.addWeighted(image, self._gain(time_s), noise, 1, -127.5)

    def _telling(self, index: int) -> tuple[Array, float]:
        """Points of the needle, without its hub and tail, and their height above the face."""
        inner, tip = self.style.needle_span
        reach = np.linspace(max(inner, 0.15), tip, 25)[:, None]
        return reach * direction(self.angle_deg[index]), self.style.needle_height

    def _scenes(self, px_per_unit: float, rng: np.random.Generator) -> Iterator[Canvas]:
        """The cluster's plane in each frame."""
        canvas, shown = paint_cluster(self.style, px_per_unit, rng), None
        canvas.image = cv2.GaussianBlur(canvas.image, (0, 0), 0.6)
        for time_s in self.time_s:
            if self.camera.changing_display and shown != (page := time_s // DISPLAY_PERIOD_S):
                paint_display(canvas, self.style, rng)
                shown = page
            yield canvas

    def _expose(self, canvas: Canvas, time_s: float) -> Array:
        camera, to_frame = self.camera, self.homography(time_s)
        warp = to_frame @ np.linalg.inv(canvas.to_pixels)
        image = cv2.warpPerspective(
            canvas.image, warp, camera.size_px, borderValue=self.style.panel
        )
        self._draw_needle(image, time_s)
        if camera.glare:
            image = cv2.add(image, self._glare(time_s))
        for outline in self._obstacles(time_s):
            corners = project(self.homography(time_s, self.style.needle_height), outline)
            colour = SKIN if camera.passing == "hand" else SPOKE
            cv2.fillPoly(image, [np.rint(corners).astype(np.int32)], colour, cv2.LINE_AA)
        travel = project(self.homography(time_s + camera.shutter_s), (0, 0))
        return cv2.filter2D(
            image, -1, _smear(travel - project(to_frame, (0, 0)), camera.defocus_px)
        )

    def _draw_needle(self, image: Array, time_s: float) -> None:
        """Average the needle over the time that the shutter is open."""
        to_frame = self.homography(time_s, self.style.needle_height)
        sprite, from_sprite = self._sprite
        edges_s = time_s + self.camera.shutter_s * np.array([-0.5, 0.5])
        first, last = np.interp(edges_s, self.time_s, self.angle_deg)
        count = 1 + int(abs(last - first))
        centre = np.interp(time_s, self.time_s, self.angle_deg)
        warps = []
        for angle in centre + (last - first) * ((np.arange(count) + 0.5) / count - 0.5):
            x, y = direction(angle)
            warps.append(to_frame @ np.array([[x, -y, 0], [y, x, 0], [0, 0, 1]]) @ from_sprite)
        box = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * sprite.shape[1::-1]
        corners = np.vstack([project(warp, box) for warp in warps])
        left, top = np.clip(corners.min(axis=0), 0, self.camera.size_px).astype(int)
        right, bottom = np.clip(corners.max(axis=0), 0, self.camera.size_px).astype(int)
        if right > left and bottom > top:
            shift, size = (
                np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]]),
                (right - left, bottom - top),
            )
            layer = np.mean([cv2.warpPerspective(sprite, shift @ w, size) for w in warps], axis=0)
            patch = image[top:bottom, left:right]
            patch[:] = patch * (1 - layer[..., 3:]) + layer[..., :3] + 0.5

    @cached_property
    def _sprite(self) -> tuple[Array, Array]:
        return needle_sprite(self.style, 1 / (self.camera.radius * self.camera.size_px[1]))

    def _obstacles(self, time_s: float) -> list[Array]:
        """The outlines of what crosses in front of the dial, in the middle of the film."""
        across = np.interp(self._progress(time_s), [0.15, 0.85], [2.9, -2.9])
        if self.camera.passing is None or abs(across) >= 2.9:
            return []
        if self.camera.passing == "spoke":
            parts = [np.array([(-0.1, -3), (0.9, -3), (0.2, 3), (-1.2, 3)])]
        else:
            round_ = direction(np.arange(0, 360, 15))
            parts = [round_ * (0.85, 1.0) + (0, 0.35), round_ * (0.6, 2.0) + (0.2, 2.4)]
            parts += [round_ * (0.15, 0.9) + (x, -0.7) for x in (-0.6, -0.2, 0.2, 0.6)]
        return [np.add(part, (across, 0)).astype(np.float32) for part in parts]

    def _glare(self, time_s: float) -> Array:
        """A bright patch that wanders over the glass."""
        place = project(self.homography(time_s), (0.7 * np.sin(1.3 * time_s), -0.4))
        width, height = self.camera.size_px
        y, x = np.mgrid[0:height:8, 0:width:8]
        spread_px = 0.35 * self.camera.radius * height
        patch = 150 * np.exp(-((x - place[0]) ** 2 + (y - place[1]) ** 2) / (2 * spread_px**2))
        return cv2.resize(np.dstack([patch.astype(np.uint8)] * 3), (width, height))

    def _gain(self, time_s: float) -> float:
        return (1.0, 0.4, 1.5, 0.7)[int(time_s / 0.7) % 4] if self.camera.exposure_jumps else 1.0

    @cached_property
    def _tremor(self) -> tuple[Array, Array]:
        """A hand's sway and a car's shudder: rates and phases for x, y and roll."""
        rng = np.random.default_rng(self.seed)
        return (0.3, 0.9, 2.2, 5.0) * rng.uniform(0.8, 1.2, (3, 4)), rng.uniform(0, 7, (3, 4))

    def _progress(self, time_s: float) -> float:
        return float(np.interp(time_s, self.time_s[[0, -1]], [0, 1]))

    def _in_frame(self, xy: Array) -> Array:
        return np.all((xy >= 0) & (xy < self.camera.size_px), axis=-1)


def _smear(travel_px: Array, defocus_px: float) -> Array:
    """The blur of a lens that moves by `travel_px` during the exposure."""
    half = int(np.abs(travel_px).max() / 2 + 2 * defocus_px + 1)
    y, x = np.mgrid[-half : half + 1, -half : half + 1]
    path = np.linspace(-0.5, 0.5, 4 * half)[:, None, None, None] * travel_px
    distance2 = (x - path[..., 0]) ** 2 + (y - path[..., 1]) ** 2
    kernel = np.exp(-distance2 / (2 * max(defocus_px, 0.3) ** 2)).sum(axis=0)
    return kernel / kernel.sum()
