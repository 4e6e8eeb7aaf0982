"""Fades and a moving microphone are taken out of a bank, and the engine's own levels stay."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from rpmbank.bank import features
from rpmbank.building.recorder_gain import with_steady_gain
from rpmbank.media.sound import Sound
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from tests.banks import simulated_bank

REVS = Trace(
    [0, 1.5, 2.5, 4, 5, 6.5, 7.5, 9, 10, 11.5, 12],
    [900, 900, 5000, 1500, 5000, 1500, 5000, 1500, 5000, 1500, 1500],
)


@pytest.mark.parametrize(
    ("times_s", "gains_db"),
    [([0, 1.4], [-24, 0]), ([10.5, 12], [0, -20]), ([4, 8], [0, -14])],
    ids=["a fade in", "a fade out", "the microphone moves away"],
)
def test_a_slow_change_of_gain_is_undone(times_s, gains_db):
    bank = simulated_bank(REVS, rate_hz=16_000)
    time_s = np.arange(len(bank.sound.samples)) / 16_000
    gains = np.float32(10 ** (np.interp(time_s, times_s, gains_db) / 20))[:, None]
    faded = replace(bank, sound=Sound(bank.sound.samples * gains, 16_000))
    evened, change_db = with_steady_gain(faded)
    off_db = 20 * np.log10(features.levels(evened) / features.levels(bank))
    assert np.ptp(off_db) < 0.45 * np.ptp(gains_db) < change_db
    assert evened.repaired == bank.takes


@pytest.mark.parametrize("script", [REVS, Trace([0, 8], [1000, 6000])], ids=["revs", "one pull"])
def test_what_the_engine_explains_is_left_exactly_as_it_is(script):
    bank = simulated_bank(script, rate_hz=16_000)
    assert with_steady_gain(bank) == (bank, 0)


def test_a_build_says_so_unless_told_not_to(cli, tmp_path):
    samples = engine_sound(Trace([0, 2, 5], [1500, 1500, 3500]), rate_hz=8000).samples[:, 0]
    samples[:12_000] *= np.geomspace(0.1, 1, 12_000, dtype=np.float32)
    soundfile.write(tmp_path / "car.wav", samples, 8000)
    build = "build", tmp_path / "car.wav", "--cylinders", 4, "-o", tmp_path / "car.rpmbank"
    assert "evened out a fade" in cli(*build).out
    assert "evened out" not in cli(*build, "--no-clean").out
