"""Engines that fire unevenly, gear changes, shut-offs, and cylinder counts that are wrong."""

import numpy as np
import pytest

from rpmbank.errors import RpmbankError
from rpmbank.findings import Kind
from rpmbank.synthetic.engine import engine_sound
from rpmbank.synthetic.engine_cases import ENGINE_CASES, RATE_HZ, UNEVEN_CASES
from rpmbank.trace import Trace
from rpmbank.tracking.tracker import track_sound

FOUR = ENGINE_CASES["four"]


@pytest.mark.parametrize("name", UNEVEN_CASES)
def test_an_uneven_engine_is_right_on_a_drive_and_at_idle(name, errors):
    case = UNEVEN_CASES[name]
    error = errors(track_sound(case.sound, cylinders=case.cylinders), case.truth)
    assert np.count_nonzero(error < 3) > 0.97 * len(case.truth.rpm)
    idle = Trace([0, 2, 4], np.array([1.3, 1.33, 1.3]) * case.idle_rpm)
    firing = {"vee_deg": case.vee_deg, "firing_deg": case.firing_deg}
    sound = engine_sound(idle, rate_hz=RATE_HZ, cylinders=case.cylinders, **firing)
    assert np.median(errors(track_sound(sound, cylinders=case.cylinders), idle)) < 1


def test_a_quick_upshift_is_followed_as_a_step():
    time_s = [0, 2, 2.06, 4, 4.06, 6]
    script = Trace(time_s, [7000, 11_000, 8500, 11_000, 9200, 10_500], throttle=np.ones(6))
    track = track_sound(engine_sound(script, rate_hz=RATE_HZ, noise_db=-15), cylinders=4)
    off = track.trace.rpm / np.interp(track.trace.time_s, time_s, script.rpm) - 1
    assert np.abs(off[[195, 211, 395, 411]]).max() < 0.03
    assert not track.dropped


def test_a_shut_off_is_no_speech():
    script = Trace([0, 3, 3.9, 5], [1300, 1320, 0, 0])
    track = track_sound(engine_sound(script, rate_hz=RATE_HZ, cylinders=2, vee_deg=45), cylinders=2)
    assert "speech" not in {span.reason for span in track.dropped}
    assert np.isfinite(track.trace.rpm[:290]).all() and np.isnan(track.trace.rpm[420:]).all()


def test_a_wrong_count_beside_a_log_is_named():
    log = Trace(FOUR.truth.time_s[::20], FOUR.truth.rpm[::20])

    def warnings(cylinders):
        track = track_sound(FOUR.sound, rough=log, rough_kind="log", cylinders=cylinders)
        return [(note.kind, note.figures["counted"]) for note in track.notes if note.is_warning]

    assert warnings(4) == []
    assert warnings(8) == [(Kind.MISCOUNTED, 4)]
    try:
        assert warnings(5) == [(Kind.MISCOUNTED, 4)]
    except RpmbankError as refusal:
        assert refusal.findings[0].kind is Kind.MISCOUNTED
