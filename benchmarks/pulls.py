"""Synthesized sound against real sustained pulls, which a parked car never gives.

The first table grows a hold from 0.3 s of each pull, and compares how far the orders stand over
the noise between them. The second builds a bank from what lies under 60 % of a recording's top RPM,
and plays the top quarter, with a red line and without one.
"""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import fft

from benchmarks.common import REAL, print_table
from rpmbank import RpmbankWarning, Take, build
from rpmbank.arrays import runs
from rpmbank.bank.cycles import LEAST_RUN_CYCLES, STEPS
from rpmbank.bank.effort import judge_efforts
from rpmbank.building.cut import cut
from rpmbank.media.sound import read_sound
from rpmbank.tracking.result import Dropped
from rpmbank_player import Controls, open_engine, render
from rpmbank_player.interpolation import sampled
from rpmbank_player.measures import THIRDS_HOP_S, heard_bands, thirds_db

PULLS = {  # with their cylinders
    "revs/porsche992.flac": 6,
    "audio/cabin-runup.wav": 4,
    "audio/slow-revup.wav": 4,
    "engines/kawasaki-ninja-h2.mp3": 4,
    "engines/aprilia-tuono-v4-factory.mp3": 4,
    "engines/kawasaki-vulcan-s.mp3": 2,
}
KEPT_S, AROUND_S, WINDOW_CYCLES = 0.3, 0.5, 4
EDGES_HZ = (100, 600, 1200, 2400, 4800)
RATE_HZ, RECORDED_SHARE, PLAYED_SHARE = 32_000, 0.6, 0.75


@cache
def built(name):
    return build(Take(recording=REAL / name, cylinders=PULLS[name]))


def order_contrast_db(samples, marks, rate_hz):
    """In each band, the mean level on the orders less that midway between them."""
    frames, contrasts = round(np.diff(marks).mean() * STEPS), []
    steps = np.arange(WINDOW_CYCLES * frames) * STEPS / frames
    for first in range(0, len(marks) - WINDOW_CYCLES * STEPS, 2 * STEPS):
        wave = sampled(samples, np.interp(first + steps, np.arange(len(marks)), marks)).mean(axis=1)
        level_db = 20 * np.log10(np.abs(fft.rfft(wave * np.hanning(len(wave)))) + 1e-12)
        contrasts.append(level_db[4:-2:4] - level_db[6::4][: len(level_db[4:-2:4])])
    contrast = np.mean(contrasts, axis=0)
    bands = np.digitize(np.arange(1, len(contrast) + 1) * rate_hz / frames, EDGES_HZ)
    return [contrast[bands == band].mean() for band in range(1, len(EDGES_HZ))]


def grown_and_real(name):
    """The mean contrasts over four moments on throttle."""
    bank, pairs = built(name).bank, []
    rate_hz, effort = bank.sound.rate_hz, judge_efforts(bank).effort
    reach = np.maximum(np.rint(AROUND_S / bank.cycle_s), 5).astype(int)
    inside = [i for start, stop in bank.runs for i in range(start, stop) if start + reach[i] < i]
    inside = [i for i in inside if any(a < i < b - reach[i] for a, b in bank.runs)]
    working = [i for i in inside if effort[i] >= np.median(effort[inside])]
    for middle in np.quantile(working, [0.2, 0.4, 0.6, 0.8], method="nearest"):
        count = max(round(KEPT_S / bank.cycle_s[middle]), LEAST_RUN_CYCLES)
        brief = replace(bank, cycles=bank.cycles[middle - count // 2 :][:count])
        rpm, engine = bank.rpm[middle], open_engine(brief, rate_hz=rate_hz)
        grown = engine.render(Controls.of(2 * rate_hz, rpm, effort[middle]))[rate_hz // 2 :]
        even = np.arange(0, len(grown), 60 * bank.turns_per_cycle * rate_hz / rpm / STEPS)
        around = bank.marks[middle - reach[middle] : middle + reach[middle], :-1].ravel()
        sounds = (grown, even), (bank.sound.samples, around)
        pairs.append([order_contrast_db(*one, rate_hz) for one in sounds])
    return np.mean(pairs, axis=0)


def top_quarter_db(name):
    """The full-band distance with no red line, and with one."""
    track = built(name).reports[0].track
    trace, real = track.trace, read_sound(REAL / name, rate_hz=RATE_HZ, mono=True)
    top, step_s = np.nanmax(trace.rpm), trace.time_s[1]
    high = [Dropped(a * step_s, b * step_s, "") for a, b in runs(trace.rpm > RECORDED_SHARE * top)]
    bank = cut(real, replace(track, dropped=(*track.dropped, *high)), name=name)
    real_db, distances = thirds_db(real.samples, rate_hz=RATE_HZ), []
    for red_line in (None, top):
        played = render(open_engine(bank, rate_hz=RATE_HZ, red_line=red_line), trace)
        played_db = thirds_db(played, rate_hz=RATE_HZ)[: len(real_db)]
        middles_s = (np.arange(len(played_db)) + 1) * THIRDS_HOP_S
        judged = np.flatnonzero(np.interp(middles_s, trace.time_s, trace.rpm) > PLAYED_SHARE * top)
        # As in `evaluate`, both sounds are brought to one level over what is compared.
        ours, theirs = (
            one - 10 * np.log10((10 ** (one / 10)).sum(axis=1).mean())
            for one in (played_db[judged], real_db[judged])
        )
        off_db = (ours - theirs)[:, : heard_bands(theirs)]
        distances.append(np.sqrt(np.mean(off_db**2, axis=1)).mean())
    return distances


def main():
    with warnings.catch_warnings(action="ignore", category=RpmbankWarning):
        rows = [
            [name, *(f"{ours:.1f} / {real:.1f}" for ours, real in grown_and_real(name).T)]
            for name in PULLS
        ]
        bands = [f"from {hz} Hz" for hz in EDGES_HZ[:-1]]
        print_table("Orders over the noise, grown / real, in dB", ["recording", *bands], rows)
        rows = [[name, *(f"{one:.1f}" for one in top_quarter_db(name))] for name in PULLS]
        header = ["recording", "resampled, dB", "with a red line, dB"]
        print_table("Full-band distance in the top quarter", header, rows)


if __name__ == "__main__":
    main()
