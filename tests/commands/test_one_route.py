"""Every command sees the same takes of a project, and the same tracks."""

import numpy as np
import pytest
import soundfile

from rpmbank import Bank, Take, build, read_trace
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace


def test_a_folder_with_its_project_file_means_that_project(cli, takes, tmp_path):
    (takes / f"{takes.name}.toml").write_text('cylinders = 4\n[[take]]\nrecording = "a.wav"\n')
    done = cli("build", takes, "-o", tmp_path / "car.rpmbank")
    assert Bank.load(tmp_path / "car.rpmbank").takes == ("a.wav",)
    assert "does not list b take.flac" in done.err and "Assuming" not in done.err
    assert "does not list b take.flac" in cli("track", takes, "-o", tmp_path / "a.csv").err


def test_track_gives_the_traces_that_build_uses(cli, takes, tmp_path):
    assert cli("track", takes, "--cylinders", 4, "-o", tmp_path / "traces").code == 0
    for report in build([Take(recording=path, cylinders=4) for path in takes.iterdir()]).reports:
        written = read_trace(tmp_path / "traces" / f"{report.name}.csv")
        np.testing.assert_allclose(written.rpm, report.track.trace.rpm, atol=0.1)
    several = cli("track", takes, "-o", tmp_path / "one.csv")
    assert several.code == 1 and "--take" in several.err
    assert cli("track", takes, "--take", "a.wav", "-o", tmp_path / "one.csv").code == 0


@pytest.mark.filterwarnings("ignore::rpmbank.RpmbankWarning")
def test_clipping_does_not_hide_that_a_take_cannot_be_cut(takes):
    samples = engine_sound(Trace([0, 6], [1500, 4500]), rate_hz=8000).samples
    samples[24_000:27_200] *= 30
    soundfile.write(takes / "c.wav", samples.clip(-1, 1), 8000)
    labels = {"spans": [{"start_s": 0, "end_s": 6, "exclude": True}]}
    built = build(
        [
            Take(recording=takes / "a.wav", cylinders=4),
            Take(recording=takes / "c.wav", cylinders=4, labels=labels),
        ]
    )
    assert ["c.wav" in failure for failure in built.failures] == [True]
