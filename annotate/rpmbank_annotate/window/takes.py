"""The dock of takes: their list, and the buttons that read them all, add one or remove one."""

from pathlib import Path

from qtpy.QtCore import QSize
from qtpy.QtWidgets import QSizePolicy, QWidget

from rpmbank_annotate.model.entry import TakeState
from rpmbank_annotate.window import dialogs, look
from rpmbank_annotate.window.desk import Desk
from rpmbank_annotate.window.drops import open_drops
from rpmbank_annotate.window.take_list import TakeList
from rpmbank_annotate.window.take_options import TakeOptions
from rpmbank_annotate.window.workspace import Workspace

WIDTH_PX = 390


class Takes(QWidget):
    """`options` are the open take's, which the panel shows."""

    def __init__(self, workspace: Workspace, desk: Desk) -> None:
        super().__init__(minimumWidth=WIDTH_PX)
        self._workspace, self._desk = workspace, desk
        self._takes = TakeList(workspace, desk.show_take)
        self.list, self.filter = self._takes.table, self._takes.filter
        self.read_all = look.button(
            "Read all", workspace.read_all, "Find, read and track every take. No bank is built"
        )
        self.by_folder = look.switch(
            "Folders are vehicles",
            self._by_folder,
            "A take is of the vehicle that its folder names",
        )
        self.add = look.button("Add…", self._choose, "Add recordings, or drop them on this list")
        self.remove = look.button("Remove", self._remove, "Leave the open take out. Its file stays")
        self.add_unlisted = look.button(
            "", self._add_unlisted, "They are in the folder, and not in its project"
        )
        self.options = TakeOptions(workspace)
        above = look.row(self.filter, self.by_folder, wide=self.filter)
        below = look.row(self.read_all, self.add, self.remove)
        look.column(self, above, self.list, self.add_unlisted, below).setContentsMargins(6, 0, 6, 4)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        open_drops(self, self._add)
        workspace.changed.connect(self._show)
        self._show()

    def sizeHint(self) -> QSize:
        return QSize(WIDTH_PX, 380)

    def step(self, step: int) -> None:
        """Open the next or the previous take, as the list is sorted and filtered."""
        shown, entry = self._takes.entries, self._workspace.entry
        if others := [one for one in shown if one is not entry]:
            index = shown.index(entry) + step if entry in shown else min(step, 0)
            self._desk.show_take(shown[index % len(shown)] if entry in shown else others[index])

    def _show(self) -> None:
        workspace, project = self._workspace, self._workspace.project
        entries = project.entries if project else []
        self.remove.setEnabled(len(entries) > 1)
        self.read_all.setEnabled(bool(entries) and workspace.reader.step is None)
        is_unread = any(entry.state is TakeState.NEW for entry in entries)
        look.suggest(self.read_all, is_unread and not workspace.is_one_take)
        folders = {entry.listed.recording.parent for entry in entries}
        self.by_folder.setChecked(bool(project and project.has_vehicle_folders))
        self.by_folder.setVisible(len(folders) > 1 or self.by_folder.isChecked())
        count = len(project.unlisted) if project else 0
        self.add_unlisted.setText(f"Add the {count} unlisted recording{'s' * (count > 1)}")
        self.add_unlisted.setVisible(count > 0)

    def _by_folder(self, is_on: bool) -> None:
        with self._workspace.editing():
            if project := self._workspace.project:
                project.set_vehicle_folders(is_on)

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
            place = project.entries.index(entry)
            self._desk.show_take(
                project.entries[place - 1 if entry is project.entries[-1] else place + 1]
            )
            with self._workspace.editing():
                project.remove(entry)
