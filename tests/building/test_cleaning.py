"""Chimes, beeps, hum and clicks go, and all that the engine drives stays."""

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread
from scipy import signal

from benchmarks.left_out import third_octaves
from rpmbank import Bank, Take, build
from rpmbank.arrays import rms
from rpmbank.building.picture import draw_build
from rpmbank.cleaning import Removed, clean
from rpmbank.media.sound import Sound
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from rpmbank_player import Controls, open_engine
from rpmbank_player.ear import listen
from tests.banks import DRIVE, exact_track

RATE_HZ = 24_000
HOLD = Trace([0, 8], [2130, 2130])


def times(script):
    return np.arange(round(script.duration_s * RATE_HZ)) / RATE_HZ


def chime(time_s):
    note_hz = np.array([1320.0, 1660.0, 2090.0])[(2 * time_s).astype(int) % 3]
    return 0.02 * sum(np.sin(2 * np.pi * k * note_hz * time_s) / k for k in (1, 3))


def beeps(time_s):
    return 0.03 * np.sin(2 * np.pi * 2490 * time_s) * (time_s % 0.8 < 0.3)


def hum(time_s):
    return 0.03 * sum(np.sin(2 * np.pi * hz * time_s) for hz in (50, 100, 150))


def clicks(time_s):
    since_s = (time_s - 0.3) % 0.37
    return 0.4 * np.sin(2 * np.pi * 4000 * since_s) * np.exp(-since_s / 0.002) * (time_s > 0.3)


def cleaned(script, added):
    """What the engine alone was, what it is after cleaning, and what was removed."""
    engine, track = engine_sound(script, rate_hz=RATE_HZ).samples, exact_track(script)
    sound = Sound(np.float32(engine + added[:, None]) * np.float32([1, 0.8]), RATE_HZ)
    removed = clean(sound, track.trace, track.turns / 2, sure=np.isfinite(track.trace.rpm))
    return engine[:, 0], sound.samples[:, 0], removed


@pytest.mark.parametrize(
    ("script", "foreign"),
    [(DRIVE, chime), (DRIVE, beeps), (DRIVE, hum), (HOLD, beeps), (HOLD, hum), (HOLD, clicks)],
)
def test_a_foreign_sound_is_taken_out(script, foreign):
    added = foreign(times(script))
    engine, after, removed = cleaned(script, added)
    assert removed != Removed()
    left = (after - engine) @ added / (added @ added)
    assert abs(left) < 0.35 if script is DRIVE else abs(left) < 0.15
    assert rms(after - engine) < 0.8 * rms(added)


@pytest.mark.parametrize("script", [DRIVE, HOLD])
@pytest.mark.parametrize("whine", ["none", "gear", "turbo"])
def test_what_the_engine_drives_is_left_alone(script, whine):
    time_s = times(script)
    rpm = np.interp(time_s, script.time_s, script.rpm)
    keep = np.exp(-1 / (0.5 * RATE_HZ))
    lagging = signal.lfilter([1 - keep], [1, -keep], rpm, zi=[keep * rpm[0]])[0]
    hz = {"none": 0 * rpm, "gear": 0.617 * rpm, "turbo": 2000 + 0.9 * lagging}[whine]
    added = 0.02 * np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ)
    assert cleaned(script, added)[2] == Removed()


def test_a_build_says_shows_and_records_it_unless_told_not_to(cli, tmp_path):
    script = Trace([0, 3, 6], [1500, 1600, 3500])
    samples = engine_sound(script, rate_hz=RATE_HZ).samples[:, 0] + chime(times(script))
    soundfile.write(tmp_path / "car.wav", samples, RATE_HZ)
    (tmp_path / "raw.toml").write_text('clean = false\n[[take]]\nrecording = "car.wav"')
    ways = {"clean": ["car.wav"], "flag": ["car.wav", "--no-clean"], "key": ["raw.toml"]}
    for way, (source, *flags) in ways.items():
        bank = tmp_path / f"{way}.rpmbank"
        done = cli("build", tmp_path / source, *flags, "--cylinders", 4, "-o", bank)
        assert ("removed tones" in done.out and "1,660" in done.out) == (way == "clean")
        played = open_engine(bank).render(Controls.of(3 * 48_000, 1550))
        assert (listen(played, rate_hz=48_000).whistle_db < 12) == (way == "clean")
        assert Bank.load(bank).repaired == ("car.wav",) * (way == "clean")
        cli("export", bank, "--format", "dataset", "-o", tmp_path / way)
        card = (tmp_path / way / "README.md").read_text()
        assert ("is cleaned" if way == "clean" else "Nothing was taken out") in card


@pytest.mark.filterwarnings("ignore:.*The octave is in doubt")
@pytest.mark.parametrize(
    ("name", "cylinders"),
    [("audio/slow-revup.wav", 4), ("revs/porsche992.flac", 6), ("loops/458/mid_res_2.flac", 8)],
)
def test_real_engines_keep_their_colour(real, name, cylinders):
    takes = [Take(recording=real / name, cylinders=cylinders, clean=on) for on in (True, False)]
    sounds = [build(take).bank.sound for take in takes]
    after, before = (third_octaves(sound.samples, sound.rate_hz) for sound in sounds)
    assert np.abs(10 * np.log10(after / before)).max() <= 0.5


@pytest.mark.parametrize("rpm", [750, 900, 1500, 3000, 3600])
def test_orders_on_the_mains_frequencies_stay_where_the_speed_is_unsure(tmp_path, rpm):
    sound = engine_sound(Trace([0, 12], [rpm, rpm]), rate_hz=8000)
    soundfile.write(tmp_path / "car.wav", sound.samples, 8000)
    (tmp_path / "log.csv").write_text("time_s,rpm\n" + "".join(f"{s},{rpm}\n" for s in range(13)))
    take = Take(recording=tmp_path / "car.wav", log=tmp_path / "log.csv", cylinders=4, lock=False)
    assert build([take]).reports[0].removed == Removed()


@pytest.mark.filterwarnings("error:constrained_layout")
def test_the_picture_of_clicks_without_tones_keeps_its_panels(tmp_path):
    script = Trace([0, 3, 6], [1500, 1600, 2000])
    samples = engine_sound(script, rate_hz=RATE_HZ).samples[:, 0] + clicks(times(script))
    soundfile.write(tmp_path / "car.wav", samples, RATE_HZ)
    built = build([Take(recording=tmp_path / "car.wav", cylinders=4)])
    assert built.reports[0].removed.clicks_s and not built.reports[0].removed.tones
    draw_build(built, tmp_path / "car.png")
    assert (imread(tmp_path / "car.png")[..., :3].min(axis=2) < 0.98).mean() > 0.4
