"""Let the sound choose: the display that follows the engine is the rev counter."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.files import PathLike
from rpmbank.gauge.finding.candidate import SAME_RPM, SAME_SHARE
from rpmbank.media.sound import Sound, SoundSource

LAGS_S = np.arange(7) * 0.08  # by which a display may be late
COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16)  # of cylinders, in engines that are built
LEAST_TELLING = 6  # frames in which the engine is heard away from its usual speed


@dataclass(frozen=True, eq=False)
class Heard:
    """The engine's speed by its sound alone, and NaN where that is not sure."""

    time_s: Array
    rpm: Array
    assumed_cylinders: int | None

    def before(self, time_s: Array) -> Array:
        """(lags, times): the speed shortly before each time."""
        return np.interp(time_s - LAGS_S[:, None], self.time_s, self.rpm, np.nan, np.nan)

    def is_followed_by(self, time_s: Array, shown_rpm: Array) -> float:
        """From -0.3 to 1: how much better the sound foretells a display than a steady speed does.

        The two may differ by the factor that a wrong count of cylinders makes, and by no other.
        """
        count = self.assumed_cylinders
        factors = count / np.array(COUNTS) if count else np.array([0.5, 1.0, 2.0])
        gains = []
        for heard in self.before(time_s):
            both = np.isfinite(heard + shown_rpm)
            heard_rpm, shown = heard[both], shown_rpm[both]
            steady = _near(heard_rpm, heard_rpm[:, None]).sum(axis=1).max(initial=0)
            if len(shown) - steady >= LEAST_TELLING:
                foretold = _near(shown, factors[:, None] * heard_rpm).sum(axis=1).max()
                gains.append((foretold - steady) / (len(shown) - steady))
        return float(np.interp(max(gains), [0, 0.3, 0.6], [-0.3, 0, 1])) if gains else 0.0


@dataclass(frozen=True)
class Listener:
    """Tracks a stretch of a video's sound, if it is asked to. `source` opens that sound."""

    source: Callable[[], SoundSource]
    cylinders: int | None = None
    strokes: int | None = None

    @classmethod
    def of(cls, video: PathLike, cylinders: int | None, strokes: int | None) -> Self:
        """For a video's own sound."""
        if strokes not in (None, 2, 4):
            raise RpmbankError(f"An engine has 2 or 4 strokes, not {strokes}.")
        return cls(lambda: SoundSource(video), cylinders, strokes)

    def hear(self, start_s: float, end_s: float) -> Heard | None:
        """None where there is no sound, or no engine in it whose speed changes."""
        try:
            with collected_warnings():  # They are told when the whole take is tracked.
                source = self.source()
                from rpmbank.tracking.tracker import ANALYSIS_RATE_HZ, track_sound  # slow

                whole = source.read(rate_hz=ANALYSIS_RATE_HZ, mono=True)
                part = slice(round(start_s * whole.rate_hz), round(end_s * whole.rate_hz))
                sound = Sound(whole.samples[part], whole.rate_hz)
                track = track_sound(sound, cylinders=self.cylinders, strokes=self.strokes)
        except RpmbankError:
            return None
        # A doubt about the multiple is no doubt about the course.
        rpm = np.where(np.asarray(track.trace.confidence) > 0.3, track.trace.rpm, np.nan)
        known = rpm[np.isfinite(rpm)]
        if not len(known) or _near(*np.quantile(known, [0.05, 0.95])):
            return None
        assumed = None if self.cylinders else track.firings_per_cycle
        return Heard(start_s + track.trace.time_s, rpm, assumed)


def _near(rpm: Array, other: Array) -> Array:
    return np.abs(rpm - other) <= SAME_RPM / 2 + SAME_SHARE * other
