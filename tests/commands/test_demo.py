import json

import numpy as np
import pytest
import soundfile

import rpmbank
from rpmbank.cli.demo_folder import fill_folder
from rpmbank.synthetic.sample import sample_folder
from rpmbank_player import ENGINES


def test_the_demo_runs_the_pipeline_and_says_what_it_wrote(cli, tmp_path):
    done = cli("demo", "-o", tmp_path)
    assert done.code == 0, done.err
    for name in ENGINES:
        assert f"{name}.wav" in done.out
        assert soundfile.info(tmp_path / f"{name}.wav").duration == 14
    assert (tmp_path / "car.html").as_uri() in done.out and (
        tmp_path / "car.html"
    ).stat().st_size > 1e6
    found, truth = (rpmbank.read_trace(tmp_path / f"drive{kind}.csv") for kind in ("", ".truth"))
    errors = np.abs(found.rpm / np.interp(found.time_s, truth.time_s, truth.rpm) - 1)
    assert np.median(np.nan_to_num(errors, nan=1)) < 0.002
    facts = json.loads(cli("info", tmp_path / "car.rpmbank", "--json").out)
    assert min(facts["groups"].values()) >= 3
    assert facts["rpm_min"] < 900 < 6400 < facts["rpm_max"]

    (tmp_path / "car.rpmbank").write_bytes(b"mine")
    again = cli("demo", "-o", tmp_path)
    assert again.code == 0 and "your work: car.rpmbank\n" in again.out
    assert (tmp_path / "car.rpmbank").read_bytes() == b"mine"


@pytest.mark.parametrize("name", ["drive.mp4", "car.rpmbank", "drive.csv", "drive.labels.json"])
def test_the_demo_leaves_a_users_folder_alone(cli, tmp_path, name):
    (tmp_path / name).write_bytes(b"mine")
    assert f"{name} is not the sample's" in cli("demo", "-o", tmp_path).err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"mine"]


def test_an_earlier_demos_files_are_renewed(tmp_path):
    (tmp_path / "made").mkdir()
    for content in ("old", "new"):
        (tmp_path / "made/ramp.wav").write_text(content)
        assert fill_folder(tmp_path / "demo", tmp_path / "made") == []
    assert (tmp_path / "demo/ramp.wav").read_text() == "new"


def test_the_sample_stays_small():
    assert sum(file.stat().st_size for file in sample_folder().rglob("*")) < 3e6
