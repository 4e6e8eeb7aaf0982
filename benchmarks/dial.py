"""How well the needle is read with labels, beside ppf-angauge and the paper's plain method.

Each simulated case is 4 s of H.264. Our reader is scored on every frame. The other two treat each
frame alone and are slow, so they get every twelfth; ppf-angauge gets the best of three settings.
Name cases on the command line to run only those.
"""

import sys
import tempfile
import time
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import REAL, print_table
from benchmarks.dial_peers import ANGAUGE_GRAYS, angauge, plain
from rpmbank.gauge.dial.needle import Needle
from rpmbank.gauge.reader import read_dial
from rpmbank.labels import Labels
from rpmbank.media.video import Video
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster_cases import CASES, Score

EVERY = 12
AWAY_S = 27.5, 29.5  # golf.mp4 shows the heater


def peers(path, labels, images, badness):
    """Each peer's RPM for the images, and its processor time for one of them."""

    def run(read):
        start = time.process_time()
        return np.array([read(image) for image in images]), (time.process_time() - start) / len(
            images
        )

    tries = [run(angauge(labels, gray)) for gray in ANGAUGE_GRAYS]
    reference = Video(path).frame_at(labels.reference_time).image()
    return {
        "ppf-angauge": min(tries, key=lambda one: np.nan_to_num(badness(one[0]), nan=np.inf)),
        "the paper's": run(plain(labels, reference)),
    }


def cells(score):
    degrees = [f"{value:.2f}" for value in score[:2]]
    return [
        text.replace("nan%", "-").replace("nan", "-")
        for text in (*degrees, *(f"{value:.1%}" for value in score[2:]))
    ]


def case_row(name, folder):
    film, path = CASES[name].film(duration_s=4), Path(folder) / "case.mp4"
    labels, some = CASES[name].labels(film), slice(None, None, EVERY)
    write_video(path, film.frames(), crf=20, preset="superfast")
    images = [frame.image() for frame in islice(Video(path).frames(), 0, None, EVERY)]
    others = peers(path, labels, images, lambda rpm: Score.of(film, rpm, some).median_deg)
    theirs = [" / ".join(cells(Score.of(film, rpm, some))) for rpm, _ in others.values()]
    return name, *cells(Score.of(film, read_dial(path, labels).trace.rpm)), *theirs


def golf():
    path, labels = REAL / "video/golf.mp4", Labels.load(REAL / "video/golf-labels.json")
    frames, truth = np.loadtxt(REAL / "video/golf-needle.csv", int, delimiter=",", skiprows=1).T
    start = time.process_time()
    with patch.object(
        Needle, "_rough_line", autospec=True, side_effect=Needle._rough_line
    ) as hough:
        trace = read_dial(path, labels).trace
    each_s = (time.process_time() - start) / len(trace.rpm)
    away = np.flatnonzero((trace.time_s >= AWAY_S[0]) & (trace.time_s <= AWAY_S[1]))[::2]
    chosen = [*frames, *away]
    images = {i: frame.image() for i, frame in enumerate(Video(path).frames()) if i in chosen}

    def errors(rpm):
        return np.abs(rpm[: len(truth)] - truth)

    others = peers(path, labels, [images[i] for i in chosen], lambda rpm: np.median(errors(rpm)))
    print_table(
        "golf.mp4 with labels",
        ["reader", "within 120 rpm", "worst error", "read while away", "processor time a frame"],
        [
            (
                name, f"{np.sum(errors(rpm) <= 120)} of {len(truth)}",
                f"{np.nanmax(errors(rpm)):.0f} rpm",
                f"{np.isfinite(rpm[len(truth) :]).sum()} of {len(away)}",
                f"{1000 * spent_s:.1f} ms ({spent_s / each_s:.1f} x)",
            )
            for name, (rpm, spent_s) in {"rpmbank": (trace.rpm[chosen], each_s), **others}.items()
        ],
    )  # fmt: skip
    print(
        f"\nThe Hough transform ran in {hough.call_count} of {np.isfinite(trace.rpm).sum()} frames."
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "Simulated dials (errors in degrees; the peers' cells hold the same four figures)",
            [
                "case",
                "median",
                "99th pct",
                "visible read",
                "hidden read",
                "ppf-angauge",
                "the paper's",
            ],
            (
                case_row(name, folder)
                for name in [a for a in sys.argv[1:] if a != "--long"] or CASES
            ),
        )
    if REAL.is_dir():
        golf()


if __name__ == "__main__":
    main()
