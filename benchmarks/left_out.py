"""Grow a hold from 0.15 s of a recording, and set it against the sound that was left out.

Plain hiss would pass the ear's measures too. It would not have the colour, nor the pulse.
"""

from dataclasses import replace

import numpy as np
from scipy import signal

from rpmbank.bank.cycles import STEPS
from rpmbank_player import Controls, open_engine
from rpmbank_player.measures import THIRDS_HZ

KEPT_S, LEAST_CYCLES, NEAR = 0.15, 3, 0.04


def pulse_depth(samples, firings, rate_hz):
    """Of the treble's envelope, at the firing rate. `firings` counts them at each sample."""
    band = signal.butter(4, (2000, min(7000, 0.45 * rate_hz)), "band", fs=rate_hz, output="sos")
    envelope = np.abs(signal.hilbert(signal.sosfiltfilt(band, samples.mean(axis=1))))
    return 2 * abs(envelope @ np.exp(-2j * np.pi * firings)) / envelope.sum()


def third_octaves(samples, rate_hz):
    hz, power = signal.welch(
        samples.mean(axis=1), rate_hz, nperseg=min(rate_hz // 10, len(samples)), nfft=rate_hz
    )
    return np.add.reduceat(power, np.searchsorted(hz, THIRDS_HZ[0.4 * rate_hz > THIRDS_HZ]))[:-1]


def left_out(bank, rpm):
    """The RMS difference in third octaves of the hold and of what was kept, and the two depths."""
    rate_hz, near = bank.sound.rate_hz, np.flatnonzero(np.abs(np.log(bank.rpm / rpm)) < NEAR)
    middle = near[len(near) // 2]
    count = max(int(KEPT_S / bank.cycle_s[middle]), LEAST_CYCLES)
    kept = np.arange(count) + middle - count // 2
    rpm = bank.rpm[kept].mean()
    engine = open_engine(replace(bank, cycles=bank.cycles[kept]), rate_hz=rate_hz)
    grown = engine.render(Controls.of(4 * rate_hz, rpm))[rate_hz:]
    grown_firings = np.arange(len(grown)) / rate_hz * rpm / 60 * bank.firings_per_turn

    first, last = min(near[0], kept[0] - count), max(near[-1], kept[-1] + count)
    powers, depths = [], []
    for cycles in (np.arange(first, kept[0]), np.arange(kept[-1], last) + 1):
        marks = np.append(bank.marks[cycles, :-1], bank.marks[cycles[-1], -1])
        frames = np.arange(int(marks[0]), int(marks[-1]))
        real, angle = bank.sound.samples[frames], np.interp(frames, marks, np.arange(len(marks)))
        powers.append(third_octaves(real, rate_hz))
        depths.append(pulse_depth(real, angle / STEPS * bank.cylinders, rate_hz))
    own = bank.sound.samples[int(bank.marks[kept[0], 0]) : int(bank.marks[kept[-1], -1])]
    offs = (third_octaves(one, rate_hz) / np.mean(powers, axis=0) for one in (grown, own))
    offs_db = (float(np.std(10 * np.log10(off))) for off in offs)
    return *offs_db, pulse_depth(grown, grown_firings, rate_hz), float(np.mean(depths))
