"""The table of takes. It can be sorted and filtered, and its vehicles and splits edited."""

import html
from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QItemSelectionModel, Qt, QTimer
from qtpy.QtGui import QColor
from qtpy.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QCompleter,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QTreeWidgetItem,
    QWidget,
)

from rpmbank.bank.coverage import ranges_text
from rpmbank.bank.model import Bank
from rpmbank.dataset.settings import SPLITS
from rpmbank_annotate.model.entry import Entry, TakeState
from rpmbank_annotate.model.wording import control
from rpmbank_annotate.window import look
from rpmbank_annotate.window.workspace import Workspace

COLUMNS = ["take", "state", "vehicle", "split", "in bank"]
TAKE, STATE, VEHICLE, SPLIT, IN_BANK = range(len(COLUMNS))
WIDTHS_PX = {STATE: 72, VEHICLE: 86, SPLIT: 76, IN_BANK: 58}
AUTO, FAINT = "auto", "#8a8f98"
COLOURS = {
    TakeState.MISSING: look.CURSOR,
    TakeState.FAILED: look.CURSOR,
    TakeState.NEW: FAINT,
    TakeState.PICTURES: look.PLOT_TEXT,
    TakeState.READ: look.PLOT_TEXT,
    TakeState.IN_DOUBT: look.TICK,
    TakeState.REVIEWED: look.NEEDLE,
}


class _Row(QTreeWidgetItem):
    def __init__(self, entry: Entry) -> None:
        super().__init__()
        self.entry, self.place = entry, 0
        self.setFlags(self.flags() | Qt.ItemFlag.ItemIsEditable)

    def __lt__(self, other: "_Row") -> bool:
        return self._key() < other._key()

    def _key(self) -> tuple[Any, ...]:
        column = self.treeWidget().sortColumn()
        text = self.text(column).casefold()
        return len(text) * (column == IN_BANK), text, self.place


class TakeList:
    """A click on a vehicle or a split edits it, for all selected takes. Any other opens one."""

    def __init__(self, workspace: Workspace, show_take: Callable[[Entry], object]) -> None:
        self._workspace, self._show_take = workspace, show_take
        self._rows: dict[Entry, _Row] = {}
        self._shown: object = None
        self._current: Entry | None = None
        self._pressed_on: list[_Row] = []
        self.table = table = look.table(COLUMNS)
        table.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        table.setItemDelegate(_Editors(table, self._vehicles, self._set))
        header = table.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(TAKE, QHeaderView.ResizeMode.Stretch)
        for column, width_px in WIDTHS_PX.items():
            table.setColumnWidth(column, width_px)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        table.setSortingEnabled(True)
        table.itemPressed.connect(self._pressed)
        table.itemClicked.connect(self._clicked)
        self.filter = QLineEdit(placeholderText="filter", clearButtonEnabled=True)
        self.filter.setToolTip("Show the takes that have these words in their rows")
        self.filter.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.filter.textChanged.connect(self._hide_others)
        self.filter.editingFinished.connect(self.filter.clearFocus)
        workspace.changed.connect(self._show)
        self._show()

    @property
    def entries(self) -> list[Entry]:
        """The takes that are shown, from the top."""
        rows = map(self.table.topLevelItem, range(self.table.topLevelItemCount()))
        return [row.entry for row in rows if not row.isHidden()]

    def _show(self) -> None:
        project, entry = self._workspace.project, self._workspace.entry
        entries, bank = (project.entries, project.bank.latest) if project else ([], None)
        states, names = [one.state for one in entries], project.names() if project else []
        if (wanted := ([one.listed for one in entries], entries, states, bank)) != self._shown:
            self._shown = wanted
            for gone in self._rows.keys() - set(entries):
                self.table.takeTopLevelItem(self.table.indexOfTopLevelItem(self._rows.pop(gone)))
            for place, one in enumerate(entries):
                assert project is not None
                self._fill(
                    one, place, project.titles[place], states[place], _given(bank, names[place])
                )
            self.table.setColumnHidden(IN_BANK, bank is None)
            self._hide_others()
        if entry is not self._current and entry in self._rows:
            # The selection may move on to takes that are edited, so the open one is also bold.
            for one, row in self._rows.items():
                font = self.table.font()
                font.setBold(one is entry)
                row.setFont(TAKE, font)
            self.table.setCurrentItem(
                self._rows[entry], TAKE, QItemSelectionModel.SelectionFlag.ClearAndSelect
                | QItemSelectionModel.SelectionFlag.Rows,
            )  # fmt: skip
        self._current = entry

    def _fill(
        self, entry: Entry, place: int, title: str, state: TakeState, given: tuple[str, str]
    ) -> None:
        row, take = self._rows.get(entry) or _Row(entry), entry.listed
        row.place = place
        cells = title, str(state), take.vehicle or "", take.split or AUTO, given[0]
        for column, text in enumerate(cells):
            row.setText(column, text)
        row.setForeground(STATE, QColor(COLOURS[state]))
        row.setForeground(SPLIT, QColor(look.PLOT_TEXT if take.split else FAINT))
        told = [*entry.track.standing, *filter(None, [entry.failure.fresh])]
        row.setToolTip(STATE, "".join(f"<p>{html.escape(one.worded(control))}</p>" for one in told))
        row.setToolTip(TAKE, look.tip(title))
        row.setToolTip(VEHICLE, look.tip(take.vehicle or "Click to name the vehicle"))
        row.setToolTip(IN_BANK, given[1])
        if entry not in self._rows:
            self._rows[entry] = row
            self.table.addTopLevelItem(row)

    def _hide_others(self) -> None:
        words = self.filter.text().casefold().split()
        for row in self._rows.values():
            text = " ".join(map(row.text, range(IN_BANK))).casefold()
            row.setHidden(not all(word in text for word in words))

    def _pressed(self) -> None:
        """The click that follows will leave only its own row selected."""
        self._pressed_on = [row for row in self.table.selectedItems() if not row.isHidden()]

    def _clicked(self, row: _Row, column: int) -> None:
        if self.table.selectedItems() != [row]:  # Ctrl or Shift is held, to select several.
            return
        if column in (VEHICLE, SPLIT):
            for other in self._pressed_on:
                other.setSelected(True)
            self.table.editItem(row, column)
        elif row.entry is not self._workspace.entry:
            self._show_take(row.entry)

    def _vehicles(self) -> list[str]:
        return sorted({entry.listed.vehicle for entry in self._rows if entry.listed.vehicle})

    def _set(self, row: _Row, key: str, value: str | None) -> None:
        rows = [one for one in self.table.selectedItems() if not one.isHidden()]
        entries = [one.entry for one in (rows if row in rows else [row])]

        def apply() -> None:
            project = self._workspace.project
            changed = [entry for entry in entries if getattr(entry.listed, key) != value]
            if project is not None and changed and set(changed) <= set(project.entries):
                with self._workspace.editing():
                    project.set_all(changed, key, value)

        QTimer.singleShot(0, apply)  # The rows may be sorted anew only once the editor has closed.


class _Editors(QStyledItemDelegate):
    def __init__(
        self,
        table: Any,
        vehicles: Callable[[], list[str]],
        keep: Callable[[_Row, str, str | None], None],
    ) -> None:
        super().__init__(table)
        self._table, self._vehicles, self._keep = table, vehicles, keep

    def createEditor(self, parent: QWidget, _option: Any, index: Any) -> QWidget:
        if index.column() == VEHICLE:
            field = QLineEdit(index.data(), parent)
            completer = QCompleter(self._vehicles(), field)
            completer.popup().setMinimumWidth(2 * WIDTHS_PX[VEHICLE])
            field.setCompleter(completer)
            return field
        chooser = QComboBox(parent)
        chooser.addItems([AUTO, *SPLITS])
        chooser.setCurrentText(index.data())

        def chosen() -> None:
            self._keep(row, "split", None if chooser.currentIndex() == 0 else chooser.currentText())
            self.closeEditor.emit(chooser)

        row = self._table.itemFromIndex(index)
        chooser.activated.connect(chosen)
        QTimer.singleShot(0, chooser.showPopup)
        return chooser

    def setEditorData(self, editor: QWidget, index: Any) -> None:
        """It has its text from the start, and a take's new state must not undo the typing."""

    def setModelData(self, editor: QWidget, _model: Any, index: Any) -> None:
        if isinstance(editor, QLineEdit) and (editor.isModified() or editor.text() != index.data()):
            self._keep(self._table.itemFromIndex(index), "vehicle", editor.text().strip() or None)


def _given(bank: Bank | None, name: str) -> tuple[str, str]:
    """The seconds and the RPM that a take has in the bank."""
    if bank is None:
        return "", ""
    own = np.array([take == name for take in bank.takes])[bank.cycles["take"]]
    if not own.any():
        return "none", ""
    rpm = bank.rpm[own]
    return f"{bank.cycle_s[own].sum():,.0f} s", ranges_text([(rpm.min(), rpm.max())])
