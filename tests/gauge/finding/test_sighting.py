from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from rpmbank.gauge.dial.scale import Scale, direction
from rpmbank.gauge.finding.identity import rpm_per_unit
from rpmbank.gauge.finding.numerals import Numerals
from rpmbank.gauge.finding.ring import circle_through
from rpmbank.gauge.finding.sighting import Miss, Sighting, _is_round, find_dial
from rpmbank.gauge.finding.ticks import in_order
from rpmbank.gauge.ocr import Box, Word
from rpmbank.synthetic.cluster_cases import CASES

CENTRE, RADIUS_PX = np.array([330.0, 250.0]), 200
INK, FONT = (235, 235, 235), cv2.FONT_HERSHEY_DUPLEX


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
    write(image, caption, CENTRE + np.array([0, 50]), size=0.7)
    return image, CENTRE + RADIUS_PX * direction(np.array(angles_deg))


def assert_scale(found, ticks_xy, rpm, *, within=60):
    assert isinstance(found, Sighting)
    assert found.top_rpm == max(rpm)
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


def test_a_speedometer_whose_noughts_were_missed_is_told_by_the_rest_of_its_face():
    marks = np.arange(5)
    points = 200j * np.exp(0.4j * (marks + 2))
    words = {mark: Word(Box(point, 12, 20), np.empty(0)) for mark, point in enumerate(points)}
    numerals = Numerals(2, words, circle_through(marks[:3], points[:3]))
    assert rpm_per_unit(numerals, [], lambda *_: ["km/h", "120"]) == 1000
    assert rpm_per_unit(numerals, [], lambda *_: ["km/h", "120", "140"]) is None


@pytest.mark.parametrize(
    ("numerals", "caption", "angles_deg"),
    [
        (range(0, 81, 10), "MPH 850 rpm", None),
        (range(0, 81, 10), "", None),
        (range(8), "bar", None),
        (range(1, 9), "", range(30, 241, 30)),
    ],
    ids=["slow speedometer", "tens with no caption", "pressure", "part of a clock"],
)
def test_other_gauges_are_not_taken_for_one(numerals, caption, angles_deg):
    assert find_dial(gauge(numerals, caption, angles_deg=angles_deg)[0]).saw_scale


@pytest.mark.parametrize("shape", [(1, 1), (2, 3000), (90, 160)])
def test_a_blank_picture_of_any_size_has_no_dial(shape):
    assert find_dial(np.zeros((*shape, 3), np.uint8)) == Miss()


def test_a_row_of_numbers_is_no_dial():
    image = np.zeros((200, 660, 3), np.uint8)
    for gear in range(1, 8):
        write(image, str(gear), np.array([80.0 * gear, 100]))
    assert isinstance(find_dial(image), Miss)


def test_a_lorrys_scale_ends_low_and_a_pressure_gauge_is_no_rev_counter():
    image, ticks = gauge(range(0, 26, 5), "x100 rpm")
    assert_scale(find_dial(image), ticks, 100 * np.arange(0, 26, 5))
    assert find_dial(gauge(range(0, 15, 2), "PRESSURE")[0]).saw_scale


def test_an_arc_of_a_refused_ring_is_no_bar():
    hours = 100 * np.exp(2j * np.pi * np.arange(12) / 12)
    clock, arc = (SimpleNamespace(points=p, evidence=len(p)) for p in (hours, hours[2:7]))
    assert _is_round(arc, [clock])
    assert not _is_round(SimpleNamespace(points=arc.points + 400, evidence=5), [clock])
