"""Pack a tone's waves, curves, bands and speakers as a layer of wave tables, for the core."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpmbank.throttle import FULL_THROTTLE_RPM_PER_S, HOLDING_THROTTLE
from rpmbank_player.engines.parts.copies import STORED, Detail, store
from rpmbank_player.engines.parts.waves import Wave
from rpmbank_player.engines.table.tone import Band, Gains, Playing, Send
from rpmbank_player.runtime import program
from rpmbank_player.runtime.program import SEND, Facts, Layer, record

INPUTS = tuple(Gains.model_fields)  # in the order of the core's RPMBANK_BY_RPM and so on
SHIFT_S = 0.04  # time constant with which the pitch falls at a change of gear
SHEPARD_S = 0.06  # time constant of a Shepard tone's input: a step must not zip through its wraps
BAND_INSET = 0.25  # of a Shepard tone's sweep: its ends lie this far outside the default band
# What is given up in turn to fit an export's size, with what the user is told of it.
DETAILS = (
    (Detail(), []),
    (Detail(4, 3), []),
    (Detail(4, 2), []),
    *((Detail(4, 1, share), ["has less treble"]) for share in (1, 0.7, 0.5, 0.35, 0.25)),
)

LOOKUP = record("input first_point points")
PLAYING = record(
    "skip_input first_point points first_gain gains first_band bands oscillators",
    "hz_per_skip glide_s low_skip log_sweep",
)
WAVE = np.dtype([("stored", STORED), ("playing", PLAYING)])


class Tuning(NamedTuple):
    """The fields are those of `rpmbank_wave_tuning`, in its order."""

    octave_s: float = 0.01  # the quickest doubling or halving of RPM: only a step is faster
    creep_rpm: float = 100.0  # added to the RPM for that limit, so that it can leave 0
    slope_s: float = 0.08  # over which changes are judged: a logger's readings come in steps
    steepest_rpm_per_s: float = 12_000.0  # anything faster is a step, and is soon forgotten
    steepest_kmh_per_s: float = 300.0
    pedal_s: float = 0.015  # the time constant of the pedal
    holding_throttle: float = HOLDING_THROTTLE
    full_throttle_rpm_per_s: float = FULL_THROTTLE_RPM_PER_S
    gain_s: float = 0.005  # the time constant of a wave's gain
    silent_gain: float = 1e-5
    band_s: float = 0.05  # the time constant with which a filter moves to another speed's band
    ringing_s: float = 0.5  # a filter runs this long after its wave falls silent
    wrap_fade: float = 0.08  # of a Shepard sweep: a filter alone cannot hide a wide wave's wrap


class Voicing(NamedTuple):
    """All that the engine plays, whether it came from a tone, a sound or a bank."""

    layers: Sequence[tuple[Wave, Playing]]
    speakers: Sequence[str]
    facts: Facts


def table_program(voicing: Voicing, size_mb: float | None) -> bytes:
    versions = (
        (program.program_bytes(voicing.facts, [_layer(voicing, detail)]), losses)
        for detail, losses in DETAILS
    )
    return program.first_that_fits(versions, size_mb)


def _layer(voicing: Voicing, detail: Detail) -> Layer:
    waves = np.zeros(len(voicing.layers), WAVE)
    sends = np.zeros((len(waves), len(voicing.speakers)), SEND)
    waves["stored"], copies, sound = store([wave for wave, _ in voicing.layers], detail)
    points: list[tuple[float, float]] = []
    gains: list[tuple[int, int, int]] = []
    bands: list[tuple[float, float, float]] = []
    for index, (wave, playing) in enumerate(voicing.layers):
        skip, shepard = playing.skip, playing.skip.shepard
        curves = [(which, getattr(playing.gain, name)) for which, name in enumerate(INPUTS)]
        own_bands = playing.bands or _default_bands(wave, playing)
        waves["playing"][index] = (
            INPUTS.index(skip.on),
            *_append(points, skip.as_points()),
            *_append(gains, [(which, *_append(points, one)) for which, one in curves if one]),
            *_append(bands, [(band.from_kmh, band.low_hz, band.high_hz) for band in own_bands]),
            shepard.voices if shepard else 1,
            1 / wave.period_s,
            SHEPARD_S if shepard else SHIFT_S if skip.gears else 0,
            *((shepard.low, math.log(shepard.high / shepard.low)) if shepard else (0, 0)),
        )
        everywhere = dict.fromkeys(voicing.speakers, Send())
        for name, send in (everywhere if playing.speakers is None else playing.speakers).items():
            sends[index, voicing.speakers.index(name)] = send.gain, send.delay_ms / 1000
    tables = {
        "TUNE": program.tuning_table(Tuning()),
        "WAVE": waves,
        "COPY": copies,
        "GAIN": np.array(gains, LOOKUP),
        "CURV": np.array(points, "<f4"),
        "BAND": np.array(bands, "<f4"),
    }
    return Layer("TABL", tables, sound, sends)


def _append(rows: list, more: list) -> tuple[int, int]:
    """Add rows to a table. Returns where they start, and how many they are."""
    rows += more
    return len(rows) - len(more), len(more)


def _default_bands(wave: Wave, playing: Playing) -> list[Band]:
    """For a Shepard tone, a band between where its strongest partial starts and where it wraps."""
    if not (shepard := playing.skip.shepard):
        return []
    inset = (shepard.high / shepard.low) ** BAND_INSET
    low, high = shepard.low * inset, shepard.high / inset
    return [Band.model_construct(low_hz=wave.strongest_hz * low, high_hz=wave.strongest_hz * high)]
