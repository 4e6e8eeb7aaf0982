from dataclasses import replace

import numpy as np
import pytest

from rpmbank import read_dial
from rpmbank.gauge.digits import display
from rpmbank.gauge.still import read_image
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.screen_cases import SCREEN_CASES, ScreenCase, ScreenScore
from rpmbank.synthetic.screen_face import Digits


@pytest.mark.parametrize(
    "name", ["number from the side", "number as an overlay", "segments shaken"]
)
def test_a_labelled_number_is_read_exactly(filmed, name):
    film, path = filmed(name, duration_s=3)
    score = ScreenScore.of(film, read_dial(path, film.labels).trace.rpm)
    assert score.right >= 0.95 and score.wrong == 0


@pytest.mark.parametrize("name", ["segments behind a hand", "segments under glare"])
def test_a_number_that_has_lost_a_digit_is_left_empty(filmed, name):
    film, path = filmed(name, duration_s=6)
    score = ScreenScore.of(film, read_dial(path, film.labels).trace.rpm)
    assert score.wrong == 0 and score.right > 0.6


def test_a_fading_number_is_left_empty_and_each_value_is_read_once(filmed, monkeypatch):
    reads, read_boxes = [], display.read_boxes
    monkeypatch.setattr(display, "read_boxes", lambda *a: reads.append(1) or read_boxes(*a))
    film, path = filmed("segments on a slow LCD", duration_s=2.5, rate_hz=30)
    score = ScreenScore.of(film, read_dial(path, film.labels).trace.rpm)
    assert np.isnan(film.shown).sum() >= 6 and score.between_read == 0
    assert score.right >= 0.95 and score.wrong == 0 and len(reads) <= 8


def test_a_number_that_the_shutter_tore_is_left_empty(tmp_path):
    still = replace(SCREEN_CASES["segments of lamps"], settle_s=0, refresh_hz=1000)
    film = still.showing(np.arange(20) / 30, np.repeat([3100.0, 3800.0], 10))
    film = replace(film, camera=replace(film.camera, shake=0))
    frames = list(film.frames())
    _, top, _, height = film.labels.box
    middle = round(top + 0.58 * height)
    frames[11][1][middle:] = frames[9][1][middle:]  # the top of an 8 over half of a 1 is a 9
    frames[10][1][:] = frames[9][1]
    write_video(tmp_path / "torn.mp4", frames)
    rpm = read_dial(tmp_path / "torn.mp4", film.labels).trace.rpm
    assert np.isnan(rpm[11]) and set(np.delete(rpm, 11)) == {3100, 3800}


@pytest.mark.parametrize(
    ("pattern", "multiplier"), [("{:,.0f}", 1), ("{:.1f}", 1), ("{:.1f}", 1000), ("{:.0f}", 100)]
)
def test_points_and_commas_are_understood(pattern, multiplier):
    case = ScreenCase(Digits(pattern=pattern, multiplier=multiplier))
    film = case.showing(np.array([0.0, 1.0]), np.array([3400.0, 3400.0]))
    assert read_image(next(film.frames())[1], film.labels).rpm == 3400
