"""Parked cars that are blipped, what comes before they start, and the choice of a multiple."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rpmbank.arrays import rms
from rpmbank.building.summary import describe_track
from rpmbank.errors import RpmbankError
from rpmbank.labels import Correction
from rpmbank.media.sound import Sound, read_sound
from rpmbank.synthetic.blips import BLIP_CASES, RATE_HZ
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from rpmbank.tracking.kinship import settle
from rpmbank.tracking.result import Rival
from rpmbank.tracking.tracker import track_sound

pytestmark = pytest.mark.filterwarnings("ignore:The octave is in doubt")


def dropped_s(track, *reasons):
    return sum(s.end_s - s.start_s for s in track.dropped if not reasons or s.reason in reasons)


def hold(rpm, seconds=3, **options):
    return engine_sound(Trace([0, seconds], [rpm, 1.01 * rpm]), rate_hz=RATE_HZ, **options)


@pytest.mark.parametrize("name", BLIP_CASES)
def test_blips_are_followed_up_over_the_top_and_down_through_pops(name, errors):
    case = BLIP_CASES[name]
    track = track_sound(case.sound, cylinders=case.cylinders)
    error = errors(track, case.truth)
    assert np.median(error) <= 0.5
    assert np.count_nonzero(error <= 3) >= 0.95 * len(track.turns)
    assert dropped_s(track, "speech", "no engine") == 0
    assert dropped_s(track, "knock") < dropped_s(track, "pop") < 1.6


def test_an_idle_whose_third_multiple_is_loudest_joins_the_revs(errors):
    case = BLIP_CASES["six"]
    samples, idle_hz = case.sound.samples[:, 0], case.idle_rpm / 20
    rung = sum(
        signal.lfilter(*signal.iirpeak(k * idle_hz, 12, fs=RATE_HZ), samples) for k in (3, 9)
    )
    track = track_sound(Sound(np.float32(samples + 4 * rung)[:, None], RATE_HZ), cylinders=6)
    assert np.percentile(errors(track, case.truth), 95) < 3


@pytest.mark.parametrize("hum_hz", [41.7, 83.0])
def test_a_hum_before_the_start_is_no_engine(hum_hz):
    engine, random = hold(1700, 4, cylinders=1).samples[:, 0], np.random.default_rng(0)
    wander = 1 + 0.004 * np.sin(np.arange(5 * RATE_HZ) / RATE_HZ * 2)
    turns = np.cumsum(hum_hz * wander) / RATE_HZ
    hum = sum(np.sin(2 * np.pi * k * turns) / k for k in range(1, 9))
    hum = 0.05 * rms(engine) * (hum + 0.2 * random.standard_normal(len(hum)))
    cranking = 0.5 * rms(engine) * random.standard_normal(RATE_HZ // 2)
    sound = Sound(np.float32(np.r_[hum, cranking, engine])[:, None], RATE_HZ)
    track = track_sound(sound, cylinders=1)
    assert np.isnan(track.trace.rpm[:490]).all()
    assert dropped_s(track, "no engine") > 4.5
    assert np.nanmedian(track.trace.rpm) == pytest.approx(1708, rel=0.01)


def test_gusts_of_wind_are_no_blips():
    time_s, noise = np.arange(8 * RATE_HZ) / RATE_HZ, np.random.default_rng(1).normal(size=64_000)
    gusts = signal.lfilter([1], [1, -1.9, 0.92], noise) * np.exp(2 * np.sin(4 * time_s))
    with pytest.raises(RpmbankError, match="No engine"):
        track_sound(Sound(np.float32(gusts / gusts.max())[:, None], RATE_HZ), cylinders=5)


def test_doubt_shows_in_the_confidence_the_warning_and_the_summary(errors):
    assert (
        track_sound(hold(3000, cylinders=2, vee_deg=90), cylinders=2).trace.confidence.min() >= 0.5
    )
    track = track_sound(hold(1000, cylinders=2), cylinders=2)  # An even twin has few half orders.
    (warning,) = (note for note in track.notes if note.is_warning)
    assert "in doubt at 0.0-3.0 s" in warning.text and warning.options == ["rpm_range"]
    assert track.trace.confidence.max() < 0.5
    assert "in doubt, at 0.0-3.0 s" in describe_track(track, [])[-1]


def test_a_take_on_another_multiple_is_moved_by_a_surer_one_and_only_by_its_like():
    sure = track_sound(hold(3100, cylinders=6), cylinders=6)
    doubled = track_sound(
        hold(3000, cylinders=6), cylinders=6, pins=[Correction(time_s=1, rpm=6030)]
    )
    faster = track_sound(hold(6100, cylinders=6), cylinders=6)
    assert np.nanmedian(doubled.trace.rpm) == pytest.approx(6030, rel=0.01)
    unsure = Rival(0.5, 2)
    tracks = [replace(sure, rival=Rival(2, 12)), replace(doubled, rival=unsure)]
    assert settle(tracks) == {1: (0.5, Rival(2, 10))}
    assert settle([tracks[0], replace(faster, rival=unsure)]) == {}


@pytest.mark.parametrize(
    "name",
    ["aventador.mp3", "m4comp.mp3", "porsche911.flac", "rotary-idle.ogg", "quattro.mp3",
     "single-start-up.flac"],
)  # fmt: skip
def test_real_revs(real, name):
    expected = json.loads((real / "revs/expected.json").read_text())[name]
    sound = read_sound(real / "revs" / name, rate_hz=RATE_HZ, mono=True)
    track = track_sound(sound, cylinders=expected["cylinders"], strokes=expected.get("strokes"))
    start_s = expected.get("engine_starts_s", 0)
    assert np.isnan(track.trace.rpm[: 100 * start_s]).all()
    assert sound.duration_s - dropped_s(track) >= 0.7 * (sound.duration_s - start_s)
    assert dropped_s(track, "speech") <= 0.5
    for time_s, rpm in expected.get("rpm_at_s", {}).items():
        # The points are good to 6 % within a blip, where 10 ms is 2 % of the speed.
        row = round(100 * float(time_s))
        assert np.abs(track.trace.rpm[row - 1 : row + 2] / rpm - 1).min() <= 0.06
