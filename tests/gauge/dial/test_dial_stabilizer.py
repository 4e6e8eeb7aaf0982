import cv2
import numpy as np
import pytest

from rpmbank.errors import RpmbankError
from rpmbank.gauge.displays import display_of
from rpmbank.gauge.stabilizing.keypoints import make_detector, stays_convex
from rpmbank.gauge.stabilizing.stabilizer import Stabilizer
from rpmbank.gauge.stabilizing.view import Pixels, outline, project
from rpmbank.gauge.still import read_image
from rpmbank.synthetic.cluster_cases import CASES, Case

FILM = Case().film()
IMAGE, LABELS, SIZE = next(FILM.frames())[1], FILM.labels, FILM.camera.size_px
BLANK = Pixels(np.full_like(IMAGE, 60))


def stabilizer(**options):
    dial = display_of(LABELS, SIZE)
    landmarks = dial.landmarks(dial.view.cut(Pixels(IMAGE), np.eye(3)))
    return Stabilizer(Pixels(IMAGE), dial.view, landmarks, **options)


def moved(*, x=0.0, turn_deg=0.0, zoom=1.0):
    """The picture with its dial moved, and where that puts the ticks."""
    warp = cv2.getRotationMatrix2D(LABELS.pivot, turn_deg, zoom)
    warp[0, 2] += x
    return Pixels(cv2.warpAffine(IMAGE, warp, SIZE)), np.vstack([warp, (0, 0, 1)])


def miss_px(sighting, truth):
    ticks = [tick.xy for tick in LABELS.ticks]
    return np.abs(project(sighting.homography, ticks) - project(truth, ticks)).max()


@pytest.fixture
def searches(monkeypatch):
    frames, search = [], Stabilizer.search
    monkeypatch.setattr(Stabilizer, "search", lambda self, f: frames.append(f) or search(self, f))
    return frames


@pytest.mark.parametrize("detector", ["sift", "brisk"])
def test_keypoints_find_a_turned_and_smaller_dial(detector):
    frame, truth = moved(x=-170, turn_deg=50, zoom=0.8)
    assert miss_px(stabilizer(detector=detector).locate(frame), truth) < 0.7


def test_jerks_need_no_search_and_leave_no_drift(searches):
    frames, truths = zip(
        *[moved(x=x, turn_deg=x / 20) for x in (0, 5, -70, -60, 20) * 4], strict=True
    )
    found = [sighting for _, sighting in stabilizer().follow(frames)]
    assert max(map(miss_px, found, truths)) < 0.5
    assert len(searches) == 0


def test_long_absence_takes_few_searches_and_loses_no_frame(searches):
    back, truth = moved(x=-200, turn_deg=30)
    frames = [Pixels(IMAGE), *[BLANK] * 100, *[back] * 5]
    followed = list(stabilizer().follow(frames))
    assert [frame for frame, _ in followed] == frames
    assert [sighting is not None for _, sighting in followed] == [True] + [False] * 100 + [True] * 5
    assert miss_px(followed[101][1], truth) < 0.7
    assert len(searches) <= 7


def test_speedometer_is_not_taken_for_the_rev_counter():
    speedometer = project(FILM.homography(0), (-2.35, 0))
    frame, _ = moved(x=LABELS.pivot[0] - speedometer[0])
    frame.array[:, 570:] = 0
    assert [s is None for _, s in stabilizer().follow([Pixels(IMAGE), *[frame] * 6])] == [False] + [
        True
    ] * 6


def test_frame_without_the_marker_has_no_sighting():
    covered = IMAGE.copy()
    covered[60:300, 60:300] = 90
    following = stabilizer(marker=(100, 100, 160, 160)).follow(map(Pixels, [IMAGE, covered, IMAGE]))
    assert [sighting is not None for _, sighting in following] == [True, False, True]
    assert stabilizer().locate(Pixels(covered))


def test_folded_and_mirrored_outlines_are_not_convex():
    corners = outline((100, 100))
    assert stays_convex(np.array([[1, 0.3, 5], [0, 1, 0], [0.002, 0, 1]]), corners)
    assert not stays_convex(np.diag([-1.0, 1, 1]), corners)
    assert not stays_convex(np.array([[1, 0, 0], [0, 1, 0], [-0.02, 0, 1]]), corners)


def test_missing_surf_says_so(monkeypatch):
    monkeypatch.delitem(vars(cv2), "xfeatures2d", raising=False)
    with pytest.raises(RpmbankError, match=r"no SURF.*sift or brisk"):
        make_detector("surf")


@pytest.mark.parametrize(
    "name",
    ["dark on light", "red on light", "white at night", "counterweight", "short red pointer"],
)
def test_one_picture_is_read_by_itself(name):
    film = CASES[name].film()
    assert read_image(next(film.frames())[1], film.labels).rpm == pytest.approx(film.rpm[0], abs=25)


def test_picture_with_two_likely_needles_is_refused():
    film = CASES["straight edge"].film()
    reading = read_image(next(film.frames())[1], film.labels)
    assert np.isnan(reading.rpm)
    assert reading.confidence == 0


@pytest.mark.parametrize(
    ("turn_deg", "in_place"), [(0, True), (2, True), (30, False), (180, False)]
)
def test_a_view_that_has_slipped_by_whole_ticks_is_not_the_dial(turn_deg, in_place):
    film = CASES["white on dark"].film(duration_s=0.1)
    image = next(film.frames())[1]
    dial = display_of(film.labels, image.shape[1::-1])
    view = dial.view.cut(Pixels(image), np.eye(3))
    turn = cv2.getRotationMatrix2D(tuple(dial.view.pixels((0, 0))), turn_deg, 1)
    turned = cv2.warpAffine(view, turn, view.shape[1::-1])
    assert dial.landmarks(view).is_in_place(turned) == in_place
