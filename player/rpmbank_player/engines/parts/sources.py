"""Read the sound file that an engine is given, and check the options that go with one."""

from pathlib import Path

import numpy as np

from rpmbank.arrays import Array, rms
from rpmbank.errors import RpmbankError, warn
from rpmbank.limits import MAX_RPM, check_range
from rpmbank.media.sound import Sound, SoundSource
from rpmbank_player.engines.base import AUDIBLE_RPM

SHORTEST_S, LONGEST_S = 0.05, 30.0
SILENT_RMS = 1e-5  # -100 dBFS, under the last bit of a 16-bit file


def read_source(path: Path) -> Sound:
    """The start of a file, in mono or stereo, without any offset."""
    source = SoundSource(path)
    samples = at_most(source, round(LONGEST_S * source.rate_hz), channels=min(source.channels, 2))
    if len(samples) < SHORTEST_S * source.rate_hz:
        raise RpmbankError(f"{path} is too short to loop. Give at least {SHORTEST_S} s of sound.")
    samples = samples - samples.mean(axis=0, dtype=np.float64).astype(np.float32)
    if rms(samples) < SILENT_RMS:
        raise RpmbankError(f"{path} is silent. Give a recording with sound in it.")
    return Sound(samples, source.rate_hz)


def at_most(source: SoundSource, frames: int, *, channels: int) -> Array:
    """The sound's first `frames`, with a warning if it has more."""
    samples = source.head(frames + 1, mix_to=channels)
    if len(samples) > frames:
        warn(f"only the first {frames / source.rate_hz:.0f} s of {source.path} are used.")
    return samples[:frames]


def check_base_rpm(base_rpm: float | None) -> None:
    if base_rpm is not None:
        check_range("base_rpm", base_rpm, AUDIBLE_RPM, MAX_RPM)


def refuse_for_bank(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            flag = "--" + name.replace("_", "-")
            raise RpmbankError(f"{flag} is for a sound file, not for a bank. Leave it out.")
