"""A parked car whose throttle is blipped, filmed with a phone, with its exact RPM."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rpmbank.media.sound import Sound
from rpmbank.synthetic.engine import Overrun, engine_sound
from rpmbank.synthetic.phone import through_phone
from rpmbank.trace import Trace

RATE_HZ = 8000
STEP_S = 0.005
DURATION_S, FIRST_S, LAST_S = 10.0, 1.2, 7.0  # the blips lie between the last two
FILLING_S, EMPTYING_S = 0.08, 0.04  # of the manifold
FULL_TORQUE_RPM = 3500.0  # below this the pull fades with the speed
GOVERNOR_S = 0.25  # in which a fall settles on the idle
LIMITER_RPM = 200.0  # the fuel comes back this far under the limit
WANDER_RPM_PER_S = 400.0


@dataclass(frozen=True)
class BlipCase:
    """`rise_rpm_per_s` is the quickest, and the fall is that at the limit. `seed` sets the foot."""

    cylinders: int
    idle_rpm: float
    limit_rpm: float
    rise_rpm_per_s: float
    fall_rpm_per_s: float = 5000.0
    strokes: int = 4
    overrun: Overrun = field(default_factory=Overrun)
    bass_hz: float = 120.0
    echo_db: float = -8.0
    wind_db: float = -15.0
    seed: int = 0

    @cached_property
    def truth(self) -> Trace:
        """Stabs to any height, the second into the limiter, some before the last has died away."""
        random = np.random.default_rng(self.seed)
        time_s = np.arange(round(DURATION_S / STEP_S) + 1) * STEP_S
        rpm, air = np.full(len(time_s), float(self.idle_rpm)), np.zeros(len(time_s))
        stabs, goal_rpm, change_s, limited = 0, 0.0, FIRST_S, False
        for i, now_s in enumerate(time_s[:-1]):
            if now_s >= change_s and not goal_rpm and now_s < LAST_S:
                stabs += 1
                goal_rpm = rpm[i] + random.uniform(0.3, 0.8) * (self.limit_rpm - rpm[i])
                goal_rpm, change_s = (np.inf, now_s + 1) if stabs == 2 else (goal_rpm, np.inf)
            elif goal_rpm and (rpm[i] >= goal_rpm or now_s >= change_s):
                goal_rpm, change_s = 0.0, now_s + random.uniform(0.3, 1.8)
            limited = rpm[i] > self.limit_rpm - LIMITER_RPM * limited
            wanted = float(goal_rpm > 0)
            air[i + 1] = air[i] + (wanted - air[i]) * STEP_S / (FILLING_S if wanted else EMPTYING_S)
            drag = self.fall_rpm_per_s * (0.4 + 0.6 * rpm[i] / self.limit_rpm)
            drag = min(drag, (rpm[i] - self.idle_rpm) / GOVERNOR_S)
            pull = (self.rise_rpm_per_s + drag) * min(rpm[i] / FULL_TORQUE_RPM, 1) ** 0.7
            wander = WANDER_RPM_PER_S * random.standard_normal()
            rpm[i + 1] = rpm[i] + STEP_S * (air[i] * pull * (not limited) - drag + wander)
        return Trace(time_s, rpm, throttle=air)

    @cached_property
    def sound(self) -> Sound:
        engine = engine_sound(
            self.truth, rate_hz=RATE_HZ, cylinders=self.cylinders, strokes=self.strokes,
            seed=self.seed, noise_db=-50, overrun=self.overrun,
        )  # fmt: skip
        return through_phone(
            engine, bass_hz=self.bass_hz, echo_db=self.echo_db, wind_db=self.wind_db, seed=self.seed
        )


BLIP_CASES = {
    "triple": BlipCase(3, 950, 6500, 7000, 3500, seed=1),
    "four": BlipCase(4, 800, 6800, 9000, 3500, bass_hz=160, seed=2),
    "motorbike four": BlipCase(4, 1300, 13_000, 20_000, 9000, seed=3),
    "five, crackling": BlipCase(5, 1100, 8000, 16_000, overrun=Overrun(0.4, 0.3, 6, 90), seed=4),
    "six": BlipCase(6, 750, 7200, 12_000, seed=5),
    "V8": BlipCase(8, 650, 6500, 14_000, 3000, seed=6),
    "V10": BlipCase(10, 950, 8500, 18_000, 6000, bass_hz=160, seed=7),
    "V12": BlipCase(12, 870, 8500, 20_000, 6000, overrun=Overrun(unevenness=0.5), seed=8),
}
