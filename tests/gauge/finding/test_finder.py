import os
import subprocess
import sys

import cv2
import numpy as np
import pytest

from rpmbank.errors import DialNotFound
from rpmbank.gauge.dial.scale import Scale, direction
from rpmbank.gauge.finding import finder
from rpmbank.gauge.finding.candidate import Candidate, Evidence
from rpmbank.gauge.finding.finder import calibrate
from rpmbank.gauge.stabilizing.view import project
from rpmbank.gauge.still import StillReader
from rpmbank.labels import Labels
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster_cases import CASES


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "road.mp4"
    scenes = np.random.default_rng(0).integers(0, 255, (100, 2, 4, 3), np.uint8)
    write_video(path, [(k / 10, cv2.resize(scene, (160, 36))) for k, scene in enumerate(scenes)])
    return path


@pytest.fixture(scope="module")
def film():
    return CASES["white on dark"].film(duration_s=1.0, rate_hz=30)


def test_a_video_may_start_on_something_else_and_hide_the_scales_end(film, tmp_path):
    frames = list(film.frames())
    for _, image in frames[:6]:
        image[:] = 90
    x, y = project(film.homography(0.5), 0.85 * direction(120))
    for _, image in frames[13:21]:
        cv2.circle(image, (int(x), int(y)), 30, (120, 150, 205), -1)
    write_video(tmp_path / "drive.mp4", frames)
    labels = calibrate(tmp_path / "drive.mp4")
    ticks = project(film.homography(labels.reference_time), direction(film.style.tick_deg))
    assert [tick.rpm for tick in labels.ticks] == list(range(0, 8001, 1000))
    assert Scale.from_labels(labels).rpm_at(ticks) == pytest.approx(range(0, 8001, 1000), abs=50)


def test_a_picture_on_its_side(film, tmp_path):
    image = next(film.frames())[1]
    cv2.imwrite(str(tmp_path / "side.png"), np.rot90(image))
    x, y = film.labels.pivot
    assert calibrate(tmp_path / "side.png").pivot == pytest.approx((y, image.shape[1] - x), abs=3)


@pytest.mark.parametrize("flips", [(1,), (0, 1)], ids=["mirrored", "upside down"])
def test_a_picture_that_is_flipped(film, tmp_path, flips):
    image = next(film.frames())[1]
    cv2.imwrite(str(tmp_path / "flipped.png"), np.flip(image, flips))
    ticks = np.array([tick.xy for tick in film.labels.ticks])
    for axis in flips:
        ticks[:, 1 - axis] = image.shape[axis] - 1 - ticks[:, 1 - axis]
    scale = Scale.from_labels(calibrate(tmp_path / "flipped.png"))
    assert scale.rpm_at(ticks) == pytest.approx([t.rpm for t in film.labels.ticks], abs=60)


def test_a_small_dial_in_a_wide_4k_view(film, tmp_path):
    image, wide = next(film.frames())[1], np.full((2160, 3840, 3), 50, np.uint8)
    wide[1400:, 2500:][: image.shape[0], : image.shape[1]] = image
    cv2.imwrite(str(tmp_path / "wide.jpg"), wide)
    pivot = np.add(film.labels.pivot, (2500, 1400))
    assert calibrate(tmp_path / "wide.jpg").pivot == pytest.approx(pivot, abs=4)


def test_a_video_with_no_dial_is_refused_with_the_remedy(road):
    with pytest.raises(DialNotFound, match=r"road\.mp4: no scale of numerals.*rpmbank annotate"):
        calibrate(road)


def seen(top_rpm):
    ticks = [{"xy": (10 + k, 10), "rpm": k * 1000} for k in range(top_rpm // 1000 + 1)]
    evidence = Evidence(caption=1, scale=1.2, shown=1)
    return [
        Candidate(
            Labels(pivot=(15, 20), ticks=ticks),
            evidence,
            np.array([900.0]),
            is_whole=top_rpm > 7000,
        )
    ]


@pytest.mark.parametrize(
    ("rankings", "top_rpm"),
    [
        ([seen(5000), seen(7000), [], seen(7000)], 7000),
        ([seen(8000)], 8000),
        ([[]] * 8 + [seen(7000), []], 7000),
        ([[]] * 10, None),
    ],
    ids=["end hidden", "whole", "glimpsed", "no dial"],
)
def test_frames_are_searched_until_the_answer_is_settled(rankings, top_rpm, road, monkeypatch):
    waiting = list(rankings)
    monkeypatch.setattr(
        finder.Look, "search", lambda look, *_, **__: look.ranking.extend(waiting.pop(0))
    )
    if top_rpm:
        assert calibrate(road).ticks[-1].rpm == top_rpm
    else:
        with pytest.raises(DialNotFound):
            calibrate(road)
    assert not waiting


def test_onnxruntime_is_loaded_with_its_telemetry_off():
    program = (
        "import os, sys; from rpmbank.gauge import ocr; from rpmbank.gauge.finding import finder; "
        "assert 'onnxruntime' not in sys.modules; sys.modules['onnxruntime'] = None\n"
        "try: ocr._network('rec')\n"
        "except ImportError: print(os.environ['ORT_DISABLE_TELEMETRY'])"
    )
    clean = {name: value for name, value in os.environ.items() if not name.startswith("ORT_")}
    assert subprocess.check_output([sys.executable, "-c", program], env=clean).strip() == b"1"


def test_the_golfs_scale_agrees_with_its_reference_labels(real):
    video, reference = real / "video/golf.mp4", Labels.load(real / "video/golf-labels.json")
    labels = calibrate(video)
    to_first = StillReader(video, labels).read(0).homography
    ticks = project(np.linalg.inv(to_first), [tick.xy for tick in reference.ticks])
    expected = [tick.rpm for tick in reference.ticks]
    assert Scale.from_labels(labels).rpm_at(ticks) == pytest.approx(expected, abs=50)
