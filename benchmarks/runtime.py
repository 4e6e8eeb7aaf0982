"""The C player at its usual 8 MB, beside `ramp`: how it sounds, and what it costs.

Holds are those of `treble`. "Apart" is the worst third octave against `ramp`: over a drive of
pulls, holds and blips; and over holds of 10 s with the throttle shut and open, as the median and
the worst of ten. What a hold plays is partly chance, so `ramp` with another seed stands beside it.

Speed is by CPU time, the best of seven runs of sweeps and holds in blocks of 128 frames, compiled
with `cc -O2`. The loops are two, pitched by linear interpolation, as a game plays them.
"""

import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.c_player import Voice, compile_library, thirds_db
from benchmarks.common import print_table, seconds
from benchmarks.takes import bank_of
from benchmarks.treble import BANKS, ear_cells, speeds
from rpmbank import RpmbankWarning, Trace
from rpmbank_player import measures, open_engine, render
from rpmbank_player.runtime import sources

RATE_HZ, HERE = 48_000, Path(__file__).parent


def runtime_bytes(bank):
    return open_engine(bank, size_mb=8).voice.program


def drive_of(bank):
    low, high = 1.3 * bank.rpm_min, 0.95 * bank.rpm_max
    rpm = [low, high, high, low, low, high, low, high]
    return Trace([0, 10, 13, 16, 20, 21, 23, 30], rpm, throttle=[1, 1, 0.4, 0, 0, 1, 0, 1])


def sound_row(library, name):
    bank = bank_of(name)
    content, drive = runtime_bytes(bank), drive_of(bank)
    voice, ramps = Voice(library, content), [open_engine(bank, seed=seed) for seed in (0, 1)]

    def apart_db(first, second):
        return np.abs(thirds_db(first, RATE_HZ) - thirds_db(second, RATE_HZ)).max()

    holds, off_db = [], []
    for rpm in speeds(bank):
        holds.append([])
        for pedal in (0, 1, None):
            script = Trace([0, 11], [rpm, rpm], throttle=None if pedal is None else [pedal] * 2)
            ours, *theirs = (
                x[RATE_HZ:] for x in (voice.play(script), *(render(r, script) for r in ramps))
            )
            holds[-1].append(ours[: 4 * RATE_HZ])
            if pedal is not None:
                off_db.append([apart_db(ours, theirs[0]), apart_db(*theirs)])
    driven = voice.play(drive)
    pitch = measures.pitch_errors(
        driven, drive, rate_hz=RATE_HZ, firings_per_turn=bank.firings_per_turn
    )
    return [
        name, f"{len(content) / 1e6:.1f}", f"{100 * np.median(pitch):.2f} %",
        *ear_cells(holds, RATE_HZ),
        f"{apart_db(driven, render(ramps[0], drive)):.1f}",
        *(f"{np.median(column):.1f} / {column.max():.1f}" for column in np.transpose(off_db)),
    ]  # fmt: skip


def numbers_from(*command):
    return list(map(float, subprocess.check_output(command, text=True).split()))


def speed(folder):
    bank, file = bank_of("golf"), folder / "golf.rpmrt"
    file.write_bytes(runtime_bytes(bank))
    program = folder / "speed"
    build = ["cc", "-O2", "-I", sources(), HERE / "runtime_speed.c", "-lm", "-o", program]
    subprocess.run(build, check=True)
    one, many, loops, state_bytes = numbers_from(program, file)
    engine, drive = open_engine(bank), drive_of(bank)
    ramp = (
        seconds(lambda: render(engine, drive), repeats=7, clock=time.process_time)
        / drive.duration_s
    )
    shares = {
        "two loops in C": loops,
        "one voice": one,
        "32 voices": many,
        "`ramp`, in long blocks": ramp,
    }
    if shutil.which("node"):
        module = shutil.copyfile(sources() / "web/rpmbank.js", folder / "rpmbank.mjs")
        arguments = (
            HERE / "runtime_speed.mjs",
            module.as_uri(),
            sources() / "web/rpmbank.wasm",
            file,
        )
        shares["one voice in WebAssembly"] = numbers_from("node", *arguments)[0]
    print_table(
        f"The C player's cost at 48 kHz, mono; a voice has {state_bytes:,.0f} bytes",
        ["player", "times real time", "share of a core", "time / one voice's"],
        [(name, f"{1 / s:,.0f}", f"{s:.2%}", f"{s / one:.2f}") for name, s in shares.items()],
    )


def main():
    quietly = warnings.catch_warnings(action="ignore", category=RpmbankWarning)
    with quietly, tempfile.TemporaryDirectory() as name:
        speed(Path(name))
        library = compile_library(Path(name))
        header = ["bank", "MB", "pitch error", "echo", "warble, dB", "whistle, dB", "flutter, dB"]
        header += ["on over off, dB", "apart: drive, dB", "holds", "`ramp`'s own holds"]
        print_table("The C player's sound", header, (sound_row(library, one) for one in BANKS))


if __name__ == "__main__":
    main()
