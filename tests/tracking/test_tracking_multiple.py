"""The order spectrum has a say in which multiple of a path is the engine's speed."""

from dataclasses import replace

import numpy as np
import pytest

from rpmbank.findings import Kind
from rpmbank.media.sound import Sound
from rpmbank.synthetic.engine import engine_sound
from rpmbank.synthetic.engine_cases import RATE_HZ, UNEVEN_CASES
from rpmbank.trace import Trace
from rpmbank.tracking import search
from rpmbank.tracking.combs import PER_OCTAVE
from rpmbank.tracking.tracker import track_sound


@pytest.fixture
def misheard(monkeypatch):
    """Makes the speed network sure of a speed that is off by octaves, from some frame on."""

    def mishear(octaves, first_frame=0):
        measure = search.measure_salience

        def shifted(*arguments):
            salience = measure(*arguments)
            chances = salience.log_chance.copy()
            speeds = chances[first_frame:, : len(salience.log_rpm)]
            speeds[:] = np.roll(speeds, octaves * PER_OCTAVE, axis=1)
            return replace(salience, log_chance=chances)

        monkeypatch.setattr(search, "measure_salience", shifted)

    return mishear


def pull(name, low_rpm=3000, high_rpm=4200):
    case, script = UNEVEN_CASES[name], Trace([0, 6], [low_rpm, high_rpm], throttle=[0.6, 0.6])
    firing = {"vee_deg": case.vee_deg, "firing_deg": case.firing_deg}
    sound = engine_sound(script, rate_hz=RATE_HZ, cylinders=case.cylinders, **firing)
    return sound, case.cylinders, script


@pytest.mark.parametrize("octaves", [-1, 1])
@pytest.mark.parametrize("name", UNEVEN_CASES)
def test_a_take_that_is_misheard_by_an_octave_is_put_right(name, octaves, misheard, errors):
    sound, cylinders, script = pull(name)
    misheard(octaves)
    assert np.percentile(errors(track_sound(sound, cylinders=cylinders), script), 95) < 1


def test_a_path_that_changes_its_multiple_half_way_is_put_right(misheard, errors):
    sound, cylinders, script = pull(next(iter(UNEVEN_CASES)), 2500, 6000)
    misheard(-1, first_frame=75)
    track = track_sound(sound, cylinders=cylinders)
    assert np.percentile(errors(track, script), 95) < 1
    assert not track.dropped


def test_a_cut_in_the_recording_is_no_change_of_multiple():
    name = next(iter(UNEVEN_CASES))
    slow, cylinders, _ = pull(name, 2400, 2500)

    def cut_to(rpm):
        samples = np.r_[slow.samples, pull(name, rpm, rpm + 200)[0].samples]
        return track_sound(Sound(samples, RATE_HZ), cylinders=cylinders).trace

    trace = cut_to(3750)
    np.testing.assert_allclose(trace.rpm[[300, 900]], [2450, 3850], rtol=0.01)
    assert trace.confidence[[300, 900]].min() >= 0.5
    trace = cut_to(5000)  # At exactly twice the speed, every line goes on through the cut.
    assert trace.rpm[900] == pytest.approx(5100, rel=0.01) or trace.confidence[900] < 0.5


def test_a_range_overrules_both_networks_and_leaves_no_doubt(errors):
    sound, cylinders, script = pull(next(iter(UNEVEN_CASES)))
    track = track_sound(sound, cylinders=cylinders, rpm_range=(1400, 2200))
    assert np.median(errors(track, replace(script, rpm=script.rpm / 2))) < 0.5
    assert Kind.OCTAVE not in {note.kind for note in track.notes}
