"""Make one loop of a sample."""

import math

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import warn
from rpmbank.media.mixing import mixed
from rpmbank.media.sound import Sound
from rpmbank_player.engines.base import LOUD_RMS
from rpmbank_player.engines.parts.bursts import ENVELOPE_S, envelope
from rpmbank_player.engines.parts.repeats import closed, exact_lag, likeness
from rpmbank_player.engines.parts.wheel import Loop, Material, Zone
from rpmbank_player.interpolation import sampled
from rpmbank_player.runtime.program import Facts

ASSUMED_RPM = 2000.0  # about midway, in octaves, through a car's range
BODY = 0.5  # a sample's body is from where it first has this share of its usual level to the last
TRIM = 0.08  # of the body at each end, and at most `SEAM_S`: there a fade may still be at work
SEAM_S = 0.15  # a whole cycle at idle
SEARCH_S = 0.4  # the loop's end is sought over a few cycles at idle


def sample_rpm(base_rpm: float | None, name: object) -> float:
    if base_rpm is None:
        warn(f"{name} loops as a sample of {ASSUMED_RPM:,.0f} rpm. Give its own with --base-rpm.")
    return base_rpm or ASSUMED_RPM


def sample_material(sound: Sound, base_rpm: float, longest_s: float) -> Material:
    """One loop, which has its own pitch at `base_rpm`."""
    body = _body(sound)[: round(min(longest_s, sound.duration_s) * sound.rate_hz)]
    wave, period = looped(body, rate_hz=sound.rate_hz)
    zone = Zone(base_rpm, (Loop(wave, period / sound.rate_hz * base_rpm / 60),))
    level_curve = np.array([base_rpm]), np.array([LOUD_RMS])
    return Material([zone], level_curve, Facts(channels=wave.shape[1]), sound.rate_hz)


def looped(samples: Array, *, rate_hz: int) -> tuple[Array, float]:
    """Nearly all of a sound as a loop, and its real-valued period in the sound's own frames.

    The period is resampled to a whole number of frames, so the loop's ends meet in phase.
    """
    mono = mixed(samples, 1)[:, 0]
    seam = min(round(SEAM_S * rate_hz), len(mono) // 5)
    start = seam // 4  # clear of the ends, for the reach of the interpolator
    longest = len(mono) - seam - 2 * start
    lags = range(longest - min(round(SEARCH_S * rate_hz), longest // 2), longest)
    lag = lags[int(likeness(mono[start:], width=seam, lags=lags).argmax())]
    period = exact_lag(mono, start=start, width=seam, lag=lag)
    frames = math.ceil(period)
    wave = sampled(samples, start + np.arange(frames + seam) * period / frames)
    return closed(wave, frames), period


def _body(sound: Sound) -> Array:
    """Without the silence and the fades at its ends."""
    piece = int(ENVELOPE_S * sound.rate_hz)
    levels = envelope(sound.samples, piece)
    loud = np.flatnonzero(levels >= BODY * np.median(levels[levels >= levels.max() / 30]))
    start, stop = loud[0] * piece, (loud[-1] + 1) * piece
    trim = round(min(TRIM * (stop - start), SEAM_S * sound.rate_hz))
    return sound.samples[start + trim : stop - trim]
