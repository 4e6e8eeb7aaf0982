"""The core: what it costs from each caller, how soon it sounds, and what an export's size loses.

Speed is by CPU time, the best of several runs of the same sweeps and holds. The C is compiled
with `cc -O2`, and plays blocks of 128 frames. The two loops are pitched by linear interpolation,
as a game plays them. `render.c` is timed as a whole program, with its reading and writing.

Holds are those of `treble`. "Apart" is the worst third octave of an export of 8 MB against the
whole bank: over a drive of pulls, holds and blips; and over holds of 10 s with the throttle shut
and open, as the median and the worst of ten. What a hold plays is partly chance, so the whole
bank with another seed stands beside it.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.c_player import thirds_db
from benchmarks.common import print_table, seconds
from benchmarks.takes import bank_of
from benchmarks.treble import BANKS, ear_cells, speeds
from rpmbank import RpmbankWarning, Trace
from rpmbank.arrays import rms
from rpmbank_player import export_runtime, measures, open_engine, render, render_file
from rpmbank_player.runtime import sources

RATE_HZ, HERE = 48_000, Path(__file__).parent
ROUNDS = 5  # in which the players take turns, so that a busy machine slows them alike
FIRST_SOUND = """
import sys, time
from rpmbank_player import {name}
imported = time.process_time()
{play}
print(time.process_time(), time.process_time() - imported)
"""


def drive_of(bank):
    low, high = 1.3 * bank.rpm_min, 0.95 * bank.rpm_max
    rpm = [low, high, high, low, low, high, low, high]
    return Trace([0, 10, 13, 16, 20, 21, 23, 30], rpm, throttle=[1, 1, 0.4, 0, 0, 1, 0, 1])


def laps_of(bank, laps):
    """The drive of runtime_speed.c."""
    time_s = np.add.outer(12 * np.arange(laps), [0, 0.4, 3.6, 6, 6, 6.4, 9.6, 12]).ravel()
    height = np.tile([0.1, 0.1, 0.9, 0.9, 0.9, 0.9, 0.1, 0.1], laps)
    rpm = bank.rpm_min + height * (bank.rpm_max - bank.rpm_min)
    return Trace(time_s, rpm, throttle=np.tile([1, 1, 1, 1, 0, 0, 0, 0], laps))


def write_script(script, path):
    rows = np.transpose([script.time_s, script.rpm, script.throttle])
    np.savetxt(path, rows, "%.3f", ",", header="time_s,rpm,throttle", comments="")
    return path


def compiled(source, program):
    subprocess.run(["cc", "-O2", "-I", sources(), source, "-lm", "-o", program], check=True)
    return program


def numbers_from(*command, **options):
    return list(map(float, subprocess.check_output(command, text=True, **options).split()))


def child_seconds(*command):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def speed(folder):
    bank = bank_of("golf")
    file = export_runtime(bank, folder / "speed")
    bare = compiled(HERE / "runtime_speed.c", folder / "bare")
    example = compiled(file.with_name("render.c"), folder / "render")
    module = shutil.copyfile(sources() / "web/rpmbank.js", folder / "rpmbank.mjs")
    in_node = HERE / "runtime_speed.mjs", module.as_uri(), sources() / "web/rpmbank.wasm", file
    engine, short, long = open_engine(file), laps_of(bank, 10), laps_of(bank, 100)
    script, out, rounds = write_script(long, folder / "laps.csv"), folder / "laps.wav", []
    for _ in range(ROUNDS):
        one, many, loops, state_bytes = numbers_from(bare, file)
        in_python = seconds(lambda: render(engine, short), clock=time.process_time)
        out.unlink(missing_ok=True)
        shares = {
            "two loops in C": loops,
            "one voice": one,
            "32 voices": many,
            "`render` from Python": in_python / short.duration_s,
            "`render.c`": child_seconds(example, file, script, out) / long.duration_s,
        }
        if shutil.which("node"):
            shares["one voice in WebAssembly"] = numbers_from("node", *in_node)[0]
        rounds.append(shares)
    best = {name: min(shares[name] for shares in rounds) for name in rounds[0]}
    print_table(
        f"The core's cost at 48 kHz, mono; a voice has {state_bytes:,.0f} bytes",
        ["player", "times real time", "speed / one voice's", "time / two loops'"],
        [
            (
                name,
                f"{1 / s:,.0f}",
                f"{best['one voice'] / s:.2f}",
                f"{s / best['two loops in C']:.2f}",
            )
            for name, s in best.items()
        ],
    )


def agreement(folder):
    bank, rows = bank_of("golf"), []
    script = write_script(drive_of(bank), folder / "drive.csv")
    example = compiled(sources() / "render.c", folder / "render")
    for number, (source, engine) in enumerate(
        [(bank, "ramp"), (bank, "stretch"), ("future", None)]
    ):
        file = export_runtime(source, folder / f"agreement-{number}", engine=engine)
        render_file(open_engine(file), script, folder / "python.wav")
        subprocess.run([example, file, script, folder / "c.wav"], check=True)
        ours, theirs = (soundfile.read(folder / name)[0] for name in ("python.wav", "c.wav"))
        rows.append([engine or source, f"{20 * np.log10(rms(ours - theirs) / rms(ours)):.0f}"])
    print_table("`rpmbank render` of an export, less `render.c`", ["sound", "dB"], rows)


def first_sound(folder):
    """In a new process with empty caches, so nothing that is compiled at run time is kept."""
    bank, rows = folder / "golf.rpmbank", []
    bank_of("golf").save(bank)
    file = export_runtime(bank, folder / "first")
    for what, name, play, source in (
        ("a bank's first block, live", "Player", "Player(sys.argv[1]).pull(256)", bank),
        ("opening a `.rpmrt` of 8 MB", "open_engine", "open_engine(sys.argv[1])", file),
    ):
        empty = dict.fromkeys(("RPMBANK_CACHE", "NUMBA_CACHE_DIR"), tempfile.mkdtemp(dir=folder))
        program = FIRST_SOUND.format(name=name, play=play)
        taken_s = numbers_from(sys.executable, "-c", program, source, env=os.environ | empty)
        rows.append([what, *(f"{one:.2f} s" for one in taken_s)])
    print_table(
        "The first sound, in CPU time", ["", "from Python's start", "after the import"], rows
    )


def sound_row(name):
    bank, drive = bank_of(name), drive_of(bank_of(name))
    export, wholes = open_engine(bank, size_mb=8), [open_engine(bank, seed=s) for s in (0, 1)]

    def apart_db(first, second):
        return np.abs(thirds_db(first, RATE_HZ) - thirds_db(second, RATE_HZ)).max()

    holds, off_db = [], []
    for rpm in speeds(bank):
        holds.append([])
        for pedal in (0, 1, None):
            script = Trace([0, 11], [rpm, rpm], throttle=None if pedal is None else [pedal] * 2)
            ours, *theirs = (render(engine, script)[RATE_HZ:] for engine in (export, *wholes))
            holds[-1].append(ours[: 4 * RATE_HZ])
            if pedal is not None:
                off_db.append([apart_db(ours, theirs[0]), apart_db(*theirs)])
    driven = render(export, drive)
    pitch = measures.pitch_errors(
        driven, drive, rate_hz=RATE_HZ, firings_per_turn=bank.firings_per_turn
    )
    return [
        name, f"{len(export.voice.program) / 1e6:.1f}", f"{100 * np.median(pitch):.2f} %",
        *ear_cells(holds, RATE_HZ),
        f"{apart_db(driven, render(wholes[0], drive)):.1f}",
        *(f"{np.median(column):.1f} / {column.max():.1f}" for column in np.transpose(off_db)),
    ]  # fmt: skip


def sound():
    header = ["bank", "MB", "pitch error", "echo", "warble, dB", "whistle, dB", "flutter, dB"]
    header += ["on over off, dB", "apart: drive, dB", "holds", "the whole bank's own holds"]
    print_table("An export's sound", header, map(sound_row, BANKS))


def main():
    quietly = warnings.catch_warnings(action="ignore", category=RpmbankWarning)
    with quietly, tempfile.TemporaryDirectory() as name:
        for measure in (speed, agreement, first_sound):
            measure(Path(name))
        sound()


if __name__ == "__main__":
    main()
