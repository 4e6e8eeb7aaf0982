"""Simulated engines, whose speed and crank angle are known exactly."""

import re
from dataclasses import replace

import numpy as np
import pytest
import soxr

from rpmbank.errors import RpmbankError
from rpmbank.labels import Correction
from rpmbank.media.sound import Sound
from rpmbank.synthetic.engine import engine_sound, script_turns
from rpmbank.synthetic.engine_cases import ENGINE_CASES, EngineCase
from rpmbank.trace import Trace
from rpmbank.tracking import guided, orders
from rpmbank.tracking.cylinders import count_cylinders
from rpmbank.tracking.tracker import track_sound

pytestmark = pytest.mark.filterwarnings("ignore:The octave is in doubt")
FOUR = ENGINE_CASES["four"]


@pytest.mark.parametrize("name", ["single", "two-stroke single", "twin", "V-twin", "six", "V8"])
def test_sound_alone_is_enough(name, errors):
    case = ENGINE_CASES[name]
    track = track_sound(case.sound, cylinders=case.cylinders, strokes=case.strokes)
    error = errors(track, case.truth)
    assert len(error) > 0.95 * len(track.turns)
    assert np.median(error) < 0.2
    assert np.percentile(error, 90) < 1.5


@pytest.mark.parametrize(
    ("name", "late_s", "gain"), [("single", 0.1, 1.05), ("triple", 0.4, 0.95), ("V8", 0.25, 1.02)]
)
def test_a_needle_is_measured_and_the_cylinders_are_inferred(name, late_s, gain, errors):
    case = ENGINE_CASES[name]
    track = track_sound(case.sound, rough=case.needle(late_s=late_s, gain=gain))
    assert np.median(errors(track, case.truth)) < 0.2
    assert track.firings_per_cycle == case.cylinders
    late, percent, way = re.match(r"needle (\S+) s late, (\S+) % (\w+)", track.findings[0]).groups()
    assert float(late) == pytest.approx(late_s, abs=0.02)
    assert 1 + float(percent) / {"high": 100, "low": -100}[way] == pytest.approx(gain, abs=0.004)


def test_a_hidden_dial_is_bridged_by_sound(errors):
    needle = FOUR.needle(late_s=0.2, gain=1.03)
    hidden = (needle.time_s > 3) & (needle.time_s < 8)
    needle = replace(needle, rpm=np.where(hidden, np.nan, needle.rpm))
    track = track_sound(FOUR.sound, rough=needle, cylinders=4)
    error = errors(track, FOUR.truth)
    assert len(error) == len(track.turns)
    assert np.percentile(error, 95) < 1.5
    assert "without the needle bridged by sound" in track.findings[1]


def test_no_lock_keeps_the_needles_values():
    needle = FOUR.needle(late_s=0.3, gain=1.05)
    trace = track_sound(FOUR.sound, rough=needle, cylinders=4, lock=False).trace
    shown = np.interp(trace.time_s, needle.time_s, needle.rpm)
    np.testing.assert_allclose(trace.rpm[:990], shown[:990])


@pytest.mark.parametrize("swing_rpm", [0, 1500])
def test_a_stuck_needle_or_one_of_another_drive_is_refused(swing_rpm):
    time_s = np.arange(300) / 30
    with pytest.raises(RpmbankError, match="--no-lock"):
        track_sound(
            FOUR.sound, rough=Trace(time_s, 3300 + swing_rpm * np.cos(2 * time_s)), cylinders=4
        )


def test_the_firing_order_keeps_one_phase_along_the_turns(monkeypatch):
    monkeypatch.setattr(orders, "BLOCK_S", 3)  # so that the joins of blocks are tested too
    track = track_sound(FOUR.sound, cylinders=4)
    assert (np.diff(track.turns) > 0).all()
    assert track.turns[-1] - track.turns[0] == pytest.approx(
        script_turns(FOUR.truth, track.trace.time_s)[-1], abs=1
    )
    time_s = np.arange(len(FOUR.sound.samples)) / FOUR.sound.rate_hz
    turns = np.interp(time_s, track.trace.time_s, track.turns)
    turning = FOUR.sound.samples[:, 0] * np.exp(-4j * np.pi * turns)
    starts = np.searchsorted(turns, np.arange(2, turns[-1], 8))
    assert np.abs(np.angle(np.add.reduceat(turning, starts)[:-1])).max() < 0.3


def test_a_range_settles_the_octave(errors):
    twin = ENGINE_CASES["twin"]
    track = track_sound(twin.sound, cylinders=2, rpm_range=(2000, 14_500))
    assert not any(note.is_warning for note in track.notes)
    assert np.median(errors(track, replace(twin.truth, rpm=2 * twin.truth.rpm))) < 0.2


def test_without_cylinders_four_are_assumed_aloud(errors):
    sound = Sound(soxr.resample(FOUR.sound.samples, 8000, 4000), 4000)
    stages = set()
    track = track_sound(sound, progress=lambda stage, _: stages.add(stage))
    assert "Assuming 4 cylinders" in track.notes[-1].text and track.notes[-1].is_warning
    assert np.median(errors(track, FOUR.truth)) < 0.2
    assert all(stage.islower() for stage in stages)


def test_one_pin_moves_the_whole_ridge_to_its_octave(errors):
    track = track_sound(FOUR.sound, cylinders=4, pins=[Correction(time_s=4.3, rpm=12_900)])
    assert np.median(errors(track, replace(FOUR.truth, rpm=2 * FOUR.truth.rpm))) < 0.2


def test_the_trace_passes_through_a_pin_that_the_sound_denies():
    pins = [Correction(time_s=2.5, rpm=4100), Correction(time_s=8, rpm=1, of="needle")]
    track = track_sound(FOUR.sound, cylinders=4, pins=pins)
    assert track.trace.rpm[250] == pytest.approx(4100, rel=0.02)
    assert track.trace.rpm[800] == pytest.approx(FOUR.truth.rpm[800], rel=0.01)
    assert any(span.start_s < 2.5 < span.end_s for span in track.dropped)


def long_log(truth, *, offset_s):
    time_s = np.arange(400.0)
    rpm = 2500 + 1200 * np.sin(time_s / 7) + 500 * np.sin(time_s / 1.3)
    inside = (time_s > offset_s - 1) & (time_s < offset_s + truth.duration_s + 1)
    rpm[inside] = 1.02 * np.interp(time_s[inside] - offset_s, truth.time_s, truth.rpm)
    return Trace(time_s, rpm, speed_kmh=time_s, gear=np.where(time_s < offset_s + 5, 4, 1))


def test_a_slow_log_is_lined_up_from_minutes_away(errors, monkeypatch):
    monkeypatch.setattr(guided, "EXCERPT_ROWS", 800)
    six = ENGINE_CASES["six"]
    track = track_sound(six.sound, rough=long_log(six.truth, offset_s=217.4), rough_kind="log")
    assert np.median(errors(track, six.truth)) < 0.2
    assert track.firings_per_cycle == 6
    assert track.trace.speed_kmh[0] == pytest.approx(217.4, abs=0.05)
    assert set(track.trace.gear) == {4, 1}


def test_a_log_of_another_drive_is_refused():
    log = long_log(FOUR.truth, offset_s=1000)
    with pytest.raises(RpmbankError, match="does not fit the sound"):
        track_sound(FOUR.sound, rough=log, rough_kind="log", cylinders=4)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"rpm_range": (50, 100)}, "--rpm-range"),
        ({"lock": False}, "--no-lock"),
        ({"rough": Trace([0, 1, 2, 3], [0, 0, 0, 0])}, "never shows a running engine"),
    ],
)
def test_mistakes_are_named(options, remedy):
    with pytest.raises(RpmbankError, match=remedy):
        track_sound(FOUR.sound, **options)


def test_the_simulator_fires_at_its_order_and_brightens_with_throttle():
    def spectrum(throttle):
        script = Trace([0, 1], [3000, 3000], throttle=[throttle, throttle])
        return np.abs(np.fft.rfft(engine_sound(script, rate_hz=8000).samples[:, 0])) ** 2

    shut, wide = spectrum(0), spectrum(1)
    assert shut.argmax() % 100 == wide.argmax() % 100 == 0
    assert wide[400:].sum() / wide.sum() > 2 * shut[400:].sum() / shut.sum()
    np.testing.assert_array_equal(
        EngineCase(4, 800, 6500, seed=6).sound.samples, FOUR.sound.samples
    )


def test_slow_motion_is_refused_by_name():
    needle = FOUR.needle(late_s=0.25, gain=1)
    slow = Sound(FOUR.sound.samples, FOUR.sound.rate_hz // 4)
    with pytest.raises(RpmbankError, match="slow motion"):
        track_sound(slow, rough=replace(needle, time_s=4 * needle.time_s))


def test_one_cylinder_is_not_the_answer_where_no_order_is_heard():
    noise = Sound(np.float32(np.random.default_rng(0).normal(size=(80_000, 1))), 8000)
    assert count_cylinders(noise, FOUR.truth.rpm / 120, np.ones(1001, bool)) is None
