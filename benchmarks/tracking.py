"""How exactly and how fast `rpmbank track` finds the RPM, beside the rough values it starts from.

Errors are in percent, over the rows that have an RPM ("known"). The baseline for sound alone is the
better of two: the strongest line of each spectrum, and librosa's pYIN. Each is granted whichever
multiple of its whole trace fits the truth best. `--long` adds an hour.
"""

import json
import os
import sys
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import librosa
import numpy as np
import soundfile
import soxr
from scipy import signal

from benchmarks.common import REAL, print_table, run_command, seconds
from rpmbank import RpmbankError, RpmbankWarning, Take, Trace, build
from rpmbank.gauge.reader import read_dial
from rpmbank.labels import Labels
from rpmbank.media.sound import read_sound
from rpmbank.synthetic.blips import BLIP_CASES
from rpmbank.synthetic.engine_cases import ENGINE_CASES, UNEVEN_CASES
from rpmbank.tables.reader import read_trace
from rpmbank.tracking.result import ROWS_PER_S, Status
from rpmbank.tracking.tracker import ANALYSIS_RATE_HZ, track_sound


def sound_of(name):
    return read_sound(REAL / name, rate_hz=ANALYSIS_RATE_HZ, mono=True)


def truth_of(name):
    return Trace(*np.loadtxt(REAL / name, delimiter=",", skiprows=1).T)


def errors(trace, truth):
    return 100 * np.abs(trace.rpm / np.interp(trace.time_s, truth.time_s, truth.rpm) - 1)


def median(trace, truth):
    return f"{np.nanmedian(errors(trace, truth)):.2f}"


def figures(trace, truth):
    error = errors(trace, truth)
    known = f"{np.isfinite(error).mean():.0%}"
    return [median(trace, truth), f"{np.nanpercentile(error, 95):.2f}", known]


def strongest_line(sound, cylinders):
    hz, time_s, power = signal.spectrogram(sound.samples[:, 0], sound.rate_hz, "hann", 2048, 1728)
    rpm = hz * 120 / cylinders
    possible = (rpm > 450) & (rpm < 15_000)
    return Trace(time_s, rpm[possible][power[possible].argmax(axis=0)])


def pyin(sound, cylinders):
    """Within the same range of RPM, taken for the firing frequency."""
    low_hz, high_hz = np.array([450, 15_000]) * cylinders / 120
    slow = soxr.resample(sound.samples[:, 0], sound.rate_hz, 4000)
    hz = librosa.pyin(
        slow, fmin=low_hz, fmax=high_hz, sr=4000, frame_length=1024, hop_length=160, resolution=0.2,
        fill_na=None,
    )[0]  # fmt: skip
    return Trace(np.arange(len(hz)) * 160 / 4000, hz * 120 / cylinders)


def baseline(sound, cylinders, truth):
    traces = strongest_line(sound, cylinders), pyin(sound, cylinders)
    multiples = [a / b for a in range(1, 9) for b in range(1, 9)]
    scaled = (Trace(trace.time_s, k * trace.rpm) for trace in traces for k in multiples)
    best = min((errors(trace, truth) for trace in scaled), key=np.nanmedian)
    return f"{np.nanmedian(best):.2f} / {np.nanpercentile(best, 95):.0f}"


def golf():
    sound, truth = sound_of("video/golf.mp4"), truth_of("video/golf-engine.csv")
    truth = Trace(truth.time_s + 0.051, truth.rpm)  # It was measured with the sound's gap closed.
    needle = read_dial(REAL / "video/golf.mp4", Labels.load(REAL / "video/golf-labels.json")).trace
    ways = {
        "the needle's values": {"rough": needle, "cylinders": 4, "lock": False},
        "locked": {"rough": needle, "cylinders": 4},
        "locked, cylinders inferred": {"rough": needle},
        "sound alone": {"cylinders": 4},
    }
    rows = []
    for name, options in ways.items():
        track = track_sound(sound, **options)
        error = 100 * np.abs(
            np.interp(truth.time_s, track.trace.time_s, track.trace.rpm) / truth.rpm - 1
        )
        rows.append(
            [name, f"{np.median(error):.2f}", f"{error.max():.2f}", "; ".join(track.findings)]
        )
    print_table("golf.mp4 at its 15 points", ["way", "median", "worst", "found"], rows)


def simulated():
    rows = []
    lates_s = np.linspace(0.1, 0.4, len(ENGINE_CASES))
    gains = np.random.default_rng(0).permutation(np.linspace(0.95, 1.05, len(ENGINE_CASES)))
    for (name, case), late_s, gain in zip(ENGINE_CASES.items(), lates_s, gains, strict=True):
        needle = case.needle(late_s=late_s, gain=gain)
        locked = track_sound(case.sound, rough=needle, strokes=case.strokes)
        alone = track_sound(case.sound, cylinders=case.cylinders, strokes=case.strokes)
        medians = [median(trace, case.truth) for trace in (needle, locked.trace, alone.trace)]
        counted = f"{locked.firings_per_cycle} of {case.cylinders}"
        rows.append([name, f"{late_s:.2f} s, {gain - 1:+.0%}", *medians, counted])
    header = ["engine", "needle's faults", "needle", "locked", "sound alone", "cylinders inferred"]
    print_table("Simulated engines, median error", header, rows)


def uneven():
    rows = [
        [name, *figures(track_sound(case.sound, cylinders=case.cylinders).trace, case.truth)]
        for name, case in UNEVEN_CASES.items()
    ]
    print_table("Simulated uneven firing", ["engine", "median", "95th percentile", "known"], rows)


def blips():
    rows = []
    for name, case in BLIP_CASES.items():
        trace = track_sound(case.sound, cylinders=case.cylinders).trace
        near = f"{np.mean(errors(trace, case.truth) <= 3):.1%}"
        theirs = baseline(case.sound, case.cylinders, case.truth)
        rows.append([name, f"{case.rise_rpm_per_s:,}", median(trace, case.truth), near, theirs])
    header = ["engine", "rise, rpm/s", "median", "rows within 3 %", "baseline: median / 95th"]
    print_table("Simulated blips, through a phone", header, rows)


def revs():
    rows = []
    for name, facts in json.loads((REAL / "revs/expected.json").read_text()).items():
        engine = {"cylinders": facts["cylinders"], "strokes": facts.get("strokes")}
        report = build(Take(recording=REAL / "revs" / name, **engine)).reports[0]
        trace, points = report.track.trace, facts.get("rpm_at_s", {})
        off = [np.interp(float(t), trace.time_s, trace.rpm) / rpm - 1 for t, rpm in points.items()]
        running_s = trace.duration_s - facts.get("engine_starts_s", 0)
        doubt_s = np.count_nonzero(report.track.status == Status.DOUBTFUL) / ROWS_PER_S
        speech_s = sum(s.end_s - s.start_s for s in report.dropped if s.reason == "speech")
        worst = f"{100 * np.abs(off).max():.1f}" if off else ""
        shares = (f"{part_s / running_s:.0%}" for part_s in (report.kept_s, doubt_s))
        rows.append([name, worst, *shares, f"{speech_s:.1f} s"])
    header = ["recording", "worst point", "kept", "in doubt", "lost as speech"]
    print_table("Real cars, revved", header, rows)


def on_best_clock(trace, truth):
    """The synthetic files' tables are not quite on the clock of their sound."""
    clocks = (
        truth.time_s * rate + shift_s
        for rate in np.arange(0.99, 1.01, 0.001)
        for shift_s in np.arange(-0.1, 0.1, 0.005)
    )
    return f"{min(np.nanmedian(errors(trace, Trace(clock, truth.rpm))) for clock in clocks):.2f}"


def sound_alone():
    rows = []
    files = {"cabin-runup.wav": 4, "synthetic-4cyl-shifts.opus": 4, "synthetic-8cyl-blips.opus": 8}
    for name, cylinders in files.items():
        sound, truth = sound_of(f"audio/{name}"), truth_of(f"audio/{Path(name).stem}-rpm.csv")
        trace = track_sound(sound, cylinders=cylinders).trace
        theirs = baseline(sound, cylinders, truth)
        rows.append([name, *figures(trace, truth), on_best_clock(trace, truth), theirs])
    sounds = [sound_of(f"audio/rotary-{place}.ogg") for place in ("interior", "exhaust")]
    traces = [track_sound(sound, cylinders=2, strokes=2).trace for sound in sounds]
    theirs = baseline(sounds[0], 4, traces[1])
    rows.append(["one rotary microphone against the other", *figures(*traces), "", theirs])
    header = ["recording", "median", "95th percentile", "known", "median, clock fitted"]
    header.append("baseline: median / 95th")
    print_table("Sound alone", header, rows)


def logs():
    sound, truth = sound_of("audio/cabin-runup.wav"), truth_of("audio/cabin-runup-rpm.csv")
    time_s = np.arange(120.0)
    own = Trace(time_s, 1.02 * np.interp(time_s - 37, truth.time_s, truth.rpm))
    track = track_sound(sound, rough=own, rough_kind="log")
    others = [path for path in sorted((REAL / "logs").glob("*.*")) if path.suffix != ".json"]
    refused = 0
    for path in others:
        log = read_trace(path)
        try:
            track_sound(sound, rough=log, rough_kind="log", cylinders=4)
        except RpmbankError:
            refused += 1
    row = [*figures(track.trace, truth), track.findings[0], f"{refused} of {len(others)}"]
    header = ["median", "95th percentile", "known", "found", "other cars' logs refused"]
    print_table("cabin-runup.wav with a 1 Hz log, 2 % high and 37 s early", header, [row])


def speed(lengths_min):
    run_up = read_sound(REAL / "audio/cabin-runup.wav", mono=True)
    up_and_down = np.concatenate([run_up.samples, run_up.samples[::-1]])
    rows = []
    with tempfile.TemporaryDirectory() as name:
        path, output = Path(name) / "long.wav", Path(name) / "long.csv"
        for minutes in lengths_min:
            frames = 60 * minutes * run_up.rate_hz
            with soundfile.SoundFile(path, "w", run_up.rate_hz, 1, "PCM_16") as file:
                for start in range(0, frames, len(up_and_down)):
                    file.write(up_and_down[: frames - start])
            with patch.dict(os.environ, RPMBANK_CACHE=f"{name}/{len(rows)}"):
                took_s, peak_mb = run_command("track", path, "--cylinders", 4, "-o", output)
            plain_s = seconds(lambda: strongest_line(sound_of(path), 4), repeats=1)
            speeds = f"{60 * minutes / took_s:.0f}", f"{took_s / plain_s:.0f}"
            rows.append([f"{minutes} min", f"{took_s:.1f} s", *speeds, f"{peak_mb:.0f} MB"])
    header = ["sound", "time", "times real time", "time / the strongest line's", "peak memory"]
    print_table("`rpmbank track` on sound alone, start-up included", header, rows)


def main():
    with warnings.catch_warnings(action="ignore", category=RpmbankWarning):
        golf()
        simulated()
        uneven()
        blips()
        revs()
        sound_alone()
        logs()
        speed((1, 5, 60) if "--long" in sys.argv else (1, 5))


if __name__ == "__main__":
    main()
