"""Pictures in which the dial seems to be there, and a reading would be wrong."""

import cv2
import numpy as np
import pytest

from rpmbank.gauge.reader import read_dial
from rpmbank.gauge.stabilizing.view import project
from rpmbank.media.flicker import without_flicker
from rpmbank.media.video import Video
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster_cases import CASES


@pytest.fixture(scope="module")
def film():
    return CASES["digits and lamps"].film(duration_s=2.0, rate_hz=30)


@pytest.fixture(scope="module")
def plain(film, tmp_path_factory):
    path = tmp_path_factory.mktemp("conditions") / "plain.mp4"
    write_video(path, film.frames())
    return path


@pytest.mark.parametrize("axis", [0, 1], ids=["landscape", "portrait"])
def test_the_bands_of_a_pulsed_light_are_evened_out(film, plain, tmp_path, axis):
    def banded(index, image):
        lit = (np.arange(image.shape[axis]) + 37 * index) % 120 < 60
        return np.uint8(image * np.expand_dims(np.where(lit, 1, 0.3), (1 - axis, 2)))

    frames = [(time_s, banded(i, image)) for i, (time_s, image) in enumerate(film.frames())]
    write_video(tmp_path / "bands.mp4", frames)
    rpm, true = (read_dial(path, film.labels).trace.rpm for path in (tmp_path / "bands.mp4", plain))
    assert np.isfinite(rpm).mean() > 0.9 and np.nanmax(np.abs(rpm - true)) < 100
    assert type(without_flicker(plain)) is Video


def test_nothing_is_read_once_a_screen_has_dropped_its_scale(film, tmp_path):
    frames = list(film.frames())
    for time_s, image in frames[30:]:
        ring = np.exp(1j * np.linspace(0, 2 * np.pi, 60))
        edges = [
            project(film.homography(time_s), r * np.c_[ring.real, ring.imag]) for r in (0.45, 1.2)
        ]
        cv2.fillPoly(image, np.int32(edges), np.median(image, axis=(0, 1)).tolist())
    write_video(tmp_path / "screen.mp4", frames)
    rpm = read_dial(tmp_path / "screen.mp4", film.labels).trace.rpm
    assert np.isfinite(rpm[:30]).all() and np.isnan(rpm[30:]).all()
