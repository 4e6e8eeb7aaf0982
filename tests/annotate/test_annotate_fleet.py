"""The window, for a user who builds a dataset of several vehicles."""

import numpy as np
import pytest

from rpmbank.building.project import find_takes
from rpmbank.errors import RpmbankError
from rpmbank.labels import Labels, labels_path
from rpmbank.media.sound import read_sound
from rpmbank.media.video_writer import write_video
from rpmbank.media.writer import write_sound
from rpmbank.progress import quiet
from rpmbank_annotate.model import edits, keyframes
from rpmbank_annotate.model.entry import Known, survey_step
from rpmbank_annotate.model.project import Project
from tests.dataset.conftest import add_take, rows_of

pytestmark = pytest.mark.xdist_group("annotate")


def test_a_fleet_is_read_reviewed_exported_and_updated(user, tmp_path):
    from qtpy.QtWidgets import QComboBox, QLineEdit

    fleet, panel, takes = tmp_path / "fleet", user.panel, user.panel.takes
    for seed, name in enumerate("abc"):
        add_take(path := fleet / name / f"{name}.wav", seed=seed)
        sound = read_sound(path)
        sound.samples[8000:11_000] *= name == "b"
        write_sound(path, sound)
    user.open(fleet)
    user.press(takes.by_folder)
    user.on_take(1, column=2)
    takes.list.findChild(QLineEdit).selectAll()
    user.type(takes.list.findChild(QLineEdit), "polo")
    user.on_take(1, column=3)
    user.choose_text(takes.list.findChild(QComboBox), "test")
    user.press(takes.read_all)
    assert "new" not in dict(user.takes()).values() and user.workspace.bank is None

    user.on_cell(panel.agenda.list, 0, 2)
    while user.session.recording.path.name == "a.wav":
        user.key("A")
    assert user.workspace.selection and "Doubtful span" in panel.status.text
    user.key("Ctrl+Z")
    assert user.session.recording.path.name == "a.wav" and user.workspace.selection
    user.key("V")
    user.type(panel.timeline.bar.rpm, "3.9k")
    assert [rpm for *_, rpm in user.labels.typed] == [3900] and user.session.track.fresh

    user.type(takes.filter, "POLO")
    assert [name for name, _ in user.takes()] == ["b.wav"]
    takes.filter.clear()
    user.on_take(1)
    user.choose(panel.read_step.cylinders, 6)
    assert [take.labels.cylinders for take in user.workspace.project.takes] == [4, 6, 4]
    user.key("B")
    assert user.workspace.bank.takes == ("b.wav",)

    dataset = user.export(None, "window_s")
    before = rows_of(dataset)
    assert {row["split"] for row in before.values() if row["vehicle"] == "polo"} == {"test"}
    add_take(fleet / "d" / "d.wav", seed=5)
    user.workspace.project.add([fleet / "d"])
    assert user.export() == dataset and before.items() < rows_of(dataset).items()
    assert {row["duration_s"] for row in rows_of(dataset).values()} == {2}
    user.key("Ctrl+S")
    assert [take.vehicle for take in find_takes([fleet])] == ["a", "polo", "c", "d"]
    assert panel.desk.saver.may_close()  # The test has given no answer for a question.


def test_a_keyframe_ends_a_gauge_and_another_takes_it_up_again(user, drive, labelled):
    write_video(labelled, (frame for frame in drive.film.frames() if frame[0] < 3))
    user.open(labelled)
    row, first = user.panel.keyframes, user.labels
    for time_s in (1.03, 2.03):
        user.on_timeline((time_s, 500))
        user.key("K")
        assert not user.labels.has_dial and not len(user.viewer.layers["ticks"].data)
    user.choose(row.reuse, 0)
    user.press(user.panel.read_step.read)
    trace = user.session.needle.trace
    skipped = (trace.time_s > 0.95) & (trace.time_s < 1.95)
    assert np.isnan(trace.rpm[skipped]).all()
    assert trace.rpm[~skipped] == pytest.approx(drive.rpm_at(trace.time_s[~skipped]), abs=100)
    assert user.takes() == [(labelled.name, "pictures")]
    user.key("Ctrl+S")
    saved = Labels.load(labels_path(labelled))
    assert [gauge.ticks for gauge, _ in saved.gauges] == [first.ticks, (), first.ticks]
    again = Project.open([labelled])
    survey_step(again.entries).work(quiet)
    assert again.entries[0].state == "pictures"


def test_save_keeps_a_gauge_that_was_found(user, drive, video):
    user.open(video)
    entry = user.workspace.entry
    entry.learn(entry.tracked_from(), Known(found=drive.film.labels))
    assert not user.workspace.project.unsaved
    user.key("Ctrl+S")
    assert Labels.load(labels_path(video)).ticks == drive.film.labels.ticks


def test_a_take_with_no_vehicle_keeps_its_own_count_of_cylinders(tmp_path):
    for name, cylinders in (("a", 4), ("b", 8), ("c", None)):
        (tmp_path / f"{name}.wav").write_bytes(b"RIFF")
        Labels(cylinders=cylinders).save(tmp_path / f"{name}.labels.json")
    project = Project.open([tmp_path])
    project.current = project.entries[0]
    project.set_engine("cylinders", 6)
    assert [take.labels.cylinders for take in project.takes] == [6, 8, 6]


def test_an_edit_of_a_keyframe_leaves_the_first_gauge_alone():
    labels = keyframes.added(Labels(pivot=(1, 2)), 3)
    edited = edits.tagged(edits.changed(keyframes.showing(labels, 1), pivot=(5, 6)), 0, 1, "horn")
    labels = keyframes.put_back(labels, 1, edited)
    assert [gauge.pivot for gauge, _ in labels.gauges] == [(1, 2), (5, 6)] and labels.tagged
    assert [keyframes.number_at(labels, time_s) for time_s in (2.99, 2.9999999, 4)] == [0, 1, 1]


def test_an_rpm_is_read_as_people_type_it():
    texts = "3200", " 3,200 RPM", "3.200", "3 200rpm", "3,2k", "Off"
    assert [edits.typed_rpm(text) for text in texts] == [3200] * 5 + [0]
    for text in ("fast", "-1", "1e9", "99k"):
        with pytest.raises(RpmbankError, match="Type a"):
            edits.typed_rpm(text)
