"""Speak a word at each surge, and hold its vowel for as long as the acceleration lasts."""

import math
from typing import Any

import numpy as np

from rpmbank.arrays import Array, rms
from rpmbank.jit import jit
from rpmbank.media.sound import Sound
from rpmbank_player.controls import Controls
from rpmbank_player.engines.base import KNEE, LOUD_RMS, Engine
from rpmbank_player.engines.loop.vowel import Period
from rpmbank_player.engines.parts.bursts import envelope
from rpmbank_player.engines.parts.repeats import fade_in
from rpmbank_player.interpolation import KERNELS, LAYOUT, kernel_for, padded, read

TICK_S = 0.001
SURGE_S = 0.4  # time constant of the floors, from which a surge is measured
SURGE_RPM = 80.0  # more than an idle hunts; a lasting rise of 200 rpm/s reaches it
SURGE_THROTTLE = 0.25
GAIN_RPM, GAIN_THROTTLE = 25.0, 0.05  # the acceleration lasts while either gains so much...
PATIENCE_S = 0.25  # ...in this time
RESPONSE_S = 0.5  # the patience after a push of the pedal, which the engine follows late
LIFT_RPM, LIFT_THROTTLE = 150.0, 0.3  # a fall by either ends it at once
LOWEST_BASE_RPM = 600.0  # for a surge from standstill, where a ratio of RPMs has no bound
PITCH_FACTORS = (0.25, 8.0)
PIECE_S = 0.01  # of the envelope that finds the word's ends, and of the fades there
WORD_DB, EDGE_DB = -22.0, -35.0  # under the peak: what is surely the word, and its soft consonants
EDGE_S = 0.15  # how long those may be

WAITING, HOLDING, FINISHING = range(3)
SPEAKER = np.dtype(
    [
        *[(name, "f8") for name in ("frames", "loop_start", "period", "own_speed", "base_rpm")],
        *[(name, "f8") for name in ("floor_rpm", "floor_throttle", "best_rpm", "best_throttle")],
        *[(name, "f8") for name in ("patience_s", "per_rpm", "factor", "at")],
        *[(name, "i8") for name in ("phase", "looping", "words", "tick_frames", "frames_to_tick")],
    ]
)


class WordEngine(Engine):
    """The word has its own pitch at `base_rpm`, or else at the RPM where each surge begins."""

    def __init__(self, sound: Sound, held: Period, *, rate_hz: int, base_rpm: float | None) -> None:
        super().__init__(rate_hz=rate_hz, channels=sound.samples.shape[1])
        word, first = _spoken_part(sound, held)
        vowel = sound.samples[held.start : held.start + round(held.frames)]
        self._sound = padded(word * min(LOUD_RMS / rms(vowel), KNEE / np.abs(word).max()))
        self._speaker = speaker = np.zeros(1, SPEAKER)
        speaker["frames"], speaker["period"] = len(word), held.frames
        speaker["loop_start"] = max(held.start - first, held.frames)
        speaker["own_speed"], speaker["base_rpm"] = sound.rate_hz / rate_hz, base_rpm or 0
        speaker["floor_rpm"] = speaker["floor_throttle"] = np.inf
        speaker["tick_frames"] = round(TICK_S * rate_hz)

    @property
    def words(self) -> int:
        """How many times the word has been started."""
        return int(self._speaker["words"][0])

    def remarks(self) -> list[str]:
        if self.words:
            return []
        return [
            "the word was never spoken, as neither the RPM nor the throttle surged. "
            "Add a quick rise, or loop the sound all the time with --base-rpm and no --text."
        ]

    def _synthesize(self, controls: Controls, block: Array) -> None:
        _speak(block, controls.rpm, controls.throttle, self._speaker, self._sound, KERNELS, LAYOUT)


def _spoken_part(sound: Sound, held: Period) -> tuple[Array, int]:
    """The word without the silence around it, faded at both ends, and the frame where it starts."""
    piece, edge = round(PIECE_S * sound.rate_hz), round(EDGE_S / PIECE_S)
    levels = envelope(sound.samples, piece)
    loud = np.flatnonzero(levels >= levels.max() * 10 ** (WORD_DB / 20))
    quiet = np.flatnonzero(levels < levels.max() * 10 ** (EDGE_DB / 20))
    first = piece * quiet[quiet < loud[0]].max(initial=max(loud[0] - edge, 0))
    stop = piece * (quiet[quiet > loud[-1]].min(initial=loud[-1] + edge) + 1)
    room = math.ceil(2 * held.frames) + piece
    first, stop = max(min(first, held.start - room), 0), max(stop, held.start + room)
    word = sound.samples[first:stop].copy()
    rise = fade_in(piece)
    word[:piece] *= rise
    word[-piece:] *= rise[::-1]
    return word, int(first)


@jit(nogil=True)
def _speak(
    block: Array,
    rpm: Array,
    throttle: Array,
    speakers: Array,
    sound: Array,
    kernels: Array,
    layout: Array,
) -> None:
    speaker, start = speakers[0], 0
    while start < len(block):
        if speaker.frames_to_tick == 0:
            speaker.frames_to_tick = speaker.tick_frames
            _listen(speaker, rpm[start], throttle[start])
        stop = min(start + speaker.frames_to_tick, len(block))
        if speaker.phase != WAITING:
            _play(block[start:stop], speaker, sound, kernels, layout)
        speaker.frames_to_tick -= stop - start
        start = stop


@jit(nogil=True)
def _listen(speaker: Any, rpm: float, throttle: float) -> None:
    """Start the word on a surge, raise it with the RPM, and let it go when that saturates."""
    # A floor drops with its control and rises slowly after it. While holding, nothing is a surge.
    follow = 1.0 if speaker.phase == HOLDING else TICK_S / SURGE_S
    speaker.floor_rpm = _floor(speaker.floor_rpm, rpm, follow)
    speaker.floor_throttle = _floor(speaker.floor_throttle, throttle, follow)
    pushed = throttle - speaker.floor_throttle > SURGE_THROTTLE
    if speaker.phase == WAITING and (pushed or rpm - speaker.floor_rpm > SURGE_RPM):
        speaker.phase, speaker.words, speaker.at = HOLDING, speaker.words + 1, 0.0
        speaker.per_rpm = 1 / (speaker.base_rpm or max(rpm, LOWEST_BASE_RPM))
        speaker.factor = PITCH_FACTORS[0] if speaker.base_rpm else 1.0
        speaker.best_rpm, speaker.best_throttle = rpm, 0.0 if math.isnan(throttle) else throttle
        speaker.patience_s = RESPONSE_S if pushed else PATIENCE_S
    if speaker.phase != HOLDING:
        return
    speaker.factor = min(max(speaker.factor, rpm * speaker.per_rpm), PITCH_FACTORS[1])
    speaker.patience_s -= TICK_S
    if rpm >= speaker.best_rpm + GAIN_RPM:
        speaker.best_rpm, speaker.patience_s = rpm, PATIENCE_S
    if throttle >= speaker.best_throttle + GAIN_THROTTLE:
        speaker.best_throttle, speaker.patience_s = throttle, RESPONSE_S
    lifted = rpm < speaker.best_rpm - LIFT_RPM or throttle < speaker.best_throttle - LIFT_THROTTLE
    if lifted or speaker.patience_s <= 0:
        speaker.phase = FINISHING


@jit(nogil=True, inline="always")
def _floor(floor: float, value: float, follow: float) -> float:
    if math.isnan(value):
        return math.inf
    return value if value <= floor else floor + (value - floor) * follow


@jit(nogil=True, fastmath=True)
def _play(block: Array, speaker: Any, sound: Array, kernels: Array, layout: Array) -> None:
    """The position gains the pitch factor each sample, modulo the period (equations 1 and 2).

    No voice repeats exactly, so over each round the period fades into the one before it, which
    ends just where the round starts again.
    """
    speed = speaker.factor * speaker.own_speed
    kernel = kernel_for(speed, layout)
    at, start, period = speaker.at, speaker.loop_start, speaker.period
    for i in range(len(block)):
        for channel in range(block.shape[1]):
            sample = read(sound, channel, at, kernels, kernel)
            if speaker.looping:
                way = (at - start) / period
                earlier = read(sound, channel, at - period, kernels, kernel)
                sample += way * way * (3 - 2 * way) * (earlier - sample)
            block[i, channel] = sample
        entering = at < start <= at + speed
        at += speed
        if speaker.looping and at >= start + period:
            at, entering = start + (at - start) % period, True
        if entering:
            speaker.looping = speaker.phase == HOLDING
        if at >= speaker.frames and not speaker.looping:
            speaker.phase = WAITING
            break
    speaker.at = at
