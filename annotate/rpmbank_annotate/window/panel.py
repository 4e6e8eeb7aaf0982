"""The plugin's widget: the steps down the side of the window, its two other docks, and the keys."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import QMainWindow, QSizePolicy, QWidget

from rpmbank_annotate.model import guide
from rpmbank_annotate.model.session import Goal
from rpmbank_annotate.plugin import sample_copy
from rpmbank_annotate.window import look
from rpmbank_annotate.window.agenda_list import AgendaList
from rpmbank_annotate.window.bank_step import BankStep
from rpmbank_annotate.window.banker import Banker
from rpmbank_annotate.window.comparer import Comparer
from rpmbank_annotate.window.desk import Desk
from rpmbank_annotate.window.dial_steps import LabelStep, ReadStep
from rpmbank_annotate.window.docks import Docks
from rpmbank_annotate.window.drops import open_drops
from rpmbank_annotate.window.keyframe_row import KeyframeRow
from rpmbank_annotate.window.pages import Pages
from rpmbank_annotate.window.reviewer import Reviewer
from rpmbank_annotate.window.speaker import Speaker
from rpmbank_annotate.window.status import Status
from rpmbank_annotate.window.takes import Takes
from rpmbank_annotate.window.timeline import Timeline
from rpmbank_annotate.window.workspace import Workspace

CONTROL = Qt.KeyboardModifier.ControlModifier
MENU_KEYS = (Qt.Key.Key_E, Qt.Key.Key_O, Qt.Key.Key_S, Qt.Key.Key_Y)  # with Ctrl
HINT_LINES = 2
WIDTH_PX = 366
TIMELINE_SHARE = {True: 0.36, False: 0.62}  # of the window's height, with a picture and without


class Panel(QWidget):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        # napari hands over a proxy, whose Qt objects Qt's own methods refuse.
        self._viewer = viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.workspace = workspace = Workspace(self)
        self.speaker = Speaker(workspace)
        self.banker = banker = Banker(workspace)
        self.label_step, self.read_step = LabelStep(workspace), ReadStep(workspace)
        self.bank_step = BankStep(workspace, self.speaker, banker)
        audition = self.bank_step.audition
        self.comparer = Comparer(workspace, self.speaker, banker, audition.engine.currentData)
        self.reviewer = reviewer = Reviewer(workspace, lambda entry: self.desk.show_take(entry))
        self.timeline = Timeline(workspace, self.speaker, self.comparer, reviewer)
        self.keyframes, self.agenda = KeyframeRow(workspace), AgendaList(workspace, reviewer)
        self._docks = Docks(viewer, self)
        self._window: QMainWindow | None = self._docks.add(self.timeline, "timeline", "bottom")
        self.desk = Desk(viewer, workspace, self._window)
        self.takes = Takes(workspace, self.desk)
        self._docks.add(self.takes, "takes", "left")
        self.pages = Pages(workspace, self.agenda, self.takes.options, audition)
        audition.wanted.connect(self.desk.show_take)
        runners = (
            workspace.runner,
            workspace.reader,
            banker.builder,
            banker.writer,
            self.comparer.runner,
        )
        self.status = Status(workspace, [*runners, audition.runner])
        self.open = look.button(
            "Open…", self.desk.choose_and_open, "Recordings, a project or a bank"
        )
        self.open_folder = look.button("Folder…", self.desk.choose_folder, "Open a folder of takes")
        self.save = look.button("Save", self.desk.saver.save, "The labels and the project (Ctrl+S)")
        self.reopen = self._docks.button
        self.undo = look.button("Undo", reviewer.undo, "Ctrl+Z")
        self.redo = look.button("Redo", workspace.redo, "Ctrl+Shift+Z")
        self.sample = look.button(
            "Try the sample recording", lambda: self.desk.open(sample_copy()), "A simulated engine"
        )
        # A hint that grew and shrank would move the buttons from under the mouse.
        self.hint = look.Paragraph(least_lines=HINT_LINES)
        self._lay_out()
        open_drops(self, self.desk.open)

        self._window.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        self._window.installEventFilter(self)
        self._keys = self._bind_keys()
        self._arrange_soon = QTimer(self, singleShot=True, interval=0, timeout=self._arrange)
        self.desk.staged.connect(self._staged)
        workspace.changed.connect(self._show)
        workspace.found.connect(self.desk.zoom)
        self._show()

    def sizeHint(self) -> QSize:
        return QSize(WIDTH_PX, 600)

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Close and self._window is not None:
            if not self.desk.saver.may_close():
                event.ignore()
                return True
            if event.spontaneous():  # Closed from the program, napari does not ask a second time.
                QTimer.singleShot(0, lambda: QWidget.close(watched))
                event.ignore()
            self._leave()
            return event.spontaneous()
        shortcut = kind == QEvent.Type.ShortcutOverride and self.workspace.project is not None
        if shortcut and event.modifiers() == CONTROL and event.key() in MENU_KEYS:
            event.accept()  # It goes on as a key, and not to napari's menu.
        return False

    def changeEvent(self, event: Any) -> None:
        if event.type() == QEvent.Type.ParentChange and self.parent() is None and self._window:
            self.desk.saver.may_close(can_cancel=False)  # The dock's x was pressed.
            self._leave()
            self._docks.remove()
        super().changeEvent(event)

    def _lay_out(self) -> None:
        steps = QWidget()
        parts = self.sample, self.label_step, self.keyframes, self.read_step, self.bank_step
        layout = look.column(steps, *parts)
        layout.addWidget(self.pages, 100)
        layout.addStretch(1)
        files = look.row(self.open, self.open_folder, self.save, self.undo, self.redo)
        parts_below = look.Scroller(steps), self.reopen, self.status
        look.column(self, files, self.hint, *parts_below).setContentsMargins(6, 4, 6, 0)
        self.setMinimumWidth(WIDTH_PX)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def _bind_keys(self) -> list[str]:
        workspace, reviewer = self.workspace, self.reviewer
        keys: dict[str, Callable[[], object]] = {
            "Space": self.speaker.toggle_recording,
            "N": reviewer.go_to_doubt,
            "Shift-N": lambda: reviewer.go_to_doubt(backward=True),
            "A": partial(reviewer.judge, "accept"),
            "I": partial(reviewer.judge, "include"),
            **dict.fromkeys(("E", "Delete", "Backspace"), partial(reviewer.judge, "exclude")),
            **{key: partial(reviewer.tag, text) for key, text in guide.TAG_KEYS.items()},
            "T": self.timeline.bar.type_tag,
            "V": self.timeline.bar.type_value,
            "K": self.keyframes.add.click,
            "R": self.comparer.toggle,
            "W": self.timeline.whole_band.click,
            "PageDown": partial(self.takes.step, 1),
            "PageUp": partial(self.takes.step, -1),
            "Control-E": self.bank_step.export.click,
            "H": self.read_step.stabilized.click,
            "B": self.bank_step.build.click,
            "Escape": lambda: workspace.update(selection=None, tool=None),
            "Control-O": self.desk.choose_and_open,
            "Control-S": self.desk.saver.save,
            "Control-Z": reviewer.undo,
            "Control-Shift-Z": workspace.redo,
            "Control-Y": workspace.redo,
        }
        for key, act in keys.items():
            self._viewer.bind_key(key, _ignoring_the_viewer(act), overwrite=True)
        return list(keys)

    def _leave(self) -> None:
        window, self._window = self._window, None
        assert window is not None
        window.removeEventFilter(self)
        self.desk.leave()
        self._arrange_soon.stop()
        for key in self._keys:
            self._viewer.bind_key(key, None, overwrite=True)

    def _staged(self) -> None:
        stage = self.desk.stage
        self.label_step.follow(stage.labels if stage else None)
        self._arrange_soon.start()

    def _arrange(self) -> None:
        session = self.workspace.session
        if self._window is not None:
            self._docks.want(self.workspace.opened_bank is None)
            is_sound = session is not None and not session.recording.has_picture
            share = TIMELINE_SHARE[not (is_sound and self.workspace.is_one_take)]
            height = round(share * self._window.height())
            if dock := self.timeline.parent():
                self._window.resizeDocks([dock], [height], Qt.Orientation.Vertical)
            QTimer.singleShot(50, self.desk.zoom)  # once the canvas has its new size

    def _show(self) -> None:
        workspace, session = self.workspace, self.workspace.session
        document = session.document if session else None
        project = workspace.project
        self.sample.setVisible(project is None and workspace.bank is None)
        self.save.setEnabled(project is not None)
        is_found = project and any(one.has_found_gauge for one in project.documents)
        self.save.setText("Save •" if is_found or (project and project.unsaved) else "Save")
        self.undo.setEnabled(self.reviewer.can_undo)
        self.redo.setEnabled(bool(document and document.can_redo))
        self.hint.write(self._hint_text(), look.ACCENT)

    def _hint_text(self) -> str:
        workspace, session = self.workspace, self.workspace.session
        if workspace.goal is not None or self.banker.builder.step or workspace.reader.step:
            return guide.FINDING if workspace.goal is Goal.DIAL else guide.WORKING
        if session is None or workspace.project is None:
            return guide.START if workspace.bank is None else guide.LISTEN
        return guide.next_hint(
            workspace.project, session, workspace.tool, tick_rpm=workspace.tick_rpm
        )


def _ignoring_the_viewer(act: Callable[[], object]) -> Callable[[Any], None]:
    def callback(_: Any) -> None:
        act()

    return callback
