"""Turn a tone's file, or a sound, into layers."""

from pathlib import Path

import numpy as np

from rpmbank.arrays import rms
from rpmbank.documents import read_toml
from rpmbank.errors import RpmbankError, warn
from rpmbank.media.sound import SoundSource
from rpmbank_player.engines.parts import waves
from rpmbank_player.engines.parts.sources import at_most, check_base_rpm
from rpmbank_player.engines.parts.waves import MAX_PARTIALS, SINGLE_CYCLE_S, Wave
from rpmbank_player.engines.table.layout import Voicing
from rpmbank_player.engines.table.tone import Layer, Playing, Skip, Tone
from rpmbank_player.runtime.program import USUAL_RPM_RANGE, Facts

LONGEST_SOUND_S = 10.0
FIRINGS_PER_TURN = 2.0  # with no cylinders to go by, those of a four-cylinder four-stroke
SILENT_RMS = 1e-6


def tone_voicing(path: Path) -> Voicing:
    tone, layers, partials = read_toml(path, Tone), [], 0
    for number, layer in enumerate(tone.layer, 1):
        try:
            wave = _wave_of(layer, path.parent)
        except RpmbankError as error:
            raise RpmbankError(f"{path}: layer {number}: {error}") from error
        if (partials := partials + len(wave.partials)) > MAX_PARTIALS:
            raise RpmbankError(
                f"{path}: its tables are too large. Use shorter sounds, or rounder frequencies."
            )
        layers.append((wave.at_level(layer.level_db), layer))
    # At a standstill, a tone that follows the RPM alone idles, or it would be silent.
    follows_speed = any(layer.skip.on == "speed" for layer in tone.layer)
    facts = Facts(
        channels=len(tone.speakers),
        kmh_per_rpm=tone.kmh_per_1000_rpm / 1000,
        standstill_rpm=0.0 if follows_speed else USUAL_RPM_RANGE[0],
    )
    return Voicing(layers, tone.speakers, facts)


def sound_voicing(path: Path, base_rpm: float | None) -> Voicing:
    """It plays as it is at `base_rpm`; with none, its strongest line is the firing frequency."""
    check_base_rpm(base_rpm)
    wave = _read_wave(path)
    if base_rpm is None:
        base_rpm = min(wave.strongest_hz * 60 / FIRINGS_PER_TURN, 1e6)
        if wave.period_s > SINGLE_CYCLE_S:
            warn(
                f"{path} is taken to be at {base_rpm:,.0f} rpm, by its strongest line. "
                "Give --base-rpm if it is not."
            )
    skip = Skip(on="rpm", points=[(0, 0), (base_rpm, 1)])
    return Voicing([(wave.at_level(0), Playing(skip=skip))], ["all"], Facts(channels=1))


def _wave_of(layer: Layer, folder: Path) -> Wave:
    if layer.wav is None:
        return waves.from_frequencies(layer.frequencies_hz or (), layer.amplitudes)
    path = folder / layer.wav
    if not path.resolve().is_relative_to(folder.resolve()):
        raise RpmbankError(f"{layer.wav} is outside the tone's folder. Copy it in.")
    return _read_wave(path)


def _read_wave(path: Path) -> Wave:
    source = SoundSource(path)
    most = min(round(LONGEST_SOUND_S * source.rate_hz), MAX_PARTIALS)
    samples = at_most(source, most, channels=1)[:, 0].astype(np.float64)
    if len(samples) < 3 or not rms(samples - samples.mean()) > SILENT_RMS:
        raise RpmbankError(f"{path} is silent. Give a sound of at least one cycle.")
    return waves.from_sound(samples, source.rate_hz)
