import json

import numpy as np
import pytest
import soundfile

from rpmbank import Trace, read_trace
from rpmbank.synthetic.engine import engine_sound
from rpmbank_player.measures import pitch_errors
from tests.banks import DRIVE


@pytest.mark.parametrize(("kind", "rate_hz"), [("wav", 48_000), ("flac", 22_050), ("ogg", 44_100)])
def test_render_writes_the_scripts_length_and_pitch(cli, bank_file, tmp_path, kind, rate_hz):
    script, output = tmp_path / "круг 1.csv", tmp_path / "new folder" / f"lap.{kind}"
    script.write_text("time_s,rpm\n10,1000\n12,5000\n12,2000\n13.5,2000\n")
    done = cli("render", bank_file, script, "--rate", rate_hz, "-o", output)
    assert (done.code, "warning" in done.err) == (0, False)
    sound, found_hz = soundfile.read(output)
    assert (found_hz, len(sound)) == (rate_hz, 3.5 * rate_hz)
    errors = pitch_errors(sound, read_trace(script), rate_hz=rate_hz, firings_per_turn=2)
    assert np.median(errors) < 0.002


def test_leaving_the_recorded_range_gives_one_warning_for_each_end(cli, bank_file, tmp_path):
    (tmp_path / "wide.csv").write_text("time_s,rpm\n0,400\n1,9000\n2,400\n")
    done = cli("render", bank_file, tmp_path / "wide.csv", "-o", tmp_path / "wide.wav")
    assert (done.code, done.err.count("warning:")) == (0, 2)
    assert done.err.count("invented") == done.err.count("resampled") == 1


def test_info_describes_a_script(cli, tmp_path):
    (tmp_path / "lap.csv").write_text("time_s,rpm\n5,900\n7.5,3000\n")
    facts = json.loads(cli("info", tmp_path / "lap.csv", "--json").out)
    assert (facts["duration_s"], facts["rpm_min"], facts["rpm_max"]) == (2.5, 900, 3000)


def test_evaluate_compares_a_bank_with_another_take(cli, bank_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("other.wav", engine_sound(DRIVE, rate_hz=8000).samples, 8000)
    facts = json.loads(cli("evaluate", bank_file, "other.wav", "--json").out)
    assert facts["pitch_error_percent"] < 0.2
    assert 1 < facts["spectral_distance_db"] < 6
    assert (tmp_path / facts["picture"]).read_bytes().startswith(b"\x89PNG")


def test_evaluate_hears_the_whole_band_and_writes_both_sounds(
    cli, bank_file, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    samples = engine_sound(Trace([0, 4], [2000, 2200]), rate_hz=24_000, seed=0).samples[:, 0]
    whistle = 0.02 * np.sin(
        1.5 * np.arange(len(samples))
    )  # at 5.7 kHz, which the older distance misses
    facts = {}
    for name, sound in (("plain", samples), ("whistling", samples + whistle)):
        soundfile.write(f"{name}.wav", sound, 24_000)
        done = cli("evaluate", bank_file, f"{name}.wav", "--sound", "both.flac", "--json")
        facts[name] = json.loads(done.out)
    plain, whistling = facts.values()
    assert whistling["spectral_distance_db"] == pytest.approx(
        plain["spectral_distance_db"], abs=0.3
    )
    assert whistling["full_band_distance_db"] > plain["full_band_distance_db"] + 1
    assert whistling["recorded_whistle_db"] > whistling["whistle_db"] + 10
    assert plain["full_band_top_hz"] > 8000 and {"echo", "warble_db", "flutter_db"} <= set(plain)
    assert soundfile.info("both.flac").duration == pytest.approx(8.5, abs=0.05)
    assert "also an input" in cli("evaluate", bank_file, "plain.wav", "--sound", "plain.wav").err


def test_evaluate_never_draws_over_an_input(cli, bank_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("other.wav", engine_sound(DRIVE, rate_hz=8000).samples, 8000)
    (tmp_path / "car.evaluation.png").hardlink_to("other.wav")
    done = cli("evaluate", bank_file, "other.wav", "--json")
    assert "also an input" in done.err
    assert "picture" not in json.loads(done.out)


def test_train_never_writes_over_a_bank_of_another_name(cli, bank_file, tmp_path):
    (tmp_path / "kept").write_bytes(bank_file.read_bytes())
    assert cli("train", bank_file, "-o", tmp_path / "kept").code == 1
    assert (tmp_path / "kept").read_bytes() == bank_file.read_bytes()
