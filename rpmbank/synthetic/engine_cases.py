"""Simulated engines of many kinds on one short drive, for the tracker's tests and benchmark."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rpmbank.media.sound import Sound
from rpmbank.synthetic.cluster import needle_response
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace

RATE_HZ = 8000
FRAMES_PER_S = 30
NEEDLE_JITTER_RPM = 15.0
# Time, and the way from idle to the top: a pull, a hold, a lift, a blip and a run-down.
_DRIVE = ((0, 0), (1, 0), (4, 1), (4.7, 1), (6.2, 0.3), (6.8, 0.3), (7.3, 0.8), (9.3, 0), (10, 0))


@dataclass(frozen=True)
class EngineCase:
    cylinders: int
    idle_rpm: float
    top_rpm: float
    strokes: int = 4
    vee_deg: float = 0.0
    firing_deg: tuple[float, ...] = ()
    noise_db: float = -15.0
    seed: int = 0

    @cached_property
    def truth(self) -> Trace:
        """The drive with its corners rounded, and the slight wander of a real engine."""
        time_s = np.arange(100 * _DRIVE[-1][0] + 1) / 100
        way = gaussian_filter1d(np.interp(time_s, *np.transpose(_DRIVE)), 8)
        wander = gaussian_filter1d(np.random.default_rng(self.seed).standard_normal(len(way)), 30)
        rpm = self.idle_rpm + (self.top_rpm - self.idle_rpm) * way + 8 * wander / wander.std()
        return Trace(time_s, rpm)

    @cached_property
    def sound(self) -> Sound:
        return engine_sound(
            self.truth,
            rate_hz=RATE_HZ,
            cylinders=self.cylinders,
            strokes=self.strokes,
            seed=self.seed,
            vee_deg=self.vee_deg,
            firing_deg=self.firing_deg,
            noise_db=self.noise_db,
        )

    def needle(self, *, late_s: float, gain: float) -> Trace:
        """What a reader would see of a needle. A third of its lateness is damping."""
        time_s = np.arange(0, self.truth.duration_s, 1 / FRAMES_PER_S)
        rpm = np.interp(time_s, self.truth.time_s, self.truth.rpm)
        shown = needle_response(
            time_s, rpm, delay_s=late_s * 2 / 3, damping_s=late_s / 3, gain=gain
        )
        return Trace(time_s, np.random.default_rng(self.seed).normal(shown, NEEDLE_JITTER_RPM))


ENGINE_CASES = {
    "single": EngineCase(1, 1300, 8000, seed=1),
    "two-stroke single": EngineCase(1, 1500, 10_000, strokes=2, seed=2),
    "twin": EngineCase(2, 1100, 7000, seed=3),
    "V-twin": EngineCase(2, 900, 5500, vee_deg=45, seed=4),
    "triple": EngineCase(3, 900, 6000, seed=5),
    "four": EngineCase(4, 800, 6500, seed=6),
    "racing four": EngineCase(4, 1300, 13_000, seed=7),
    "five": EngineCase(5, 800, 6000, seed=8),
    "six": EngineCase(6, 700, 6500, seed=9),
    "V8": EngineCase(8, 650, 6000, seed=10),
    "V12": EngineCase(12, 900, 8000, seed=11),
}
UNEVEN_CASES = {
    "45° V-twin": EngineCase(2, 950, 4500, vee_deg=45, seed=12),
    "270° twin": EngineCase(2, 1200, 8000, vee_deg=90, seed=13),
    "180° twin": EngineCase(2, 1300, 10_000, vee_deg=180, seed=14),
    "V4": EngineCase(4, 1400, 12_000, firing_deg=(0, 90, 290, 380), seed=15),
    "odd-firing V10": EngineCase(10, 700, 6000, vee_deg=18, seed=16),
}
