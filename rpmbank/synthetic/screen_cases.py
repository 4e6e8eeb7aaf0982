"""The kinds of bar and of number that the readers have to cope with, each by name."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from rpmbank.arrays import Array
from rpmbank.synthetic.cluster import Camera
from rpmbank.synthetic.cluster_cases import HIDDEN, IDLE, IN_SIGHT, REVS, Case
from rpmbank.synthetic.screen import ScreenFilm
from rpmbank.synthetic.screen_face import LCD, LED, Bar, Digits

BAR_SLACK = 0.01  # of the scale, where a segment is less


class ScreenScore(NamedTuple):
    """Shares of frames. NaN where there was nothing to count."""

    right: float
    """Of those in sight: within a bar's segment, or the very number."""
    wrong: float
    """Of all: read, and not right."""
    hidden_read: float
    between_read: float
    """Of those in which a number is caught between two values."""

    @classmethod
    def of(cls, film: ScreenFilm, rpm: Array) -> Self:
        face, known, settled = film.face, np.isfinite(rpm), np.isfinite(film.shown)
        is_bar = isinstance(face, Bar)
        slack = max(face.step_rpm, BAR_SLACK * face.top_rpm) if isinstance(face, Bar) else 0.01
        right = np.abs(rpm - film.shown) <= slack
        parts = (
            right[(film.visible >= IN_SIGHT) & settled],
            (known & ~right)[settled | (not is_bar)],
            known[film.visible <= HIDDEN],
            known[~settled & (not is_bar)],
        )
        return cls(*(float(part.mean()) if len(part) else np.nan for part in parts))


def _camera(**changes: Any) -> Camera:
    return replace(Camera(aim=(0, 0), radius=0.3), **changes)


@dataclass(frozen=True)
class ScreenCase:
    face: Bar | Digits
    camera: Camera = field(default_factory=_camera)
    refresh_hz: float = 30.0
    settle_s: float = 0.0
    overlay: bool = False
    drive: tuple[tuple[float, float], ...] = REVS

    def film(self, *, duration_s: float = 6.0, rate_hz: float = 30.0, seed: int = 0) -> ScreenFilm:
        told = Case(drive=self.drive).film(duration_s=duration_s, rate_hz=rate_hz)
        faster = self.face.top_rpm / 8000 if isinstance(self.face, Bar) else 1.0
        return self.showing(told.time_s, faster * told.rpm, seed=seed)

    def showing(self, time_s: Array, rpm: Array, *, seed: int = 0) -> ScreenFilm:
        return ScreenFilm(
            time_s, rpm, camera=self.camera, seed=seed, face=self.face,
            refresh_hz=self.refresh_hz, settle_s=self.settle_s, overlay=self.overlay,
        )  # fmt: skip


_BIKE = Bar("curved", LCD, top_rpm=14_000, step_rpm=250, numeral_rpm=2000, widening=True)
_LCD = Digits("segments", LCD, step_rpm=10)
_CONDITIONS = {
    "shaken": _camera(shake=0.1, shutter_s=1 / 60),
    "under glare": _camera(glare=True, exposure_jumps=True),
    "under flicker": _camera(flicker=True),
    "from the side": _camera(yaw_deg=35, pitch_deg=15),
    "behind a hand": _camera(passing="hand"),
    "behind a spoke": _camera(passing="spoke"),
    "looking away": _camera(looks_away_s=(1.0, 2.6)),
}

SCREEN_CASES = {
    "straight bar": ScreenCase(Bar()),
    "straight bar in zones": ScreenCase(Bar(step_rpm=200, zones=True), refresh_hz=10),
    "coarse bar of lamps": ScreenCase(Bar(palette=LED, step_rpm=500), refresh_hz=15),
    "upright bar": ScreenCase(Bar("upright", step_rpm=250)),
    "curved bar on an LCD": ScreenCase(_BIKE, refresh_hz=10, settle_s=0.05),
    "bent bar": ScreenCase(Bar("bent", top_rpm=12_000)),
    "round bar": ScreenCase(Bar("round")),
    "round bar on an LCD": ScreenCase(Bar("round", LCD, step_rpm=200), refresh_hz=10),
    "bar at idle": ScreenCase(Bar(step_rpm=200), drive=IDLE),
    "bar as an overlay": ScreenCase(Bar(), _camera(shake=0.25), overlay=True),
    **{f"bar {how}": ScreenCase(Bar("curved"), camera) for how, camera in _CONDITIONS.items()},
    **{f"LCD bar {how}": ScreenCase(_BIKE, camera, 10) for how, camera in _CONDITIONS.items()},
    "printed number": ScreenCase(Digits(), refresh_hz=5),
    "number in an app": ScreenCase(
        Digits("bold", caption="Engine RPM", caption_at="above", align=0.5), refresh_hz=3
    ),
    "number with a comma": ScreenCase(
        Digits("italic", step_rpm=50, caption="r/min", caption_at="below", pattern="{:,.0f}"),
        refresh_hz=10,
    ),
    "number in thousands": ScreenCase(
        Digits("mono", step_rpm=100, caption="x1000 rpm", multiplier=1000, pattern="{:.1f}"),
        refresh_hz=5,
    ),
    "number as an overlay": ScreenCase(Digits("bold", align=0), _camera(shake=0.25), overlay=True),
    "segments on a slow LCD": ScreenCase(_LCD, refresh_hz=2, settle_s=0.12),
    "segments of lamps": ScreenCase(Digits("segments", LED), refresh_hz=8, settle_s=0.02),
    "segments in tens": ScreenCase(
        Digits("segments", LCD, step_rpm=10, caption="x10 RPM", multiplier=10), refresh_hz=2
    ),
    "number at idle": ScreenCase(_LCD, refresh_hz=2, drive=IDLE),
    **{f"number {how}": ScreenCase(Digits(), camera, 5) for how, camera in _CONDITIONS.items()},
    **{f"segments {how}": ScreenCase(_LCD, camera, 4) for how, camera in _CONDITIONS.items()},
}
