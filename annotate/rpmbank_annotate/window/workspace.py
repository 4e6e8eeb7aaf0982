"""The session as the window has it: with a cursor, a selection, workers and things to say."""

import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qtpy.QtCore import QObject, Signal

from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.files import check_output
from rpmbank.labels import Labels
from rpmbank_annotate.model import edits, review
from rpmbank_annotate.model.guide import TOOLS, Tool
from rpmbank_annotate.model.session import Goal, Session
from rpmbank_annotate.window.jobs import Runner


class Workspace(QObject):
    opened = Signal()  # another session, or none
    changed = Signal()  # the labels, a result, the tool or the selection
    found = Signal()  # the dial
    moved = Signal()  # the cursor
    revealed = Signal(float, float)  # a stretch of time should be brought into view
    said = Signal(str, str)  # a message, and "note", "warning" or "error"

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.session: Session | None = None
        self.opened_bank: Bank | None = None
        self.time_s = 0.0
        self.selection: tuple[float, float] | None = None
        self.tool: Tool | None = None
        self.tick_rpm = 0.0
        self.stabilized = False
        self.goal: Goal | None = None
        self.runners: list[Runner] = []
        self.runner, self._picture_runner = self.new_runner(), self.new_runner()
        self.glance_runner = self.new_runner()
        self._level = "note"  # of the message that is showing
        self.runner.done.connect(self._step_done)
        self.runner.failed.connect(self.cancel)
        self._picture_runner.done.connect(self.changed)

    def new_runner(self) -> Runner:
        runner = Runner(self)
        runner.failed.connect(self.complain)
        runner.warned.connect(self._warn)
        self.runners.append(runner)
        return runner

    @property
    def idle(self) -> bool:
        return all(runner.idle for runner in self.runners)

    @property
    def bank(self) -> Bank | None:
        """The bank to hear: the one that was opened or built last."""
        return self.opened_bank or (self.session.bank.latest if self.session else None)

    @property
    def index(self) -> int:
        """The frame at the cursor."""
        return self.session.recording.index_at(self.time_s) if self.session else 0

    @property
    def stem(self) -> Path:
        """Where files that are made from the recording belong, less their ending."""
        path = self.session.recording.path if self.session else Path("engine")
        return path.absolute().with_suffix("")

    def take(self, session: Session | None) -> None:
        for runner in self.runners:
            runner.cancel()
        if self.session is not None:
            self.session.recording.close()
        self.session, self.opened_bank, self.goal = session, None, None
        self.selection, self.tool, self.stabilized, self.time_s = None, None, False, 0.0
        self.say("")
        if session is not None:
            recording, labels = session.recording, session.labels
            self.time_s = float(recording.times_s[session.reference_index])
            self.tick_rpm = edits.next_tick_rpm(labels)
            if recording.no_sound:
                self.say(recording.no_sound, "warning")
            if fault := session.document.fault:
                self.say(f"{fault} Or start afresh here: saving keeps a copy of it.", "error")
        self.opened.emit()
        self._advance()
        self.moved.emit()

    def update(self, **fields: Any) -> None:
        """Set `selection`, `tool`, `tick_rpm`, `stabilized` or `opened_bank`, and say so."""
        if any(getattr(self, name) != value for name, value in fields.items()):
            for name, value in fields.items():
                setattr(self, name, value)
            self.changed.emit()

    def seek(self, time_s: float) -> None:
        if self.session is not None:
            self.time_s = min(max(float(time_s), 0.0), self.session.recording.duration_s)
            self.moved.emit()

    def reach(self, goal: Goal) -> None:
        if self.session is not None:
            self.say("")
            self.goal = goal
            if goal is Goal.BANK:
                self.opened_bank = None
            self.tool = None
            self._advance()

    def cancel(self) -> None:
        self.goal = None
        self.runner.cancel()
        self.changed.emit()

    def edit(self, labels: Labels) -> None:
        with self._editing() as session:
            session.document.edit(labels)

    def undo(self) -> None:
        if self.session is not None:
            with self._editing() as session:
                session.document.undo()

    def redo(self) -> None:
        if self.session is not None:
            with self._editing() as session:
                session.document.redo()

    def mark(self, **fields: Any) -> None:
        """Set `exclude`, `state` or `load` over the selection."""
        if self.session is not None and self.selection is not None:
            self.edit(edits.marked(self.session.labels, *self.selection, **fields))

    def clear_selected(self) -> None:
        if self.session is not None and self.selection is not None:
            self.edit(edits.cleared(self.session.labels, *self.selection))

    def go_to_doubt(self, *, backward: bool = False) -> None:
        if self.session is None or not (self.session.track.latest or self.session.needle):
            self.say("Read the recording first: until then nothing is doubtful.")
            return
        found = review.doubts(self.session)
        here = [d for d in found if d.start_s <= self.time_s < d.end_s and not self.selection]
        doubt = here[0] if here else review.next_doubt(found, self.time_s, backward=backward)
        if doubt is None:
            self.say("No doubtful span is left.")
            return
        self.say(
            f"Doubtful span {found.index(doubt) + 1} of {len(found)}, {doubt.start_s:.1f} to "
            f"{doubt.end_s:.1f} s: {doubt.reason}. "
            "Drag the needle or double-click the right RPM to correct it. E excludes it."
        )
        self.revealed.emit(doubt.start_s, doubt.end_s)
        self.seek(doubt.start_s)
        self.update(selection=(doubt.start_s, doubt.end_s))

    def save(self, path: Path | None = None) -> bool:
        """Whether the labels were written."""
        if self.session is None:
            return False
        document = self.session.document
        with self.reporting():
            check_output(path or document.path, self.session.recording.path)
            document.save(path)
            self.say(f"Saved {document.path.name}.")
            self.changed.emit()
            return True
        return False

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show the block's warnings, or the user's fault that ends it, as a message."""
        try:
            with collected_warnings() as warnings:
                yield
        except (RpmbankError, OSError) as error:
            self.complain(error)
        else:
            if warnings:
                self._warn("\n".join(warnings))

    def say(self, message: str, level: str = "note") -> None:
        if self.session is not None:  # The folder is known, and is too long for the panel.
            folder = self.session.recording.path.parent
            message = message.replace(f"{folder}{os.sep}", "") if folder.name else message
        self._level = level
        self.said.emit(message, level)

    def complain(self, error: Exception) -> None:
        if isinstance(error, RpmbankError):
            message = str(error)
        elif isinstance(error, OSError):
            message = f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."
        else:
            traceback.print_exception(error)
            message = f"This is a fault in rpmbank: {error!r}. Your labels can still be saved."
        self.say(message, "error")

    def _warn(self, message: str) -> None:
        self.say(message, "warning")

    @contextmanager
    def _editing(self) -> Iterator[Session]:
        """After the block, track again if that is quick, and stop work that is now in vain."""
        session = self.session
        assert session is not None
        before = session.labels
        yield session
        if session.labels != before and self._level == "note":  # It was about the old labels.
            self.say("")
        if session.labels.ticks != before.ticks:
            self.tick_rpm = edits.next_tick_rpm(session.labels)
        if edits.with_dial_of(before, session.labels) != before:
            self.goal = None
        if self.goal is None and session.track.latest and not session.needs_reading:
            self.goal = Goal.TRACK
        self._advance()

    def _step_done(self) -> None:
        session = self.session
        assert session is not None
        self.tick_rpm = edits.next_tick_rpm(session.labels)
        if session.labels.has_dial and session.needs_reading and not session.dial_not_found:
            self.seek(session.labels.reference_time)  # The dial was found on this frame.
            self.found.emit()
        if self.goal is Goal.DIAL:
            self.goal = None
            if not session.labels.has_dial:
                self.tool = TOOLS[session.labels.display][0]
        elif (track := session.track.fresh) and self._level == "note":
            self.say(review.findings_text(track))
        self._advance()

    def _advance(self) -> None:
        step = self.session.next_step(self.goal) if self.session and self.goal else None
        if step is None:
            self.goal = None
            self.runner.cancel()
        else:
            self.runner.run(step)
        if self.session is not None and (picture := self.session.picture_step()):
            self._picture_runner.run(picture)
        self.changed.emit()
