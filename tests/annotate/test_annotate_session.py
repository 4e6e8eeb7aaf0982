import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from rpmbank.labels import Labels
from rpmbank.media.video import Video
from rpmbank.tracking.result import Dropped
from rpmbank_annotate import needs
from rpmbank_annotate.model import drawing, edits, review
from rpmbank_annotate.model.guide import Tool, next_hint
from rpmbank_annotate.model.recording import Frames, Recording
from rpmbank_annotate.model.session import Goal, Session

pytestmark = pytest.mark.xdist_group("annotate")


def test_the_model_imports_no_qt():
    program = (
        "import sys, rpmbank_annotate.model.guide, rpmbank_annotate.model.drawing;"
        "print({'qtpy', 'napari', 'PyQt6'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_any_frame_equals_decoding_in_order(video):
    in_order = [frame.image()[..., ::-1] for frame in Video(video).frames()]
    frames = Frames(Recording(video))
    assert frames.shape == np.shape(in_order)
    for index in np.random.default_rng(0).permutation(len(frames))[:12]:
        assert np.array_equal(frames[index], in_order[index])
    assert np.array_equal(frames[3:5, :9, :, 0], np.array(in_order)[3:5, :9, :, 0])


def test_one_frame_is_read_before_the_video_is(drive, video):
    recording = Recording(video)
    for index in (0, 30):
        pose = drawing.glance(recording, drive.film.labels, index)
        assert pose.rpm == pytest.approx(drive.film.rpm[index], abs=80)
        hub, tip = pose.needle_lines()[0]
        assert pose.grips((hub + tip) / 2)
        assert not pose.grips(hub - (tip - hub) / 2)


def test_an_edit_outdates_only_what_depends_on_it(labelled):
    session = Session(Recording(labelled))
    session.reach(Goal.BANK)
    labels = session.labels

    def fresh_after(edited):
        session.document.edit(edited)
        return [r.fresh is not None for r in (session.reading, session.track, session.bank)]

    assert fresh_after(edits.marked(labels, 1, 2, exclude=True)) == [True, True, False]
    assert fresh_after(edits.pinned(labels, 1, 1200, of="needle")) == [True, False, False]
    assert fresh_after(edits.changed(labels, pivot=(300.0, 130.0))) == [False, False, False]
    assert fresh_after(labels) == [True, True, True]


def test_a_sound_alone_is_tracked_and_its_doubts_are_listed(drive, sound):
    session = Session(Recording(sound))
    assert "Press Read" in next_hint(session, None)
    session.document.edit(Labels(cylinders=4))
    session.reach(Goal.TRACK)
    trace = session.track.fresh.trace
    assert np.nanmedian(abs(trace.rpm / drive.rpm_at(trace.time_s) - 1)) < 0.01
    assert {stretch.state for stretch in review.stretches(session.track.fresh, session.labels)} == {
        "constant", "accelerate", "decelerate",
    }  # fmt: skip

    sure = replace(trace, confidence=np.ones(len(trace.rpm)))
    dropped = Dropped(1, 2, "knock"), Dropped(1.5, 3, "speech"), Dropped(5, 6, "knock")
    session.track.latest = replace(session.track.latest, trace=sure, dropped=dropped)
    found = review.doubts(session)
    assert found == [Dropped(1, 3, "knock, speech"), dropped[2]]
    assert [review.next_doubt(found, time_s).start_s for time_s in (0, 1, 5)] == [1, 5, 1]
    assert review.next_doubt(found, 5, backward=True).start_s == 1
    session.document.edit(edits.marked(session.labels, 1, 3, exclude=True))
    assert review.doubts(session) == [dropped[2]]


def test_the_hint_leads_through_labelling(drive, video):
    session, labels = Session(Recording(video)), drive.film.labels
    assert "Press Find" in next_hint(session, None)
    assert "Click the pivot" in next_hint(session, Tool.PIVOT)
    session.document.edit(Labels(pivot=labels.pivot))
    assert "tick for 2,000 rpm" in next_hint(session, Tool.TICKS, tick_rpm=2000)
    session.document.edit(labels)
    assert "Press Read" in next_hint(session, None)
    session.document.edit(edits.with_ticks(labels, [(9, 9), (9000, 9)], [0, 1000]))
    assert "outside the frame" in next_hint(session, None)


def test_without_the_extra_the_command_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(needs, "find_spec", lambda name: None)
    outcome = cli("annotate")
    assert outcome.code and "rpmbank[gui]" in outcome.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_without_a_screen_the_command_says_so(cli, monkeypatch):
    monkeypatch.setattr(needs, "find_spec", lambda name: True)
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    outcome = cli("annotate")
    assert outcome.code and "no screen" in outcome.err
