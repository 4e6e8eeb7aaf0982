"""`loop` on banks and engine samples."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.signal import get_window

from rpmbank.arrays import rms
from rpmbank.errors import RpmbankError, RpmbankWarning
from rpmbank.media.sound import Sound
from rpmbank.trace import Trace
from rpmbank_player.engines import open_engine
from rpmbank_player.engines.base import LOUD_RMS
from rpmbank_player.engines.loop import LONGEST_VOWEL_S
from rpmbank_player.engines.parts.bursts import has_bursts
from rpmbank_player.engines.parts.excerpts import bank_material
from rpmbank_player.measures import coherence, pitch_errors
from rpmbank_player.rendering import render
from tests.banks import simulated_bank
from tests.engines.listening import LOBE_BINS, amplitudes, held

RATE_HZ = 48_000
PERIOD = 100.37


def tone(frames, harmonics=12):
    orders = np.arange(1, harmonics + 1)
    return 0.2 * np.sin(2 * np.pi * np.outer(np.arange(frames), orders) / PERIOD) @ (1 / orders)


def spurious_db(samples, fundamental_hz):
    """The strongest line that is no harmonic, against the fundamental."""
    spectrum = amplitudes(samples)
    spacing = fundamental_hz * len(samples) / RATE_HZ
    off = np.abs((np.arange(len(spectrum)) + spacing / 2) % spacing - spacing / 2)
    return 20 * np.log10(spectrum[off > LOBE_BINS].max() / spectrum[round(spacing)])


@pytest.fixture
def wav(tmp_path):
    def write(samples, rate_hz=RATE_HZ):
        soundfile.write(tmp_path / "source.wav", samples, rate_hz, "FLOAT")
        return tmp_path / "source.wav"

    return write


@pytest.mark.parametrize(("frames", "rpm"), [(2500, 3000), (24_000, 3000), (24_000, 4110)])
def test_a_tone_of_a_fractional_period_loops_cleanly(wav, frames, rpm):
    engine = open_engine(wav(tone(frames)), "loop", base_rpm=3000)
    played = held(engine, rpm, 2.1)[4800:, 0]
    assert spurious_db(played, RATE_HZ / PERIOD * rpm / 3000) < -60


def test_a_loop_of_whole_samples_would_not():
    repeated = np.tile(tone(round(24 * PERIOD) + 1), 40)
    assert spurious_db(repeated, RATE_HZ / PERIOD) > -60


def test_silence_and_fades_around_a_sample_stay_out_of_the_loop(wav):
    faded = tone(48_000) * np.minimum(np.minimum(t := np.arange(48_000), t[::-1]) / 3000, 1)
    stereo = np.pad(faded, 30_000)[:, None] * [1, 0.5]
    played = held(open_engine(wav(stereo), "loop", base_rpm=3000), 3000, 3)[4800:]
    levels = [rms(piece) for piece in played.reshape(-1, 2400, 2)]
    assert levels == pytest.approx([LOUD_RMS] * len(levels), rel=0.03)
    assert rms(played[:, 0]) == pytest.approx(2 * rms(played[:, 1]), rel=0.01)


def test_a_steady_sound_is_a_sample_even_without_its_rpm(wav):
    with pytest.warns(RpmbankWarning, match="2,000 rpm.*--base-rpm"):
        engine = open_engine(wav(tone(24_000)))
    assert coherence(held(engine, 4000, 1), rate_hz=RATE_HZ, firing_hz=2 * RATE_HZ / PERIOD) > 0.9


def test_a_burst_with_no_voice_in_it_is_a_sample(wav):
    hiss = np.diff(np.random.default_rng(0).normal(0, 0.1, 24_001)) * np.hanning(24_000)
    with pytest.warns(RpmbankWarning, match="loops as a sample"):
        assert rms(held(open_engine(wav(hiss)), 2000, 1)) > 0.05


@pytest.mark.parametrize("name", ["cabin-runup", "mg3-reference", "slow-revup"])
def test_no_cut_of_a_real_engine_is_taken_for_a_word(real, name):
    samples, rate_hz = soundfile.read(real / "audio" / f"{name}.wav", always_2d=True)
    cuts = np.array_split(samples, len(samples) // (3 * rate_hz))
    assert not any(has_bursts(cut, rate_hz=rate_hz, longest_s=LONGEST_VOWEL_S) for cut in cuts)


def test_a_real_idle_follows_a_sweep(real):
    idle = real / "audio" / "mg3-idle.wav"
    samples, rate_hz = soundfile.read(idle)
    spectrum = np.abs(np.fft.rfft(samples * get_window("hann", len(samples)), 100 * rate_hz))
    firing_hz = 20 + spectrum[2000:3000].argmax() / 100
    sweep = Trace([0, 4], [1500, 4000])
    played = render(open_engine(idle, "loop", base_rpm=30 * firing_hz), sweep)
    assert np.median(pitch_errors(played, sweep, rate_hz=RATE_HZ, firings_per_turn=2)) < 0.005


def test_two_loops_of_a_bank_are_heard_in_phase():
    bank = simulated_bank()
    rpms = np.array([zone.rpm for zone in bank_material(bank).zones])
    assert np.diff(np.log2(rpms)).max() < 0.6
    for rpm in np.sqrt(rpms[1:] * rpms[:-1]):
        around = Trace([0, 1], [rpm * 0.93, rpm * 1.07])
        played = render(open_engine(bank, "loop"), around)
        assert pitch_errors(played, around, rate_hz=RATE_HZ, firings_per_turn=2).max() < 0.01


def test_a_dropout_is_not_taken_for_the_steadiest_idle():
    bank = simulated_bank()
    samples = bank.sound.samples.copy()
    samples[: bank.sound.rate_hz] = 0
    muted = replace(bank, sound=Sound(samples, bank.sound.rate_hz))
    wave = bank_material(muted).zones[0].layers[0].wave
    assert min(rms(piece) for piece in np.array_split(wave, 8)) > 0.5


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.zeros(9000), {"base_rpm": 900}, "source.wav is silent"),
        (tone(500), {"base_rpm": 900}, "source.wav is too short"),
        (tone(9000), {"base_rpm": 0}, "0 is out of range. Set --base-rpm"),
        (tone(9000), {"base_rpm": np.nan}, "nan is out of range. Set --base-rpm"),
        (tone(9000), {"text": "911"}, "letters A to Z"),
        (np.tile(tone(48_000), 11), {"text": "go"}, "too long for a word"),
    ],
)
def test_a_bad_source_or_option_is_refused(wav, samples, options, message):
    with pytest.raises(RpmbankError, match=message):
        open_engine(wav(samples), "loop", **options)


def test_a_bank_takes_no_text():
    with pytest.raises(RpmbankError, match="--text is for a sound file"):
        open_engine(simulated_bank(), "loop", text="go")
