from dataclasses import replace

import cv2
import numpy as np
import pytest

from rpmbank import Labels, read_dial
from rpmbank.gauge.digits import line
from rpmbank.gauge.digits.meter import _leaps
from rpmbank.gauge.still import read_image
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster_face import Canvas
from rpmbank.synthetic.lettering import write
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


def test_a_fading_number_is_left_empty_and_each_value_is_read_twice_at_most(filmed, monkeypatch):
    reads, read_boxes = [], line.read_boxes
    monkeypatch.setattr(line, "read_boxes", lambda *a: reads.append(1) or read_boxes(*a))
    film, path = filmed("segments on a slow LCD", duration_s=2.5, rate_hz=30)
    score = ScreenScore.of(film, read_dial(path, film.labels).trace.rpm)
    assert np.isnan(film.shown).sum() >= 6 and score.between_read == 0
    assert score.right >= 0.95 and score.wrong == 0 and len(reads) <= 12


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


def printed(words, *, x=100, height=30, face=(20, 20, 20), ink=(240, 240, 240), typeface="bold"):
    canvas = Canvas(np.full((100, 240, 3), face, np.uint8), 1, (0, 0))
    write(canvas, (x, 50), words, height, ink, typeface=typeface)
    return canvas.image


def read(image, *box, **more):
    return read_image(image, Labels(display="digits", box=box, **more)).rpm


def test_a_bezels_edge_in_the_box_is_no_digit():
    image = printed("3177", x=120, typeface="segments")
    cv2.rectangle(image, (62, 22), (200, 78), (240, 240, 240), 3)
    assert read(image, 50, 30, 130, 40) == 3177


def test_a_number_that_has_grown_out_of_its_box_is_read_whole():
    assert read(printed("10850"), 58, 30, 115, 40) == 10850


def test_small_dark_print_on_a_plate_is_not_read_as_light():
    image = np.full((100, 240, 3), 25, np.uint8)
    image[43:57, 70:130] = printed("8485.06", height=9, face=(170,) * 3, ink=(0,) * 3)[
        43:57, 70:130
    ]
    assert read(image, 66, 41, 68, 18) == pytest.approx(8485.06)


def test_white_digits_show_on_a_screen_as_blue_as_can_be():
    assert read(printed("3048", face=(255, 60, 0), ink=(255, 255, 255)), 30, 30, 140, 40) == 3048


@pytest.mark.parametrize(("turns", "rotation"), [(1, None), (-1, None), (2, 180)])
def test_a_number_on_its_side_or_its_head(turns, rotation):
    image = np.ascontiguousarray(np.rot90(printed("3748", x=120), turns))
    box = (30, 50, 40, 140) if turns % 2 else (50, 30, 140, 40)
    assert read(image, *box, rotation=rotation) == 3748


def test_an_overlay_with_no_fixed_print_near_it_is_held_by_the_frame(tmp_path):
    values = np.random.default_rng(0).integers(3000, 4000, 20)
    frames = [
        printed(str(rpm), x=60, face=(10 * k, 200, 250), ink=(0, 0, 0))
        for k, rpm in enumerate(values)
    ]
    write_video(tmp_path / "overlay.mp4", [(k / 5, image) for k, image in enumerate(frames)])
    labels = Labels(display="digits", box=(0, 28, 130, 44))
    assert read_dial(tmp_path / "overlay.mp4", labels).trace.rpm.tolist() == values.tolist()


def test_digits_that_a_cover_hides_one_after_another_are_a_leap():
    rpm = np.repeat([4328.0, 432, 34, 86, 3493], 4)
    assert np.flatnonzero(_leaps(rpm)).tolist() == list(range(4, 16))


def test_a_leap_there_and_back_is_a_misreading_but_a_blip_is_not():
    rpm = np.array([8400, 3485, np.nan, 3490, 8500, 3100, 13177, 3200, 900, 900, 2900, 900.0])
    assert np.flatnonzero(_leaps(rpm[:5])).tolist() == [1, 3]
    assert np.flatnonzero(_leaps(rpm[5:8])).tolist() == [1]
    assert not _leaps(rpm[8:]).any()
