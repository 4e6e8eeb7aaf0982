"""Folders of steady loops, as games and mods ship them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rpmbank import Bank, Take, build
from rpmbank.arrays import rms
from rpmbank.building.clipped import drop_clipped
from rpmbank.building.names import Named, read_name
from rpmbank.errors import collected_warnings
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from rpmbank.tracking.result import Dropped
from rpmbank_player import Controls, export_loops, open_engine
from tests.banks import DRIVE, exact_track, simulated_bank

RATE_HZ = 16_000


def write_loop(path, rpm, seconds=2.0, *, throttle=0.5, gain=1.0):
    script = Trace([0, seconds + 0.5], [rpm, rpm], throttle=[throttle, throttle])
    samples = engine_sound(script, rate_hz=RATE_HZ).samples[RATE_HZ // 2 :]
    soundfile.write(path, np.clip(gain * samples, -0.9, 0.9), RATE_HZ)
    return path


def speeds_and_loads(bank):
    takes = bank.cycles["take"]
    return {
        name: (np.median(bank.rpm[takes == take]), *set(bank.cycles["load"][takes == take]))
        for take, name in enumerate(bank.takes)
    }


@pytest.mark.parametrize(
    ("name", "rpms", "load"),
    [
        ("car_on_3500.wav", [3500], 1),
        ("3500rpm.ogg", [3500], None),
        ("911 GT3 RPM4200 Coast.wav", [4200], 0),
        ("458_offLoad_6.5k.flac", [458, 6500], 0),
        ("v8-no-load-0900.wav", [900], 0),
        ("EngineOn2000.wav", [2000], 1),
        ("двигатель_on_2500.wav", [2500], 1),
        ("v8loop3500rpm.wav", [3500], None),
        ("bmw-s1000rr.mp3", [], None),
        ("suzuki-gsx-r1000.mp3", [], None),
        ("on_3f2a91c0-77be-8251-a1f3-0c9d5e6b7a88.wav", [], 1),
        ("3f2a91c0-77be-4c1d-a1f3-0c9d5e6b7a88_4200.wav", [4200], None),
        ("power_2.flac", [], 1),
        ("monday office.wav", [], None),
        ("ZOOM0012.WAV", [], None),
        ("IMG_2041.MOV", [], None),
        ("take 1200.wav", [], None),
        ("2024-05-12 idle.wav", [], 0),
        ("20240512_153000.m4a", [], None),
    ],
)
def test_what_a_name_says(name, rpms, load):
    assert read_name(Path(name)) == Named(tuple(rpms), load)


def test_a_folder_gives_speeds_and_loads_and_says_so(cli, tmp_path):
    write_loop(tmp_path / "car_on_3500.wav", 3470, throttle=1)
    write_loop(tmp_path / "car_off_3500.wav", 3520, throttle=0, gain=0.2)
    write_loop(tmp_path / "6000rpm.flac", 6000, 0.25)  # every line is on the mains
    write_loop(tmp_path / "900rpm.wav", 900, 0.3)
    write_loop(tmp_path / "ZOOM0012.WAV", 3300)  # exactly an A
    write_loop(tmp_path / "car_on_5000.wav", 4300)
    write_loop(tmp_path / "short on.wav", 5200, 0.4)
    done = cli("build", tmp_path, "--cylinders", 4, "-o", tmp_path / "car.rpmbank")
    assert done.code == 0
    bank = Bank.load(tmp_path / "car.rpmbank")
    expected = {
        "car_on_3500.wav": (3470, 1), "car_off_3500.wav": (3520, 0), "6000rpm.flac": (6000, 0),
        "900rpm.wav": (900, 0), "ZOOM0012.WAV": (3300, 0), "car_on_5000.wav": (4300, 1),
        "short on.wav": (5200, 1),
    }  # fmt: skip
    assert speeds_and_loads(bank) == {k: pytest.approx(v, rel=0.01) for k, v in expected.items()}
    assert "3,500 rpm by its name, heard at 3,47" in done.out and "load 1 by its name" in done.out
    assert "car_on_5000.wav: Its name suggests 5,000 rpm" in done.err
    levels = {bank.takes[g.take]: rms(bank.samples_of(g)) for g in bank.groups}
    assert levels["car_on_3500.wav"] > 3 * levels["car_off_3500.wav"]  # as they were mastered
    assert rms(open_engine(bank).render(Controls.of(48_000, 900))) > 0.01


def test_the_name_of_a_drive_is_neither_speed_nor_load(tmp_path):
    path = tmp_path / "2000 miles on the clock.wav"
    soundfile.write(path, engine_sound(DRIVE, rate_hz=8000).samples, 8000)
    bank = build(Take(recording=path, cylinders=4)).bank
    assert list(bank.trees) == [0] and bank.rpm_max > 5900


def test_a_base_rpm_is_believed_with_no_order_to_hear(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.1, 4000), RATE_HZ)
    write_loop(tmp_path / "b.wav", 2000)
    assert "--base-rpm" in cli("build", tmp_path / "a.wav", "-o", tmp_path / "a.rpmbank").err
    done = cli("build", tmp_path / "a.wav", "--base-rpm", 750, "-o", tmp_path / "a.rpmbank")
    assert "750 rpm as given" in done.out and "warning" not in done.err
    project = tmp_path / "car.toml"
    project.write_text(
        '[[take]]\nrecording = "a.wav"\nbase_rpm = 750\n'
        '[[take]]\nrecording = "b.wav"\nbase_rpm = 2300'
    )
    assert speeds_and_loads(build(project).bank) == {
        "a.wav": pytest.approx((750, 0), 0.005),
        "b.wav": pytest.approx((2300, 0), 0.005),
    }


@pytest.mark.parametrize("length_s", [0.25, 1])
def test_exported_loops_build_back(tmp_path, length_s):
    bank, rpms = simulated_bank(cylinders=6), [850, 3000, 3300, 6000]
    export_loops(bank, tmp_path, rpms=rpms, length_s=length_s, rate_hz=RATE_HZ)
    with collected_warnings() as warnings:
        built = build([Take(recording=path, cylinders=6) for path in tmp_path.glob("*.wav")])
    assert not warnings
    assert speeds_and_loads(built.bank) == {
        f"engine_{name}_{rpm}.wav": pytest.approx((rpm, load), 0.005)
        for rpm in rpms
        for load, name in enumerate(("off", "on"))
    }


def test_a_clipped_loop_is_kept_until_there_is_a_cleaner_one(cli, tmp_path):
    def built():
        return cli("build", tmp_path, "--cylinders", 4, "-o", tmp_path / "car.rpmbank")

    write_loop(tmp_path / "loud_on_4000.wav", 4000, gain=5)
    write_loop(tmp_path / "off_4000.wav", 4000)
    write_loop(tmp_path / "on_2500.wav", 2500)
    assert "kept 2.0 s of clipped sound" in built().out
    write_loop(tmp_path / "on_4100.wav", 4100)
    done = built()
    assert done.code == 0 and "loud_on_4000.wav: kept 0.0 s" in done.out
    assert "loud_on_4000.wav" not in Bank.load(tmp_path / "car.rpmbank").takes


def test_a_clipped_pull_is_not_covered_by_the_overrun():
    track = exact_track(DRIVE)
    spans = Dropped(0.5, 0.8, "clipping"), Dropped(3, 6, "clipping")
    [decided] = drop_clipped([replace(track, clipped=spans)], [None])
    assert sum(s.end_s - s.start_s for s in decided.dropped) < 0.7
    assert decided.dropped[0].start_s == pytest.approx(0.5)


@pytest.mark.filterwarnings("ignore:.*The octave is in doubt")
def test_real_loops_agree_on_their_multiple(real):
    takes = [Take(recording=path, cylinders=8) for path in (real / "loops/458").iterdir()]
    expected = {
        "mid_res_2": (5860, 0), "off_higher": (7870, 0), "off_midhigh": (7020, 0),
        "on_high": (8000, 1), "on_higher": (8480, 1), "power_2": (7680, 1),
    }  # fmt: skip
    found = speeds_and_loads(build(takes).bank)
    assert found == {f"{name}.flac": pytest.approx(pair, 0.02) for name, pair in expected.items()}


def test_a_name_does_not_flatten_a_take_that_is_steady_but_for_one_rev(tmp_path):
    script = Trace([0, 9, 9.5, 10.5, 20], [1000, 1000, 3000, 1000, 1000])
    soundfile.write(tmp_path / "car 1000.wav", engine_sound(script, rate_hz=8000).samples, 8000)
    assert build(Take(recording=tmp_path / "car 1000.wav", cylinders=4)).bank.rpm_max > 2700
