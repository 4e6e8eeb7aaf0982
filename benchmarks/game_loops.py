"""The baseline: loops from the recording, pitched and cross-faded along the RPM, as games do it.

It gets all that a careful sound designer could give it, from our own tracker: whole cycles with
their pitch flattened, all in phase, in a layer on load and a layer off.
"""

import numpy as np

from rpmbank.arrays import runs
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.effort import guessed_effort, judge_efforts
from rpmbank_player.engines.parts.banks import bank_gain
from rpmbank_player.interpolation import sampled

STEP_RPM, LONGEST_S, LEAST_CYCLES = 500, 2.0, 4
REACHES = (0.08, 0.16, 0.32, 9.0)  # in log RPM: a loop's cycles lie within the least that has some


class GameLoops:
    def __init__(self, bank):
        self._bank, effort = bank, judge_efforts(bank).effort
        steps = np.arange(np.ceil(bank.rpm_min / STEP_RPM), bank.rpm_max / STEP_RPM)
        self._roots = np.unique([np.percentile(bank.rpm, 3), *(STEP_RPM * steps)])
        self._layers = [
            [_loop(bank, root, kind) for root in self._roots]
            for kind in (effort < 0.5, effort >= 0.5)
        ]

    def play(self, script):
        """Samples at the bank's rate."""
        bank, known = self._bank, np.isfinite(script.rpm)
        time_s = (
            script.time_s[0]
            + np.arange(script.duration_s * bank.sound.rate_hz) / bank.sound.rate_hz
        )
        rpm = np.interp(time_s, script.time_s[known], script.rpm[known])
        if script.throttle is None:
            slope = (rpm - np.interp(time_s - 0.1, time_s, rpm)) / 0.1
            throttle = guessed_effort(bank, rpm, slope, 0.0)
        else:
            throttle = np.interp(time_s, script.time_s, script.throttle)
        angle = np.cumsum(rpm) / (60 * bank.turns_per_cycle * bank.sound.rate_hz)
        place = np.interp(rpm, self._roots, np.arange(len(self._roots)))
        out = np.zeros((len(rpm), bank.sound.samples.shape[1]))
        for layer, share in zip(self._layers, (1 - throttle, throttle), strict=True):
            for index, (samples, cycles) in enumerate(layer):
                gain = np.sqrt(share * np.maximum(1 - np.abs(place - index), 0))
                for start, stop in runs(gain > 0):
                    at = angle[start:stop] * len(samples) / cycles
                    at += len(samples) * (1 - at[0] // len(samples))
                    ring = np.tile(samples, (int(at[-1]) // len(samples) + 2, 1))
                    if stop - start > 1:
                        out[start:stop] += gain[start:stop, None] * sampled(ring, at)
        return out * bank_gain(bank)


def _loop(bank, root, is_of_kind):
    """The longest stretch near `root`, of its kind if there is one, closed over its last cycle."""
    off = np.abs(np.log(bank.rpm / root))
    for reach in REACHES:
        for fits in ((off < reach) & is_of_kind, off < reach):
            spans = [(s + a, s + b) for s, e in bank.runs for a, b in runs(fits[s:e])]
            start, stop = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
            if stop - start >= LEAST_CYCLES:
                cycles = min(stop - start - 1, int(LONGEST_S / bank.cycle_s[start]))
                frames = round(bank.cycle_s[start:stop].mean() * bank.sound.rate_hz)
                marks = bank.marks[start : start + cycles + 1]
                line = np.append(marks[:, :-1], marks[-1, -1])
                steps = np.arange((cycles + 1) * frames) * STEPS / frames
                flat = sampled(bank.sound.samples, np.interp(steps, np.arange(len(line)), line))
                rise = np.linspace(0, 1, frames)[:, None]
                flat[:frames] = rise * flat[:frames] + (1 - rise) * flat[-frames:]
                return flat[:-frames], cycles
    raise ValueError("the bank has no run that is long enough for a loop")
