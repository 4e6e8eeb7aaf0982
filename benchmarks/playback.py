"""`ramp` beside a game's loops, and the five engines beside each other, on real recordings.

Pitch error is the median over a script of holds and sweeps within the bank's range. The other
figures of a bank are the worst of 30 s holds at five RPMs. The firing order is strong where it has
a tenth of the recording's power or more. "Step" is the sharpest change between samples against the
sharpest in the recording within 15 % of that RPM.
"""

import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks import holds, treble
from benchmarks.common import print_table, run_command, seconds
from benchmarks.game_loops import GameLoops
from benchmarks.takes import TAKES, bank_of
from rpmbank import RpmbankWarning, Trace, track
from rpmbank.bank import features
from rpmbank.media.sound import read_sound
from rpmbank_player import measures
from rpmbank_player.engines import ENGINES, open_engine
from rpmbank_player.rendering import render, render_file

STRONG_SHARE = 0.1


def ramp(bank, script):
    return render(open_engine(bank, rate_hz=bank.sound.rate_hz), script)


def holds_and_sweeps(bank):
    low, high = 1.3 * bank.rpm_min, 0.95 * bank.rpm_max
    middle = (low + high) / 2
    rpm = [low, low, middle, middle, high, high, middle, middle, low]
    return Trace([0, 3, 7, 10, 14, 17, 17, 20, 24], rpm)


def pitch_error(samples, script, bank, rate_hz):
    errors = measures.pitch_errors(
        samples, script, rate_hz=rate_hz, firings_per_turn=bank.firings_per_turn
    )
    return f"{100 * np.median(errors):.2f} %"


def quality(bank, play):
    rate_hz, script = bank.sound.rate_hz, holds_and_sweeps(bank)
    note = np.abs(features.harmonics(bank, bank.cylinders)[:, -1]) ** 2 / 2
    share = note / features.levels(bank) ** 2
    coherences, strong, surges, repeats, steps = [], [], [], [], []
    for rpm in np.linspace(1.5 * bank.rpm_min, 0.9 * bank.rpm_max, 5):
        held, off = play(Trace([0, 30], [rpm, rpm])), np.abs(bank.rpm / rpm - 1)
        firing_hz = rpm / 60 * bank.firings_per_turn
        coherences.append(measures.coherence(held, rate_hz=rate_hz, firing_hz=firing_hz))
        if np.median(share[np.argsort(off)[:9]]) >= STRONG_SHARE:
            strong.append(coherences[-1])
        surges.append(holds.surge_db(held, rate_hz=rate_hz))
        repeats.append(
            holds.repeat(held, rate_hz=rate_hz, cycle_hz=rpm / 60 / bank.turns_per_cycle)
        )
        marks = bank.marks[off <= max(0.15, off.min())].astype(int)
        recorded = [np.diff(bank.sound.samples[m[0] : m[-1]], axis=0) for m in marks]
        steps.append(holds.sharpest_step(held) / holds.sharpest_step(np.vstack(recorded).cumsum(0)))
    return [
        pitch_error(play(script), script, bank, rate_hz),
        f"{min(strong):.2f} ({len(strong)} of 5)" if strong else "none is",
        f"{min(coherences):.2f}",
        f"{max(surges):.1f} dB",
        f"{max(repeats):.2f}",
        f"{max(steps):.2f}",
    ]


@cache
def mg3_reference():
    take = TAKES["mg3-reference"]
    recorded = read_sound(take.recording, mono=True)
    return track(take).trace, measures.spectrogram_db(recorded.samples, rate_hz=recorded.rate_hz)


def mg3_distance(samples, rate_hz):
    played_db = measures.spectrogram_db(samples, rate_hz=rate_hz)
    return f"{measures.spectral_distance_db(mg3_reference()[1], played_db):.2f} dB"


def players():
    rows = []
    for name in [name for name in TAKES if name != "mg3-reference"]:
        bank = bank_of(name)
        rows.append([name, "ramp", *quality(bank, partial(ramp, bank))])
        rows.append([name, "a game's loops", *quality(bank, GameLoops(bank).play)])
    header = ["pitch error", "coherence where strong", "anywhere", "surge", "repeat", "step"]
    print_table("Playback", ["bank", "player", *header], rows)


def engines():
    bank, mg3, trace = bank_of("cabin-runup"), bank_of("mg3-other-take"), mg3_reference()[0]
    script, rows, baseline_s = holds_and_sweeps(bank), [], None
    for name in ENGINES:
        engine = open_engine(bank, name)
        played = render(engine, script)
        with tempfile.TemporaryDirectory() as folder:
            took_s = seconds(
                lambda engine=engine: render_file(engine, script, Path(folder) / "out.wav"),
                repeats=10,
                clock=time.process_time,
            )
        pitch = pitch_error(played, script, bank, engine.rate_hz)
        distance = mg3_distance(render(open_engine(mg3, name), trace), engine.rate_hz)
        baseline_s = baseline_s or took_s
        speeds = f"{script.duration_s / took_s:,.0f}", f"{took_s / baseline_s:.1f}"
        rows.append([name, pitch, distance, *speeds])
    pitch = pitch_error(GameLoops(bank).play(script), script, bank, bank.sound.rate_hz)
    distance = mg3_distance(GameLoops(mg3).play(trace), mg3.sound.rate_hz)
    rows.append(["a game's loops", pitch, distance, "", ""])
    header = ["engine", "pitch error", "spectral distance", "times real time", "time / `ramp`'s"]
    print_table("Engines (cabin-runup to a 48 kHz mono file; distance on mg3)", header, rows)


def streaming():
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bank_of("cabin-runup").save(folder / "car.rpmbank")
        for minutes in (1, 60):
            lines = [f"{5 * row},{(1500, 4500)[row % 2]}" for row in range(12 * minutes + 1)]
            (folder / "script.csv").write_text("\n".join(["time_s,rpm", *lines]))
            took_s, peak_mb = run_command(
                "render", folder / "car.rpmbank", folder / "script.csv", "-o", folder / "out.wav"
            )
            rows.append([f"{minutes} min", f"{took_s:.1f} s", f"{peak_mb:.0f} MB"])
    print_table("`rpmbank render`, start-up included", ["script", "time", "peak memory"], rows)


def main():
    with warnings.catch_warnings(action="ignore", category=RpmbankWarning):
        players()
        engines()
        streaming()
    treble.main()


if __name__ == "__main__":
    main()
