"""No command writes over what it reads, takes its own files for recordings, or uses stale work."""

import os

import numpy as np
import pytest
import soundfile

from rpmbank import Bank, Take, build
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace


def test_a_file_that_an_input_names_is_an_input(cli, tmp_path):
    wave = np.sin(2 * np.pi * np.arange(480) / 480)
    soundfile.write(tmp_path / "in.wav", wave, 48_000)
    before = (tmp_path / "in.wav").read_bytes()
    (tmp_path / "tone.toml").write_text(
        'version = 1\n[[layer]]\nwav = "in.wav"\nskip = { on = "rpm", points = [[0, 0], [900, 9]] }'
    )
    (tmp_path / "script.csv").write_text("time_s,rpm\n0,1000\n1,2000\n")
    render = "render", tmp_path / "tone.toml", tmp_path / "script.csv", "-o"
    assert cli(*render, tmp_path / "out.wav").code == 0
    done = cli(*render, tmp_path / "in.wav")
    assert done.code == 1 and "also an input" in done.err
    assert (tmp_path / "in.wav").read_bytes() == before


@pytest.mark.parametrize("export", [("loops", "--step", 3000), ("dataset",)])
def test_exports_in_a_folder_are_no_recordings(cli, takes, bank_file, tmp_path, export):
    assert cli("export", bank_file, "--format", *export, "-o", takes / "out").code == 0
    done = cli("build", takes, "--cylinders", 4, "-o", tmp_path / "car.rpmbank")
    assert "own files are skipped" in done.err
    assert Bank.load(tmp_path / "car.rpmbank").takes == ("a.wav", "b take.flac")


def test_our_loops_by_themselves_build_and_the_card_calls_them_synthesized(
    cli, bank_file, tmp_path
):
    loops, dataset = tmp_path / "loops", tmp_path / "dataset"
    assert cli("export", bank_file, "--format", "loops", "--step", 3000, "-o", loops).code == 0
    assert cli("export", loops, "--cylinders", 4, "--format", "dataset", "-o", dataset).code == 0
    assert "rpmbank synthesized them" in (dataset / "README.md").read_text()


def test_a_recording_that_differs_only_late_in_the_file_is_tracked_again(tmp_path):
    path, rate_hz = tmp_path / "car.wav", 48_000
    start = engine_sound(Trace([0, 3], [2000, 2000]), rate_hz=rate_hz).samples

    def last_rpm(end_rpm):
        rest = engine_sound(Trace([0, 2], [2000, end_rpm]), rate_hz=rate_hz).samples
        soundfile.write(path, np.concatenate([start, rest]), rate_hz, "DOUBLE")
        with path.open("r+b") as file:  # A float file's header holds its peak and its time.
            header = file.read(80)
            file.seek(header.index(b"PEAK") + 8)
            file.write(bytes(16))
        os.utime(path, (1e9, 1e9))
        return build([Take(recording=path, cylinders=4)]).reports[0].track.trace.rpm[-20]

    assert last_rpm(4000) > 3500
    assert last_rpm(1500) < 1700
