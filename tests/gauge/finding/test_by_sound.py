"""Displays that only the sound marks as the rev counter."""

import numpy as np
import pytest

from rpmbank import RpmbankWarning, Trace, calibrate, read_dial
from rpmbank.gauge.finding.listening import Heard
from rpmbank.gauge.finding.sweeps import needle_sweeps
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster import Camera, Film
from rpmbank.synthetic.cluster_face import Style
from rpmbank.synthetic.engine import engine_sound
from rpmbank.synthetic.screen_cases import ScreenCase
from rpmbank.synthetic.screen_face import Bar

DRIVE = Trace([0, 0.5, 2.5, 3.5, 5, 6], [1500, 1500, 6000, 2500, 4500, 1500])
TIME_S = np.arange(36) / 6
RPM = np.interp(TIME_S - 0.15, DRIVE.time_s, DRIVE.rpm)
HEARD = Heard(DRIVE.time_s, DRIVE.rpm, None)


def test_the_sound_gives_a_bar_with_no_numerals_its_scale(tmp_path):
    camera = Camera(size_px=(320, 180), aim=(0, 0), radius=0.3)
    film = ScreenCase(Bar(numbered=False), camera).showing(TIME_S, RPM)
    frames, sound = list(film.frames()), engine_sound(DRIVE, rate_hz=16_000)
    write_video(tmp_path / "drive.mp4", frames, sound=sound)
    with pytest.warns(RpmbankWarning, match="assuming 4 cylinders"):
        labels = calibrate(tmp_path / "drive.mp4")
    errors = np.abs(read_dial(tmp_path / "drive.mp4", labels).trace.rpm - RPM)
    assert np.nanmax(errors) < 200 and np.isfinite(errors).mean() > 0.75


def test_a_needle_with_no_numerals_is_found_by_its_turning():
    film = Film(TIME_S, RPM, Style(numbered=False), Camera(size_px=(320, 180), shake=0))
    images = np.array([image for _, image in film.frames()])
    sweep = next(needle_sweeps(images[3:], HEARD.before(TIME_S[3:])[::3]))
    assert sweep.pivot == pytest.approx(film.labels.pivot, abs=3)
    x, y = (sweep.xy - sweep.pivot).T
    assert np.degrees(np.arctan2(x, -y)) == pytest.approx(film.style.angle_of(sweep.rpm), abs=8)


def test_a_display_follows_the_sound_only_by_a_factor_that_cylinders_explain():
    uncounted = Heard(DRIVE.time_s, DRIVE.rpm, 4)
    assert HEARD.is_followed_by(TIME_S, RPM) == 1
    assert uncounted.is_followed_by(TIME_S, RPM * 4 / 6) == 1
    for shown in (RPM * 4 / 6, RPM[::-1], RPM / 45, np.full(len(RPM), 3000.0)):
        assert HEARD.is_followed_by(TIME_S, shown) < 0.2
