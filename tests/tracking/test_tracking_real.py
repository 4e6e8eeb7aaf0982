"""Real recordings, tracked as a user would."""

import numpy as np
import pytest

from rpmbank.media.sound import read_sound
from rpmbank.tables.reader import read_trace
from rpmbank.tables.writer import write_table
from rpmbank.tracking.tracker import track_sound

pytestmark = pytest.mark.filterwarnings("ignore:The octave is in doubt")


def alone(path, cylinders=4):
    return track_sound(read_sound(path, rate_hz=8000, mono=True), cylinders=cylinders)


def test_a_noisy_cabin(real, errors):
    track = alone(real / "audio/cabin-runup.wav")
    error = errors(track, read_trace(real / "audio/cabin-runup-rpm.csv"))
    assert len(error) > 0.97 * len(track.turns)
    assert np.median(error) <= 0.2
    assert np.percentile(error, 95) <= 1.5


def test_gear_shifts(real, errors):
    track = alone(real / "audio/synthetic-4cyl-shifts.opus")
    assert np.median(errors(track, read_trace(real / "audio/synthetic-4cyl-shifts-rpm.csv"))) <= 1.5
    assert not track.dropped


def test_two_microphones_agree(real, errors):
    inside, outside = (alone(real / f"audio/rotary-{at}.ogg") for at in ("interior", "exhaust"))
    assert np.median(errors(inside, outside.trace)) <= 1


def test_an_idle_without_its_firing_order(real):
    track = alone(real / "video/golf.mp4")
    time_s, rpm = np.loadtxt(real / "video/golf-engine.csv", delimiter=",", skiprows=1).T
    time_s += 0.051  # These were measured with the gap at the start of its sound closed up.
    np.testing.assert_allclose(np.interp(time_s, track.trace.time_s, track.trace.rpm), rpm, 0.03)
    assert np.isnan(track.trace.rpm[:75]).all()
    assert sum(span.end_s - span.start_s for span in track.dropped) < 5


def test_the_command_takes_a_slow_log_and_refuses_a_wrong_one(real, cli, tmp_path):
    sound, truth = real / "audio/cabin-runup.wav", read_trace(real / "audio/cabin-runup-rpm.csv")
    time_s = np.arange(120.0)
    rpm = 1.02 * np.interp(time_s - 37, truth.time_s, truth.rpm)
    write_table(tmp_path / "log.csv", {"time_s": time_s, "rpm": rpm})
    done = cli("track", sound, "--log", tmp_path / "log.csv", "-o", tmp_path / "out.csv")
    assert "sound starts 37.0" in done.out
    trace = read_trace(tmp_path / "out.csv")
    assert (
        np.nanmedian(np.abs(trace.rpm / np.interp(trace.time_s, truth.time_s, truth.rpm) - 1))
        < 0.003
    )

    wrong = real / "logs/torque-nordschleife_2012.csv"
    refused = cli("track", sound, "--log", wrong, "--cylinders", 4, "-o", tmp_path / "not.csv")
    assert refused.code != 0
    assert "does not fit" in " ".join(refused.err.split())
    assert not (tmp_path / "not.csv").exists()
