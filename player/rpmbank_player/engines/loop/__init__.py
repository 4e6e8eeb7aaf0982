"""`loop`: a bank, an engine sample or a spoken word, looped with a real-valued period.

The method is that of patent application KR 10-2024-0097174. `letters` and `vowel` choose what to
hold of a word, and `word` speaks it. `excerpts` and `sample` make the loops that `wheel` turns.
"""

from functools import partial
from pathlib import Path

import numpy as np

from rpmbank.bank.effort import judge_efforts
from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError
from rpmbank.media.mixing import mixed
from rpmbank.media.sound import Sound
from rpmbank_player.engines.base import CoreEngine
from rpmbank_player.engines.loop.letters import spelled
from rpmbank_player.engines.loop.vowel import Period, held_period
from rpmbank_player.engines.loop.word import WordEngine
from rpmbank_player.engines.parts import sample, sources
from rpmbank_player.engines.parts.bursts import has_bursts
from rpmbank_player.engines.parts.excerpts import bank_material
from rpmbank_player.engines.parts.wheel import Material, Tuning, wheel_program

LONGEST_PHRASE_S = 10.0
LONGEST_VOWEL_S = 1.2  # even of a shout; what stays loud for longer is taken for an engine
MOST_LEVEL_GAIN, MOST_TREBLE_GAIN = 0.7, 1.4  # from shut to open: a loop was recorded at neither


def create(
    source: Bank | Path,
    *,
    rate_hz: int,
    seed: int,
    text: str | None = None,
    base_rpm: float | None = None,
    size_mb: float | None = None,
) -> CoreEngine:
    """A sound is a word with `text`, else a sample with `base_rpm`, else what it seems to be."""
    if isinstance(source, Bank):
        sources.refuse_for_bank(text=text, base_rpm=base_rpm)
        material_of = partial(_pedalled, source)
    else:
        sources.check_base_rpm(base_rpm)
        text = None if text is None else spelled(text)
        sound = sources.read_source(source)
        if held := _held_vowel(sound, text=text, base_rpm=base_rpm, name=source):
            return WordEngine(sound, held, rate_hz=rate_hz, base_rpm=base_rpm, size_mb=size_mb)
        material_of = partial(sample.sample_material, sound, sample.sample_rpm(base_rpm, source))
    return CoreEngine(wheel_program(material_of, size_mb), rate_hz=rate_hz, seed=seed)


def _pedalled(bank: Bank, longest_s: float) -> Material:
    """A bank's loops, louder and brighter above their own effort, and duller below it."""
    efforts = judge_efforts(bank)
    moving = 0.1 + bank.rpm - bank.rpm_min  # a long idle says little about the rest
    tuning = Tuning(
        own_effort=float(np.average(efforts.effort, weights=moving)),
        level_gain=min(efforts.level_gain, MOST_LEVEL_GAIN),
        treble_gain=min(efforts.treble_gain, MOST_TREBLE_GAIN),
    )
    return bank_material(bank, longest_s)._replace(tuning=tuning)


def _held_vowel(
    sound: Sound, *, text: str | None, base_rpm: float | None, name: Path
) -> Period | None:
    """None for a sound that is no word."""
    too_long = sound.duration_s > LONGEST_PHRASE_S
    if text and too_long:
        raise RpmbankError(
            f"{name} is too long for a word. Cut it to under {LONGEST_PHRASE_S:.0f} s."
        )
    if not text and (base_rpm or too_long):
        return None
    mono = mixed(sound.samples, 1)[:, 0]
    if not text and not has_bursts(sound.samples, rate_hz=sound.rate_hz, longest_s=LONGEST_VOWEL_S):
        return None
    held = held_period(mono, rate_hz=sound.rate_hz, text=text, name=name)
    if text and not held:
        raise RpmbankError(
            f"{name} has no voiced sound to hold. Give a clearly spoken word, "
            "or loop it as a sample by leaving out --text."
        )
    return held
