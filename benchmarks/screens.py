"""How well bars and numbers are found and read with no labels, and a real screen with labels too.

Each simulated case is 6 s of H.264. A bar is right within one segment or 1 % of its scale, a number
only if it is exact. Name cases on the command line to run only those.

The real files' values are model-labelled. golf's conditions are those of `conditions.sh`, which
needs ffmpeg, and are compared frame by frame with the reading of its plain copy.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import REAL, print_table
from rpmbank.errors import DialNotFound
from rpmbank.gauge.finding.finder import calibrate
from rpmbank.gauge.reader import read_dial
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.screen_cases import SCREEN_CASES, ScreenScore

MUSTANG = {
    "dial": {285: 0, 470: 2950, 490: 3150, 530: 3230},
    "bar": {422: 4200, 650: 2620, 830: 880, 860: 4750},
}
PHOTOS = {"lorry.jpg": 2270, "mini.jpg": 0, "pressure-gauge.jpg": "a refusal"}
CONDITIONS = "mirrored", "upside-down", "far", "glimpse", "flicker"


def unlabelled(path):
    """The kind of display that is found, and its readings."""
    try:
        labels = calibrate(path)
    except DialNotFound:
        return "refused", np.array([np.nan])
    return labels.display, read_dial(path, labels).trace.rpm


def case_row(name, folder):
    film = SCREEN_CASES[name].film()
    write_video(folder / "case.mp4", film.frames(), crf=20, preset="superfast")
    kind, rpm = unlabelled(folder / "case.mp4")
    score = ScreenScore.of(film, np.broadcast_to(rpm, film.shown.shape))
    return name, kind, *("-" if np.isnan(share) else f"{share:.1%}" for share in score)


def mustang():
    path = REAL / "screens/mustang.mp4"
    kind, rpm = unlabelled(path)
    print_table(
        f"mustang.mp4 with no labels, taken for a {kind}",
        ["frame", "shows a", "rpm", "read"],
        [
            (frame, shown, truth, "empty" if np.isnan(rpm[frame]) else f"{rpm[frame]:.0f}")
            for shown, frames in MUSTANG.items()
            for frame, truth in frames.items()
        ],
    )


def photos():
    readings = {name: unlabelled(REAL / "screens" / name) for name in PHOTOS}
    rows = [(name, PHOTOS[name], kind, f"{rpm[0]:.0f}") for name, (kind, rpm) in readings.items()]
    print_table("Odd gauges", ["photo", "right", "found", "read"], rows)


def conditions(folder):
    subprocess.run(["sh", REAL / "video/conditions.sh", folder], check=True)
    plain = unlabelled(folder / "clean.mp4")[1]
    errors = {name: abs(unlabelled(folder / f"{name}.mp4")[1] - plain) for name in CONDITIONS}
    print_table(
        f"golf.mp4 as phones also film it, of {np.isfinite(plain).sum()} frames",
        ["filmed", "within 100 rpm", "over 200 off"],
        [(name, np.sum(error <= 100), np.sum(error > 200)) for name, error in errors.items()],
    )


def main():
    names = [name for name in sys.argv[1:] if name != "--long"]
    with tempfile.TemporaryDirectory() as folder:
        if REAL.is_dir() and not names:
            mustang()
            photos()
            conditions(Path(folder))
        print_table(
            "Simulated screens with no labels",
            ["case", "found", "right", "wrong", "hidden read", "between two read"],
            (case_row(name, Path(folder)) for name in names or SCREEN_CASES),
        )


if __name__ == "__main__":
    main()
