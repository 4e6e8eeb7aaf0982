"""What the ear catches in a hold, for each engine and for exported loops, on banks of real revs.

Each bank is held at five RPMs above idle, with the throttle shut, open and not given. Each cell is
the range over those. "On over off" is the least that 2 to 7 kHz gains from the throttle.
"""

import tempfile
import warnings
from dataclasses import replace

import numpy as np
import soxr
from scipy import signal

from benchmarks.common import print_table, seconds
from benchmarks.game_loops import GameLoops
from benchmarks.left_out import left_out
from benchmarks.takes import bank_of
from rpmbank import RpmbankWarning, Trace
from rpmbank.building.cut import cut
from rpmbank.building.merge import merge
from rpmbank.synthetic.engine import engine_sound, script_turns
from rpmbank.tracking.result import Status, Track
from rpmbank_player import ENGINES, Controls, export_loops, open_engine
from rpmbank_player.ear import listen

BANKS = ("golf", "rotary-exhaust", "camaro", "porsche992", "m4comp")
RATE_HZ, SETTLE_S, HELD_S = 32_000, 1, 4


def treble_db(samples, rate_hz):
    hz, power = signal.welch(samples.reshape(len(samples), -1).mean(axis=1), rate_hz)
    return 10 * np.log10(power[(hz > 2000) & (hz < 7000)].sum())


def speeds(bank):
    return np.linspace(1.5 * np.percentile(bank.rpm, 3), 0.95 * bank.rpm_max, 5).round()


def held(bank, name):
    """For each RPM, the sounds with the throttle shut, open and, for an engine, not given."""
    if name == "exported loops":
        with tempfile.TemporaryDirectory() as folder:
            loops = export_loops(bank, folder, rpms=speeds(bank).tolist(), rate_hz=RATE_HZ)
        return [[loop.samples for loop in loops if loop.rpm == rpm] for rpm in speeds(bank)]
    if name == "a game's loops":
        play, rate_hz = GameLoops(bank).play, bank.sound.rate_hz
        return [
            [
                soxr.resample(play(Trace([0, HELD_S], [rpm] * 2, throttle=pedal)), rate_hz, RATE_HZ)
                for pedal in ([0, 0], [1, 1], None)
            ]
            for rpm in speeds(bank)
        ]
    engine, frames = open_engine(bank, name, rate_hz=RATE_HZ), (SETTLE_S + HELD_S) * RATE_HZ
    return [
        [
            engine.render(Controls.of(frames, rpm, pedal))[SETTLE_S * RATE_HZ :]
            for pedal in (0, 1, None)
        ]
        for rpm in speeds(bank)
    ]


def ear_cells(holds, rate_hz):
    heard = np.array([listen(one, rate_hz=rate_hz) for sounds in holds for one in sounds])
    ranges = [
        f"{column.min():.{digits}f} to {column.max():.{digits}f}"
        for column, digits in zip(heard.T, (2, 1, 1, 1), strict=True)
    ]
    gain = min(treble_db(on, rate_hz) - treble_db(off, rate_hz) for off, on, *_ in holds)
    return [*ranges, f"{gain:.1f}"]


def row_for(name, banks):
    holds = [sounds for bank in banks for sounds in held(bank_of(bank), name)]
    return [name, banks[0] if len(banks) == 1 else "all five", *ear_cells(holds, RATE_HZ)]


def simulated_hold(rpm):
    script, time_s = Trace([0, 4], [rpm, rpm]), np.arange(400) / 100
    track = Track(
        Trace(time_s, np.full(400, rpm)),
        script_turns(script, time_s),
        4,
        4,
        np.full(400, Status.LOCKED),
    )
    return cut(engine_sound(script, rate_hz=44_100), track, name="hold")


def left_outs():
    rows, rpms = [], np.linspace(1500, 4500, 13)
    for name in ("slow-revup", "cabin-runup", "a simulated hold"):
        banks = [simulated_hold(rpm) if " " in name else bank_of(name) for rpm in rpms]
        off_db, own_db, grown, real = np.array(list(map(left_out, banks, rpms))).T
        cells = (f"{np.median(column):.1f} / {column.max():.1f}" for column in (off_db, own_db))
        rows.append([name, *cells, f"{grown.mean():.2f}", f"{real.mean():.2f}"])
    header = ["recording", "third octaves, dB (median / worst)", "the 0.15 s themselves"]
    print_table("Grown from 0.15 s at 13 RPMs", [*header, "pulse's depth", "as recorded"], rows)


def opening():
    camaro = bank_of("camaro")
    bank = merge([replace(camaro, takes=(str(take),)) for take in range(3)])
    took_s, plain_s = (seconds(lambda n=name: open_engine(bank, n)) for name in ("ramp", "loop"))
    row = [f"{bank.sound.duration_s:.0f} s, stereo", f"{took_s:.2f} s", f"{took_s / plain_s:.1f}"]
    print_table("Opening a bank of blips in ramp", ["bank", "time", "time / loop's"], [row])


def main():
    with warnings.catch_warnings(action="ignore", category=RpmbankWarning):
        rows = [row_for("ramp", [bank]) for bank in BANKS]
        rows += [
            row_for(name, BANKS) for name in ("exported loops", "a game's loops", *ENGINES[1:])
        ]
        header = ["echo", "warble, dB", "whistle, dB", "flutter, dB", "on over off, dB"]
        print_table("The treble of holds", ["player", "bank", *header], rows)
        left_outs()
        opening()


if __name__ == "__main__":
    main()
