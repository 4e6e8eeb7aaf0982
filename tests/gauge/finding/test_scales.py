import cv2
import numpy as np
import pytest

from rpmbank.gauge.dial.scale import Scale, direction
from rpmbank.gauge.finding.candidate import winner_of
from rpmbank.gauge.finding.finder import Look
from rpmbank.gauge.finding.marks import Marks
from rpmbank.gauge.finding.row import smoothed
from rpmbank.gauge.finding.ticks import in_order
from rpmbank.gauge.finding.viewpoint import Viewpoint
from rpmbank.gauge.ocr import Box, Word
from rpmbank.synthetic.cluster_cases import CASES

CENTRE, RADIUS_PX = np.array([330.0, 250.0]), 200
INK, FONT = (235, 235, 235), cv2.FONT_HERSHEY_DUPLEX


def search(image):
    look = Look(None, Viewpoint.of(image))
    look.search(look.viewpoint, patient=False)
    return look


def find_dial(image):
    return winner_of(search(image).ranking)


def write(image, text, centre, *, size=0.8, turn_deg=0.0):
    layer = np.zeros_like(image)
    width, height = cv2.getTextSize(text, FONT, size, 2)[0]
    corner = np.rint(centre + np.array([-width, height]) / 2).astype(int)
    cv2.putText(layer, text, corner, FONT, size, INK, 2, cv2.LINE_AA)
    turn = cv2.getRotationMatrix2D(tuple(centre), -turn_deg, 1)
    np.maximum(image, cv2.warpAffine(layer, turn, image.shape[1::-1]), out=image)


def gauge(numerals, caption="", *, angles_deg=None, along_rim=False):
    """A picture of a gauge, and where its ticks are."""
    image = np.full((480, 660, 3), 25, np.uint8)
    numerals = [str(numeral) for numeral in numerals]
    if angles_deg is None:
        angles_deg = np.linspace(-125, 125, len(numerals))
    for text, angle in zip(numerals, angles_deg, strict=True):
        ends = np.rint(CENTRE + RADIUS_PX * direction(angle) * [[0.94], [1.06]]).astype(int)
        cv2.line(image, *ends, INK, 4, cv2.LINE_AA)
        place = CENTRE + (0.82 - 0.03 * max(map(len, numerals))) * RADIUS_PX * direction(angle)
        write(image, text, place, turn_deg=angle * along_rim)
    tip = np.rint(CENTRE + 0.6 * RADIUS_PX * direction(np.mean(angles_deg) + 10)).astype(int)
    cv2.line(image, CENTRE.astype(int), tip, (40, 90, 255), 5, cv2.LINE_AA)
    write(image, caption, CENTRE + np.array([0, 50]), size=0.7)
    return image, CENTRE + RADIUS_PX * direction(np.array(angles_deg))


def assert_scale(found, ticks_xy, rpm, *, within=60):
    assert found.labels.ticks[-1].rpm == max(rpm)
    assert Scale.from_labels(found.labels).rpm_at(ticks_xy) == pytest.approx(rpm, abs=within)


@pytest.mark.parametrize(
    "case",
    [
        "digits and lamps",
        "uneven scale",
        "oblique, with parallax",
        "pivot outside the frame",
    ],
)
def test_finds_the_rev_counter_beside_a_speedometer(case):
    film = CASES[case].film()
    found, truth = find_dial(next(film.frames())[1]), film.labels
    assert_scale(found, [t.xy for t in truth.ticks], [t.rpm for t in truth.ticks], within=100)
    assert found.labels.pivot == pytest.approx(truth.pivot, abs=8)


@pytest.mark.parametrize(
    ("numerals", "caption", "multiplier", "along_rim"),
    [
        (range(0, 81, 10), "1/min x100", 100, True),
        (range(0, 7001, 1000), "", 1, False),
        (range(0, 17, 2), "88 km/h", 1000, False),
    ],
)
def test_numerals_are_multiplied_into_rpm(numerals, caption, multiplier, along_rim):
    image, ticks = gauge(numerals, caption, along_rim=along_rim)
    found = find_dial(image)
    assert_scale(found, ticks, multiplier * np.array(numerals))
    assert np.array([tick.xy for tick in found.labels.ticks]) == pytest.approx(ticks, abs=8)


def test_a_misread_and_a_hidden_numeral_are_placed_by_their_order():
    image, ticks = gauge(["", 1, 2, 8, 4, "", 6, 7, 8])
    assert_scale(find_dial(image), ticks, 1000 * np.arange(9))


def test_an_anticlockwise_scale_with_a_short_first_step():
    image, ticks = gauge(range(8), angles_deg=[108, *range(90, -121, -35)])
    assert_scale(find_dial(image), ticks, 1000 * np.arange(8))


def test_ticks_outside_the_picture_are_left_out():
    image, ticks = gauge(range(9))
    found = find_dial(image[:, 205:])
    assert [tick.rpm for tick in found.labels.ticks] == list(range(3000, 8001, 1000))
    assert_scale(found, ticks[3:] - (205, 0), 1000 * np.arange(3, 9))


@pytest.mark.parametrize(
    ("steps", "kept"),
    [
        ([0, 0.4, 2, 3], [0, 1, 2, 3]),
        ([0, 3.5, 2, 3, 4], [0, 2, 3, 4]),
        ([0, 1, 1.05, 3], [0, 1, 3]),
        ([], []),
    ],
)
def test_ticks_out_of_order_are_left_out(steps, kept):
    assert np.flatnonzero(in_order(np.array(steps))).tolist() == kept


@pytest.mark.parametrize(
    ("numerals", "caption", "angles_deg"),
    [
        (range(0, 81, 10), "MPH 850 rpm", None),
        (range(0, 81, 10), "", None),
        (range(8), "bar", None),
        (range(1, 9), "", range(30, 241, 30)),
        (range(0, 15, 2), "PRESSURE", None),
        ([0, 2, 4, 6, 8, 100, 120], "km/h", None),
    ],
    ids=[
        "slow speedometer",
        "tens with no caption",
        "pressure",
        "part of a clock",
        "named",
        "noughts lost",
    ],
)
def test_other_gauges_are_not_taken_for_one(numerals, caption, angles_deg):
    look = search(gauge(numerals, caption, angles_deg=angles_deg)[0])
    assert look.scales and winner_of(look.ranking) is None


@pytest.mark.parametrize("shape", [(12, 12), (75, 3000), (90, 160)])
def test_a_blank_picture_of_any_size_has_no_dial(shape):
    assert find_dial(np.zeros((*shape, 3), np.uint8)) is None


def test_a_row_of_numbers_is_no_dial():
    image = np.zeros((200, 660, 3), np.uint8)
    for gear in range(1, 8):
        write(image, str(gear), np.array([80.0 * gear, 100]))
    assert find_dial(image) is None


def test_a_lorrys_scale_ends_low():
    image, ticks = gauge(range(0, 26, 5), "x100 rpm")
    assert_scale(find_dial(image), ticks, 100 * np.arange(0, 26, 5))


def test_a_leaderboards_positions_are_no_scale():
    image = np.full((480, 660, 3), 25, np.uint8)
    image[20:170, 90:130] = (40, 200, 240)  # The first three are marked.
    for position in range(1, 10):
        write(image, str(position), np.array([60.0, 48 * position]))
    look = search(image)
    assert look.scales and winner_of(look.ranking) is None


def row_at(places):
    boxes = (Box(complex(x, 50), 20, 30) for x in places)
    return Marks(1, {mark: Word(box, np.empty(0)) for mark, box in enumerate(boxes)})


def test_an_end_numeral_that_stands_aside_is_put_back_on_its_tick():
    places = 100.0 * np.arange(9) + np.r_[-20, np.zeros(7), 20]
    assert smoothed(row_at(places)).real == pytest.approx(100 * np.arange(9), abs=1)


def test_an_uneven_row_keeps_its_spacing():
    places = np.cumsum([40.0] * 7 + [64] + [76] * 8)
    assert smoothed(row_at(places)).real == pytest.approx(places, abs=1)
