"""A simulated piston engine, whose crank follows a script exactly.

Each cylinder blows a pulse into its header as the exhaust valve opens. The headers of a bank meet
in a pipe, whose open end reflects, and then in a silencer. The intake sucks on the opposite
stroke, the valves tick, and the room hums. Nothing is tuned to an order: the orders, and the way
their levels and phases wander with RPM, come from pulses in crank angle meeting resonances in time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from rpmbank.arrays import Array, rms
from rpmbank.media.sound import Sound
from rpmbank.trace import Trace

PEAK = 0.7
PULSE_RISE_TURNS = 0.035  # blowdown peaks about 13 degrees after the valve opens
PULSE_TAIL_TURNS = 0.2  # then the piston pushes the rest out
CYLINDER_SPREAD = 0.08  # how far cylinders differ in strength
HEADER_SPREAD_S = 0.0004  # headers differ by up to 20 cm of hot gas
PIPE_ROUND_TRIP_S = (0.0071, 0.0103)  # one for each bank
PIPE_REFLECTION = -0.45  # an open end turns a pulse over
SILENCER_MODES = ((95.0, 2.0, 1.0), (240.0, 3.0, 0.7), (560.0, 4.0, 0.5), (1250.0, 4.0, 0.3))
"""Frequency in Hz, Q and gain."""
CROSS_PLANE_BANKS = (0, 1, 1, 0, 1, 0, 0, 1)  # the uneven sides give a V8 its burble
FAR_BANK_GAIN = 0.55
FULL_THROTTLE_RPM_PER_S = 2500.0
FUEL_CUT_RPM, SHUT_THROTTLE = (1500.0, 2500.0), 0.15  # an overrun sets in between these, under this
POP, CRACKLE = (5.0, 0.012), (0.8, 0.003)  # the usual height against a full pulse, and decay in s


class Overrun(NamedTuple):
    """With the fuel cut the pulses are weak, and unburnt gas goes off in the pipe.

    `pulse` is what is left of their strength. `unevenness` is how far the cylinders then differ,
    which lifts the other orders over the firing's. Pops are loud, and crackle is many small ones.
    """

    pulse: float = 0.4
    unevenness: float = 0.3
    pops_per_s: float = 3.0
    crackles_per_s: float = 40.0


def script_turns(script: Trace, time_s: Array) -> Array:
    """The true crank angle of `engine_sound`, in revolutions, at times from the first row."""
    knots_s, speed = script.time_s - script.time_s[0], np.nan_to_num(script.rpm) / 60
    spans_s = np.diff(knots_s)
    at_knots = np.concatenate([[0], np.cumsum(spans_s * (speed[1:] + speed[:-1]) / 2)])
    slopes = np.diff(speed) / np.where(spans_s > 0, spans_s, np.inf)
    row = np.clip(np.searchsorted(knots_s, time_s, "right") - 1, 0, len(spans_s) - 1)
    since_s = time_s - knots_s[row]
    return at_knots[row] + since_s * (speed[row] + slopes[row] * since_s / 2)


def engine_sound(
    script: Trace,
    *,
    rate_hz: int,
    cylinders: int = 4,
    strokes: int = 4,
    seed: int = 0,
    vee_deg: float = 0.0,
    firing_deg: Sequence[float] = (),
    noise_db: float = -35.0,
    overrun: Overrun | None = None,
) -> Sound:
    """Mono sound of the script's length. `seed` chooses the engine as well as its noise.

    Without a throttle or load column, the throttle opens as the RPM rises. Eight cylinders make a
    cross-plane V8. `vee_deg` delays every second firing, as in a V-twin with one crank pin.
    `firing_deg` gives each cylinder's crank angle instead.
    `noise_db` is the level of the background against the engine's. `overrun` says what
    happens while the throttle is shut at speed.
    """
    random = np.random.default_rng(seed)
    time_s = np.arange(round(script.duration_s * rate_hz)) / rate_hz
    rpm = np.interp(time_s, script.time_s - script.time_s[0], np.nan_to_num(script.rpm))
    throttle = _throttle(script, time_s, rpm, rate_hz)
    turns = script_turns(script, time_s)
    cycle_turns = strokes / 2
    banks = CROSS_PLANE_BANKS if (cylinders, strokes) == (8, 4) else (0,) * cylinders
    drive = (0.35 + 0.65 * throttle) * np.sqrt(rpm / 3000)
    cut = np.interp(rpm, FUEL_CUT_RPM, (0, 1)) * np.interp(throttle, (0, SHUT_THROTTLE), (1, 0))

    exhaust = np.zeros((max(banks) + 1, len(time_s)))
    suction, ticks = np.zeros((2, len(time_s)))
    for cylinder, bank in enumerate(banks):
        offset = cylinder / cylinders * cycle_turns + cylinder % 2 * vee_deg / 360
        offset = firing_deg[cylinder] / 360 if firing_deg else offset
        late_turns = random.uniform(0, HEADER_SPREAD_S) * rpm / 60
        cycle, angle = np.divmod(turns - offset - late_turns + 2 * cycle_turns, cycle_turns)
        # Combustion varies most from cycle to cycle when the throttle is shut.
        luck = random.standard_normal(int(cycle.max(initial=0)) + 1)[cycle.astype(int)]
        strength = 1 + CYLINDER_SPREAD * random.standard_normal() + luck * (0.12 - 0.08 * throttle)
        if overrun:
            weak = overrun.pulse * np.exp(overrun.unevenness * random.standard_normal())
            strength *= 1 + cut * (weak - 1)
        exhaust[bank] += strength * _pulse(angle, throttle)
        intake_angle = (angle - cycle_turns / 4) % cycle_turns
        suction += np.sin(2 * np.pi * np.minimum(intake_angle, 0.5)) ** 2
        ticks += np.exp(-np.abs(intake_angle - 0.5) / 0.01)

    def hiss(low_hz: float, high_hz: float) -> Array:
        band = [min(low_hz, 0.3 * rate_hz), min(high_hz, 0.45 * rate_hz)]
        noise = random.standard_normal(len(time_s))
        noise = signal.sosfilt(signal.butter(1, band, "band", fs=rate_hz, output="sos"), noise)
        return noise / rms(noise)

    gas = exhaust * drive * (1 + 0.1 * hiss(200, 4000))  # the flow is turbulent
    if overrun:
        for per_s, burst in ((overrun.pops_per_s, POP), (overrun.crackles_per_s, CRACKLE)):
            gas[0] += _bursts(cut * per_s / rate_hz, *burst, rate_hz, random) * hiss(60, 1500)
    sound = sum(
        FAR_BANK_GAIN**bank * _tailpipe(flow, rate_hz, PIPE_ROUND_TRIP_S[bank], random)
        for bank, flow in enumerate(gas)
    )
    level = rms(np.asarray(sound))
    sound += 0.1 * level * drive * (0.2 + throttle) * suction * hiss(400, 3000)
    sound += 0.08 * level * np.sqrt(rpm / 3000) * ticks * hiss(2500, 9000)
    sound += 10 ** (noise_db / 20) * level * hiss(30, 400)
    sound *= PEAK / max(np.abs(sound).max(initial=0), 1e-9)
    return Sound(sound.astype(np.float32)[:, None], rate_hz)


def _throttle(script: Trace, time_s: Array, rpm: Array, rate_hz: int) -> Array:
    given = script.throttle if script.throttle is not None else script.load
    if given is not None:
        asked = np.interp(time_s, script.time_s - script.time_s[0], np.nan_to_num(given))
    else:
        asked = rpm / 15_000 + np.gradient(rpm) * rate_hz / FULL_THROTTLE_RPM_PER_S
    asked = np.clip(asked, 0, 1)
    keep = np.exp(-1 / (0.04 * rate_hz))  # the manifold takes about 40 ms to fill
    return signal.lfilter([1 - keep], [1, -keep], asked, zi=[keep * asked[0]])[0]


def _bursts(
    chance: Array, height: float, decay_s: float, rate_hz: int, random: np.random.Generator
) -> Array:
    """The envelope of bursts of all sizes, each sample having its `chance` to start one."""
    starts = (random.random(len(chance)) < chance) * random.exponential(height / 4, len(chance))
    return signal.lfilter([1], [1, -np.exp(-1 / (decay_s * rate_hz))], starts)


def _pulse(angle_turns: Array, throttle: Array) -> Array:
    """Flow through one exhaust valve. More pressure in the cylinder makes a sharper blowdown."""
    rise = angle_turns / (PULSE_RISE_TURNS * (1.6 - throttle))
    tail = angle_turns / PULSE_TAIL_TURNS * 2
    return rise**2 * np.exp(2 - 2 * rise) + 0.3 * tail**2 * np.exp(2 - 2 * tail)


def _tailpipe(flow: Array, rate_hz: int, round_trip_s: float, random: np.random.Generator) -> Array:
    size = random.uniform(0.85, 1.15)
    echo = np.zeros(round(round_trip_s * size * rate_hz) + 1)
    echo[0], echo[-1] = 1, -PIPE_REFLECTION
    flow = signal.lfilter([1], echo, flow)
    # An opening radiates the changes of its flow, so the deepest orders are weak.
    flow = signal.sosfilt(signal.butter(2, 45, "high", fs=rate_hz, output="sos"), flow)
    sound = 0.25 * flow
    for mode_hz, q, gain in SILENCER_MODES:
        sound += gain * signal.lfilter(*signal.iirpeak(mode_hz / size, q, fs=rate_hz), flow)
    return sound
