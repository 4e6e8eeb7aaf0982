import tracemalloc
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from rpmbank.arrays import rms
from rpmbank.errors import RpmbankError, RpmbankWarning
from rpmbank.media.mixing import mixed
from rpmbank.media.sound import SoundSource, read_sound
from tests.media.films import TIMES_S, beep_s, film, sound_packets


def tone(rate_hz, duration_s=1.0, hz=200):
    return 0.5 * np.sin(2 * np.pi * hz * np.arange(int(rate_hz * duration_s)) / rate_hz)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "subtype", "rate_hz", "channels", "tolerance"),
    [
        ("a.wav", "PCM_U8", 4_000, 1, 1e-2),
        ("a.wav", "PCM_16", 44_100, 2, 1e-4),
        ("a.wav", "PCM_24", 192_000, 3, 1e-6),
        ("a.wav", "PCM_32", 8_000, 8, 1e-6),
        ("a.wav", "FLOAT", 48_000, 7, 1e-6),
        ("a.wav", "DOUBLE", 11_025, 20, 1e-6),
        ("a.rf64", "PCM_24", 96_000, 4, 1e-6),
        ("a.flac", "PCM_24", 48_000, 8, 1e-6),
        ("a.mp3", "MPEG_LAYER_III", 44_100, 2, 2e-2),
        ("a.ogg", "VORBIS", 22_050, 2, 2e-2),
        ("a.ogg", "OPUS", 48_000, 2, 2e-2),
    ],
)
def test_every_format_gives_its_samples(tmp_path, name, subtype, rate_hz, channels, tolerance):
    samples = np.column_stack([tone(rate_hz, hz=200 + 50 * n) for n in range(channels)])
    soundfile.write(tmp_path / name, samples, rate_hz, subtype)
    sound = read_sound(tmp_path / name)
    assert (sound.rate_hz, sound.samples.dtype) == (rate_hz, np.float32)
    assert rms(sound.samples - samples) < tolerance
    last = read_sound(tmp_path / name, rate_hz=8_000, channels=[channels]).samples[:, 0]
    assert rms(last - tone(8_000, hz=150 + 50 * channels)) < max(tolerance, 5e-3)


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1), (1, -1, 0, 1, -1, 0, 1, -1)])
def test_a_mix_survives_dead_and_reversed_channels(tmp_path, gains):
    samples = np.outer(tone(8_000), gains)
    soundfile.write(tmp_path / "a.wav", samples, 8_000, "FLOAT")
    assert_allclose(read_sound(tmp_path / "a.wav", mono=True).samples[:, 0], tone(8_000), atol=1e-6)
    assert_allclose(mixed(samples, 2), np.outer(tone(8_000), [1, 1]), atol=1e-6)


@pytest.mark.parametrize("frames", [0, 100, 70_000, 200_000])
def test_the_head_is_the_start_of_the_whole(tmp_path, frames):
    soundfile.write(tmp_path / "a.wav", tone(48_000, 3), 48_000)
    source = SoundSource(tmp_path / "a.wav")
    assert_array_equal(source.head(frames), source.read().samples[:frames])


def test_healthy_stereo_and_silence_are_left_alone():
    samples = np.random.default_rng(0).standard_normal((999, 2)).astype("f4") * np.float32([1, 0.1])
    assert_array_equal(mixed(samples, 2), samples)
    assert_array_equal(mixed(np.zeros((9, 3)), 2), np.zeros((9, 2)))


def test_a_long_file_streams_and_is_judged_beyond_its_start(tmp_path):
    samples = np.outer(np.concatenate([np.zeros(16_000 * 60), tone(16_000, 60)]), [1, -1, 1, -1])
    soundfile.write(tmp_path / "a.wav", samples, 16_000)
    tracemalloc.start()
    sound = read_sound(tmp_path / "a.wav", rate_hz=4_000, mono=True)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rms(sound.samples[240_000:, 0] - tone(4_000, 60)) < 1e-3
    assert peak_bytes < samples.size * 4 / 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("suffix", "origin_s"), [(".mp4", 1), (".mkv", 1), (".ts", 9_000)])
@pytest.mark.parametrize("lag_s", [-0.5, 0, 0.7])
def test_sound_is_on_the_pictures_clock(tmp_path, suffix, origin_s, lag_s):
    timing = {"times_s": TIMES_S + origin_s, "sound_start_s": origin_s + lag_s}
    sound = read_sound(film(tmp_path / f"a{suffix}", sound_codec="aac", **timing))
    assert beep_s(sound) == pytest.approx(1 + lag_s, abs=0.002)
    assert sound.duration_s == pytest.approx(2 + lag_s, abs=0.03)


@pytest.mark.parametrize("drift", [0.004, -0.004])
def test_sound_that_drifts_from_the_picture_is_stretched_without_a_break(tmp_path, drift):
    def add_sound(container, _):
        stream = container.add_stream("aac", 8_000, {"aac_coder": "fast"}, layout="mono")
        frame = av.AudioFrame.from_ndarray(tone(8_000, 40).astype("f4")[None], "fltp", "mono")
        frame.sample_rate, frame.pts, frame.time_base = 8_000, 0, Fraction(1, 8_000)
        for packet in stream.encode(frame) + stream.encode():
            packet.pts = packet.dts = round(packet.pts * (1 + drift))
            container.mux(packet)

    sound = read_sound(film(tmp_path / "a.mp4", times_s=[0, 40], prepare=add_sound))
    assert sound.duration_s == pytest.approx(40 * (1 + drift), abs=0.13)
    middle = sound.samples[8_000 : 39 * 8_000, 0]
    turning = np.exp(2j * np.pi * 200 / (1 + drift) * np.arange(len(middle)) / 8_000)
    assert abs(np.mean(middle * turning)) == pytest.approx(0.25, rel=0.03)


@pytest.mark.parametrize("gap_s", [(0.3, 0.6), (0.075, 0.126)])
def test_a_dropout_is_filled(tmp_path, gap_s):
    sound = read_sound(film(tmp_path / "a.mkv", sound_codec="aac", sound_gap_s=gap_s))
    assert beep_s(sound) == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("name", [b"A_XXX", b"A_DTS"])
def test_a_first_track_that_cannot_be_decoded_is_passed_over(tmp_path, name):
    path = tmp_path / "a.mkv"
    with av.open(path, "w") as container:
        container.mux(sound_packets(container, "ac3") + sound_packets(container, "aac"))
    path.write_bytes(path.read_bytes().replace(b"A_AC3", name))
    assert beep_s(read_sound(path)) == pytest.approx(1, abs=0.002)


def test_a_change_of_rate_and_channels_on_the_way(tmp_path):
    for rate_hz, layout in ((48_000, "stereo"), (32_000, "mono")):
        with (tmp_path / "a.mp2").open("ab") as file, av.open(file, "w", "mp2") as container:
            stream = container.add_stream("mp2", rate_hz, layout=layout)
            frame = av.AudioFrame.from_ndarray(tone(rate_hz).astype("f4")[None], "flt", "mono")
            frame.sample_rate, frame.pts, frame.time_base = rate_hz, 0, Fraction(1, rate_hz)
            container.mux(stream.encode(frame) + stream.encode())
    sound = read_sound(tmp_path / "a.mp2")
    assert (sound.rate_hz, sound.samples.shape[1]) == (48_000, 2)
    assert sound.duration_s == pytest.approx(2, abs=0.05)
    assert np.argmax(np.abs(np.fft.rfft(sound.samples[-48_000:, 0]))) == 200


@pytest.mark.parametrize("suffix", [".wav", ".rf64", ".flac", ".ogg", ".mp3"])
def test_a_sound_file_cut_short_gives_what_is_there(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    soundfile.write(path, np.random.default_rng(0).uniform(-0.5, 0.5, 8 * 16_000), 16_000)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.warns(RpmbankWarning, match="cut short"):
        assert 3.5 < read_sound(path).duration_s < 5.5


def test_samples_that_are_not_numbers_are_silenced(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.5, np.nan, -np.inf, 1e30, 1.5], 8_000, "FLOAT")
    with pytest.warns(RpmbankWarning, match="not numbers"):
        assert read_sound(tmp_path / "a.wav").samples[:, 0].tolist() == [0.5, 0, 0, 0, 1.5]


@pytest.mark.parametrize(
    ("shape", "rate_hz", "options", "message"),
    [
        ((0, 1), 8_000, {}, "no sound"),
        ((99, 1), 100, {}, "4,000 to 384,000 Hz"),
        ((99, 40), 8_000, {}, "at most 32 channels"),
        ((99, 2), 8_000, {"channels": [3]}, "no channel 3"),
        ((99, 2), 8_000, {"channels": [0]}, "no channel 0"),
    ],
)
def test_unusable_sound_gets_one_message(tmp_path, shape, rate_hz, options, message):
    soundfile.write(tmp_path / "a.wav", np.zeros(shape), rate_hz)
    with pytest.raises(RpmbankError, match=f"a.wav.*{message}"):
        read_sound(tmp_path / "a.wav", **options)


def test_a_silent_film_and_an_endless_one_are_refused(tmp_path):
    with pytest.raises(RpmbankError, match="no sound"):
        SoundSource(film(tmp_path / "a.mp4"))
    with pytest.raises(RpmbankError, match="limit of 12 hours"):
        read_sound(film(tmp_path / "a.mkv", sound_codec="aac", sound_start_s=1e6))
