"""The list of takes, with the state of each and what it gives to the bank."""

from pathlib import Path

import numpy as np
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QHeaderView, QSizePolicy, QTreeWidget, QTreeWidgetItem, QWidget

from rpmbank.bank.coverage import ranges_text
from rpmbank.bank.model import Bank
from rpmbank_annotate.model.entry import TakeState
from rpmbank_annotate.window import dialogs, look
from rpmbank_annotate.window.desk import Desk
from rpmbank_annotate.window.drops import open_drops
from rpmbank_annotate.window.take_options import TakeOptions
from rpmbank_annotate.window.workspace import Workspace

WIDTH_PX = 280
COLOURS = {
    TakeState.MISSING: look.CURSOR,
    TakeState.FAILED: look.CURSOR,
    TakeState.NEW: "#8a8f98",
    TakeState.READ: look.PLOT_TEXT,
    TakeState.IN_DOUBT: look.TICK,
    TakeState.REVIEWED: look.NEEDLE,
}


class Takes(QWidget):
    def __init__(self, workspace: Workspace, desk: Desk) -> None:
        super().__init__(minimumWidth=WIDTH_PX)
        self._workspace, self._desk = workspace, desk
        self._shown: object = None
        self.list = QTreeWidget(rootIsDecorated=False, focusPolicy=Qt.FocusPolicy.NoFocus)
        self.list.setHeaderLabels(["take", "state", "in bank"])
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setStyleSheet(look.LIST_STYLE)
        header = self.list.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.list.itemClicked.connect(self._clicked)
        self.add = look.button("Add…", self._choose, "Add recordings, or drop them on this list")
        self.remove = look.button("Remove", self._remove, "Leave this take out. Its file stays")
        self.add_unlisted = look.button(
            "", self._add_unlisted, "They are in the folder, and not in its project"
        )
        self.options = TakeOptions(workspace)
        parts = self.list, self.add_unlisted, look.row(self.add, self.remove), self.options
        look.column(self, *parts).setContentsMargins(6, 0, 6, 4)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        open_drops(self, self._add)
        workspace.changed.connect(self._show)
        self._show()

    def sizeHint(self) -> QSize:
        return QSize(WIDTH_PX, 380)

    def _show(self) -> None:
        project, entry = self._workspace.project, self._workspace.entry
        entries, bank = (project.entries, project.bank.latest) if project else ([], None)
        self.remove.setEnabled(len(entries) > 1)
        count = len(project.unlisted) if project else 0
        self.add_unlisted.setText(f"Add the {count} unlisted recording{'s' * (count > 1)}")
        self.add_unlisted.setVisible(count > 0)
        states = [one.state for one in entries]
        if (wanted := (entries, states, bank, entry)) == self._shown:
            return
        self._shown, scrolled = wanted, self.list.verticalScrollBar().value()
        self.list.clear()
        for name, state in zip(project.names() if project else [], states, strict=True):
            seconds, rpm = _given(bank, name)
            item = QTreeWidgetItem(self.list, [name, str(state), seconds])
            item.setForeground(1, QColor(COLOURS[state]))
            item.setToolTip(2, rpm)
        self.list.verticalScrollBar().setValue(scrolled)
        if entry in entries:
            self.list.setCurrentItem(self.list.topLevelItem(entries.index(entry)))

    def _clicked(self, item: QTreeWidgetItem) -> None:
        if project := self._workspace.project:
            entry = project.entries[self.list.indexOfTopLevelItem(item)]
            if entry is not self._workspace.entry:
                self._desk.show_take(entry)

    def _choose(self) -> None:
        if paths := dialogs.files_to_open(self, "Add recordings", self._workspace.folder):
            self._add(*paths)

    def _add(self, *paths: Path) -> None:
        if (project := self._workspace.project) is None:
            self._desk.open(*paths)
            return
        with self._workspace.reporting():
            project.add(paths)
        self._workspace.look_up()

    def _add_unlisted(self) -> None:
        if project := self._workspace.project:
            self._add(*project.unlisted)

    def _remove(self) -> None:
        if (project := self._workspace.project) and (entry := self._workspace.entry):
            self._desk.step_take(-1 if entry is project.entries[-1] else 1)
            with self._workspace.editing():
                project.remove(entry)


def _given(bank: Bank | None, name: str) -> tuple[str, str]:
    """The seconds and the RPM that a take has in the bank."""
    if bank is None:
        return "", ""
    own = np.array([take == name for take in bank.takes])[bank.cycles["take"]]
    if not own.any():
        return "none", ""
    rpm = bank.rpm[own]
    return f"{bank.cycle_s[own].sum():,.0f} s", ranges_text([(rpm.min(), rpm.max())])
