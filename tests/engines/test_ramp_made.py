"""Holds that are grown from a rev, and a throttle that sounds like one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.left_out import left_out
from benchmarks.treble import treble_db
from rpmbank.arrays import rms
from rpmbank.bank.coverage import made
from rpmbank.bank.effort import judge_efforts
from rpmbank.building.merge import merge
from rpmbank.media.sound import Sound
from rpmbank.trace import Trace
from rpmbank_player import Controls, export_loops, open_engine, render
from rpmbank_player.ear import listen
from tests.banks import simulated_bank

RATE_HZ = 32_000
BLIP = Trace(
    [0, 2, 2, 2.6, 2.6, 4.5, 5],
    [850, 850, 850, 6000, 6000, 850, 850],
    throttle=[0, 0, 1, 1, 0, 0, 0],
)
NOISE = np.random.default_rng(0).standard_normal(3 * RATE_HZ)


@cache
def blip_bank():
    """With a room's hiss, since the simulator's own treble repeats from cycle to cycle."""
    bank = simulated_bank(BLIP, rate_hz=RATE_HZ)
    samples = bank.sound.samples
    hiss = np.random.default_rng(0).standard_normal(samples.shape) * 0.1 * np.abs(samples)
    return replace(bank, sound=Sound(np.float32(samples + hiss), RATE_HZ))


def held(bank, rpm, throttle=None, *, engine="ramp", seconds=3):
    player = open_engine(bank, engine, rate_hz=RATE_HZ)
    return player.render(Controls.of((seconds + 1) * RATE_HZ, rpm, throttle))[RATE_HZ:]


@pytest.mark.parametrize(
    ("fault", "measure", "least"),
    [
        (np.tile(NOISE[:8000], 12), "echo", 0.95),
        (NOISE + np.sin(np.arange(len(NOISE))), "whistle_db", 15),
        (NOISE * np.repeat(np.resize([1, 3], 24), 4000), "flutter_db", 8),
        (NOISE + np.roll(NOISE, 8) * np.sin(np.arange(len(NOISE)) / 3000), "warble_db", 3),
    ],
    ids=["a loop", "a tone", "pumping", "a flanger"],
)
def test_the_ear_tells_each_fault_from_noise(fault, measure, least):
    assert getattr(listen(fault, rate_hz=RATE_HZ), measure) > least
    assert getattr(listen(NOISE, rate_hz=RATE_HZ), measure) < least / 2


@pytest.mark.parametrize("throttle", [0, 1, None])
@pytest.mark.parametrize("rpm", [2300, 4700])
def test_a_hold_from_a_blip_is_no_copy_and_no_plain_hiss(rpm, throttle):
    heard = listen(held(blip_bank(), rpm, throttle), rate_hz=RATE_HZ)
    assert heard.echo <= 0.4 and 1.5 <= heard.warble_db <= 2.6 and heard.flutter_db <= 5


def test_nor_is_one_beyond_the_recorded_range():
    assert listen(held(blip_bank(), 7000, 1), rate_hz=RATE_HZ).echo <= 0.4


@pytest.mark.parametrize("rpm", [1500, 3500])
def test_a_hold_grown_from_a_moment_has_the_colour_and_pulse_of_the_rest(rpm):
    off_db, _, grown, real = left_out(
        simulated_bank(Trace([0, 3], [rpm, rpm]), rate_hz=RATE_HZ), rpm
    )
    assert off_db <= 2
    assert grown == pytest.approx(real, rel=1 / 3)


def test_a_resonance_stays_in_place_and_stereo_keeps_its_width():
    bank = blip_bank()
    hz = np.fft.rfftfreq(len(bank.sound.samples), 1 / RATE_HZ)
    noise = np.random.default_rng(1).standard_normal((len(bank.sound.samples), 2))
    ring = np.fft.irfft(
        np.fft.rfft(noise, axis=0) * (abs(hz - 9000) < 200)[:, None], len(noise), axis=0
    )
    bank = replace(bank, sound=Sound(np.float32(bank.sound.samples + 0.6 * ring), RATE_HZ))
    for rpm in (2000, 3100, 5000):
        spectra = np.fft.rfft(held(bank, rpm, 1, seconds=1), axis=0)
        power = np.abs(spectra[7000:11_000, 0]) ** 2
        assert np.average(np.arange(7000, 11_000), weights=power) == pytest.approx(9000, rel=0.045)
        bass, ring = (np.corrcoef(*spectra[a:b].real.T)[0, 1] for a, b in ((50, 999), (8700, 9300)))
        assert bass > 0.95 and abs(ring) < 0.5


def test_a_hold_between_two_made_sounds_keeps_to_one():
    """A wall's echo gives each RPM its own mix of orders, so taking turns swings their levels."""
    bank, rate_hz = simulated_bank(Trace([0, 1.5, 3], [2000, 4000, 2000])), 24_000
    samples = bank.sound.samples
    bank = replace(bank, sound=Sound(samples + 0.8 * np.roll(samples, 300, axis=0), rate_hz))
    engine, swings_db = open_engine(bank, rate_hz=rate_hz), []
    for rpm in np.geomspace(2800, 3200, 12):
        played = render(engine, Trace([0, 11], [rpm, rpm], throttle=[1, 1]))
        seconds = played[rate_hz : 11 * rate_hz, 0].reshape(10, -1) * np.hanning(rate_hz)
        turns = np.outer(np.arange(rate_hz) / rate_hz * rpm / 30, [2, 3, 4])
        levels_db = 20 * np.log10(abs(seconds @ np.exp(-2j * np.pi * turns)))
        swings_db.append(np.ptp(levels_db, axis=0).max())
    assert max(swings_db) < 1


def test_enough_recorded_sound_is_played_as_it_is():
    bank = simulated_bank(Trace([0, 5], [2000, 2000]))
    assert not made(bank).holds
    (low, high), *_ = made(blip_bank()).holds
    assert low < 1100 and high > 5500


@pytest.mark.parametrize("engine", ["ramp", "loop"])
@pytest.mark.parametrize("one_kind", [False, True])
def test_the_treble_rises_smoothly_with_the_pedal(engine, one_kind):
    bank = simulated_bank(Trace([0, 3], [3000, 3000])) if one_kind else blip_bank()
    script = Trace([0, 1, 9], [3000] * 3, throttle=[0, 0, 1])
    played = render(open_engine(bank, engine, rate_hz=RATE_HZ), script)[RATE_HZ:]
    levels_db = [treble_db(piece, RATE_HZ) for piece in np.array_split(played, 16)]
    assert levels_db[-1] > levels_db[0] + 3
    assert np.diff(levels_db).min() > -1.5 and np.diff(levels_db).max() < 3


def test_the_pedal_is_heard_within_two_blocks():
    bank, heard = simulated_bank(Trace([0, 3], [3000, 3000])), []
    for pedal in (0, 1):
        engine = open_engine(bank)
        engine.render(Controls.of(48_000, 3000, 0))
        heard.append(engine.render(Controls.of(256, 3000, pedal)))
    assert rms(heard[1] - heard[0]) > 0.01 * rms(heard[0])


def test_without_a_load_the_throttle_chooses_among_the_loads():
    def hum(bank, hz):
        tone = 0.05 * np.sin(2 * np.pi * hz / 24_000 * np.arange(len(bank.sound.samples)))
        return replace(bank, sound=Sound(np.float32(bank.sound.samples + tone[:, None]), 24_000))

    steady = Trace([0, 3], [3000, 3000])
    bank = merge(
        [hum(simulated_bank(steady, load=load), hz) for load, hz in ((0, 5010), (1, 7010))]
    )
    for pedal, hz in ((0.1, 5010), (0.9, 7010)):
        spectrum = np.abs(np.fft.rfft(held(bank, 3000, pedal, seconds=1)[:, 0]))
        assert 4000 + spectrum[4000:].argmax() == pytest.approx(hz, abs=20)


def test_a_soft_rev_is_less_effort_than_a_loud_one_at_the_same_slope():
    time_s, rpm = np.arange(9), [1000, *[4000, 1000] * 4]
    bank = simulated_bank(Trace(time_s, rpm))
    samples = bank.sound.samples.copy()
    samples[:24_000] *= 0.3
    effort = judge_efforts(replace(bank, sound=Sound(samples, 24_000))).effort
    soft, loud = (effort[np.abs(bank.cycles["time_s"] - at_s) < 0.25].mean() for at_s in (0.6, 2.6))
    assert soft < 0.65 and loud > 0.9


def test_a_few_odd_cycles_are_not_the_whole_of_full_throttle():
    bank = simulated_bank(Trace([0, 4], [6000, 6000]), rate_hz=RATE_HZ)
    cycles, samples = bank.cycles.copy(), bank.sound.samples.copy()
    cycles["throttle"], cycles["throttle"][100:105] = 0.2, 1
    odd = slice(int(bank.marks[100, 0]), int(bank.marks[104, -1]))
    samples[odd, 0] += 0.05 * np.sin(np.arange(odd.stop - odd.start))
    bank = replace(bank, cycles=cycles, sound=Sound(samples, RATE_HZ))
    assert listen(held(bank, 6000, 1), rate_hz=RATE_HZ).echo < 0.6


def test_a_bank_of_one_kind_exports_loops_that_differ_and_says_why(tmp_path):
    with pytest.warns(match="full throttle is derived"):
        off, on = export_loops(simulated_bank(Trace([0, 3], [820, 820])), tmp_path, rate_hz=RATE_HZ)
    assert (off.rpm, on.rpm) == (820, 820)
    assert treble_db(on.samples, RATE_HZ) > treble_db(off.samples, RATE_HZ) + 3


def test_exported_loops_have_no_echo_across_their_seam(tmp_path):
    for loop in export_loops(blip_bank(), tmp_path, rpms=[2000, 3000, 4000, 5000], rate_hz=RATE_HZ):
        assert listen(np.tile(loop.samples, 2), rate_hz=RATE_HZ).echo <= 0.4
