"""Sound above the recorded range, and the orders of sound that is grown from a blip."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from benchmarks.pulls import order_contrast_db
from rpmbank.bank.cycles import STEPS
from rpmbank.errors import RpmbankError, RpmbankWarning
from rpmbank.media.sound import Sound
from rpmbank.trace import Trace
from rpmbank_player import open_engine
from rpmbank_player.engines.ramp import windows
from tests.banks import simulated_bank
from tests.engines.listening import amplitudes, second

RATE_HZ, RESONANCE_HZ = 16_000, 1500
PULL = Trace([0, 5], [1500, 3600], throttle=[1, 1])


@pytest.fixture(scope="module")
def resonant():
    """A bank whose exhaust rings at one frequency."""
    bank = simulated_bank(PULL, rate_hz=RATE_HZ)
    samples = bank.sound.samples[:, 0]
    hiss = 0.05 * samples.std() * np.random.default_rng(0).standard_normal(len(samples))
    rung = signal.lfilter(*signal.iirpeak(RESONANCE_HZ, 6, fs=RATE_HZ), samples + hiss)
    return replace(bank, sound=Sound(np.float32(samples + hiss + 40 * rung)[:, None], RATE_HZ))


def loudest_treble_hz(samples):
    power = np.convolve(amplitudes(samples) ** 2, np.hanning(400), "same")
    return 1000 + power[1000:4000].argmax()


def test_orders_move_up_to_the_red_line_and_resonances_stay(resonant):
    with pytest.warns(RpmbankWarning, match=r"from 3,5\d\d to 6,000 rpm is invented"):
        engine = open_engine(resonant, rate_hz=RATE_HZ, red_line=6000)
    assert engine.rpm_range[1] == 6000
    top, recorded = second(engine, 6000, 1), second(engine, 3400, 1)
    assert loudest_treble_hz(top) == pytest.approx(RESONANCE_HZ, rel=0.12)
    assert amplitudes(top)[100:1000].argmax() % 50 == 0
    assert recorded.std() < top.std() < 4 * recorded.std()
    resampled = second(open_engine(resonant, rate_hz=RATE_HZ), 6000, 1)
    assert loudest_treble_hz(resampled) > 1.5 * RESONANCE_HZ


@pytest.mark.parametrize("red_line", [0, 1000, 11_000, np.nan])
def test_a_red_line_that_does_not_fit_is_refused(resonant, red_line):
    with pytest.raises(RpmbankError, match=r"--red-line to between 1,5\d\d and 10,\d\d\d"):
        open_engine(resonant, red_line=red_line)


def test_the_commands_take_a_red_line_and_a_script_sets_its_own(cli, resonant, tmp_path):
    bank, script = tmp_path / "car.rpmbank", tmp_path / "high.csv"
    resonant.save(bank)
    script.write_text("time_s,rpm\n0,3000\n0.2,5000\n")
    said = " ".join(cli("render", bank, script, "-o", tmp_path / "a.wav").err.split())
    assert "to 5,000 rpm is invented" in said and "resampled" not in said
    out = tmp_path / "game"
    assert cli("export", bank, "--red-line", 5500, "--format", "runtime", "-o", out).code == 0
    assert open_engine(out / "car.rpmrt").rpm_range[1] == 5500
    other = cli("render", bank, script, "--engine", "loop", "--red-line", 5500, "-o", out / "b.wav")
    assert "has no option --red-line" in " ".join(other.err.split())


def test_a_blips_orders_are_found_along_marks_that_are_a_little_off(monkeypatch):
    bank = simulated_bank(Trace([0, 0.3], [2600, 3500]), rate_hz=RATE_HZ)
    cycles = bank.cycles.copy()
    cycles["marks"] *= 0.992

    def contrast_db():
        grown = second(open_engine(replace(bank, cycles=cycles), rate_hz=RATE_HZ), 3000)
        marks = np.arange(0, RATE_HZ, RATE_HZ / 25 / STEPS)
        return order_contrast_db(grown[:, None], marks, RATE_HZ)[1]

    sharpened_db = contrast_db()
    monkeypatch.setattr(windows, "QUICK_CLIMB", np.inf)
    assert sharpened_db > contrast_db() + 2


def test_grown_sound_keeps_the_rasp_of_single_firings():
    bank = simulated_bank(Trace([0, 0.5], [3000, 3000]), rate_hz=RATE_HZ)
    samples, random = bank.sound.samples[:, 0], np.random.default_rng(0)
    hiss, firing = 0.3 * samples.std() * random.standard_normal(len(samples)), RATE_HZ // 100

    def spread(strengths):
        sound = samples + hiss * np.repeat(strengths, firing)[: len(samples)]
        rough = replace(bank, sound=Sound(np.float32(sound)[:, None], RATE_HZ))
        treble = np.diff(second(open_engine(rough, rate_hz=RATE_HZ), 3000), 2)
        return np.log(treble[: 99 * firing].reshape(-1, firing).std(axis=1)).std()

    assert spread(np.exp(0.4 * random.standard_normal(60))) > 1.5 * spread(np.ones(60))
