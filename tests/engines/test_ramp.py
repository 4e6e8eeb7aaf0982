from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from benchmarks import holds
from rpmbank.arrays import rms
from rpmbank.building.cut import cut
from rpmbank.building.merge import merge
from rpmbank.errors import RpmbankError, RpmbankWarning
from rpmbank.media.sound import Sound
from rpmbank.trace import Trace
from rpmbank_player.controls import Controls
from rpmbank_player.engines import open_engine
from rpmbank_player.measures import coherence, pitch_errors
from rpmbank_player.rendering import render
from tests.banks import DRIVE, exact_track, simulated_bank

RATE_HZ = 24_000
WHISTLE_HZ = 9000


def hold(bank, rpm, *, seconds=2, **controls):
    engine = open_engine(bank, rate_hz=RATE_HZ)
    return engine.render(Controls.of(seconds * RATE_HZ, rpm, **controls))


def whistling(bank, where=slice(None)):
    """With a high whistle in part of the sound, by which that part can be told when it plays."""
    samples = bank.sound.samples.copy()
    whistle = 0.1 * np.sin(2 * np.pi * WHISTLE_HZ / RATE_HZ * np.arange(len(samples)))
    samples[where, 0] += whistle[where]
    return replace(bank, sound=Sound(samples, RATE_HZ))


def power_share(sound, low_hz, high_hz):
    hz, power = welch(sound[:, 0], RATE_HZ, "blackmanharris", nperseg=2048)
    return power[(hz > low_hz) & (hz < high_hz)].sum() / power.sum()


def whistles(sound):
    return power_share(sound, 7500, 10_500) > 0.005


def test_an_rpm_is_held_from_ramps_in_phase_without_surges_clicks_or_a_loop():
    bank = simulated_bank()
    held = hold(bank, 3300, seconds=30)
    assert coherence(held, rate_hz=RATE_HZ, firing_hz=110) > 0.98
    assert holds.surge_db(held, rate_hz=RATE_HZ) < 0.5
    assert holds.repeat(held, rate_hz=RATE_HZ, cycle_hz=27.5) < 0.4
    recorded = bank.sound.samples[3 * RATE_HZ : 5 * RATE_HZ]
    assert holds.sharpest_step(held) < 1.2 * holds.sharpest_step(recorded)


def test_the_measures_see_a_loop_that_is_out_of_phase():
    loop = hold(simulated_bank(), 3300)[RATE_HZ // 2 :][: round(50.5 / 110 * RATE_HZ)]
    looped = np.tile(loop, (20, 1))
    assert coherence(looped, rate_hz=RATE_HZ, firing_hz=110) < 0.2
    assert holds.repeat(looped, rate_hz=RATE_HZ, cycle_hz=27.5) > 0.9


def test_a_long_steady_group_does_not_recur_whole():
    held = hold(simulated_bank(Trace([0, 4], [2000, 2000])), 2000, seconds=30)
    assert holds.repeat(held, rate_hz=RATE_HZ, cycle_hz=2000 / 120) < 0.4


@pytest.mark.parametrize(("cylinders", "strokes"), [(1, 2), (2, 4), (8, 4)])
def test_pitch_is_exact_for_other_engines(cylinders, strokes):
    engine = open_engine(simulated_bank(cylinders=cylinders, strokes=strokes), rate_hz=RATE_HZ)
    script = Trace([0, 2, 5, 7, 9], [2400, 2400, 5500, 5500, 2400])
    order = 2 * cylinders / strokes
    errors = pitch_errors(render(engine, script), script, rate_hz=RATE_HZ, firings_per_turn=order)
    assert np.median(errors) < 0.002


def test_the_direction_chooses_the_state_and_the_throttle_overrules_it():
    bank = whistling(simulated_bank(), slice(2 * RATE_HZ, 6 * RATE_HZ))  # the pull
    rising, falling = (Trace([0, 2], rpm) for rpm in ([2000, 4500], [4500, 2000]))
    assert whistles(render(open_engine(bank, rate_hz=RATE_HZ), rising))
    assert not whistles(render(open_engine(bank, rate_hz=RATE_HZ), falling)[RATE_HZ // 4 :])
    assert whistles(hold(bank, 3500, throttle=1))
    assert not whistles(hold(bank, 3500, throttle=0))


def test_the_load_selects_the_trees():
    bank = merge([simulated_bank(load=0.0), whistling(simulated_bank(load=1.0))])
    assert whistles(hold(bank, 3500, load=0.8))
    assert not whistles(hold(bank, 3500, load=0.2))


def test_a_hold_plays_no_cycle_again_within_a_second():
    """The recording's own hiss marks each moment of it, so a copy is told by its echo."""
    bank = simulated_bank(Trace([0, 2.5], [3000, 3000]))
    hiss = np.random.default_rng(0).standard_normal(bank.sound.samples.shape, np.float32)
    bank = replace(bank, sound=Sound(bank.sound.samples + 0.05 * hiss, RATE_HZ))
    treble = np.diff(hold(bank, 3000, seconds=20)[:, 0], 4, prepend=[0] * 4).reshape(
        -1, RATE_HZ // 25
    )
    treble /= np.linalg.norm(treble, axis=1, keepdims=True)
    alike = [np.abs((treble[lag:] * treble[:-lag]).sum(axis=1)) for lag in range(1, 25)]
    assert sum(np.count_nonzero(each > 0.5) for each in alike) < 0.05 * len(treble)


def test_a_join_keeps_the_cylinders_in_turn():
    """One cylinder is louder, and the second run's cycles start one firing after the first's."""
    bank = simulated_bank(Trace([0, 6], [3000, 3000]))
    angle = (np.arange(len(bank.sound.samples)) - bank.marks[0, 0]) * 25 / RATE_HZ
    limp = 0.5 * rms(bank.sound.samples) * np.sin(2 * np.pi * angle)
    samples, cycles = np.float32(bank.sound.samples + limp[:, None]), bank.cycles[:-1].copy()
    cycles["marks"][len(cycles) // 2 :] += RATE_HZ / 100
    held = hold(replace(bank, sound=Sound(samples, RATE_HZ), cycles=cycles), 3000, seconds=30)
    assert coherence(held, rate_hz=RATE_HZ, firing_hz=25) > 0.9


def test_cycles_with_a_doubtful_lock_are_passed_over():
    bank = simulated_bank(Trace([0, 10], [3000, 3000]))
    cycles, half = bank.cycles.copy(), len(bank.cycles) // 2
    cycles["confidence"][half:], cycles["throttle"] = 0, 0.3
    bank = whistling(replace(bank, cycles=cycles), slice(int(bank.marks[half + 8, 0]), None))
    assert power_share(hold(bank, 3000, seconds=20, throttle=0.3), 8900, 9100) < 0.001


def test_pitching_up_does_not_alias():
    bank = cut(Sound(np.zeros((12 * RATE_HZ, 1), "f"), RATE_HZ), exact_track(DRIVE), name="tones")
    hum = 0.1 * np.sin(2 * np.pi * 500 / RATE_HZ * np.arange(len(bank.sound.samples)))
    bank = whistling(replace(bank, sound=Sound(hum[:, None].astype("f"), RATE_HZ)))
    assert power_share(hold(bank, 12_000), 4000, 12_000) < 1e-6  # the whistle is at 18 kHz now


def test_past_the_recorded_range_there_is_sound_and_one_warning():
    script = Trace([0, 1, 1, 2], [400, 400, 9000, 9000])
    with pytest.warns(RpmbankWarning, match="outside the sound's range") as warned:
        sound = render(open_engine(simulated_bank(), rate_hz=RATE_HZ), script)
    assert len(warned) == 1
    assert min(rms(part) for part in sound.reshape(8, -1)) > 0.005


def test_the_recorded_pace_climbs_as_the_recording_did():
    asked = Trace([0, 0.5, 0.5, 4], [2000, 2000, 5000, 5000])
    arrival_s = 0.5 + 3000 / ((5900 - 870) / 3.9)
    expected = Trace([0, 0.5, arrival_s, 4], [2000, 2000, 5000, 5000])
    sound = render(open_engine(simulated_bank(), rate_hz=RATE_HZ, pace="recorded"), asked)
    assert pitch_errors(sound, expected, rate_hz=RATE_HZ, firings_per_turn=2).max() < 0.02


def test_another_seed_gives_another_output():
    first, second = (render(open_engine(simulated_bank(), seed=seed), DRIVE) for seed in (1, 2))
    assert not np.array_equal(first, second)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"engine": "jet"}, "no engine 'jet'"),
        ({"pace": "fast"}, "no pace 'fast'"),
        ({"text": "go"}, "no option --text"),
        ({"rate_hz": 10}, "out of range"),
    ],
)
def test_wrong_options_are_named(options, cause):
    with pytest.raises(RpmbankError, match=cause):
        open_engine(simulated_bank(), **options)
