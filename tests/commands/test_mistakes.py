"""A user's mistake gets one message that names the file, and leaves nothing behind."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.sample import sample_folder

MISTAKES = {
    "build gone.mp4 -o out.rpmbank": "gone.mp4 does not exist",
    "read gone.mp4 -o out.csv": "gone.mp4 does not exist",
    "render gone.rpmbank lap.csv -o out.wav": "gone.rpmbank does not exist",
    "build mute.mp4 -o out.rpmbank": "mute.mp4 has no sound",
    "track mute.mp4 -o out.csv": "mute.mp4 has no sound",
    "read drive.mp4 --labels far.json -o out.csv": "outside",
    "build drive.mp4 --labels far.json -o out.rpmbank": "outside",
    "render car.rpmbank speeds.csv -o out.wav": "speeds.csv has no RPM",
    "render car.rpmbank instant.csv -o out.wav": "instant.csv takes no time",
    "render car.rpmbank years.csv -o out.wav": "over the limit",
    "render car.rpmbank lap.csv -o out.docx": "out.docx",
    "render car.rpmbank lap.csv -o out.wav --engine turbo": "no engine 'turbo'",
    "render car.rpmbank lap.csv -o out.wav --text yes": "no option --text",
    "render lap.csv lap.csv --engine ramp -o out.wav": "lap.csv is not a bank",
    "track drive.mp4 -o drive.mp4": "also an input",
    "build -o mute.mp4 drive.mp4": "another kind of file",
    "track drive.mp4 -o car.rpmbank": "another kind of file",
    "render lap.csv car.rpmbank -o out.wav": "Give the bank first",
    "render drive.mp4 lap.csv --engine ramp -o out.wav": "all that ramp plays",
    "build drive.mp4 -o .": "not an ordinary file",
    "build drive.mp4 --rpm-range 5000 900 -o out.rpmbank": "lowest, then the highest",
}


@pytest.fixture
def desk(tmp_path, monkeypatch, bank_file):
    monkeypatch.chdir(tmp_path)
    shutil.copy(bank_file, tmp_path)
    shutil.copy(sample_folder() / "drive.mp4", tmp_path)
    write_video("mute.mp4", [(i / 30, np.zeros((64, 64, 3), np.uint8)) for i in range(3)])
    ticks = [{"xy": [4000, 3000], "rpm": 0}, {"xy": [4200, 3000], "rpm": 7000}]
    files = {
        "far.json": json.dumps({"version": 1, "pivot": [4100, 2900], "ticks": ticks}),
        "lap.csv": "time_s,rpm\n0,900\n1,3000\n",
        "speeds.csv": "time_s,speed_kmh\n0,0\n1,50\n",
        "instant.csv": "time_s,rpm\n0,900\n",
        "years.csv": "time_s,rpm\n0,900\n9000000,900\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("command", "cause"), MISTAKES.items())
def test_a_mistake_gets_one_message(cli, desk, command, cause):
    before = contents(desk)
    done = cli(*command.split())
    assert (done.code, done.out, done.err.count("error:")) == (1, "", 1)
    assert cause in done.err
    assert contents(desk) == before


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_render_that_is_cut_off_keeps_the_earlier_file(cli, desk, monkeypatch, fault):
    def failing(*_):
        raise fault

    (desk / "out.wav").write_bytes(b"earlier")
    before = contents(desk)
    monkeypatch.setattr("rpmbank_player.script.Script.controls", failing)
    assert cli("render", "car.rpmbank", "lap.csv", "-o", "out.wav").code != 0
    assert contents(desk) == before


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without asking it")
def test_a_render_that_is_terminated_leaves_no_draft(desk):
    (desk / "day.csv").write_text("time_s,rpm\n0,900\n80000,3000\n")
    before = contents(desk)
    command = sys.executable, "-m", "rpmbank", "render", "car.rpmbank", "day.csv", "-o", "out.flac"
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(f.stat().st_size for f in desk.glob(".rpmbank-*")):
            time.sleep(0.02)
        process.terminate()
    assert process.returncode == 143
    assert contents(desk) == before


def test_a_recording_over_the_limit_is_refused_before_any_work(cli, desk, monkeypatch):
    monkeypatch.setattr("rpmbank.building.take.MAX_SOUND_BYTES", 30 * 44_100 * 4 // 2)
    done = cli("build", "drive.mp4", "-o", "out.rpmbank")
    assert done.code == 1 and done.err.startswith("error: drive.mp4 holds")
