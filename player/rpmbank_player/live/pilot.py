"""Who decides the controls: a script, else whoever sets them, else the drivetrain."""

import math
import threading

import numpy as np

from rpmbank.arrays import Array
from rpmbank.limits import MAX_RPM
from rpmbank.trace import SMOOTHING_S, STEADY_RPM_PER_S, State
from rpmbank_player.controls import BOUNDS, Controls
from rpmbank_player.drivetrain import Car, Drivetrain
from rpmbank_player.engines.base import Engine
from rpmbank_player.live.glide import Glide
from rpmbank_player.script import Script

_RESTLESS = ("rpm", "speed_kmh")


class Pilot:
    """One thread takes `controls`, and any others steer. The lock is held for microseconds."""

    def __init__(self, drivetrain: Drivetrain, *, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._lock = threading.Lock()
        self._car = Car(drivetrain)
        self._glides = {n: Glide(rate_hz=rate_hz, restless=n in _RESTLESS) for n in BOUNDS}
        self._script: Script | None = None
        self._rpm_is_set = self._started = False
        self._rpm_per_s = 0.0
        self.gear = 0
        self.script_frame: int | None = None
        self.latest = [drivetrain.idle_rpm or 0.0, 0.0, 0.0, 0.0]  # in the order of `Controls`

    @property
    def state(self) -> State:
        if abs(self._rpm_per_s) <= STEADY_RPM_PER_S:
            return State.CONSTANT
        return State.ACCELERATE if self._rpm_per_s > 0 else State.DECELERATE

    def set(self, values: dict[str, float], glide_s: float | None) -> None:
        """Take finite values, by the names of `Controls` and "gear"."""
        with self._lock:
            if self._script:
                self._release()
            if "rpm" in values and not self._rpm_is_set:
                self._rpm_is_set = True
                self._glides["rpm"].reset(self.latest[0] if self._started else math.nan)
            for name, value in values.items():
                if name == "gear":
                    self.gear = min(abs(round(value)), self._car.gears)
                else:
                    least, most = BOUNDS[name]
                    self._glides[name].set(min(max(value, least), most), glide_s)

    def play(self, script: Script) -> None:
        with self._lock:
            self._script, self.script_frame, self.gear = script, 0, 0

    def release(self) -> None:
        with self._lock:
            self._release()

    def controls(self, frames: int, engine: Engine) -> Controls:
        """The next block, of at least one frame."""
        with self._lock:
            if self._script and self.script_frame is not None:
                controls = self._script.controls(self.script_frame, frames)
                self.script_frame += frames
            else:
                controls = self._steered(frames, engine)
            if math.isnan(controls.rpm[0]):
                controls = controls._replace(rpm=_motor_rpm(controls.speed_kmh, engine))
            self._note(controls)
            if self._script and (self.script_frame or 0) >= self._script.frames:
                self._release()
        return controls

    def _steered(self, frames: int, engine: Engine) -> Controls:
        rows = [np.empty(frames) for _ in self._glides]
        for glide, row in zip(self._glides.values(), rows, strict=True):
            glide.fill(row)
        follows_speed = engine.kmh_per_rpm > 0 and not (self.gear or math.isnan(rows[3][0]))
        if self._rpm_is_set or follows_speed:
            return Controls(*rows)
        throttle = np.zeros(frames) if math.isnan(rows[1][0]) else rows[1]
        gear = np.full(frames, float(self.gear))
        driven: Array = self._car.run(throttle, gear, step_s=1 / self._rate_hz)
        load, speed_kmh = (driven[i] if math.isnan(rows[i][0]) else rows[i] for i in (2, 3))
        return Controls(driven[0], driven[1], load, speed_kmh)

    def _note(self, controls: Controls) -> None:
        latest, block_s = [row.item(-1) for row in controls], len(controls.rpm) / self._rate_hz
        if self._started:
            slope = (latest[0] - self.latest[0]) / block_s
            self._rpm_per_s += (slope - self._rpm_per_s) * min(block_s / SMOOTHING_S, 1)
        self.latest, self._started = latest, True

    def _release(self) -> None:
        self._script, self.script_frame, self._rpm_is_set, self.gear = None, None, False, 0
        self._car.take_over(rpm=self.latest[0], speed_kmh=self.latest[3])
        for glide in self._glides.values():
            glide.reset(math.nan)


def _motor_rpm(speed_kmh: Array, engine: Engine) -> Array:
    """The RPM that the core would work out. It is shown, and the drivetrain goes on from it."""
    if not engine.kmh_per_rpm:
        return np.zeros(len(speed_kmh))
    return np.clip(np.abs(speed_kmh) / engine.kmh_per_rpm, engine.standstill_rpm, MAX_RPM)
