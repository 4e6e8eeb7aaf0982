"""A small drivetrain: throttle and gear in; RPM, load and speed out.

An engine and a car are two masses with a clutch between them. Torque is counted in units of the
engine's full torque, so that the settings are times and speeds which one can hear or look up.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from rpmbank.arrays import Array, bridged
from rpmbank.documents import read_toml
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.limits import MAX_RPM
from rpmbank.trace import Trace
from rpmbank_player.controls import MAX_SPEED_KMH
from rpmbank_player.runtime.core import library
from rpmbank_player.script import Script, is_given

USUAL_RPM_RANGE = (850.0, 6500.0)  # for a source that has no range of its own
LEAST_SPAN = 1.5  # of limiter over idle: a narrower range, such as a take of idle, is widened
ROWS_PER_S = 250  # of a driven script: a dozen rows to a cut of the limiter
PEDAL_S = 0.015  # time constant of the throttle and the load, which rounds off a cut
CHOKE = 3.0  # how fast a part-open throttle starves a revving engine: half holds mid range
DRY_FRICTION = 0.4  # the share of engine braking that does not grow with RPM
GOVERNOR_WIDTH = 0.04  # of the RPM range: this near idle, the governor makes up for friction
CLUTCH_TORQUE = 3.0  # takes up a shift in about 0.15 s
LAUNCH_WIDTH = 0.5  # of the range: the clutch bites gradually above idle, so nothing stalls
ROLLING_DRAG, AIR_DRAG = 0.12, 0.75  # at top speed, as shares of the pull in top gear


class Drivetrain(BaseModel):
    """The settings, as in a TOML file (docs/live.md). Idle and limiter default to the source's."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    idle_rpm: float | None = Field(None, ge=100, le=MAX_RPM / LEAST_SPAN)
    limiter_rpm: float | None = Field(None, ge=200, le=MAX_RPM)
    limiter_cut_s: float = Field(0.06, ge=0, le=2)
    rev_up_s: float = Field(0.7, ge=0.1, le=60)
    engine_braking: float = Field(0.5, gt=0, le=2)
    gear_ratios: tuple[float, ...] = Field((3.5, 2.1, 1.45, 1.1, 0.9, 0.75), min_length=1)
    shift_s: float = Field(0.2, ge=0, le=5)
    first_gear_s: float = Field(2.0, ge=0.1, le=120)
    top_speed_kmh: float = Field(220.0, ge=1, le=MAX_SPEED_KMH)

    @field_validator("gear_ratios")
    @classmethod
    def _fall(cls, ratios: tuple[float, ...]) -> tuple[float, ...]:
        if not all(1000 >= lower > higher >= 0 for lower, higher in pairwise([*ratios, 0])):
            raise ValueError("list them from first gear, each above 0 and below the one before")
        return ratios

    @classmethod
    def of(
        cls, settings: "Drivetrain | PathLike | None", rpm_range: tuple[float, float] | None
    ) -> "Drivetrain":
        """The settings or their file, with what they leave open taken from `rpm_range`."""
        if settings is None or isinstance(settings, Drivetrain):
            given, name = settings or cls.model_validate({}), "The drivetrain"
        else:
            given, name = read_toml(settings, cls), str(settings)
        # Rounded as a .rpmrt file holds them, so that a bank and its export are driven alike.
        low, high = np.array(rpm_range or USUAL_RPM_RANGE, np.float32).tolist()
        idle = given.idle_rpm or min(low, (given.limiter_rpm or MAX_RPM) / LEAST_SPAN)
        limiter = given.limiter_rpm or max(high, idle * LEAST_SPAN)
        if limiter < 1.1 * idle:
            raise RpmbankError(f"{name}: limiter_rpm is not clearly above idle_rpm. Raise it.")
        return given.model_copy(update={"idle_rpm": idle, "limiter_rpm": limiter})


_SETTINGS = [name for name in Drivetrain.model_fields if name != "gear_ratios"]
_STATE = ["rpm", "throttle", "load", "speed_kmh", "gear", "shifting_s", "cutting_s"]
_CONSTANTS = {
    "choke": CHOKE,
    "dry_friction": DRY_FRICTION,
    "governor_width": GOVERNOR_WIDTH,
    "clutch_torque": CLUTCH_TORQUE,
    "launch_width": LAUNCH_WIDTH,
    "rolling_drag": ROLLING_DRAG,
    "air_drag": AIR_DRAG,
}
CAR = np.dtype([(name, "f8") for name in (*_SETTINGS, *_CONSTANTS, *_STATE)])
"""The struct of `player/runtime/python/drivetrain.c`, which takes the steps."""


class Car:
    """A drivetrain in motion. It starts at idle, at a standstill."""

    def __init__(self, drivetrain: Drivetrain) -> None:
        self.gears = len(drivetrain.gear_ratios)
        self._ratios = np.array(drivetrain.gear_ratios)
        self._car = np.zeros(1, CAR)
        for name, value in (drivetrain.model_dump(exclude={"gear_ratios"}) | _CONSTANTS).items():
            self._car[name] = value
        self._car["rpm"] = drivetrain.idle_rpm

    def take_over(self, *, rpm: float, speed_kmh: float) -> None:
        """Go on from where something else has brought the engine."""
        self._car["rpm"], self._car["speed_kmh"] = rpm, abs(np.nan_to_num(speed_kmh))

    def run(self, throttle: Array, gear: Array, *, step_s: float) -> Array:
        """A column per step: RPM, the throttle that gets through, load and speed in km/h."""
        pedals = np.array([throttle, np.clip(gear, 0, self.gears)], np.float64)
        result, follow = np.empty((4, len(throttle))), -math.expm1(-step_s / PEDAL_S)
        library().drive(
            self._car.ctypes.data, self._ratios.ctypes.data, self.gears, pedals[0].ctypes.data,
            pedals[1].ctypes.data, len(throttle), step_s, follow, result.ctypes.data,
        )  # fmt: skip
        return result


def drive(script: Trace, drivetrain: Drivetrain) -> Trace:
    """The RPM, load and speed that a script's throttle and gear lead to. No gear is neutral."""
    Script(replace(script, rpm=np.zeros(len(script.time_s))), rate_hz=1)  # refuses bad times
    rows = math.ceil(script.duration_s * ROWS_PER_S)
    time_s = np.linspace(script.time_s[0], script.time_s[-1], rows + 1)

    def resampled(column: Array | None) -> Array | None:
        if column is None or not is_given(column):
            return None
        return bridged(time_s, script.time_s, column)

    throttle, car = resampled(script.throttle), Car(drivetrain)
    assert throttle is not None
    gear = _gears(script, time_s, car.gears)
    rpm, throttle, load, speed = car.run(throttle.clip(0, 1), gear, step_s=script.duration_s / rows)
    driven = Trace(time_s, rpm, throttle=throttle, load=load, speed_kmh=speed, gear=gear)
    for name in ("load", "speed_kmh"):
        if (given := resampled(getattr(script, name))) is not None:
            driven = replace(driven, **{name: given})
    return driven


def _gears(script: Trace, time_s: Array, count: int) -> Array:
    """A gear is held until the next row that names one. Reverse, -1, sounds like first."""
    if script.gear is None:
        return np.zeros(len(time_s))
    known = np.isfinite(script.gear)
    gears = np.concatenate([[0], np.abs(np.round(script.gear[known]))])
    if gears.max() > count:
        raise RpmbankError(
            f"The script asks for gear {gears.max():.0f} of {count}. "
            "Check its gear column, or list more gear_ratios in a --drivetrain file."
        )
    return gears[np.searchsorted(script.time_s[known], time_s, side="right")]
