"""Under the steps: progress with a way to cancel, the latest message, and the warnings."""

import html

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QProgressBar, QWidget

from rpmbank_annotate.window import look
from rpmbank_annotate.window.jobs import Runner
from rpmbank_annotate.window.workspace import Workspace

STEPS = 1000
MOST_LETTERS = 320  # more would push the buttons off a small screen; the tooltip has it all


class Status(QWidget):
    def __init__(self, workspace: Workspace, runners: list[Runner]) -> None:
        super().__init__()
        self._workspace, self._runners = workspace, runners
        self.text, self.level = "", "note"
        self.message = look.Paragraph()
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.bar = QProgressBar(maximum=STEPS)
        self.cancel = look.button("Cancel", self._cancel, "Stop this work")
        self._busy = QWidget()
        look.column(self._busy, look.row(self.bar, self.cancel, wide=self.bar))
        self.warnings, self._dismissed = look.Paragraph(), set[str]()
        self.dismiss = look.button("\u00d7", self._dismiss, "Hide these warnings")
        warnings = look.row(self.warnings, self.dismiss, wide=self.warnings)
        workspace.changed.connect(self._show_warnings)
        workspace.opened.connect(self._dismissed.clear)
        look.column(self, self._busy, self.message, warnings).setContentsMargins(0, 0, 0, 4)
        for runner in runners:
            runner.progressed.connect(self._progress)
            runner.done.connect(self._between)
            runner.stopped.connect(self._show_busy)
        workspace.changed.connect(self._show_busy)
        workspace.said.connect(self._say)
        self._say("", "note")
        self._show_warnings()
        self._show_busy()

    def _say(self, text: str, level: str) -> None:
        self.text, self.level = text, level
        _write(self.message, text, level)

    def _show_warnings(self) -> None:
        text = "\n".join(one for one in self._workspace.warnings if one not in self._dismissed)
        _write(self.warnings, text, "warning")
        self.dismiss.setVisible(bool(text))

    def _dismiss(self) -> None:
        self._dismissed.update(self._workspace.warnings)
        self._workspace.remarks = {}
        self._show_warnings()

    def _progress(self, stage: str, fraction: float) -> None:
        self.bar.setFormat(f"{stage}  %p%")
        self.bar.setValue(round(STEPS * fraction))
        self._show_busy()

    def _show_busy(self) -> None:
        busy = any(runner.step for runner in self._runners)
        if not busy:
            self._between()
        self._busy.setVisible(busy)

    def _between(self) -> None:
        self.bar.setFormat("starting")
        self.bar.setValue(0)

    def _cancel(self) -> None:
        for runner in self._runners:
            runner.cancel()
        self._workspace.cancel()


def _write(paragraph: look.Paragraph, text: str, level: str) -> None:
    shown = text if len(text) <= MOST_LETTERS else f"{text[:MOST_LETTERS]}…"
    paragraph.write(shown, look.LEVELS[level])
    lines = "".join(f"<p>{html.escape(line)}</p>" for line in text.splitlines())
    paragraph.setToolTip(lines if shown != text else "")
    paragraph.setVisible(bool(text))
