"""The project as the window has it: with an open take, a cursor, a selection and workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from rpmbank.bank.model import Bank
from rpmbank.labels import Labels
from rpmbank_annotate.model import edits, guide, keyframes, review
from rpmbank_annotate.model.entry import Entry, reading_step, survey_step
from rpmbank_annotate.model.guide import TOOLS, Tool
from rpmbank_annotate.model.project import Project
from rpmbank_annotate.model.session import Goal, Session
from rpmbank_annotate.window.voice import Voice

PAINTING_MS = 300  # left to a new take's layers, before workers compete for the interpreter


class Workspace(Voice):
    """`changed` is emitted for the labels, a result, the tool or the selection."""

    opened = Signal()  # another take, or none
    found = Signal()  # the dial, or another keyframe's, which is to be brought into view
    moved = Signal()  # the cursor
    revealed = Signal(float, float)  # a stretch of time should be brought into view

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.project: Project | None = None
        self.entry: Entry | None = None  # It has no session if its recording cannot be opened.
        self.session: Session | None = None
        self.opened_bank: Bank | None = None
        self.time_s, self.tick_rpm = 0.0, 0.0
        self.selection: tuple[float, float] | None = None
        self.tool: Tool | None = None
        self.stabilized = self.whole_band = self._had_dial = False
        self.goal: Goal | None = None
        self._takes_runners = [self.new_runner() for _ in range(4)]
        self.runner, self.glance_runner, self._drawer, self._recaller = self._takes_runners
        self._surveyor, self.reader = self.new_runner(), self.new_runner()
        self.reader.stopped.connect(self.look_up)
        for runner in (self.runner, self._recaller):
            runner.done.connect(self._step_done)
        self.runner.failed.connect(self.cancel)
        self._drawer.done.connect(self._advance)
        self._surveyor.done.connect(self._advance)
        self._settling = QTimer(self, singleShot=True, interval=PAINTING_MS, timeout=self.look_up)

    @property
    def idle(self) -> bool:
        return super().idle and not self._settling.isActive()

    @property
    def bank(self) -> Bank | None:
        """The bank to hear: the one that was opened or built last."""
        return self.opened_bank or (self.project.bank.latest if self.project else None)

    @property
    def is_one_take(self) -> bool:
        return self.project is None or len(self.project.entries) == 1

    @property
    def index(self) -> int:
        """The frame at the cursor."""
        return self.session.recording.index_at(self.time_s) if self.session else 0

    @property
    def stem(self) -> Path:
        """Where files that are made from the project belong, less their ending."""
        return (self.project.path if self.project else Path("engine")).absolute().with_suffix("")

    @property
    def warnings(self) -> list[str]:
        held = [holder.warnings for holder in (self.session, self.project) if holder]
        return list(dict.fromkeys(map(self.worded, chain(*held, *self.remarks.values()))))

    def take_project(self, project: Project | None) -> None:
        for runner in self.runners:
            runner.cancel()
        self.project, self.opened_bank, self.remarks = project, None, {}
        self.folder = project.path.parent if project else None
        self.take(None, None)

    def take(self, entry: Entry | None, session: Session | None) -> None:
        for runner in self._takes_runners:
            runner.cancel()
        if self.session is not None:
            self.session.recording.close()
        self.entry, self.session, self.goal = entry, session, None
        if self.project is not None:
            self.project.current = entry
        self.selection, self.tool, self.stabilized, self.time_s = None, None, False, 0.0
        self.say("")
        if session is not None:
            self.time_s = float(session.recording.times_s[session.reference_index])
            self.tick_rpm = edits.next_tick_rpm(session.labels)
            self._had_dial = session.labels.has_dial
            if fault := session.document.fault:
                self.say(f"{fault} Or start afresh here: saving keeps a copy of it.", "error")
        self.opened.emit()
        self.changed.emit()
        self.moved.emit()

    def look_up_soon(self) -> None:
        self._settling.start()
        self.changed.emit()

    def look_up(self) -> None:
        """Take up what the cache has: of the open take, and of the others for the list."""
        if self.session is not None:
            self._recaller.run(self.session.recall_step())
        if self.project is not None:
            self._surveyor.run(survey_step(self.project.entries))
        self._advance()

    def read_all(self) -> None:
        """Find, read and track every take, in the background."""
        if self.project is not None and self.reader.step is None:
            self.say("")
            self.reader.run(reading_step(self.project.entries, self.project.titles))
            self.changed.emit()

    def update(self, **fields: Any) -> None:
        """Set `selection`, `tool`, `tick_rpm`, `opened_bank` or a way of viewing, and say so."""
        if any(getattr(self, name) != value for name, value in fields.items()):
            for name, value in fields.items():
                setattr(self, name, value)
            self._advance()

    def seek(self, time_s: float, keyframe: int | None = None) -> None:
        """Move the cursor, and work on the gauge that holds there, or on that of `keyframe`."""
        if (session := self.session) is not None:
            self.time_s = min(max(float(time_s), 0.0), session.recording.duration_s)
            before = session.keyframe
            session.keyframe = before if keyframe is None else keyframe
            session.follow(self.index)
            if session.keyframe != before:
                self.tool, self._had_dial = None, session.labels.has_dial
                self.tick_rpm = edits.next_tick_rpm(session.labels)
                self.changed.emit()
            self.moved.emit()
            if session.keyframe != before:
                self.found.emit()

    def select(self, start_s: float, end_s: float) -> None:
        self.revealed.emit(start_s, end_s)
        self.seek(start_s)
        self.update(selection=(start_s, end_s))

    def reach(self, goal: Goal) -> None:
        if self.session is not None:
            self.say("")
            self.goal, self.tool = goal, None
            self._had_dial &= goal is not Goal.DIAL
            self._advance()

    def cancel(self) -> None:
        self.goal = None
        self.runner.cancel()
        self.changed.emit()

    def edit(self, labels: Labels) -> None:
        with self.editing():
            if self.session is not None:
                self.session.edit(labels)

    def undo(self) -> None:
        with self.editing():
            if self.session is not None:
                self.session.document.undo()

    def redo(self) -> None:
        with self.editing():
            if self.session is not None:
                self.session.document.redo()

    @contextmanager
    def editing(self) -> Iterator[None]:
        """After the block, track again if that is quick, and stop work that is now in vain."""
        session = self.session
        before, ticks = (session.entry.take, session.labels.ticks) if session else (None, ())
        with self.reporting():
            yield
        if session is not None and before is not None and session.entry.take != before:
            self.say("")  # It was about the take as it had been.
            assert isinstance(before.labels, Labels)
            is_shared = session.entry.company[1:] and before.vehicle is None
            if is_shared and session.labels.cylinders != before.labels.cylinders:
                self.say(guide.ONE_ENGINE)
            session.follow(self.index)
            if session.labels.ticks != ticks:
                self.tick_rpm = edits.next_tick_rpm(session.labels)
            if keyframes.gauges_only(before.labels) != keyframes.gauges_only(
                session.document.labels
            ):
                self.goal, self._had_dial = None, session.labels.has_dial
            if self.goal is None and session.track.latest and not session.needs_reading:
                self.goal = Goal.TRACK
            session.note_doubts()
        self._advance()

    def _step_done(self) -> None:
        session = self.session
        assert session is not None
        self.tick_rpm = edits.next_tick_rpm(session.labels)
        session.note_doubts()
        if session.labels.has_dial and not self._had_dial:
            self._had_dial = True
            self.seek(session.labels.reference_time)  # The dial was found on this frame.
            self.found.emit()
        if self.goal is Goal.DIAL and self.sender() is self.runner:
            self.goal = None
            if not session.labels.has_dial:
                self.tool = TOOLS[session.labels.display][0]
                if session.labels.keyframes:
                    self.say("No rev counter was found in this frame. Try another, or label it.")
        elif (track := session.track.fresh) and self.is_silent:
            self.say(review.findings_text(track))
        self._advance()

    def _advance(self) -> None:
        step = self.session.next_step(self.goal, self.index) if self.session and self.goal else None
        if step is None:
            self.goal = None
            self.runner.cancel()
        else:
            self.runner.run(step)
        session = None if self._settling.isActive() else self.session
        if session and (picture := session.picture_step(whole_band=self.whole_band)):
            self._drawer.run(picture)
        self.changed.emit()
