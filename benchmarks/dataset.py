"""Datasets: the cost of their pictures, of an update with nothing new, and of many takes.

The pictures' times are medians of five rounds, in each of which the three are taken in turn.
"""

import os
import resource
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks.common import REAL, print_table, run_command, seconds
from rpmbank import RpmbankWarning, Trace, build_dataset
from rpmbank.media.writer import write_sound
from rpmbank.synthetic.engine import engine_sound

FLEETS = (20, 200)  # takes
TAKE_S, TAKES_PER_VEHICLE = 6, 4


def cpu_s():
    """Of this process and of the programs that it has run."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def pictures(video, scratch):
    def export(**options):
        shutil.rmtree(scratch / "set", ignore_errors=True)
        build_dataset(video, scratch / "set", **options)

    def decode():
        command = [
            "ffmpeg",
            "-nostdin",
            "-v",
            "fatal",
            "-threads",
            "1",
            "-i",
            video,
            "-f",
            "null",
            "-",
        ]
        subprocess.run(command, check=True)

    export(video=True, images=True)  # The gauge and the track are cached from here on.
    works = decode, export, lambda: export(video=True, images=True)
    rounds = [[seconds(work, repeats=1, clock=cpu_s) for work in works] for _ in range(5)]
    decoding_s, clips_s, all_s = np.median(rounds, axis=0)
    ratios = (f"{spent_s / decoding_s:.1f}" for spent_s in (all_s - clips_s, all_s))
    return video.name, *(f"{s:.2f}" for s in (decoding_s, clips_s, all_s)), *ratios


def fleet(count, scratch):
    folder, dataset = scratch / f"fleet-{count}", scratch / f"set-{count}"
    for number in range(count):
        rng = np.random.default_rng(number)
        script = Trace(np.linspace(0, TAKE_S, 5), rng.uniform(1200, 6000, 5))
        path = folder / f"car{number // TAKES_PER_VEHICLE}" / f"take{number}.wav"
        write_sound(path, engine_sound(script, rate_hz=16_000, seed=number))
    command = "export", folder, "--vehicle-folders", "--cylinders", 4, "--format", "dataset"
    command += "--update", "-o", dataset
    start_s = cpu_s()
    peak_mb = run_command(*command)[1]
    first_s = cpu_s() - start_s
    update_s = min(run_command(*command)[0] for _ in range(3))
    update_cpu_s = (cpu_s() - start_s - first_s) / 3
    return count, f"{first_s:.0f}", f"{peak_mb:.0f}", f"{update_s:.2f}", f"{update_cpu_s:.2f}"


def main():
    warnings.simplefilter("ignore", RpmbankWarning)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        os.environ["RPMBANK_CACHE"] = str(scratch / "cache")
        print_table(
            "A dataset's videos and images, with the track cached (CPU seconds)",
            ["video", "ffmpeg decodes it", "clips alone", "with videos and images",
             "those two, over ffmpeg", "all of it, over ffmpeg"],
            [pictures(REAL / "video" / "golf.mp4", scratch)],
        )  # fmt: skip
        print_table(
            f"A fleet of simulated takes of {TAKE_S} s",
            ["takes", "first export, CPU s", "its peak MB", "update with nothing new, s", "CPU s"],
            (fleet(count, scratch) for count in FLEETS),
        )


if __name__ == "__main__":
    main()
