"""From a video of a screen, with no labels, to a trace and a bank."""

import json

import cv2
import numpy as np
import pytest

from rpmbank import Bank, Labels
from rpmbank.media.video import Video
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster import needle_response
from rpmbank.synthetic.engine_cases import EngineCase
from rpmbank.synthetic.screen_cases import SCREEN_CASES, ScreenCase
from rpmbank.synthetic.screen_face import Digits

FOUR = EngineCase(4, 900, 6500)


def picture(case, rpm):
    return next(case.showing(np.array([0.0, 1.0]), np.array([rpm, rpm])).frames())[1]


@pytest.mark.parametrize(
    ("name", "display", "source"),
    [("coarse bar of lamps", "bar", "bar"), ("segments on a slow LCD", "digits", "number")],
)
def test_a_drive_builds_a_true_bank_and_a_dataset(cli, tmp_path, name, display, source):
    time_s, video = np.arange(100) / 10, tmp_path / "drive.mp4"
    told = needle_response(time_s, np.interp(time_s, FOUR.truth.time_s, FOUR.truth.rpm))
    film = SCREEN_CASES[name].showing(time_s, told)
    write_video(video, film.frames(), sound=FOUR.sound, preset="ultrafast")
    assert cli("calibrate", video).code == 0
    assert Labels.load(tmp_path / "drive.labels.json").display == display

    built = cli("build", video, "-o", tmp_path / "car.rpmbank")
    assert f"{source} 0." in built.out and "late" in built.out
    bank = Bank.load(tmp_path / "car.rpmbank")
    true = np.interp(bank.cycles["time_s"] + bank.cycle_s / 2, FOUR.truth.time_s, FOUR.truth.rpm)
    assert bank.cycle_s.sum() > 8 and np.median(np.abs(bank.rpm / true - 1)) < 0.002

    assert cli("export", video, "--format", "dataset", "--images", "-o", tmp_path / "set").code == 0
    row = json.loads((tmp_path / "set/dial/metadata.jsonl").read_text().splitlines()[0])
    assert (row["display"], row["angle_deg"]) == (display, None)


@pytest.mark.parametrize("name", ["round bar on an LCD", "upright bar", "number in thousands"])
def test_a_photo_is_read_with_no_labels(cli, tmp_path, name):
    photo, trace, review = (tmp_path / file for file in ("photo.png", "rpm.csv", "review.mp4"))
    cv2.imwrite(photo, picture(SCREEN_CASES[name], 3000.0))
    assert cli("read", photo, "-o", trace, "--review", review).code == 0
    assert np.genfromtxt(trace, delimiter=",", names=True)["rpm"] == pytest.approx(3000, abs=100)
    green = cv2.inRange(Video(review).frame_at(0).image()[:480], (0, 200, 0), (150, 255, 130))
    assert green.sum() > 30 * 255


def test_a_number_that_never_changes_is_no_rev_counter(cli, filmed):
    stuck = ScreenCase(Digits(step_rpm=4821), drive=((0, 4821), (1, 4821)))
    done = cli("calibrate", filmed(stuck, duration_s=1)[1])
    assert done.code == 1 and "does not move as an engine's speed does" in done.err
