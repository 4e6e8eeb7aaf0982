"""A project in the real window: reviewing, exporting, and what must not be lost."""

import threading
from types import SimpleNamespace

import pytest
import soundfile

from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError
from rpmbank.labels import Labels
from rpmbank_annotate.model import edits
from rpmbank_annotate.model.document import Document
from tests.banks import simulated_bank

pytestmark = pytest.mark.xdist_group("annotate")


def contents(path):
    files = sorted(file for file in path.rglob("*") if file.is_file()) or [path]
    return {file.relative_to(path): file.read_bytes() for file in files}


def test_from_a_folder_to_the_exports_that_the_command_writes(user, folder, cli, tmp_path):
    panel, options = user.panel, user.panel.takes.options
    user.drop(*sorted(folder.glob("*.[mw][pa][4v]")))
    assert panel.window().width() <= 1366 and len(user.takes()) == 4
    user.on_take(1)
    user.choose(options.log, str(folder / "b.csv"))
    user.type(options.rpm_range, "800 to 6,500")
    user.key("PgDown")
    user.choose(options.audio, str(folder / "recorder.wav"))
    assert user.takes() == [("a.mp4", "new"), ("b.wav", "new"), ("c.mp4", "new")]
    user.key("B")
    assert user.workspace.bank.takes == ("a.mp4", "b.wav", "c.mp4") and user.session.needle

    user.key("A")
    user.on_timeline((6, 500), (6.5, 500), (7, 500))
    user.key("Delete")
    user.on_timeline((2, 500), (2.5, 500), (3, 500))
    user.key("M")
    user.key("T")
    user.type(panel.timeline.bar.typed, "a rattle")
    assert {tag.text for tag in user.labels.tagged} == {"misfire", "a rattle"}
    assert [state for _, state in user.takes()].count("new") == 0
    assert user.takes()[2] == ("c.mp4", "reviewed")

    written = {kind: user.export(kind) for kind in ("dataset", "sfz", "trace")}
    user.key("Ctrl+S")
    assert user.workspace.project.takes[1].rpm_range == (800, 6500)
    commands = {
        "dataset": ("export", folder / "car.toml", "--format", "dataset", "--video"),
        "sfz": ("export", folder / "car.toml", "--format", "sfz"),
        "trace": ("track", folder / "c.mp4", "--audio", folder / "recorder.wav"),
    }
    for kind, command in commands.items():
        assert cli(*command, "-o", tmp_path / kind).code == 0
        assert contents(written[kind]) == contents(tmp_path / kind), kind


def test_render_and_resynthesis_use_the_edited_bank_which_is_not_dropped_unasked(
    user, sound, video, tmp_path, monkeypatch
):
    from rpmbank_annotate.window import speaker

    user.open(sound)
    user.key("B")
    warnings = user.panel.status.warnings
    assert warnings.isVisible() and warnings.text().startswith("Assuming 4 cylinders.")
    user.on_timeline((3, 500), (4, 500), (6, 500))
    user.key("E")
    user.files.append(tmp_path / "held.wav")
    user.press(user.panel.bank_step.render_to_file)
    assert user.workspace.bank.rpm_max < 4000 and soundfile.info(tmp_path / "held.wav").frames
    assert "Wrote" in user.panel.status.text and warnings.text().count("Assuming") == 1

    played, card = [], SimpleNamespace(playing=True, position_s=2.0, stop=lambda: None)
    monkeypatch.setattr(
        speaker, "play_sound", lambda *a, start_s: played.append((*a, start_s)) or card
    )
    for key in ("Escape", "Space", "R", "R", "Space"):
        user.key(key)
    recorded = user.session.sound.latest
    assert [(one is recorded, at_s) for one, at_s in played[1:]] == [(False, 2.0), (True, 2.0)]
    user.key("W")
    assert user.plot.box.viewRange()[1] == [0, 8000] and not user.plot.needle.isVisible()
    user.key("W")

    user.answers += ["Discard", "Cancel", "Discard", "Save"]
    user.open(video)
    assert user.session.recording.path == sound
    user.files.append(tmp_path / "car.rpmbank")
    user.open(video)
    assert user.session.recording.path == video and Bank.load(tmp_path / "car.rpmbank")


def test_edits_that_a_dead_window_left_are_offered_once(user, sound, video):
    Document(sound).edit(edits.pinned(Labels(), 1, 1200))
    user.answers += ["Yes", "Discard"]
    user.open(sound)
    assert user.labels.corrections and user.session.document.unsaved
    user.open(video)
    user.open(sound)
    assert not user.labels.corrections


def test_save_all_layers_writes_the_labels_and_no_frames(user, labelled, tmp_path):
    from napari.plugins import _npe2

    user.open(labelled)
    assert _npe2.file_extensions_string_for_layers(user.viewer.layers)[0].startswith("rpmbank")
    assert user.viewer.layers.save(str(tmp_path / "all.json")) == [str(tmp_path / "all.json")]
    assert Labels.load(tmp_path / "all.json") == user.labels
    with pytest.raises(RpmbankError, match="rpmbank labels"):
        user.viewer.layers[0].data.__array__()


def test_a_closed_timeline_comes_back(user, sound):
    user.open(sound)
    assert not user.panel.reopen.isVisible()
    user.panel.timeline.parent().destroyOnClose()
    user.wait()
    assert not user.panel.timeline.isVisible()
    user.press(user.panel.reopen)
    assert user.panel.timeline.isVisible() and not user.panel.reopen.isVisible()


def test_cancel_stops_the_training_of_hybrid(user, tmp_path, monkeypatch):
    from rpmbank_player.engines.hybrid import training

    go_on, ended = threading.Event(), []

    def train(bank, *, paper, progress):
        progress("training", 0.5)
        go_on.wait()
        progress("training", 0.6)
        ended.append(True)

    monkeypatch.setattr(training, "train", train)
    simulated_bank().save(tmp_path / "car.rpmbank")
    user.open(tmp_path / "car.rpmbank")
    audition, status = user.panel.bank_step.audition, user.panel.status
    user.choose(audition.engine, "hybrid")
    assert "it trains first" in audition.use.text()
    try:
        audition.play.click()
        user.wait(lambda: status.bar.text() == "training  50%")
        status.cancel.click()
    finally:
        go_on.set()
    user.wait()
    user.choose(audition.engine, "ramp")
    assert not ended
