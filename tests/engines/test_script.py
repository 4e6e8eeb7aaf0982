import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpmbank.errors import RpmbankError
from rpmbank.trace import Trace
from rpmbank_player.interpolation import sampled
from rpmbank_player.script import Script


@given(st.lists(st.tuples(st.floats(1e-3, 1), st.floats(0, 9000)), min_size=2), st.integers(0, 500))
def test_values_are_interpolated_from_the_first_rows_time(rows, start):
    steps_s, rpm = np.array(rows).T
    time_s = 100 + np.cumsum(steps_s)
    block = Script(Trace(time_s, rpm), rate_hz=100).controls(start, 300)
    expected = np.interp(time_s[0] + np.arange(start, start + 300) / 100, time_s, rpm)
    assert block.rpm == pytest.approx(expected, abs=1e-3)
    assert np.isnan(block.throttle).all()


def test_two_rows_with_one_time_make_a_step_and_empty_cells_are_bridged():
    script = Script(Trace([0, 1, 2, 2, 3], [1000, np.nan, 2000, 5000, 5000]), rate_hz=2)
    assert script.controls(0, 6).rpm.tolist() == [1000, 1250, 1500, 1750, 5000, 5000]


@pytest.mark.parametrize(
    ("time_s", "rpm", "cause"),
    [
        ([0], [900], "takes no time"),
        ([0, 1e9], [900, 900], "over the limit"),
        ([0, 1], [900, 9e5], "RPM outside"),
        ([0, 2, 1], [900, 900, 900], "backward"),
    ],
)
def test_an_impossible_script_is_refused(time_s, rpm, cause):
    with pytest.raises(RpmbankError, match=cause):
        Script(Trace(time_s, rpm), rate_hz=48_000)


@pytest.mark.parametrize("speed", [0.5, 1.0, 3.0])
def test_sound_is_read_between_its_samples(speed):
    def wave(at):
        return np.stack([np.sin(0.3 * at), np.cos(0.2 * at)], axis=1)

    positions = np.arange(300.3, 700, speed)
    assert np.abs(sampled(wave(np.arange(1000)), positions) - wave(positions)).max() < 1e-3
