import json
import re
import wave
from itertools import pairwise

import numpy as np
import pytest
import soundfile

from benchmarks.exports import click, firing_phase_deg, pitch_error, read_loops, seam
from rpmbank.arrays import rms
from rpmbank.errors import collected_warnings
from rpmbank.trace import Trace
from rpmbank_player.export import export_loops
from tests.banks import simulated_bank

QUICK = "--rate", 16_000, "--length", 1


@pytest.fixture
def export(cli, tmp_path):
    def run(*arguments, bank=None):
        (bank or simulated_bank()).save(tmp_path / "my car.rpmbank")
        return cli("export", tmp_path / "my car.rpmbank", "-o", tmp_path / "out", *arguments)

    return run


@pytest.mark.parametrize(("cylinders", "strokes"), [(4, 4), (3, 4), (1, 2)])
def test_loops_are_at_pitch_whole_seamless_and_in_phase(export, tmp_path, cylinders, strokes):
    bank = simulated_bank(cylinders=cylinders, strokes=strokes)
    assert export("--rpm", "1730,3000,5210", *QUICK, bank=bank).code == 0
    loops = list(read_loops(tmp_path / "out"))
    assert len(loops) == 6
    for row, rpm, samples, rate_hz in loops:
        firing = samples, rate_hz, rpm / 60 * bank.firings_per_turn
        assert pitch_error(*firing) < 0.002
        assert seam(samples) < 0.5
        assert abs(firing_phase_deg(*firing)) < 30
        cycles = len(samples) / rate_hz * rpm / 60 / bank.turns_per_cycle
        assert cycles == pytest.approx(int(row["cycles"]), abs=0.01) and len(samples) >= rate_hz


@pytest.mark.parametrize("rpm", [1730, 3000])
def test_the_join_cannot_be_found_wherever_the_loop_was_turned_to(tmp_path, rpm):
    """No cycle of the ring has a sharper corner than the others, nor another level."""
    bank = simulated_bank(Trace([0, 6], [rpm, rpm]))
    with collected_warnings():
        loops = export_loops(bank, tmp_path, rate_hz=16_000, length_s=1)
    for loop in loops:
        assert click(loop.samples, loop.cycles) < 1.8
        levels = [rms(cycle) for cycle in np.array_split(loop.samples, loop.cycles)]
        assert max(levels) < 1.25 * min(levels)


def test_a_sound_that_does_not_come_round_is_faded_into_its_start(tmp_path, monkeypatch):
    class Whistle:
        rpm_range, firings_per_turn, turns_per_cycle = (800, 6000), 2, 2
        rate_hz = 16_000

        def render(self, controls):
            return 0.3 * np.cos(2 * np.pi * 333.5 * np.arange(len(controls.rpm)) / 16_000)[:, None]

    monkeypatch.setattr("rpmbank_player.export.open_for_loops", lambda *_, **__: Whistle())
    loop = export_loops(simulated_bank(), tmp_path, rpms=[3000], rate_hz=16_000, length_s=1)[0]
    assert click(loop.samples, loop.cycles) < 1.8


def test_a_name_in_another_script_is_spelled_in_latin_and_said(export, tmp_path):
    assert "written as Dvigatel" in export("--name", "Двигатель", "--rpm", 3000, *QUICK).err
    assert (tmp_path / "out/Dvigatel_on_3000.wav").exists()


def test_by_default_they_span_the_bank_in_steps_and_their_fades_meet(export, tmp_path):
    assert export().code == 0
    loops = list(read_loops(tmp_path / "out"))
    off, on = ([loop for loop in loops if loop[0]["load"] == load] for load in ("off", "on"))
    assert [rpm for _, rpm, *_ in on] == [850, *range(1000, 6001, 500)]
    for (lower, *_), (upper, *_) in pairwise(on):
        assert lower["fade_out_start_rpm"] == upper["fade_in_start_rpm"] == lower["root_rpm"]
        assert lower["fade_out_end_rpm"] == upper["fade_in_end_rpm"] == upper["root_rpm"]
    assert rms(on[5][2]) > 1.3 * rms(off[5][2])


def test_other_readers_get_the_format_and_the_loop_points(export, tmp_path):
    export("--rpm", 3000)
    file = tmp_path / "out/my_car_on_3000.wav"
    with wave.open(str(file)) as sound:
        assert sound.getparams()[:4] == (1, 2, 48_000, 96_000)
    points = r"Loop Count +: 1\s+Cue ID : +0 +Type : +0 +Start : +0 +End : +95999 "
    assert re.search(points, soundfile.info(file).extra_info)


def test_a_beamng_blend_lists_its_files_off_load_first(export, tmp_path):
    export("--format", "beamng", "--rpm", "2000,4000", "--name", "../vr 6", *QUICK)
    blend = json.loads((tmp_path / "out/art/sound/blends/vr_6.sfxBlend2D.json").read_text())
    assert (blend["header"], blend["eventName"]) == ({"version": 1}, "event:>Engine>default")
    assert blend["samples"] == [
        [[f"art/sound/engine/vr_6/vr_6_{load}_{rpm}.wav", rpm] for rpm in (2000, 4000)]
        for load in ("off", "on")
    ]
    assert all((tmp_path / "out" / path).is_file() for row in blend["samples"] for path, _ in row)


def sfz_regions(path):
    """Each region's opcodes, with those that it inherits."""
    scopes = {}
    for header, body in re.findall(r"<(\w+)>([^<]*)", re.sub("//.*", "", path.read_text())):
        scopes[header] = dict(re.findall(r"(\w+)=(\S+)", body))
        if header == "region":
            yield scopes["control"] | scopes["global"] | scopes["group"] | scopes["region"]


def sfz_gain(region, controllers):
    gain = 1.0
    for number, value in controllers.items():
        for kind, ends in (("xfin", [0, 1]), ("xfout", [1, 0])):
            if f"{kind}_locc{number}" in region:
                span = [int(region[f"{kind}_{end}cc{number}"]) for end in ("lo", "hi")]
                gain *= np.interp(value, span, ends)
    return gain


def test_an_sfz_plays_one_pitch_at_one_level_wherever_its_controllers_stand(export, tmp_path):
    export("--format", "sfz", "--rpm", "1500,2300,3700,6000", *QUICK)
    regions = list(sfz_regions(tmp_path / "out/my_car.sfz"))
    assert len(regions) == 8
    for region in regions:
        samples, rate_hz = soundfile.read(
            tmp_path / "out" / region["default_path"] / region["sample"]
        )
        assert int(region["loop_end"]) == len(samples) - 1 and abs(int(region["tune"])) <= 100
        at_zero = 2 ** ((100 * int(region["transpose"]) + int(region["tune"])) / 1200)
        assert pitch_error(samples, rate_hz * at_zero, 1500 / 30) < 0.002
        assert region["pitch_oncc1"] == "2400"
    for value in range(128):
        total = sum(sfz_gain(region, {1: value, 2: 40}) for region in regions)
        assert total == pytest.approx(1)


def test_a_loop_beyond_the_recording_is_made_with_a_warning(export):
    outcome = export("--rpm", 8000, *QUICK)
    assert outcome.code == 0 and "outside the sound's range" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rpm", "fast"], "whole numbers"),
        (["--rpm", "50"], "must lie from"),
        (["--step", "1"], "--step larger"),
        (["--format", "sfz", "--step", "30"], "--step larger"),
        (["--length", "nan"], "--length"),
        (["--engine", "steam"], "no engine"),
        (["--images"], "for recordings"),
        (["--format", "dataset", "--step", "100"], "not for dataset"),
        (["--format", "dataset", "--rate", "1"], "out of range"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing_behind(export, tmp_path, arguments, message):
    outcome = export(*arguments)
    assert outcome.code == 1 and message in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["my car.rpmbank"]


def test_a_folder_with_something_in_it_is_left_alone(export, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/mine.txt").write_text("mine")
    assert export().code == 1
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["mine.txt"]


def test_beamng_gets_a_fragment_that_replaces_the_exhaust_too(tmp_path):
    export_loops(simulated_bank(), tmp_path, layout="beamng", name="car", rpms=[3000], length_s=0.5)
    body = (tmp_path / "car.jbeam.txt").read_text().partition("\n")[2].rstrip(",\n")
    sections = json.loads(f"{{{body}}}")
    assert list(sections) == ["soundConfig", "soundConfigExhaust"]
    assert {section["sampleName"] for section in sections.values()} == {"car"}
