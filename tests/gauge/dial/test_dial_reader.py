from dataclasses import replace

import cv2
import numpy as np
import pytest

from rpmbank.errors import RpmbankWarning
from rpmbank.gauge import reader
from rpmbank.gauge.dial.display import Dial
from rpmbank.gauge.dial.scale import Scale
from rpmbank.gauge.reader import Reading, corrected, read_dial
from rpmbank.labels import Correction, Labels, find_labels
from rpmbank.synthetic.cluster import Camera
from rpmbank.synthetic.cluster_cases import CASES, Case, Score
from rpmbank.synthetic.cluster_face import WHITE, Style
from rpmbank.trace import Trace

# The benchmark runs the others too, which mostly differ from these in colour.
HARD = (
    "red at night", "red over a red sector", "counterweight", "short pointer",
    "pivot outside the frame", "mostly at rest", "always at rest", "anticlockwise",
    "oblique, with parallax", "zoom to half", "motion blur", "glare and exposure",
    "digits and lamps", "straight edge", "hand passing", "spoke passing", "looking away",
    "loose labels", "two ticks", "labelled mid-clip",
)  # fmt: skip


def score(film, path):
    return Score.of(film, read_dial(path, find_labels(path)).trace.rpm)


@pytest.mark.parametrize("name", HARD)
def test_case_is_read(filmed, name):
    found = score(*filmed(CASES[name]))
    assert found.median_deg <= 0.3
    assert found.p99_deg <= 1.5
    assert found.visible_read >= 0.98
    if name in ("hand passing", "looking away"):
        assert found.hidden_read == 0


def test_pivot_is_refined_from_the_needle(filmed):
    film, path = filmed(Case(pivot_error_px=(5, -4)))
    pivot = read_dial(path, find_labels(path)).display.scale.pivot
    assert np.hypot(*(pivot - film.labels.pivot)) < 1


def test_two_ticks_take_the_slant_from_the_picture(filmed):
    camera = Camera(yaw_deg=30, pitch_deg=0, aim=(0, 0))
    film, path = filmed(Case(Style(needle_height=0), camera, ends_only=True))
    by_labels_alone = Scale.from_labels(find_labels(path)).rpm_at(film.labels.ticks[2].xy)
    assert abs(by_labels_alone - 2000) > 150
    assert score(film, path).p99_deg < 1.5


def test_idle_is_read_again_once_the_pointer_has_moved(filmed, monkeypatch):
    monkeypatch.setattr(reader, "BATCH", 24)
    drive = (0, 850), (0.55, 850), (0.8, 6500), (1, 2000)
    found = score(*filmed(replace(CASES["short pointer"], drive=drive)))
    assert found.visible_read == 1
    assert found.p99_deg < 1.5


def test_dial_without_a_needle_is_left_empty(filmed):
    style = Style(needle=WHITE, needle_span=(0.0, 0.01))
    _, path = filmed(Case(style), duration_s=1)
    reading = read_dial(path, find_labels(path))
    assert np.isfinite(reading.homography).all()
    assert np.isnan(reading.trace.rpm).all()


def test_opencv_gets_its_threads_back(filmed):
    _, path = filmed(Case(), duration_s=0.25)
    before = cv2.getNumThreads()
    cv2.setNumThreads(3)
    read_dial(path, find_labels(path))
    after = cv2.getNumThreads()
    cv2.setNumThreads(before)
    assert after == 3


def test_golf(real):
    reading = read_dial(real / "video/golf.mp4", Labels.load(real / "video/golf-labels.json"))
    frames, truth = np.loadtxt(real / "video/golf-needle.csv", int, delimiter=",", skiprows=1).T
    time_s, rpm = reading.trace.time_s, reading.trace.rpm
    assert np.abs(rpm[frames] - truth).max() <= 120
    assert np.isnan(rpm[(time_s >= 27.5) & (time_s <= 29.5)]).all()
    assert np.isfinite(rpm[(time_s < 25) | (time_s > 31.5)]).mean() > 0.99


def at_idle(*corrections):
    """A second of readings at 800 rpm, with corrections as (time_s, rpm, of)."""
    dial, time_s = Dial(Case().film().labels, (640, 360)), np.arange(30) / 30
    angle_deg = np.full(30, dial.angle_of(800))
    reading = Reading(
        Trace(time_s, np.full(30, 800.0), np.full(30, 0.9)), angle_deg,
        np.zeros((30, 2, 2)), np.zeros((30, 3, 3)), dial,
    )  # fmt: skip
    given = tuple(Correction(time_s=t, rpm=rpm, of=of) for t, rpm, of in corrections)
    result = corrected(reading, Labels(corrections=given))
    assert (reading.trace.rpm == 800).all()
    return result


def test_correction_drops_only_what_it_rules_out():
    reading = at_idle((0.501, 5000, "needle"))  # 126 degrees away: over two frames' travel
    empty = np.isnan(reading.trace.rpm)
    assert np.flatnonzero(empty).tolist() == [13, 14, 16, 17]
    assert (reading.trace.rpm[15], reading.trace.confidence[15]) == (5000, 1)
    assert not reading.trace.confidence[empty].any()
    assert np.isnan(reading.needle_xy[empty]).all()
    assert reading.display.scale.rpm_at(reading.needle_xy[15, 1]) == pytest.approx(5000, abs=50)


def test_small_correction_and_one_of_the_engine_drop_nothing():
    rpm = at_idle((0.5, 1000, "needle"), (0.2, 6000, "engine")).trace.rpm
    assert rpm.tolist() == [800] * 15 + [1000] + [800] * 14


def test_corrections_do_not_drop_each_other():
    rpm = at_idle((14 / 30, 500, "needle"), (0.5, 7000, "needle")).trace.rpm
    assert rpm[14:16].tolist() == [500, 7000]


def test_correction_after_the_end_is_ignored():
    with pytest.warns(RpmbankWarning, match="after the video's end"):
        assert (at_idle((9, 5000, "needle")).trace.rpm == 800).all()
