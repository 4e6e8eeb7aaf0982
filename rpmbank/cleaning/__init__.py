"""Take out of a recording what is not the engine: chimes, beeps, mains hum and clicks."""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.cleaning.clicks import repair_clicks
from rpmbank.cleaning.hum import find_hum
from rpmbank.cleaning.notches import take_out
from rpmbank.cleaning.tones import Tone, find_tones
from rpmbank.media.sound import Sound
from rpmbank.trace import Trace

LEAST_OFFSET = 0.002  # of the peak; the mean of a sound's own slow waves is smaller
SAME_HZ = 4.0


@dataclass(frozen=True)
class Removed:
    tones: tuple[Tone, ...] = ()
    clicks_s: tuple[float, ...] = ()


def remove_offset(sound: Sound) -> None:
    """Take each channel's DC offset out, in place. Digital silence, as in a dropout, has none."""
    for channel in sound.samples.T:
        sounding = channel != 0
        offset = channel.sum(dtype=float) / max(np.count_nonzero(sounding), 1)
        if abs(offset) > LEAST_OFFSET * max(channel.max(), -channel.min()):
            np.subtract(channel, offset, out=channel, where=sounding)


def clean(sound: Sound, trace: Trace, cycles: Array, *, sure: Array) -> Removed:
    """Repair the sound in place. `cycles` counts the engine's at each row of the trace.

    Only the `sure` rows are evidence: elsewhere, the engine's orders cannot be told from the rest.
    """
    if not sure.any():
        return Removed()
    # The crank angle has the tracker's phase corrections in it, and the RPM is smoother.
    hz_per_rpm = np.nanmedian(np.gradient(cycles, trace.time_s) / trace.rpm.clip(1))
    speed = trace.time_s, np.where(sure, trace.rpm.clip(1), np.nan) * hz_per_rpm
    hum = find_hum(sound, *speed)
    others = find_tones(sound, *speed)
    tones = hum + [tone for tone in others if all(abs(tone.hz - one.hz) > SAME_HZ for one in hum)]
    take_out(sound, tones)
    return Removed(tuple(tones), tuple(repair_clicks(sound, trace, cycles, sure)))
