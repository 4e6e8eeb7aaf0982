"""The hybrid engine, its network and `rpmbank train`."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import soundfile
from scipy.signal import welch

from rpmbank.arrays import rms
from rpmbank.building.cut import cut
from rpmbank.errors import RpmbankError, RpmbankWarning
from rpmbank.media.sound import Sound, read_sound
from rpmbank.synthetic.engine import engine_sound, script_turns
from rpmbank.trace import Trace
from rpmbank.tracking.tracker import track_sound
from rpmbank_player import measures
from rpmbank_player.controls import Controls
from rpmbank_player.engines import open_engine
from rpmbank_player.engines.hybrid import training
from rpmbank_player.engines.hybrid.glola import Glola
from rpmbank_player.engines.hybrid.network import HISTORY, inputs_of, load_network
from rpmbank_player.rendering import render
from tests.banks import exact_track, simulated_bank
from tests.engines import listening
from tests.engines.listening import amplitudes

pytestmark = pytest.mark.xdist_group("hybrid")

RATE_HZ = 8000
DRIVE = Trace([0, 1.5, 4.5, 7.5], [900, 900, 4500, 900])
SWEEP = Trace([0, 0.5, 2.5, 3], [1200, 1200, 4000, 4000])

second = partial(listening.second, settle_s=0.25)


@pytest.fixture(scope="module")
def bank():
    """Faint noise, an order that grows with RPM, and its double, which sounds only in the rise."""
    time_s = np.arange(round(DRIVE.duration_s * RATE_HZ)) / RATE_HZ
    firings = 4 * np.pi * script_turns(DRIVE, time_s)
    growing = np.interp(time_s, DRIVE.time_s, DRIVE.rpm) / 20_000
    pulling = np.interp(time_s, [1.45, 1.55, 4.45, 4.55], [0.01, 0.1, 0.1, 0.01])
    noise = np.random.default_rng(0).normal(0, 0.003, len(time_s))
    samples = growing * np.sin(firings) + pulling * np.sin(2 * firings) + noise
    return cut(Sound(samples[:, None].astype("f4"), RATE_HZ), exact_track(DRIVE), name="made")


@pytest.fixture(scope="module")
def weights(bank, tmp_path_factory):
    path = tmp_path_factory.mktemp("hybrid") / "car.npz"
    training.train(bank).save(path)
    return path


@pytest.fixture(scope="module")
def paper_weights(bank, weights):
    path = weights.with_name("paper.npz")
    training.train(bank, paper=True, epochs=8).save(path)
    return path


def hybrid(source, **options):
    return open_engine(source, "hybrid", **{"rate_hz": RATE_HZ, **options})


def pitch_error(engine):
    errors = measures.pitch_errors(
        render(engine, SWEEP), SWEEP, rate_hz=engine.rate_hz, firings_per_turn=2
    )
    return np.median(errors)


def test_glola_bridges_a_gap_in_phase_that_a_cross_fade_would_cancel_in():
    def level_after(iterations):
        glola, hops = Glola(40, 10), []
        for frame in range(100):
            jump = 2.5 * (frame > 40)
            glola.begin(np.sin(0.4 * (np.arange(400) + 40 * frame) + jump).astype("f4"))
            glola.iterate(iterations)
            hops.append(glola.finish())
        return min(rms(hop) for hop in hops[20:]) * np.sqrt(2)

    assert level_after(0) < 0.4
    assert level_after(40) > 0.7


def test_the_network_learns_how_an_order_grows_with_rpm(bank, weights):
    engine = hybrid(bank, weights=weights)
    low, high = (amplitudes(second(engine, rpm, 1))[rpm // 30] for rpm in (1800, 3600))
    assert high / low == pytest.approx(2, rel=0.15)


def test_the_pedal_decides_though_the_recording_had_none(bank, weights):
    engine = hybrid(bank, weights=weights)
    lifted, floored = (amplitudes(second(engine, 3000, pedal)) for pedal in (0, 1))
    assert floored[200] > 4 * lifted[200]
    assert floored[100] == pytest.approx(lifted[100], rel=0.15)


def test_a_script_with_no_pedal_has_it_estimated(weights):
    network, unknown = load_network(weights), np.full(HISTORY, np.nan)
    rise = 12 * np.arange(1 - HISTORY, 1)
    given = inputs_of(
        3000.0 + np.array([rise, -rise]), np.array([unknown] * 2), rpm_range=network.rpm_range
    )
    rising, falling = np.exp(network.outputs(given))
    assert rising[7] > 4 * falling[7]


def test_the_noise_does_not_freeze_into_lines_at_high_rpm(bank, weights):
    sound = hybrid(bank, weights=weights).render(Controls.of(4 * RATE_HZ, 4440))[:, 0]
    hz, power = welch(sound, RATE_HZ, nperseg=RATE_HZ // 10)
    above_the_orders = power[(hz > 2500) & (hz < 3000)]
    assert np.std(10 * np.log10(above_the_orders)) < 2


def test_the_papers_settings_are_three_networks_at_4_khz(bank, paper_weights):
    network = load_network(paper_weights)
    assert list(network.multiples) == [4, 8, 12]
    shapes = [layer.shape for layer in (network.weights_1, network.weights_2, network.weights_3)]
    assert shapes == [(3, 44, 128), (3, 128, 128), (3, 128, 1)]
    engine = hybrid(bank, weights=paper_weights, paper=True, rate_hz=16_000)
    assert pitch_error(engine) < 0.005
    spectrum = amplitudes(second(engine, 3000) * np.hanning(16_000))
    assert rms(spectrum[2400:]) < 0.01 * rms(spectrum[1000:1500])


def test_the_papers_settings_do_not_depend_on_the_block_size(bank, paper_weights):
    whole, pieces = (hybrid(bank, weights=paper_weights) for _ in range(2))
    blocks = [pieces.render(Controls.of(frames, 2000)) for frames in [1, 7, 333] * 6]
    assert np.array_equal(np.concatenate(blocks), whole.render(Controls.of(6 * 341, 2000)))


def test_a_sound_with_no_engine_in_it_is_no_idle(tmp_path):
    soundfile.write(tmp_path / "hiss.wav", np.random.default_rng(0).normal(0, 0.1, 80_000), 8000)
    with pytest.raises(RpmbankError, match="cannot be found"):
        hybrid(tmp_path / "hiss.wav")


def test_a_second_of_idle_is_a_source(tmp_path, weights):
    idle = engine_sound(Trace([0, 1], [840, 840]), rate_hz=RATE_HZ)
    soundfile.write(tmp_path / "idle.wav", idle.samples, RATE_HZ)
    with pytest.warns(RpmbankWarning, match=r"idle at 8[34]\d rpm"):
        assert pitch_error(hybrid(tmp_path / "idle.wav")) < 0.005
    assert pitch_error(hybrid(tmp_path / "idle.wav", base_rpm=840, weights=weights)) < 0.005


def test_first_use_trains_once_even_on_a_scrap_of_a_bank(monkeypatch):
    calls, train = [], training.train
    monkeypatch.setattr(training, "train", lambda b, **_: calls.append(b) or train(b, epochs=1))
    scrap = simulated_bank(Trace([0, 1], [3000, 3000]), cylinders=1, strokes=2)
    scrap = replace(scrap, cycles=scrap.cycles[:2])
    fresh, cached = (second(hybrid(scrap), 3000) for _ in range(2))
    assert len(calls) == 1
    assert np.array_equal(fresh, cached)
    assert 0.05 < rms(fresh) < 0.3


def test_train_writes_plain_arrays_that_render_takes(cli, bank, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bank.save("car.rpmbank")
    (tmp_path / "s.csv").write_text("time_s,rpm\n0,2000\n0.3,2500\n")
    assert "wrote w.npz" in cli("train", "car.rpmbank", "-o", "w.npz", "--epochs", 1).out
    with np.load("w.npz", allow_pickle=False) as arrays:
        assert arrays["weights_2"].shape == (1, 128, 128)
    playing = "render", "car.rpmbank", "s.csv", "--engine", "hybrid", "--weights", "w.npz"
    assert cli(*playing, "-o", "out.wav").code == 0
    assert rms(soundfile.read("out.wav")[0]) > 0.02
    assert "not for --paper" in cli(*playing, "--paper", "-o", "out.wav").err
    assert "also an input" in cli("train", "car.rpmbank", "-o", "car.rpmbank").err
    assert ".npz" in cli("train", "car.rpmbank", "-o", "other.rpmbank").err


def test_weights_for_another_engine_are_refused(bank, weights):
    with pytest.raises(RpmbankError, match=r"car\.npz is for a 4-cylinder 4-stroke"):
        hybrid(replace(bank, cylinders=6), weights=weights)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"version": 2}, "newer rpmbank"),
        ({"weights_2": np.zeros((1, 3, 3))}, "damaged"),
        ({"biases_1": np.full((1, 1, 128), np.nan)}, "damaged"),
        ({"multiples": np.array([{"a": "pickle"}])}, "damaged"),
    ],
)
def test_bad_weights_are_refused(weights, tmp_path, change, told):
    with np.load(weights) as arrays:
        np.savez(tmp_path / "bad.npz", **{**arrays, **change})
    with pytest.raises(RpmbankError, match=rf"bad\.npz.*{told}"):
        load_network(tmp_path / "bad.npz")


def test_weights_cut_short_are_refused(weights, tmp_path):
    (tmp_path / "cut.npz").write_bytes(weights.read_bytes()[:50_000])
    with pytest.raises(RpmbankError, match="rpmbank train"):
        load_network(tmp_path / "cut.npz")


@pytest.mark.filterwarnings("ignore:the script runs")
def test_it_plays_another_take_of_a_real_car_better_with_the_network(real):
    heard, other = (read_sound(real / f"audio/mg3-{n}.wav") for n in ("other-take", "reference"))
    bank = cut(heard, track_sound(heard, cylinders=4), name="mg3")
    other = Sound(other.samples[: 20 * other.rate_hz], other.rate_hz)
    trace = track_sound(other, cylinders=4).trace
    recorded_db = measures.spectrogram_db(other.samples, rate_hz=other.rate_hz)

    def distance_db(**options):
        played = render(hybrid(bank, rate_hz=4000, **options), trace)
        played_db = measures.spectrogram_db(played, rate_hz=4000)
        return measures.spectral_distance_db(recorded_db, played_db)

    assert distance_db() < min(6.5, distance_db(network=False) - 1)
