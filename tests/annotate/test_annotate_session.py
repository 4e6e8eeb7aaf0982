import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from rpmbank.building.results import only_kept
from rpmbank.errors import RpmbankError
from rpmbank.findings import Finding, Kind, gathered
from rpmbank.labels import Labels
from rpmbank.media.sound import Sound
from rpmbank.media.video import Video
from rpmbank.media.video_writer import write_video
from rpmbank.progress import quiet
from rpmbank.synthetic.cluster_cases import CASES
from rpmbank.tracking.result import Dropped
from rpmbank_annotate import needs
from rpmbank_annotate.model import agenda, drawing, edits, review
from rpmbank_annotate.model.entry import survey_step
from rpmbank_annotate.model.guide import Tool, next_hint
from rpmbank_annotate.model.project import Project
from rpmbank_annotate.model.recording import Frames, Recording
from rpmbank_annotate.model.resynthesis import resynthesis
from rpmbank_annotate.model.session import Goal, Session
from rpmbank_annotate.model.wording import control
from rpmbank_player.measures import pitch_errors

pytestmark = pytest.mark.xdist_group("annotate")


def opened(path):
    project = Project.open([path])
    return project, Session(Recording(path), project.entries[0])


def run(step):
    step.keep(step.work(quiet))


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
    project, session = opened(labelled)
    session.reach(Goal.TRACK)
    run(project.bank_step())
    labels = session.labels

    def fresh_after(edited):
        session.document.edit(edited)
        return [r.fresh is not None for r in (session.reading, session.track, project.bank)]

    assert fresh_after(edits.marked(labels, 1, 2, exclude=True)) == [True, True, False]
    assert fresh_after(edits.pinned(labels, 1, 1200, of="needle")) == [True, False, False]
    assert fresh_after(edits.changed(labels, pivot=(300.0, 130.0))) == [False, False, False]
    assert fresh_after(labels) == [True, True, True]


def test_a_sound_alone_is_tracked_and_its_doubts_are_listed(drive, sound):
    project, session = opened(sound)
    assert "Press Read" in next_hint(project, session, None)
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
    found = session.doubts
    assert found == [Dropped(1, 3, "knock, speech"), dropped[2]]
    items = agenda.items_of(project.entries, session)
    assert [agenda.next_item(items, 0, time_s).start_s for time_s in (0, 1, 5)] == [1, 5, 1]
    assert agenda.next_item(items, 0, 5, backward=True).start_s == 1
    session.document.edit(edits.marked(session.labels, 1, 3, exclude=True))
    assert session.doubts == [dropped[2]]
    session.document.edit(edits.judged(session.labels, 5, 6, "accept"))
    assert not session.doubts


def test_what_the_command_built_is_ready_at_once(video, cli, tmp_path):
    project, session = opened(video)
    run(survey_step(project.entries))
    assert project.entries[0].state == "new"
    assert cli("build", video, "-o", tmp_path / "car.rpmbank").code == 0
    run(survey_step(project.entries))
    assert project.entries[0].state in ("read", "in doubt")
    run(session.recall_step())
    assert session.next_step(Goal.TRACK) is None and session.needle and not project.unsaved

    session.document.edit(edits.judged(session.labels, 0, 9, "accept"))
    assert project.entries[0].state == "reviewed"
    project.entries[0].document.save()
    opened(video)[1].reach(Goal.TRACK, progress=only_kept)  # which allows no work


def test_pins_follow_a_change_of_cylinders(sound):
    project, session = opened(sound)
    session.document.edit(edits.pinned(session.labels, 4.5, 5000))
    session.reach(Goal.TRACK)
    before = session.track.fresh.trace.rpm
    assert [warning.kind for warning in project.warnings] == [Kind.ASSUMED]
    project.set_engine("cylinders", 2)
    session.reach(Goal.TRACK)
    assert np.nanmax(abs(session.track.fresh.trace.rpm / before - 2)) < 0.1 and not project.warnings
    session.document.undo()
    assert (session.labels.corrections[0].rpm, session.labels.cylinders) == (5000, None)


def test_a_failed_lock_names_the_switch_that_gets_past_it(drive, labelled):
    noise = np.random.default_rng(0).normal(0, 0.1, (120_000, 1)).astype(np.float32)
    write_video(labelled, drive.film.frames(), sound=Sound(noise, 16_000))
    project, session = opened(labelled)
    faster = [2.8 * tick.rpm for tick in session.labels.ticks]
    session.document.edit(
        edits.with_ticks(session.labels, [t.xy for t in session.labels.ticks], faster)
    )
    with pytest.raises(RpmbankError) as refusal:
        session.reach(Goal.TRACK)
    said = refusal.value.findings[0].worded(control)
    assert "“Lock”" in said and "--" not in said
    while step := session.picture_step():
        run(step)
    assert session.spectrogram.fresh.top_rpm > np.nanmax(session.needle.trace.rpm) > 13_000
    project.set(session.entry, "lock", False)
    session.reach(Goal.TRACK)
    assert session.track.fresh


def test_a_video_without_sound_says_so_before_it_is_read(drive, video):
    write_video(video, drive.film.frames())
    assert "no sound" in opened(video)[1].warnings[0].text


def test_a_warning_that_takes_share_is_given_once():
    said = [("a.wav", 4), ("b.wav", 4), ("b.wav", 6), ("b.wav", 6)]
    found = gathered(Finding(Kind.ASSUMED, {"cylinders": count}, take=take) for take, count in said)
    assert [(one.take, one.figures["cylinders"]) for one in found] == [("2 takes", 4), ("b.wav", 6)]


def test_the_resynthesis_is_on_the_recordings_clock_and_as_loud(sound):
    project, session = opened(sound)
    session.reach(Goal.TRACK)
    run(project.bank_step())
    run(session.picture_step())
    trace, recorded = session.track.fresh.trace, session.sound.fresh
    made = resynthesis(project.bank.fresh, "ramp", trace, recorded, quiet)
    assert (
        np.median(pitch_errors(made.samples, trace, rate_hz=made.rate_hz, firings_per_turn=2))
        < 0.005
    )
    assert made.samples.std() == pytest.approx(recorded.samples.std(), rel=0.1)


@pytest.mark.parametrize(("case", "is_light"), [("red on light", True), ("red on dark", False)])
def test_a_white_dial_is_told_from_a_dark_one(tmp_path, case, is_light):
    film = CASES[case].film(duration_s=0.1)
    write_video(tmp_path / "dial.mp4", film.frames())
    assert drawing.is_light_at(Recording(tmp_path / "dial.mp4"), film.labels) == is_light


def test_the_hint_leads_through_labelling(drive, video):
    (project, session), labels = opened(video), drive.film.labels
    assert "Press Find" in next_hint(project, session, None)
    assert "Click the pivot" in next_hint(project, session, Tool.PIVOT)
    session.document.edit(Labels(pivot=labels.pivot))
    assert "tick for 2,000 rpm" in next_hint(project, session, Tool.TICKS, tick_rpm=2000)
    session.document.edit(labels)
    assert "Press Read" in next_hint(project, session, None)
    session.document.edit(edits.with_ticks(labels, [(9, 9), (9000, 9)], [0, 1000]))
    assert "outside the frame" in next_hint(project, session, None)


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
