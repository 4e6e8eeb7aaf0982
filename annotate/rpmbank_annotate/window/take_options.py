"""The open take's options, which the project's file holds."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from rpmbank.building.take import Take
from rpmbank.errors import RpmbankError
from rpmbank.files import RECORDING_SUFFIXES
from rpmbank_annotate.window import dialogs, look
from rpmbank_annotate.window.workspace import Workspace

OTHER = "other…"
LOADS = (0.0, 0.25, 0.5, 0.75, 1.0)
SUFFIXES = {"log": {".csv", ".tsv", ".msl", ".xlsx", ".log"}, "audio": RECORDING_SUFFIXES}
MOST_OFFERED = 40  # files from beside the recording


class TakeOptions(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._shown: Take | None = None
        self.load = look.chooser({}, partial(self._set, "load"), look.LOAD_TIP)
        self.log = self._file_chooser("log", "A logger's file with the RPM, in place of the dial")
        self.audio = self._file_chooser(
            "audio", "A separate recorder's file. It is lined up for you"
        )
        self.channels = self._numbers("channels", "all", "Those to use, counted from 1: as 1, 2")
        self.rpm_range = self._numbers("rpm_range", "any", "It settles the octave: as 800 to 6500")
        self.group = QLineEdit(placeholderText="none", focusPolicy=Qt.FocusPolicy.ClickFocus)
        self.group.setToolTip(
            "Takes of one group, such as a day or a track, share a dataset's split"
        )
        self.group.editingFinished.connect(self._name_group)
        self.lock = look.switch(
            "Lock", partial(self._turn, "lock"), "Lock the needle's or the log's RPM to the sound"
        )
        self.clean = look.switch(
            "Clean", partial(self._turn, "clean"), "Take chimes, beeps, hum and clicks out"
        )
        form = QFormLayout(self, spacing=3)
        form.setContentsMargins(0, 0, 0, 0)
        rows = {"Log": self.log, "Recorder": self.audio, "Channels": self.channels}
        for title, widget in (
            rows | {"RPM range": self.rpm_range, "Load": self.load, "Group": self.group}
        ).items():
            form.addRow(title, widget)
        form.addRow("", look.row(self.lock, self.clean))
        workspace.changed.connect(self._show)
        self.setEnabled(False)

    def _file_chooser(self, key: str, tip: str) -> QComboBox:
        def choose(name: str | None) -> None:
            path = Path(name) if name else None
            if name == OTHER:
                path = dialogs.file_to_open(self, tip, self._workspace.folder)
            self._set(key, path if path or name != OTHER else getattr(self._shown, key))

        return look.narrow(look.chooser({}, choose, tip))

    def _numbers(self, key: str, usual: str, tip: str) -> QLineEdit:
        def typed() -> None:
            if field.isModified():
                field.setModified(False)
                text = re.sub(r"(?<=\d),(?=\d00\b)", "", field.text())  # as in 6,500
                numbers = tuple(map(int, re.findall(r"\d+", text)))
                if text.strip() not in ("", usual) and not numbers:
                    self._workspace.complain(RpmbankError(f"That is not a list of numbers. {tip}."))
                    numbers = getattr(self._shown, key)
                self._set(key, numbers or None)
            field.clearFocus()

        field = QLineEdit(placeholderText=usual, toolTip=tip, focusPolicy=Qt.FocusPolicy.ClickFocus)
        field.editingFinished.connect(typed)
        return field

    def _name_group(self) -> None:
        if self.group.isModified():
            self.group.setModified(False)
            self._set("group", self.group.text().strip() or None)
        self.group.clearFocus()

    def _turn(self, key: str, is_on: bool) -> None:
        self._set(key, None if is_on else False)

    def _set(self, key: str, value: Any) -> None:
        self._shown = None
        with self._workspace.editing():
            if (project := self._workspace.project) and (entry := self._workspace.entry):
                project.set(entry, key, value)

    def _show(self) -> None:
        take = self._workspace.entry.listed if self._workspace.entry else None
        self.setEnabled(take is not None)
        if take is None or take == self._shown:
            return
        self._shown = take
        loads = sorted({*LOADS, take.load or 0.0})
        look.refill(self.load, {"not set": None} | {f"{x:g}": x for x in loads}, take.load)
        folder = take.recording.parent
        beside = sorted(set(folder.iterdir() if folder.is_dir() else ()) - {take.recording})
        for key, suffixes in SUFFIXES.items():
            chosen = getattr(take, key)
            files = [file for file in beside if file.suffix.lower() in suffixes][:MOST_OFFERED]
            items = {file.name: str(file) for file in (*files, chosen) if file}
            look.refill(
                getattr(self, key), {"none": None, **items, OTHER: OTHER}, chosen and str(chosen)
            )
        self.channels.setText(", ".join(map(str, take.channels or ())))
        self.rpm_range.setText(" to ".join(f"{rpm:.0f}" for rpm in take.rpm_range or ()))
        self.group.setText(take.group or "")
        self.lock.setChecked(take.lock)
        self.clean.setChecked(take.clean)
