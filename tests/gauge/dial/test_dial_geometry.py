"""The scale, the snapping of ticks, the threshold and the limits of a needle's motion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpmbank.errors import RpmbankError
from rpmbank.gauge.dial.hough import iterative_mean_threshold
from rpmbank.gauge.dial.scale import Scale, direction
from rpmbank.gauge.dial.snapping import snapped
from rpmbank.gauge.motion import reachable
from rpmbank.gauge.stabilizing.view import Pixels, project
from rpmbank.labels import Labels, Tick
from rpmbank.synthetic.cluster_cases import CASES

FRONTAL = np.array([[100, 0, 300], [0, 100, 200], [0, 0, 1.0]])
OBLIQUE = np.array([[75, 12, 300], [-5, 98, 200], [0.05, 0.02, 1.0]])


def labels_of(angles_deg, rpms, camera=FRONTAL):
    places = project(camera, direction(angles_deg))
    ticks = [Tick(xy=xy, rpm=rpm) for xy, rpm in zip(places, rpms, strict=True)]
    return Labels(pivot=project(camera, (0, 0)), ticks=ticks)


@given(st.floats(-180, 180), st.floats(60, 300), st.floats(0, 1))
def test_two_ticks_run_clockwise(start_deg, sweep_deg, share):
    scale = Scale.from_labels(labels_of([start_deg, start_deg + sweep_deg], [0, 8000]))
    pointed = project(FRONTAL, direction(start_deg + share * sweep_deg))
    assert scale.rpm_at(pointed) == pytest.approx(8000 * share, abs=2)


@pytest.mark.parametrize("turn", [1, -1])
def test_ticks_give_perspective_and_the_sense_of_turn(turn):
    angles, rpms = turn * np.linspace(-120, 120, 9), np.arange(9) * 1000
    scale = Scale.from_labels(labels_of(angles, rpms, OBLIQUE))
    between = project(OBLIQUE, 0.6 * direction(angles[:-1] + turn * 15))
    assert scale.clockwise == (turn == 1)
    assert scale.rpm_at(between) == pytest.approx(rpms[:-1] + 500, abs=10)


def test_uneven_scale_runs_through_its_ticks_and_on_past_them():
    scale = Scale.from_labels(labels_of([-120, -105, -60, 0, 60], [0, 1000, 2000, 3000, 4000]))
    shown = scale.rpm_at(project(FRONTAL, direction([-125, -112.5, -30, 90])))
    assert shown == pytest.approx([0, 500, 2500, 4500], abs=2)


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (labels_of([0], [0]), "a pivot and two ticks"),
        (labels_of([0, 90], [1000, 1000]), "same RPM"),
        (labels_of([0, 90, 45, 135], [0, 1000, 2000, 3000]), "order of their RPM"),
        (labels_of([0, 90], [0, 1000], np.diag([2.0, 2, 1])), "on the pivot"),
    ],
)
def test_impossible_scales_are_refused(labels, words):
    with pytest.raises(RpmbankError, match=words):
        Scale.from_labels(labels)


def test_loose_ticks_snap_to_their_marks_and_others_stay():
    film = CASES["loose labels"].film()
    picture, size = Pixels(next(film.frames())[1]), film.camera.size_px
    loose = CASES["loose labels"].labels(film)

    def miss_px(labels):
        pairs = zip(labels.ticks, film.labels.ticks, strict=True)
        return np.mean([np.hypot(*np.subtract(a.xy, b.xy)) for a, b in pairs])

    assert miss_px(snapped(loose, picture, size)) < 0.6 * miss_px(loose)
    assert snapped(film.labels, picture, size) == film.labels
    grain = np.random.default_rng(0).integers(0, 255, picture.array.shape, np.uint8)
    assert snapped(loose, Pixels(grain), size) == loose


def test_threshold_settles_between_the_two_means():
    assert iterative_mean_threshold(np.array([10, 20, 30, 40, 200, 250.0])) == 125


TIME_S = np.arange(30) / 30


def test_fast_rev_is_kept_whole():
    angle_deg = np.interp(TIME_S, [0.2, 0.4, 0.5, 0.8], [-100, 110, 110, -100])
    assert reachable(TIME_S, angle_deg, np.full(30, 0.5)).all()


@pytest.mark.parametrize(("frames", "jump_deg"), [([10], 30), ([10, 11, 12], 170), ([0], 120)])
def test_impossible_readings_are_dropped(frames, jump_deg):
    angle_deg = -100 + 20 * TIME_S
    angle_deg[frames] += jump_deg
    assert np.flatnonzero(~reachable(TIME_S, angle_deg, np.ones(30))).tolist() == frames


def test_needle_may_be_anywhere_after_a_gap_but_a_lone_guess_is_dropped():
    angle_deg, confidence = np.full(30, np.nan), np.ones(30)
    angle_deg[:4], angle_deg[14], angle_deg[26:], confidence[14] = -100, 0, 100, 0.4
    assert np.flatnonzero(reachable(TIME_S, angle_deg, confidence)).tolist() == [
        0,
        1,
        2,
        3,
        26,
        27,
        28,
        29,
    ]
