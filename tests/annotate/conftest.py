import os
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import screen
from rpmbank.errors import RpmbankError
from rpmbank.labels import labels_path
from rpmbank.media.sound import Sound, read_sound
from rpmbank.media.video_writer import write_video
from rpmbank.media.writer import write_sound
from rpmbank.synthetic.cluster import Camera, Film
from rpmbank.synthetic.engine import engine_sound
from rpmbank.tables.writer import write_table
from rpmbank.trace import Trace
from rpmbank_annotate.needs import check_needs
from rpmbank_player.live.device import SoundCardError
from rpmbank_player.live.player import Player

DRIVE = Trace([0, 1.5, 4, 5, 7.5], [1200, 1200, 5000, 5000, 1200])


@pytest.fixture(scope="session")
def drive(tmp_path_factory):
    """A short film at a variable frame rate, its sound by itself, and the truth."""
    folder = tmp_path_factory.mktemp("drive")
    times_s = np.round(np.cumsum(np.resize([0.1, 0.06, 0.14], 75)) - 0.1, 3)

    def rpm_at(time_s):
        return np.interp(time_s, DRIVE.time_s, DRIVE.rpm)

    film = Film(times_s, rpm_at(times_s), camera=Camera(size_px=(480, 270), radius=0.36))
    sound = engine_sound(DRIVE, rate_hz=16_000)
    write_video(folder / "drive.mp4", film.frames(), sound=sound)
    write_sound(folder / "drive.wav", sound)
    return SimpleNamespace(
        video=folder / "drive.mp4", sound=folder / "drive.wav", film=film, rpm_at=rpm_at
    )


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    """A take that an earlier test has read would be ready at once."""
    monkeypatch.setenv("RPMBANK_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def folder(drive, tmp_path):
    """A labelled video; a sound with a log; and a video with a separate recorder."""
    folder, log_s = tmp_path / "car", np.arange(0, 7.5, 0.1)
    folder.mkdir()
    for name in ("a.mp4", "c.mp4"):
        drive.film.labels.save(labels_path(shutil.copyfile(drive.video, folder / name)))
    shutil.copyfile(drive.sound, folder / "b.wav")
    write_table(folder / "b.csv", {"time_s": log_s + 9, "rpm": drive.rpm_at(log_s)})
    sound = read_sound(drive.sound)
    write_sound(folder / "recorder.wav", Sound(np.pad(sound.samples, ((8000, 0), (0, 0))), 16_000))
    return folder


@pytest.fixture
def video(drive, tmp_path):
    """A copy without labels."""
    return shutil.copyfile(drive.video, tmp_path / "my drive.mp4")


@pytest.fixture
def labelled(drive, video):
    drive.film.labels.save(labels_path(video))
    return video


@pytest.fixture
def sound(drive, tmp_path):
    return shutil.copyfile(drive.sound, tmp_path / "engine.wav")


@pytest.fixture(scope="session")
def window():
    pytest.importorskip("napari", reason="the gui extra is not installed")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NAPARI_CONFIG", "")  # The user's settings are neither read nor written.
        if not screen.missing():
            for name, value in screen.start_screen().items():
                patch.setenv(name, value)
        elif sys.platform == "linux" and not os.environ.get("DISPLAY"):
            pytest.skip(screen.missing())
        try:
            check_needs()
        except RpmbankError as error:
            pytest.skip(str(error))
        from rpmbank_annotate.window.launch import open_window
        from tests.annotate.user import User

        viewer, panel = open_window()
        yield User(viewer, panel)
        viewer.close()


@pytest.fixture
def user(window, own_cache, monkeypatch):
    """At an empty window with no sound card. `answers` and `files` are given to its dialogs."""
    from rpmbank_annotate.window import dialogs, speaker

    def no_card(*_, **__):
        raise SoundCardError("There is no sound device to play on. Connect one.")

    def answer(*_, **__):
        return dialogs.Answer[window.answers.pop(0)]

    crashes, window.answers, window.files = [], [], []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: crashes.append(error))
    monkeypatch.setattr(dialogs, "whether_to_save", answer)
    monkeypatch.setattr(dialogs, "file_to_write", lambda *_: window.files.pop(0))
    monkeypatch.setattr(dialogs, "whether_to_restore", lambda *_: window.answers.pop(0) == "Yes")
    monkeypatch.setattr(speaker, "play_sound", no_card)
    monkeypatch.setattr(Player, "start", no_card)
    yield window
    unasked, window.answers = window.answers, ["Discard"] * 2
    window.viewer.layers.clear()
    window.wait()
    if crashes:
        raise crashes[0]
    assert not unasked
