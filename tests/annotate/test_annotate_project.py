import os
import shutil
import subprocess
import sys

import pytest

from rpmbank.building.project import find_takes
from rpmbank.cli.export import Format
from rpmbank.errors import RpmbankError
from rpmbank.labels import Labels, find_labels
from rpmbank_annotate.model import edits
from rpmbank_annotate.model.exports import TITLES

pytest.importorskip("tomlkit", reason="the gui extra is not installed")
from rpmbank_annotate.model.project import Project

COMMENTED = """\
# My Miata
load = 1  # on the dyno
Cylinders = 4

# the first, in the rain
[[take]]
recording = "a.mp4"
RPM-Range = [800, 7000]  # by the handbook

# the second
[[take]]
recording = "b.wav"

# the last
[[take]]
recording = "c.mp4"
"""


def test_a_folder_is_saved_as_the_project_that_build_reads(folder):
    project = Project.open([folder])
    _, sound, video, _ = project.entries
    assert not project.unsaved
    project.set(sound, "log", folder / "b.csv")
    project.set(video, "audio", folder / "recorder.wav")
    project.set(video, "channels", (1,))
    project.save()
    assert project.names() == ["a.mp4", "b.wav", "c.mp4"] and not project.unsaved
    assert find_takes([folder / "car.toml"]) == [entry.listed for entry in project.entries]
    assert str(folder) not in project.text and Project.open([folder]).text == project.text

    shutil.copyfile(folder / "b.wav", folder / "d.wav")
    again = Project.open([folder])
    assert len(again.entries) == 3 and again.unlisted == [folder / "d.wav"]
    assert [warning.text for warning in again.warnings] == ["car.toml does not list d.wav."]
    again.add(again.unlisted)
    assert len(again.entries) == 4 and not again.warnings
    assert Project.open([folder / "a.mp4", folder / "d.wav"]).path.name == "car-2.toml"


def test_edits_keep_comments_and_touch_no_other_take(folder):
    (folder / "mine.toml").write_text(COMMENTED)
    project = Project.open([folder / "mine.toml"])
    first, second, _ = project.entries
    project.set(first, "rpm_range", (900, 6000))
    project.set(first, "lock", False)
    project.set(first, "load", None)
    project.set_engine("cylinders", 6)
    project.remove(second)
    project.add([folder / "recorder.wav", folder / "a.mp4"])
    project.save()
    takes, text = find_takes([project.path]), project.path.read_text()
    assert [(take.name, take.load, take.lock, take.cylinders) for take in takes] == [
        ("a.mp4", None, False, 6), ("c.mp4", 1, True, 6), ("recorder.wav", None, True, 6),
    ]  # fmt: skip
    for kept in ("# My Miata", "# on the dyno", "rain\n[[take]]", "# the last\n[[take]]"):
        assert kept in text
    assert "RPM-Range = [900, 6000]  # by the handbook" in text


def test_a_wrong_option_changes_nothing(folder):
    project = Project.open([folder])
    with pytest.raises(RpmbankError, match="lowest, then the highest"):
        project.set(project.entries[0], "rpm_range", (6000, 900))
    assert not project.unsaved


def test_a_project_saved_elsewhere_finds_its_files(folder, tmp_path):
    project = Project.open([folder])
    project.save(tmp_path / "other" / "car.toml")
    assert all(take.recording.exists() for take in find_takes([project.path]))


def test_two_recordings_of_one_stem_keep_their_own_labels(folder):
    video, sound = folder / "b.mp4", folder / "b.wav"
    shutil.copyfile(folder / "a.mp4", video)
    project = Project.open([video, sound])
    for start_s, document in enumerate(project.documents):
        document.edit(edits.judged(document.labels, start_s, 5, "exclude"))
        document.save()
    assert [find_labels(path).spans[0].start_s for path in (video, sound)] == [0, 1]
    assert [d.path.name for d in project.documents] == ["b.labels.json", "b.wav.labels.json"]


def test_labels_that_name_no_recording_serve_both_and_neither_overwrites_them(folder):
    video, sound = folder / "a.mp4", shutil.copyfile(folder / "b.wav", folder / "a.wav")
    old = find_labels(video)
    (document,) = Project.open([sound]).documents
    assert document.labels == old
    document.edit(Labels(cylinders=6))
    document.save()
    assert find_labels(video) == old and find_labels(sound).cylinders == 6


def test_labels_follow_a_recording_that_is_renamed_with_them(folder):
    Labels(recording_name="VID_01.mp4", cylinders=6).save(folder / "a.labels.json")
    assert find_labels(folder / "a.mp4").cylinders == 6


def test_a_process_that_is_killed_gives_its_edits_back(folder):
    program = """if True:
        import os, sys, pathlib
        from rpmbank_annotate.model import edits, project
        opened = project.Project.open([pathlib.Path(sys.argv[1])])
        opened.set(opened.entries[1], "load", 0.5)
        document = opened.entries[0].document
        document.edit(edits.tagged(document.labels, 1, 2, "misfire"))
        os.kill(os.getpid(), 9)
    """
    assert subprocess.run([sys.executable, "-c", program, folder], env=os.environ).returncode
    project = Project.open([folder])
    assert [path.name for path in project.left_behind] == ["car.toml", "a.labels.json"]
    project.restore()
    assert project.takes[1].load == 0.5 and project.takes[0].labels.tagged[0].text == "misfire"
    project.save()
    project.documents[0].save()
    assert not Project.open([folder]).left_behind


def test_the_window_offers_every_format_of_the_command():
    assert {*map(str, Format), "trace"} == set(TITLES)
