"""Speak a word at each surge, and hold its vowel for as long as the acceleration lasts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import soxr

from rpmbank.arrays import Array, rms
from rpmbank.media.sound import Sound
from rpmbank_player.controls import Controls
from rpmbank_player.engines.base import KNEE, LOUD_RMS, CoreEngine
from rpmbank_player.engines.loop.vowel import Period
from rpmbank_player.engines.parts.bursts import envelope
from rpmbank_player.engines.parts.repeats import fade_in
from rpmbank_player.engines.parts.wheel import RATES_HZ
from rpmbank_player.runtime import program
from rpmbank_player.runtime.program import PADDING, Facts, Layer, record

PIECE_S = 0.01  # of the envelope that finds the word's ends, and of the fades there
WORD_DB, EDGE_DB = -22.0, -35.0  # under the peak: what is surely the word, and its soft consonants
EDGE_S = 0.15  # how long those may be

FACTS = record("first frames stride", "scale rate_hz loop_start period base_rpm")


class Tuning(NamedTuple):
    """The fields are those of `rpmbank_word_tuning`, in its order."""

    surge_s: float = 0.4  # the time constant of the floors, from which a surge is measured
    surge_rpm: float = 80.0  # more than an idle hunts; a lasting rise of 200 rpm/s reaches it
    surge_throttle: float = 0.25
    gain_rpm: float = 25.0  # the acceleration lasts while either gains so much
    gain_throttle: float = 0.05
    patience_s: float = 0.25  # within this time
    response_s: float = 0.5  # the patience after a push of the pedal, which the engine follows late
    lift_rpm: float = 150.0  # a fall by either ends it at once
    lift_throttle: float = 0.3
    lowest_base_rpm: float = 600.0  # for a surge from standstill, where a ratio has no bound
    least_pitch: float = 0.25
    most_pitch: float = 8.0


# The word starts at once, and its vowel is never let go.
ENDLESS = Tuning(surge_rpm=-1, patience_s=1e9, response_s=1e9, lift_rpm=1e9, lift_throttle=1e9)


class WordEngine(CoreEngine):
    """The word has its own pitch at `base_rpm`, or else at the RPM where each surge begins."""

    def __init__(
        self,
        sound: Sound,
        held: Period,
        *,
        rate_hz: int,
        base_rpm: float | None,
        size_mb: float | None = None,
    ) -> None:
        word, first = _spoken_part(sound, held)
        vowel = sound.samples[held.start : held.start + round(held.frames)]
        word *= min(LOUD_RMS / rms(vowel), KNEE / np.abs(word).max())
        self._word, self._base_rpm = Sound(word, sound.rate_hz), base_rpm or 0
        self._loop = max(held.start - first, held.frames), held.frames
        content = program.first_that_fits(self._versions(Tuning(), size_mb), size_mb)
        super().__init__(content, rate_hz=rate_hz, seed=0)

    @property
    def words(self) -> int:
        """How many times the word has been started."""
        return self.voice.words

    def vowel(self, rpm: float) -> CoreEngine:
        """An engine that has come to the vowel at this RPM, and holds it for ever as that rises."""
        content, _ = next(self._versions(ENDLESS, None))
        engine = CoreEngine(content, rate_hz=self.rate_hz, seed=0)
        before_s = self._loop[0] / self._word.rate_hz / ENDLESS.least_pitch
        engine.render(Controls.of(math.ceil(before_s * self.rate_hz), rpm))
        return engine

    def _versions(self, tuning: Tuning, size_mb: float | None) -> Iterator[tuple[bytes, list[str]]]:
        """Ever smaller programs, each with what it has lost."""
        samples, own_hz = self._word.samples, self._word.rate_hz
        yield self._packed(samples, own_hz, tuning, size_mb), []
        losses = ["is mono"] * (samples.shape[1] > 1)
        mono = samples.mean(axis=1, keepdims=True)
        yield self._packed(mono, own_hz, tuning, size_mb), losses
        for rate_hz in (one for one in RATES_HZ if one < own_hz):
            content = self._packed(soxr.resample(mono, own_hz, rate_hz), rate_hz, tuning, size_mb)
            yield content, losses + program.treble_loss(rate_hz)

    def _packed(self, samples: Array, rate_hz: int, tuning: Tuning, size_mb: float | None) -> bytes:
        sound, scale = program.quantized(np.pad(samples.T, ((0, 0), (PADDING, PADDING))))
        loop = (frames * rate_hz / self._word.rate_hz for frames in self._loop)
        facts = PADDING, len(samples), sound.shape[1], scale, rate_hz, *loop, self._base_rpm
        tables = {"TUNE": program.tuning_table(tuning), "FACT": np.array(facts, FACTS)}
        layer = Layer("WORD", tables, sound, program.straight_sends(len(sound)))
        return program.program_bytes(Facts(channels=len(sound)), [layer], size_mb=size_mb)

    def remarks(self) -> list[str]:
        if self.words:
            return []
        return [
            "the word was never spoken, as neither the RPM nor the throttle surged. "
            "Add a quick rise, or loop the sound all the time with --base-rpm and no --text."
        ]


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
