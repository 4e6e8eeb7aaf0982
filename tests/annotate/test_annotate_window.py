"""A real napari window on a screen of its own. Nothing of Qt is imported until that is up."""

import json
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from rpmbank.bank.model import Bank
from rpmbank.labels import Labels, labels_path
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.screen_cases import SCREEN_CASES
from rpmbank_annotate.model import edits
from rpmbank_annotate.model.guide import Tool
from rpmbank_player.engines import ENGINES
from rpmbank_player.live.player import Player
from tests.banks import simulated_bank

pytestmark = pytest.mark.xdist_group("annotate")


def test_from_a_video_to_the_bank_that_the_command_builds(user, drive, video, cli, tmp_path):
    panel, truth = user.panel, drive.film.labels
    user.drop(video)
    assert "Press Find" in panel.hint.text()

    user.press(panel.label_step.tools[Tool.PIVOT])
    user.on_picture(truth.pivot)
    for tick in truth.ticks[:2]:
        user.on_picture(tick.xy)
    panel.label_step.rpm.setValue(round(truth.ticks[-1].rpm))
    user.on_picture(truth.ticks[-1].xy)
    assert user.labels.pivot == pytest.approx(truth.pivot, abs=1)
    assert [tick.rpm for tick in user.labels.ticks] == [0, 1000, truth.ticks[-1].rpm]
    overlay = panel.desk.stage.overlay
    assert overlay.pose.rpm == pytest.approx(1200, abs=100)

    user.press(panel.read_step.read)
    user.on_timeline((3.0, 3000))
    index = user.viewer.dims.current_step[0]
    assert drive.film.time_s[index] == pytest.approx(2.95, abs=0.12)
    assert overlay.pose.rpm == pytest.approx(drive.film.rpm[index], abs=100)

    pose = overlay.pose
    turned = replace(pose, angle_deg=float(pose.display.angle_of(pose.rpm + 300)))
    user.on_picture(*(p.needle_lines()[0].T @ (0.3, 0.7) for p in (pose, turned, turned)))
    assert user.session.needle.trace.rpm[index] == pytest.approx(pose.rpm + 300, abs=40)
    user.on_timeline((4.5, 5000), double=True)
    assert [pin.of for pin in user.labels.corrections] == ["needle", "engine"]
    assert user.session.track.fresh is not None

    user.on_timeline((6, 500), (6.5, 500), (7, 500))
    user.key("E")
    user.key("Ctrl+Z")
    assert not user.labels.spans
    user.key("Ctrl+Y")
    user.on_timeline((0.2, 500), (0.5, 500), (1.2, 500))
    user.choose(panel.timeline.bar.load, 1.0)
    user.key("Ctrl+S")
    saved = user.labels
    assert Labels.load(labels_path(video)) == saved

    user.open(video)
    assert user.labels == saved and user.session.track.fresh is not None
    user.press(panel.bank_step.build)
    user.files.append(tmp_path / "window.rpmbank")
    user.press(panel.bank_step.save)
    assert cli("build", video, "-o", tmp_path / "command.rpmbank").code == 0
    ours, theirs = (Bank.load(tmp_path / f"{name}.rpmbank") for name in ("window", "command"))
    assert np.array_equal(ours.sound.samples, theirs.sound.samples)
    assert np.array_equal(ours.cycles["time_s"], theirs.cycles["time_s"])
    assert ours.groups == theirs.groups and 1.0 in ours.trees
    assert not any(6.05 < time_s < 6.95 for time_s in ours.cycles["time_s"])

    user.viewer.dims.set_current_step(0, 40)
    assert user.plot.cursors[0].value() == pytest.approx(drive.film.time_s[40], abs=1e-3)
    frames = panel.desk.stage.layer.data
    raw = frames[40]
    user.key("H")
    assert not np.array_equal(frames[40], raw)
    assert np.array_equal(panel.desk.stage.overlay.pose.homography, np.eye(3))


def test_points_are_dragged_retyped_and_deleted_and_a_marker_drawn(user, labelled):
    user.open(labelled)
    before, step = user.labels, user.panel.label_step
    xy = np.array(before.ticks[3].xy)
    user.on_picture(xy, xy + 2, xy + 4)
    assert user.labels.ticks[3].xy == pytest.approx(xy + 4, abs=1.5)
    assert user.labels.ticks[:3] == before.ticks[:3]
    user.on_picture(before.ticks[5].xy)
    step.rpm.setValue(5100)
    assert user.labels.ticks[5].rpm == 5100
    user.key("Delete")
    assert [tick.rpm for tick in user.labels.ticks[4:6]] == [4000, 6000]

    user.viewer.fit_to_view()
    user.press(step.tools[Tool.MARKER])
    user.on_picture((60, 60), (100, 100), (180, 200))
    assert user.labels.marker == pytest.approx((60, 60, 120, 140), abs=2)
    for _ in range(4):
        user.press(user.panel.undo)
    assert user.labels == before
    assert not user.viewer.layers["marker"].data
    assert np.allclose(user.viewer.layers["ticks"].data[:, ::-1], [t.xy for t in before.ticks])


@pytest.mark.parametrize("name", ["straight bar", "segments in tens"])
def test_a_bar_or_a_number_is_labelled_and_read(user, tmp_path, name):
    film, step = SCREEN_CASES[name].film(duration_s=3, rate_hz=5), user.panel.label_step
    write_video(tmp_path / "screen.mp4", film.frames())
    user.open(tmp_path / "screen.mp4")
    user.choose(step.display, film.labels.display)
    assert not step.tools[Tool.PIVOT].isVisible()
    if film.labels.box:
        corner, size = np.reshape(film.labels.box, (2, 2))
        user.press(step.tools[Tool.BOX])
        user.on_picture(corner, corner + size / 2, corner + size)
        user.choose(step.multiplier, 10.0)
    else:
        user.press(step.tools[Tool.TICKS])
        for tick in film.labels.ticks[::8]:
            step.rpm.setValue(round(tick.rpm))
            user.on_picture(tick.xy)
    assert user.panel.desk.stage.overlay.pose.rpm == pytest.approx(film.shown[0], abs=80)
    user.press(user.panel.read_step.read)
    assert user.session.needle.trace.rpm == pytest.approx(film.shown, abs=80)


def test_find_dial_fills_the_layers_and_can_be_cancelled(user, drive, video, monkeypatch):
    found, go_on = drive.film.labels_at(drive.film.time_s[9]), threading.Event()

    def found_dial(take, progress):
        progress("looking", 0.5)
        go_on.wait()
        progress("looking", 1.0)
        return found

    monkeypatch.setattr("rpmbank_annotate.model.session.found_dial", found_dial)
    user.open(video)
    status = user.panel.status
    try:
        user.panel.label_step.find_dial.click()
        user.wait(lambda: status.bar.text() == "looking  50%")
        status.cancel.click()
    finally:
        go_on.set()
    user.wait()
    assert user.labels == Labels() and not status.bar.isVisible()
    user.press(user.panel.label_step.find_dial)
    assert user.viewer.dims.current_step[0] == 9
    assert len(user.viewer.layers["ticks"].data) == len(found.ticks)


def test_space_moves_the_picture_by_the_sound_cards_clock(user, video, monkeypatch):
    from rpmbank_annotate.window import speaker

    card = SimpleNamespace(playing=True, position_s=3.0, stop=lambda: None)
    monkeypatch.setattr(speaker, "play_sound", lambda sound, start_s: card)
    user.open(video)
    user.key("Space")
    user.wait(lambda: user.viewer.dims.current_step[0] == 30)
    user.key("Space")
    assert not user.panel.speaker.playing_recording


def test_a_bank_is_heard_live_or_else_rendered(user, sound, tmp_path, monkeypatch):
    user.open(sound)  # One picture in place of another is what an OpenGL driver may crash on.
    simulated_bank().save(tmp_path / "car.rpmbank")
    user.viewer.open(tmp_path / "car.rpmbank", plugin="rpmbank")
    user.wait()
    step, status = user.panel.bank_step, user.panel.status
    audition, plot = step.audition, step.audition.coverage
    assert [audition.engine.itemData(i) for i in range(len(audition.engine))] == list(ENGINES)

    audition.rpm.setValue(3000)
    user.wait()
    assert "no sound device" in status.text and "Render" in status.text
    user.files.append(tmp_path / "held.wav")
    user.press(step.render_to_file)
    assert firing_rpm(*soundfile.read(tmp_path / "held.wav")) == pytest.approx(3000, rel=0.01)

    monkeypatch.setattr(Player, "start", lambda player: player)
    user.press(audition.play)
    audition.rpm.setValue(4200)
    player = user.panel.speaker.player
    heard = np.concatenate([player.pull(480) for _ in range(200)])[-player.rate_hz :]
    assert firing_rpm(heard, player.rate_hz) == pytest.approx(4200, rel=0.01)
    user.choose(audition.script, audition.script.itemData(1))
    player.pull(480)
    assert player.status.script_s is not None

    played = []
    monkeypatch.setattr(user.panel.speaker, "play_group", played.append)
    group, (left, right, top, bottom) = list(plot.boxes.items())[-1]
    user.on_plot(plot, plot.getViewBox(), ((left + right) / 2, (top + bottom) / 2))
    assert np.array_equal(played[0].samples, user.workspace.bank.samples_of(group))


def firing_rpm(samples, rate_hz):
    spectrum = abs(np.fft.rfft(samples.reshape(len(samples), -1)[:, 0]))
    rpm = 30 * np.fft.rfftfreq(len(samples), 1 / rate_hz)
    return rpm[np.argmax(spectrum * (abs(rpm - 3600) < 1000))]


def test_a_sound_alone_opens_and_n_finds_its_gap(user, sound):
    samples, rate_hz = soundfile.read(sound)
    samples[6 * rate_hz : 7 * rate_hz] = 0
    soundfile.write(sound, samples, rate_hz)
    user.open(sound)
    assert user.plot.image.image is not None and not user.panel.label_step.isEnabled()
    user.press(user.panel.read_step.read)
    user.on_timeline((5.5, 500))
    user.key("N")
    assert user.workspace.selection == pytest.approx((6, 7), abs=0.5)


def test_naparis_other_views_do_not_load_every_frame(user, video, monkeypatch):
    user.open(video)
    recording, decoded = user.session.recording, set()
    image = recording.image
    monkeypatch.setattr(recording, "image", lambda index: decoded.add(index) or image(index))
    user.viewer.dims.ndisplay = 3
    user.viewer.dims.roll()
    user.wait()
    assert user.viewer.dims.displayed == (1, 2) and len(decoded) <= 1


def test_broken_files_give_messages(user, video, tmp_path):
    broken, status = tmp_path / "broken.mp4", user.panel.status
    broken.write_bytes(video.read_bytes()[:40])
    for opening in (user.open, lambda path: user.viewer.open(path, plugin="rpmbank")):
        user.workspace.say("")
        opening(broken)
        assert status.level == "error" and "broken.mp4" in status.text and not user.viewer.layers

    labels_path(video).write_text('{"pivot": "here"}')
    user.open(video)
    assert status.level == "error" and "pivot" in status.text and status.message.isVisible()

    ticks = [{"xy": [9, 9], "rpm": rpm} for rpm in (0, 0)]
    labels_path(video).write_text(json.dumps({"pivot": [9, 9], "ticks": ticks}))
    user.open(video)
    user.press(user.panel.read_step.read)
    assert status.level == "error" and "fault in rpmbank" not in status.text


def test_unsaved_work_is_asked_about(user, video, sound):
    user.open(video)
    user.workspace.edit(edits.pinned(user.labels, 1, 1200))
    user.answers += ["Cancel", "Cancel", "Save"]
    user.panel.window().close()
    assert user.panel.isVisible()
    user.open(sound)
    assert user.session.recording.path == video and not labels_path(video).exists()
    user.open(sound)
    assert user.session.recording.path == sound and Labels.load(labels_path(video)).corrections


def test_the_sample_opens_from_naparis_menu(user, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    user.viewer.open_sample("rpmbank", "drive")
    user.wait()
    assert user.labels.has_dial and tmp_path in user.session.document.path.parents
