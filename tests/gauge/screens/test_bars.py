import cv2
import numpy as np
import pytest

from rpmbank import Labels, RpmbankError, read_dial
from rpmbank.gauge.bar.path import Path
from rpmbank.gauge.displays import display_of
from rpmbank.gauge.motion import reachable
from rpmbank.gauge.still import read_image
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.screen_cases import SCREEN_CASES, ScreenCase, ScreenScore
from rpmbank.synthetic.screen_face import Bar


@pytest.mark.parametrize(
    "name",
    ["straight bar in zones", "bar as an overlay", "bar from the side", "LCD bar under flicker"],
)
def test_a_labelled_bar_is_read_to_a_segment(filmed, name):
    film, path = filmed(name)
    score = ScreenScore.of(film, read_dial(path, film.labels).trace.rpm)
    assert score.right >= 0.95 and score.wrong == 0


@pytest.mark.parametrize("name", ["bar behind a spoke", "LCD bar behind a hand"])
def test_the_edge_of_a_cover_is_not_the_end_of_the_bar(filmed, name):
    film, path = filmed(name, rate_hz=15)
    rpm = read_dial(path, film.labels).trace.rpm
    assert np.nanmax(np.abs(rpm - film.shown)) < 0.02 * film.face.top_rpm
    assert (film.visible < 0.5).sum() > 5 and np.isfinite(rpm).mean() > 0.4


@pytest.mark.parametrize("name", ["coarse bar of lamps", "upright bar", "bent bar", "round bar"])
def test_one_picture_is_enough(name):
    film = SCREEN_CASES[name].showing(np.array([0.0, 1.0]), np.array([3500.0, 3500.0]))
    assert read_image(next(film.frames())[1], film.labels).rpm == pytest.approx(3500, abs=90)


def test_a_bar_that_goes_out_reads_nought_and_one_that_fills_reads_its_top(filmed):
    film, path = filmed(ScreenCase(Bar(step_rpm=250), drive=((0, -500), (0.2, -500), (1, 11000))))
    rpm = read_dial(path, film.labels).trace.rpm
    assert (rpm[:6] == 0).all() and rpm[-3:] == pytest.approx(8000, abs=100)


def test_a_screens_jump_is_judged_from_its_last_refresh():
    time_s, angle_deg = np.arange(60) / 60, np.repeat([20.0, 110.0, 200.0], 20)
    assert not reachable(time_s, angle_deg, np.ones(60)).all()
    angle_deg[30] = 10
    kept = reachable(time_s, angle_deg, np.ones(60), held_deg=1.0)
    assert np.flatnonzero(~kept).tolist() == [30]


def bar(*ticks):
    return Labels(display="bar", ticks=[{"xy": (x, y), "rpm": rpm} for x, y, rpm in ticks])


def test_the_path_keeps_an_uneven_scale_and_runs_on_down_to_nought():
    path = Path.from_labels(bar((100, 50, 2000), (150, 50, 4000), (350, 50, 8000)))
    assert path.at(path.share_of([0, 3000, 6000]))[:, 0] == pytest.approx([50, 125, 250], abs=1)
    assert path.place_of(np.array([225, 75])) == pytest.approx((0.5, 0.1), abs=0.005)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (bar((10, 10, 0)), "two ticks"),
        (bar((10, 10, 0), (90, 10, 0)), "same RPM"),
        (bar((10, 10, 0), (12, 10, 1000)), "too close"),
        (bar((10, 10, 0), (200, 10, 1000), (100, 10, 2000)), "order of their RPM"),
        (bar((10, 10, 0), (900, 10, 1000)), "outside the frame"),
        (Labels(display="digits"), '"box"'),
        (Labels(display="digits", box=(10, 10, 10, 200)), "shape of a number"),
        (Labels(display="digits", box=(600, 10, 200, 50)), "Part of the box"),
        (Labels(display="digits", box=(100, 100, -50, 20)), "too small"),
    ],
)
def test_labels_that_make_no_display_are_refused(labels, cause):
    with pytest.raises(RpmbankError, match=cause):
        display_of(labels, (640, 360))


def test_a_real_screen_is_read_only_in_the_layout_that_was_labelled(real):
    ticks = [(159 + 120.1 * k, 283, 1000 * k) for k in range(9)]
    labels = bar(*ticks).model_copy(update={"reference_time": 14.09})
    rpm = read_dial(real / "screens" / "mustang.mp4", labels).trace.rpm
    assert rpm[[422, 650, 830, 860]] == pytest.approx([4200, 2620, 880, 4750], abs=150)
    assert np.isnan(rpm[[285, 470, 490, 530]]).all()


def drawn(rpm, *, colour=(250, 250, 250), lean_px=0):
    """A bar from 0 to 8,000 rpm on a grey track, with a red sector and a number printed on it."""
    image = np.zeros((120, 480, 3), np.uint8)
    image[40:80, 40:440], image[40:80, 410:440] = 80, (0, 0, 255)
    end = round(40 + rpm / 20)
    corners = [(40, 40), (end - lean_px // 2, 40), (end - 3 * lean_px // 2, 80), (40, 80)]
    cv2.fillPoly(image, [np.array(corners)], colour)
    cv2.putText(image, f"{rpm:.0f}", (42, 69), cv2.FONT_HERSHEY_DUPLEX, 0.8, (0, 0, 0), 2)
    return image


def test_a_bar_may_change_colour_bear_a_number_and_near_a_red_sector(tmp_path):
    rpm = np.r_[np.full(8, 1760), np.linspace(1760, 7200, 16)]
    frames = [
        (k / 10, drawn(r, colour=(250 - r / 30, 250 - r / 60, 250))) for k, r in enumerate(rpm)
    ]
    write_video(tmp_path / "bar.mp4", frames)
    read = read_dial(tmp_path / "bar.mp4", bar((40, 60, 0), (440, 60, 8000))).trace.rpm
    assert read == pytest.approx(rpm, abs=80)


def test_an_end_that_leans_is_carried_on_to_the_scale():
    labels = bar((40, 20, 0), (440, 20, 8000))
    assert read_image(drawn(4000, lean_px=16), labels).rpm == pytest.approx(4000, abs=120)
