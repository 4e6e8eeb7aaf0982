"""Ten seconds as a microphone might hear them, with or without an engine, and the truth."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from scipy import ndimage

from fitting.chance import HZ, RATE_HZ, ROW_S, TIME_S, by_sample, filtered, gain, unit
from fitting.drives import random_drive
from fitting.engines import engine_sound
from rpmbank.synthetic import engine as exhaust
from rpmbank.trace import Trace

TELEPHONE = Path("/usr/share/asterisk")  # Debian's packages of spoken prompts and of music
UNLABELLED = -1.0


class Scene(NamedTuple):
    """By row: `rpm` is 0 with no engine, and `other` is then the index of what is heard."""

    samples: np.ndarray
    cylinders: int
    strokes: int
    rpm: np.ndarray
    other: np.ndarray
    speech: np.ndarray


def simulated(chance):
    drive = random_drive(chance)
    if chance.maybe(0.14):
        return recorded(chance, np.zeros(len(TIME_S)), *drive[:2], 0 * ROW_S)
    if chance.maybe(0.9):
        samples = engine_sound(chance, drive)
    else:
        samples = exhaust.engine_sound(
            Trace(ROW_S, drive.rpm, throttle=drive.throttle if chance.maybe(0.6) else None),
            rate_hz=RATE_HZ, cylinders=drive.cylinders, strokes=drive.strokes,
            seed=chance.integers(1000, 2**31), noise_db=chance.uniform(-50, -12),
            vee_deg=chance.pick({0: 2, 45: 1, 90: 1}) * (drive[:2] == (2, 4)),
            overrun=exhaust.Overrun() if chance.maybe(0.5) else None,
        ).samples[:, 0]  # fmt: skip
    return recorded(chance, unit(samples), *drive[:2], drive.rpm)


def recorded(chance, engine, cylinders, strokes, rpm, *, harshness=1.0):
    """The engine among other sounds, in a place, through a microphone."""
    alone, rpm = not engine.any(), rpm.copy()
    running = _power(engine)[rpm > 400]
    level = np.sqrt(np.percentile(running, chance.uniform(10, 60))) if len(running) else 1.0
    if not alone and chance.maybe(0.08):  # The film is cut, or the engine is drowned.
        gap = np.abs(ROW_S - chance.uniform(0, 10)) < chance.scale(0.3, 1.5)
        roar = chance.noise(chance.colour(chance.scale(50, 4000), chance.uniform(0, 8), 1))
        engine, rpm[gap] = np.where(by_sample(gap), chance.uniform(0, 1.5) * roar, engine), 0
    noise = chance.noise(chance.colour(chance.scale(20, 600), chance.uniform(2, 12), 4))
    if chance.maybe(0.4):
        noise *= by_sample(gain(chance.uniform(2, 9) * chance.wander(chance.scale(0.05, 0.6))))
    if chance.maybe(0.2):
        knocks = chance.bursts(chance.scale(0.2, 4), chance.scale(0.005, 0.08))
        noise += chance.scale(2, 30) * knocks * chance.noise(chance.colour(800, 6, 9))
    others = [gain(chance.uniform(-40, -40 + 46 * harshness**0.5)) * unit(noise)]
    for make, share, loudest_db in ((_speech, 0.2, 10), (_music, 0.06, -6), (_hum, 0.25, -8)):
        there = chance.maybe(0.35 if alone else share * harshness)
        db = chance.uniform(-15, 15) if alone else loudest_db - chance.uniform(0, 22)
        others.append(gain(db) * make(chance) if there else np.zeros(len(TIME_S), np.float32))
    sound, powers = engine + level * sum(others), np.array([_power(one) for one in others])
    lasting = ndimage.maximum_filter1d(powers, 60, axis=1) * [[0.3], [1], [1], [1]]
    # A voice is judged in its own band, over which an engine's bass or the wind may tower.
    voice, whole = (_power(np.diff(one, prepend=0)) for one in (level * others[1], sound))
    speech = ndimage.maximum_filter1d(ndimage.grey_closing(voice > 0.2 * whole, 40), 11)
    samples = _through_microphone(chance, sound, harshness)
    return Scene(samples, cylinders, strokes, rpm, lasting.argmax(axis=0), speech)


def _through_microphone(chance, sound, harshness):
    response = chance.colour(4000, 0, chance.uniform(0, 4))
    if chance.maybe(0.6 * harshness):
        response = response * (
            1 + gain(chance.uniform(-18, 2)) * chance.ringing(chance.scale(0.01, 0.1))
        )
    response *= 1 / np.sqrt(
        1 + (chance.scale(15, 40 + 220 * harshness) / HZ) ** chance.uniform(3, 8)
    )
    if chance.maybe(0.15):
        response *= 1 / (1 + (HZ / chance.scale(700, 3000)) ** 12)
    sound = unit(filtered(sound, response))
    if chance.maybe(0.4):  # A gain control rides the level.
        power = ndimage.gaussian_filter1d(_power(sound), chance.uniform(5, 30)) + 1e-4
        sound = unit(sound * by_sample(power ** -chance.uniform(0.1, 0.4)))
    if chance.maybe(0.15):
        sound = np.tanh(sound / chance.uniform(0.7, 3))
    if chance.maybe(0.08):
        sound = sound * (chance.uniform(0, 1) < TIME_S)
    return np.float32(0.1 * sound)


def _power(samples):
    by_row = np.square(samples).reshape(len(ROW_S) - 1, -1).mean(axis=1, dtype=float)
    return np.abs(ndimage.uniform_filter1d(np.r_[by_row, by_row[-1]], 9)) + 1e-12


@cache
def _files(folder):
    files = sorted((TELEPHONE / folder).rglob("*.wav"))
    if not files:
        raise SystemExit(f"{TELEPHONE / folder} holds no sounds. See docs/tracking.md.")
    return [file for file in files if "silence" not in file.parts and "beep" not in file.name]


def _played(chance, folder, slowest, fastest):
    file = _files(folder)[chance.integers(len(_files(folder)))]
    start = chance.integers(max(soundfile.info(file).frames - 2 * len(TIME_S), 1))
    samples, rate_hz = soundfile.read(file, 2 * len(TIME_S), start, dtype="float32")
    return unit(soxr.resample(samples, rate_hz * chance.uniform(slowest, fastest), RATE_HZ, "LQ"))


def _speech(chance):
    """Most of the voices are women's, so they are also slowed down to a man's pitch."""
    pace, parts = chance.uniform(0.55, 1.15), []
    while sum(map(len, parts)) < len(TIME_S):
        pause = np.zeros(round(chance.scale(0.05, 3) * RATE_HZ), np.float32)
        parts += [pause, _played(chance, "sounds", max(pace - 0.1, 0.55), pace)]
    return np.concatenate(parts)[: len(TIME_S)]


def _music(chance):
    if chance.maybe(0.6):
        return np.resize(_played(chance, "moh", 0.7, 1.4), len(TIME_S))
    note_s = chance.scale(0.15, 1.5)
    notes = chance.integers(-24, 0) + np.cumsum(chance.integers(-4, 5, 80)).clip(-12, 12)
    hz = 440 * 2 ** (notes[(ROW_S / note_s).astype(int)] / 12)
    hz = hz * (1 + 0.01 * chance.maybe(0.4) * np.sin(2 * np.pi * 5.5 * ROW_S))
    fading = np.exp(-(TIME_S % note_s) * chance.uniform(0, 4) * chance.maybe(0.6))
    return unit(fading * chance.tone(hz, chance.integers(3, 12)))


def _hum(chance):
    """The mains, a fan, a held note or a chime, or the whine of a motor, of gears or of tyres."""
    kind = chance.pick({"mains": 3, "fan": 2, "note": 1, "chime": 2, "whine": 3})
    if kind == "mains":
        return chance.tone(chance.pick({50: 2, 60: 2, 100: 1, 120: 1}), chance.integers(1, 14))
    if kind == "note":
        return chance.tone(440 * 2 ** (chance.integers(-24, 6) / 12), chance.integers(1, 9))
    if kind == "fan":
        hz = chance.scale(25, 300) * (1 + chance.scale(0.0003, 0.004) * chance.wander(0.7))
        return chance.tone(hz, chance.integers(1, 9))
    if kind == "chime":
        sounding = TIME_S * chance.scale(0.7, 4) % 1 < 0.5
        return sounding * chance.tone(chance.scale(400, 2500), chance.integers(1, 4))
    hz = chance.scale(150, 2000) * np.exp(chance.scale(0.01, 0.3) * chance.wander(1.5))
    return chance.tone(hz, chance.integers(1, 4))
