"""The window tracks a project as the commands do, and shows each take's result when it has one."""

import numpy as np
import pytest
import soundfile

from rpmbank import Take, build
from rpmbank.findings import Kind
from rpmbank.progress import quiet
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from rpmbank_annotate.model.project import Project
from rpmbank_annotate.model.recording import Recording
from rpmbank_annotate.model.session import Goal, Session

pytestmark = pytest.mark.xdist_group("annotate")


def shown_and_built(folder, cylinders):
    project = Project.open([folder])
    project.set_engine("cylinders", cylinders)
    shown = []
    for entry in project.entries:
        Session(Recording(entry.listed.recording), entry).reach(Goal.TRACK)
        shown.append(entry.track.fresh)
    takes = [Take(recording=one.listed.recording, cylinders=cylinders) for one in project.entries]
    return shown, [report.track for report in build(takes).reports]


@pytest.mark.filterwarnings("ignore::rpmbank.RpmbankWarning")
def test_a_doubtful_take_is_shown_as_the_others_settle_it(tmp_path):
    scripts = {"hold.wav": Trace([0, 3], [3000, 3100]), "pull.wav": Trace([0, 6], [1000, 7000])}
    for name, script in scripts.items():
        sound = engine_sound(script, rate_hz=8000, cylinders=2)
        soundfile.write(tmp_path / name, sound.samples, 8000)
    shown, built = shown_and_built(tmp_path, 2)
    assert Kind.SETTLED in {note.kind for note in shown[0].notes}
    for one, other in zip(shown, built, strict=True):
        np.testing.assert_array_equal(one.trace.rpm, other.trace.rpm)
        np.testing.assert_array_equal(one.trace.confidence, other.trace.confidence)


@pytest.mark.filterwarnings("ignore::rpmbank.RpmbankWarning")
def test_real_loops_are_shown_as_they_are_banked(real):
    shown, built = shown_and_built(real / "loops/458", 8)
    for one, other in zip(shown, built, strict=True):
        np.testing.assert_array_equal(one.trace.rpm, other.trace.rpm)
    assert max(np.nanmedian(one.trace.rpm) for one in shown) > 7500


def test_a_take_that_fails_is_shown_until_its_cause_is_gone(sound):
    soundfile.write(sound.with_name("silence.wav"), np.zeros(16_000), 8000)
    project = Project.open([sound.parent])
    project.set_engine("cylinders", 4)
    step = project.bank_step()
    step.keep(step.work(quiet))
    assert [entry.state == "failed" for entry in project.entries] == [False, True]
    assert [warning.take for warning in project.warnings] == ["silence.wav"]
    project.remove(project.entries[1])
    assert not project.warnings
