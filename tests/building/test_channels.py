"""What a recorder adds to the sound does not reach a bank."""

import numpy as np
import pytest
import soundfile

from rpmbank import Take, build
from rpmbank.arrays import rms
from rpmbank.errors import collected_warnings
from rpmbank.media.mixing import is_timecode
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace

RATE_HZ = 24_000
ENGINE = engine_sound(Trace([0, 1, 4], [1500, 1500, 4500]), rate_hz=RATE_HZ).samples[:, 0]


def timecode(frames_per_s=25):
    """Frames of 64 bits and the sync word. Each bit starts with an edge, and a 1 has another."""
    random = np.random.default_rng(0)
    words = [[*(random.random(64) < 0.2), 0, 0, *[1] * 12, 0, 1] for _ in range(4 * frames_per_s)]
    bits = np.ravel(words)
    level = np.cumsum(np.column_stack([np.ones(len(bits)), bits])) % 2 - 0.5
    return level[np.arange(len(ENGINE)) * 160 * frames_per_s // RATE_HZ]


def built(tmp_path, *channels):
    soundfile.write(tmp_path / "car.wav", np.column_stack(channels), RATE_HZ, "FLOAT")
    with collected_warnings() as warnings:
        bank = build([Take(recording=tmp_path / "car.wav", cylinders=4)]).bank
    return bank.sound.samples, [str(warning) for warning in warnings]


def test_an_offset_is_removed(tmp_path):
    samples, _ = built(tmp_path, ENGINE + 0.3)
    assert abs(samples.mean()) < 0.02 * rms(samples)


@pytest.mark.parametrize(("other", "content"), [(timecode(), "timecode"), (0 * ENGINE, "no sound")])
def test_a_channel_without_the_engine_is_left_out_with_a_remark(tmp_path, other, content):
    samples, warnings = built(tmp_path, ENGINE, other)
    assert np.array_equal(samples[:, 0], samples[:, -1])
    assert warnings == [f"car.wav: Channel 2 holds {content}, so it is left out."]


def test_timecode_is_told_from_engines_noise_and_square_waves():
    assert all(is_timecode(timecode(rate), RATE_HZ) for rate in (24, 25, 30))
    square = np.sign(np.sin(2 * np.pi * 1000 * np.arange(RATE_HZ) / RATE_HZ))
    noise = np.random.default_rng(0).normal(size=RATE_HZ)
    assert not any(is_timecode(sound, RATE_HZ) for sound in (ENGINE, square, noise))
