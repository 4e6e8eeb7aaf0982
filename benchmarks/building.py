"""What `rpmbank build` costs, how that grows with the takes, and what cores and the cache save.

A video's build starts with an empty cache, and is set against ffmpeg's decoding of the same file.
Each is the median of five runs, taken in turn. A photo is `rpmbank read`, on every fourth of them.
"""

import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.common import REAL, print_table, run_command, seconds
from rpmbank import Trace
from rpmbank.synthetic.engine import engine_sound

RATE_HZ = 44_100


def record(folder, count):
    """Sound-only takes of 30 s, each up to another RPM."""
    takes = [folder / f"take-{take:02}.wav" for take in range(count)]
    for seed, take in enumerate(takes):
        top = 4500 + 100 * seed
        drive = Trace([0, 3, 15, 18, 27, 30], [1000, 1000, top, top, 1000, 1000])
        soundfile.write(take, engine_sound(drive, rate_hz=RATE_HZ, seed=seed).samples, RATE_HZ)
    return takes


def from_pictures(folder):
    video = REAL / "video/golf.mp4"
    decode = ["ffmpeg", "-nostdin", "-v", "fatal", "-i", video, "-f", "null", "-"]

    def pair(run):
        os.environ["RPMBANK_CACHE"] = str(folder / f"cache-{run}")
        built_s = run_command("build", video, "-o", folder / "golf.rpmbank")[0]
        return built_s, seconds(lambda: subprocess.run(decode, check=True), repeats=1)

    def read(photo):
        with suppress(RuntimeError):  # A refusal takes time too.
            run_command("read", photo, "-o", folder / "photo.csv")

    built_s, decoded_s = np.median([pair(run) for run in range(5)], axis=0)
    photos = sorted((REAL / "photos").glob("*.jpg"))[::4]
    read_s = [seconds(lambda photo=photo: read(photo), repeats=1) for photo in photos]
    cases = {
        "build golf.mp4": built_s,
        "the median photo": np.median(read_s),
        "the slowest": max(read_s),
    }
    print_table(
        "From pictures with no labels, start-up included",
        ["work", "time", "time / ffmpeg's decoding of golf.mp4"],
        [(case, f"{s:.1f} s", f"{s / decoded_s:.1f}") for case, s in cases.items()],
    )


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        from_pictures(folder)
        takes = record(folder, 20)

        def build(count, jobs, cache):
            os.environ["RPMBANK_CACHE"] = str(folder / cache)
            options = "--cylinders", 4, "--jobs", jobs, "-o", folder / "car.rpmbank"
            return run_command("build", *takes[:count], *options)[0]

        build(1, 1, "warm-up")
        times_s = {
            "2 takes": build(2, 1, "few"),
            "20 takes": build(20, 1, "many"),
            "20 takes, `--jobs 2`": build(20, 2, "cores"),
            "20 takes again, from the cache": build(20, 1, "many"),
        }
        del os.environ["RPMBANK_CACHE"]
    rows = [[case, f"{s:.1f} s", f"{s / times_s['2 takes']:.1f}"] for case, s in times_s.items()]
    print_table("Building from 30 s takes of sound", ["build", "time", "time / 2 takes"], rows)


if __name__ == "__main__":
    main()
