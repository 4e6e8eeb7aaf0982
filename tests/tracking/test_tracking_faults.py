"""Sound that is no engine is refused, and bad sound in an engine's is dropped."""

import numpy as np
import pytest
from scipy import signal

from rpmbank.arrays import rms
from rpmbank.errors import RpmbankError
from rpmbank.media.sound import Sound, read_sound
from rpmbank.synthetic.engine_cases import ENGINE_CASES, RATE_HZ
from rpmbank.tracking.clipping import find_clipping
from rpmbank.tracking.tracker import track_sound

pytestmark = pytest.mark.filterwarnings("ignore:The octave is in doubt")
FOUR = ENGINE_CASES["four"]
TIME_S = np.arange(4 * RATE_HZ) / RATE_HZ
NOISE = np.random.default_rng(0).standard_normal(len(TIME_S))


def as_sound(samples):
    return Sound(np.float32(samples).reshape(-1, 1), RATE_HZ)


def tone(pitch_hz, harmonics=6):
    phase = 2 * np.pi * np.cumsum(pitch_hz + 0 * TIME_S) / RATE_HZ
    return sum(0.1 * np.sin(k * phase) / k for k in range(1, harmonics + 1)) + 0.001 * NOISE


def dropped_share(track, start_s, end_s, reason):
    spans = [span for span in track.dropped if span.reason == reason]
    return sum(max(min(s.end_s, end_s) - max(s.start_s, start_s), 0) for s in spans) / (
        end_s - start_s
    )


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (0 * NOISE, "silent"),
        (NOISE[:800], "too short"),
        (0.1 * NOISE, "noise"),
        (0.01 * signal.lfilter([1], [1, -0.99], NOISE), "noise"),
        (tone(50), "hum"),
        (tone(60)[:2400], "hum|music"),
        (tone(220), "hum|music"),
        (tone(220 * 2 ** (np.repeat([0, 2, 4, 5, 7, 4, 0, -3], RATE_HZ // 2) / 12)), "music"),
    ],
    ids=["silence", "short", "hiss", "rumble", "mains", "brief mains", "note", "melody"],
)
def test_sound_without_an_engine_is_refused(samples, cause):
    with pytest.raises(RpmbankError, match=cause):
        track_sound(as_sound(samples), cylinders=4)


@pytest.mark.parametrize("with_needle", [False, True])
def test_silence_noise_and_a_knock_are_dropped(with_needle):
    samples = FOUR.sound.samples[:, 0].copy()
    level = rms(samples)
    samples[16_000:20_000] = 0
    samples[42_000:50_000] = level * NOISE[:8000]
    samples[66_000:66_800] += 8 * level * NOISE[:800] * np.exp(-np.arange(800) / 150)
    needle = FOUR.needle(late_s=0.2, gain=1) if with_needle else None
    track = track_sound(as_sound(samples), rough=needle, cylinders=4)

    assert dropped_share(track, 2, 2.5, "silence") == 1
    assert dropped_share(track, 5.4, 6.1, "no lock") == pytest.approx(1)
    assert dropped_share(track, 8.25, 8.3, "knock") == pytest.approx(1)
    assert sum(span.end_s - span.start_s for span in track.dropped) < 2.5
    assert np.isnan(track.trace.rpm[200:250]).all()
    assert (np.isfinite(track.trace.rpm[540:610]) == with_needle).all()
    assert track.trace.confidence[540:610].max() < 0.5 < track.trace.confidence[300:400].min()


@pytest.fixture(scope="module")
def sentence(real):
    return read_sound(real / "speech/sentence.wav", rate_hz=RATE_HZ, mono=True).samples[:, 0]


def test_speech_alone_is_refused(sentence):
    with pytest.raises(RpmbankError, match="speech"):
        track_sound(as_sound(sentence), cylinders=4)


@pytest.mark.parametrize("gain", [0.7, 2])
def test_speech_is_dropped_and_never_taken_for_the_engine(real, sentence, gain):
    cabin = read_sound(real / "audio/cabin-runup.wav", rate_hz=RATE_HZ, mono=True).samples
    samples, under = cabin[: 13 * RATE_HZ, 0].copy(), slice(6 * RATE_HZ, 10 * RATE_HZ)
    samples[under] += gain * rms(samples[under]) / rms(sentence) * sentence
    track = track_sound(as_sound(samples), cylinders=4)
    assert dropped_share(track, 6.4, 9.3, "speech") > 0.95
    assert dropped_share(track, 0, 6, "speech") == 0
    assert np.nanmax(track.trace.rpm) < 4000


def test_clipping_is_found_in_any_channel_whatever_the_blocks():
    clean = FOUR.sound.samples[:, 0]
    clipped = clean.copy()
    clipped[24_000:32_000] = np.clip(6 * clean[24_000:32_000], -0.7, 0.7)
    spans = find_clipping(np.array_split(np.c_[clean, clipped], 7), RATE_HZ)
    assert [(span.start_s, span.end_s) for span in spans] == [(3, 4)]


def test_loud_smooth_sound_is_not_clipping():
    assert find_clipping([np.sin(2 * np.pi * 40 * TIME_S)[:, None]], RATE_HZ) == []
