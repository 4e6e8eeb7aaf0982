"""The time stretch, its command, and the engine that layers it."""

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, get_window, sosfilt

from rpmbank.arrays import rms
from rpmbank.trace import Trace
from rpmbank_player.controls import Controls
from rpmbank_player.engines import open_engine
from rpmbank_player.engines.parts.bursts import envelope
from rpmbank_player.engines.stretch import LAYERS
from rpmbank_player.engines.stretch.frames import delayed
from rpmbank_player.engines.stretch.stretcher import METHODS, stretched, stretched_blocks
from rpmbank_player.measures import coherence, spectral_distance_db, spectrogram_db
from rpmbank_player.rendering import render
from tests.banks import simulated_bank

RATE_HZ = 48_000


def sine(hz, seconds=2.0):
    time_s = np.arange(round(seconds * RATE_HZ))[:, None] / RATE_HZ
    return (0.5 * np.sin(2 * np.pi * hz * time_s)).astype(np.float32)


def noise(frames, channels=1):
    return np.random.default_rng(0).normal(0, 0.1, (frames, channels)).astype(np.float32)


def spectrum(samples):
    """Frequencies a tenth of a hertz apart, and each one's share of the power."""
    windowed = samples[:, 0] * get_window("blackmanharris", len(samples))
    power = np.abs(np.fft.rfft(windowed, 10 * RATE_HZ)) ** 2
    return np.arange(len(power)) / 10, power / power.sum()


def line_hz(samples):
    hz, share = spectrum(samples)
    return hz[share.argmax()]


def share_db(samples, low_hz, high_hz=np.inf):
    hz, share = spectrum(samples)
    return 10 * np.log10(share[(hz > low_hz) & (hz < high_hz)].sum())


def test_the_paper_method_is_the_papers_equations():
    source, size, hop_in, hop_out, rate_hz = noise(3000), 256, 64, 128, 3000
    n, v = np.arange(size), source[:, 0]
    last = (len(v) - size) // hop_in
    o = np.zeros(last * hop_out + size)  # 3
    dft = np.exp(-2j * np.pi * np.outer(n, n) / size)
    for i in range(last + 1):
        x, delay = v[n + i * hop_in], i * (hop_out - hop_in)  # 4, 5
        bins = dft @ (np.sin(np.pi * n / size) ** 2 * x)  # 6, 7
        bins *= np.exp(2j * np.pi * n / size * delay)  # 8
        o[n + i * hop_out] += (dft.conj() @ bins / size).real  # 9, 10
    o = sosfilt(butter(4, 0.45, fs=1, output="sos"), o)
    ours = stretched(source, factor=2, rate_hz=rate_hz, method="paper")[:, 0]
    assert len(ours) == len(o)
    np.testing.assert_allclose(ours[:-30], o[:-30], atol=1e-6)  # but for the fade at the end


@pytest.mark.parametrize("size", [4096, 4099, 3375])
def test_a_linear_phase_turns_a_frame_round(size):
    frame = noise(size, 2)
    np.testing.assert_allclose(delayed(frame, 10**9), np.roll(frame, -(10**9), 0), atol=1e-6)


def test_a_fixed_frame_moves_a_tone_and_a_synthesis_window_takes_the_noise_away():
    paper, fixed = (
        stretched(sine(100), factor=2, rate_hz=RATE_HZ, method=method)
        for method in ("paper", "fixed")
    )
    assert [line_hz(paper), line_hz(fixed)] == pytest.approx([102.8, 102.8], abs=0.15)
    assert share_db(paper, 2000) > -40
    assert share_db(fixed, 2000) < -120


@pytest.mark.parametrize(
    ("hz", "factor", "period_s"),
    [(100, 2, 0.02), (100, 2, None), (27, 0.5, None), (441.3, 1.37, None), (27, 4, None)],
)
def test_frames_of_whole_cycles_keep_pitch_level_and_purity(hz, factor, period_s):
    longer = stretched(sine(hz), factor=factor, rate_hz=RATE_HZ, period_s=period_s)
    assert len(longer) == round(2 * RATE_HZ * factor)
    assert line_hz(longer) == pytest.approx(hz, abs=0.11)
    assert rms(longer) == pytest.approx(rms(sine(hz)), rel=0.01)
    assert share_db(longer, hz + 6) < -40
    assert share_db(longer, hz + 2000) < -120


@pytest.mark.parametrize("hz", [1234.5, 1777.7, 3001.1])
def test_a_tone_that_shares_no_period_moves_by_no_more_than_the_documented_limit(hz):
    longer = stretched(sine(100) + 0.05 * sine(hz), factor=2, rate_hz=RATE_HZ)
    assert line_hz(longer) == pytest.approx(100, abs=0.11)
    at, share = spectrum(longer)
    assert at[np.where(at > 500, share, 0).argmax()] == pytest.approx(hz, abs=2.9)


def test_a_factor_of_one_only_filters():
    source = noise(30_001, 2)
    filtered = sosfilt(butter(4, 0.45, fs=1, output="sos"), source, axis=0)
    same = stretched(source, factor=1, rate_hz=RATE_HZ)
    np.testing.assert_allclose(same[:-480], filtered[:-480], atol=1e-6)


@pytest.mark.parametrize("frames", [96, 1001, 12_289])
@pytest.mark.parametrize("factor", [0.05, 0.7, 20])
def test_any_length_comes_out_exact(frames, factor):
    longer = stretched(noise(frames), factor=factor, rate_hz=RATE_HZ)
    assert len(longer) == round(frames * factor)
    assert np.abs(longer).max() < 1


@pytest.mark.parametrize("method", METHODS)
def test_a_stream_gives_what_the_whole_sound_does(method):
    source, options = noise(50_000, 2), {"factor": 1.6, "rate_hz": RATE_HZ, "method": method}
    streamed = np.concatenate(list(stretched_blocks(np.array_split(source, 77), **options)))
    assert np.array_equal(streamed, stretched(source, **options))


def test_a_real_run_up_keeps_its_spectrum_at_each_moment(real):
    source, rate_hz = soundfile.read(
        real / "audio" / "slow-revup.wav", dtype="float32", always_2d=True
    )
    longer = stretched(source, factor=2, rate_hz=rate_hz)
    was, now = (spectrogram_db(sound, rate_hz=rate_hz) for sound in (source, longer))
    assert spectral_distance_db(was, now[::2]) < 3.5


def test_the_command_keeps_rate_and_channels_and_can_filter(cli, tmp_path):
    source, output = tmp_path / "in.wav", tmp_path / "out.flac"
    soundfile.write(source, np.hstack([sine(100), sine(5000)]), RATE_HZ)
    outcome = cli("stretch", source, "--factor", 1.5, "--low-pass-hz", 1000, "-o", output)
    assert (outcome.code, outcome.out) == (0, f"wrote {output}: 3.0 s\n")
    written, rate_hz = soundfile.read(output)
    assert (written.shape, rate_hz, line_hz(written)) == ((144_000, 2), RATE_HZ, 100)
    assert rms(written[:, 1]) < 0.01 * rms(written[:, 0])


def test_the_command_does_not_say_a_syllable_twice(real, cli, tmp_path):
    source, output = real / "speech" / "sentence.wav", tmp_path / "out.wav"

    def misfit_db(*options):
        assert cli("stretch", source, "--factor=2", *options, "-o", output).code == 0
        was, now = (
            envelope(soundfile.read(path)[0], n) for path, n in ((source, 320), (output, 640))
        )
        return 20 * rms(np.log10(now / was))

    assert misfit_db() < 3 < misfit_db("--frame-ms=85")


def test_the_command_takes_a_known_rpm(cli, tmp_path):
    source, output = tmp_path / "in.wav", tmp_path / "out.wav"
    soundfile.write(source, sine(100), RATE_HZ)
    outcome = cli(
        "stretch", source, "--factor=2", "--method=fixed", "--base-rpm=3000", "-o", output
    )
    assert outcome.code == 0
    assert line_hz(soundfile.read(output, always_2d=True)[0]) == 100


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        (9000, ["--factor=0"], "0 is out of range. Set --factor"),
        (9000, ["--factor=nan"], "nan is out of range. Set --factor"),
        (9000, ["--factor=2", "--method=best"], "no method 'best'"),
        (9000, ["--factor=2", "--frame-ms=0"], "0 is out of range. Set --frame-ms"),
        (9000, ["--factor=2", "--low-pass-hz=24000"], "24000 is out of range. Set --low-pass-hz"),
        (20, ["--factor=2"], "in.wav: The sound is too short"),
    ],
)
def test_the_command_refuses_clearly(cli, tmp_path, frames, options, message):
    soundfile.write(tmp_path / "in.wav", noise(frames), RATE_HZ)
    outcome = cli("stretch", tmp_path / "in.wav", *options, "-o", tmp_path / "out.wav")
    assert outcome.code == 1
    assert message in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["in.wav"]


def test_the_command_does_not_write_over_its_input(cli, tmp_path):
    soundfile.write(source := tmp_path / "in.wav", noise(9000), RATE_HZ)
    assert "is also an input" in cli("stretch", source, "--factor=2", "-o", source).err


@pytest.mark.parametrize(
    ("rpm", "high", "pedal"), [(800, 0, 0), (800, 0, 1), (6600, 1, 0), (6600, 1, 1)]
)
def test_each_copy_has_its_pitch_and_the_gain_of_the_driving_state(tmp_path, rpm, high, pedal):
    soundfile.write(tmp_path / "hum.wav", sine(210, 1), RATE_HZ)
    engine = open_engine(tmp_path / "hum.wav", "stretch", base_rpm=2000)
    hz, share = spectrum(engine.render(Controls.of(2 * RATE_HZ, rpm, throttle=pedal)))
    heard = [share[np.abs(hz - 0.105 * rpm * ratio) < 2].sum() for ratio in LAYERS]
    gains = np.array([gains[high][pedal] for gains in LAYERS.values()])
    assert np.sqrt(heard) == pytest.approx(gains / np.linalg.norm(gains), abs=0.005)


def test_without_a_pedal_a_rising_rpm_brings_the_layers_in(tmp_path):
    soundfile.write(tmp_path / "hum.wav", sine(1000, 1), RATE_HZ)
    engine = open_engine(tmp_path / "hum.wav", "stretch", base_rpm=3000)
    up, down = np.split(render(engine, Trace([0, 0.5, 1], [2600, 3400, 2600])), 2)
    assert share_db(up, 400, 600) > share_db(down, 400, 600) + 6


def test_the_copies_of_a_bank_lie_on_exact_orders():
    engine = open_engine(simulated_bank(), "stretch")
    played = engine.render(Controls.of(2 * RATE_HZ, 6000, throttle=1))
    for ratio in LAYERS:
        assert coherence(played, rate_hz=RATE_HZ, firing_hz=200 * ratio) > 0.9
