import numpy as np

from rpmbank.building.segmenter import Segment, segment
from rpmbank.trace import State, Trace


def states(knots_s, rpm, noise_rpm=0):
    time_s = np.arange(0, knots_s[-1], 0.01)
    noise = np.random.default_rng(0).normal(0, noise_rpm, len(time_s))
    return [s.state for s in segment(Trace(time_s, np.interp(time_s, knots_s, rpm) + noise))]


def test_table_1_of_the_paper():
    trace = Trace(np.arange(9) / 30, [750, 770, 760, 800, 850, 900, 850, 800, 750])
    assert segment(trace, smoothing_s=0.5 / 30) == [
        Segment(State.CONSTANT, 0, 3, 750, 770),
        Segment(State.ACCELERATE, 3, 6, 760, 900),
        Segment(State.DECELERATE, 6, 9, 750, 900),
    ]


def test_a_change_needs_three_frames():
    def count(rise):
        rpm = [1000] * 5 + rise + [rise[-1]] * 5
        return len(segment(Trace(np.arange(len(rpm)) / 30, rpm), smoothing_s=0.001))

    assert (count([1100, 1200]), count([1100, 1200, 1300])) == (1, 3)


def test_noise_makes_no_groups_and_a_slow_rise_is_one():
    found = states([0, 5, 20, 25], [900, 900, 3900, 3900], noise_rpm=15)
    assert found == [State.CONSTANT, State.ACCELERATE, State.CONSTANT]


def test_a_turning_point_is_no_hold():
    assert states([0, 5, 5.2, 10], [900, 1900, 1900, 900]) == [State.ACCELERATE, State.DECELERATE]


def test_unknown_rows_belong_to_no_group():
    trace = Trace(np.arange(12) / 30, [900] * 5 + [np.nan] * 2 + [3000] * 5)
    assert [(s.start, s.stop) for s in segment(trace)] == [(0, 5), (7, 12)]
