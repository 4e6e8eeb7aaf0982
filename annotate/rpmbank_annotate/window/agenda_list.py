"""The list of the project's doubtful spans and tags. A click goes to one."""

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QHeaderView, QTreeWidgetItem, QWidget

from rpmbank_annotate.model.agenda import Item
from rpmbank_annotate.window import look
from rpmbank_annotate.window.reviewer import Reviewer
from rpmbank_annotate.window.workspace import Workspace

KINDS = {"doubts and tags": None, "doubts": False, "tags": True}
NAME_PX = 120


class AgendaList(QWidget):
    def __init__(self, workspace: Workspace, reviewer: Reviewer) -> None:
        super().__init__()
        self._workspace, self._reviewer = workspace, reviewer
        self._items: list[Item] = []
        self._shown: object = None
        self.kind = look.chooser(KINDS, lambda _: self._show(), "What the list shows")
        self.count = look.small_print("")
        self.list = look.table(["take", "seconds", "what"])
        self.list.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.list.setColumnWidth(0, NAME_PX)
        self.list.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.list.setMinimumHeight(70)
        self.list.itemClicked.connect(self._clicked)
        look.column(self, look.row(self.count, self.kind, wide=self.count), self.list)
        workspace.changed.connect(self._show)
        self._show()

    def _clicked(self, row: QTreeWidgetItem) -> None:
        self._reviewer.go_to(self._items[self.list.indexOfTopLevelItem(row)])

    def _show(self) -> None:
        project, every = self._workspace.project, self._reviewer.items
        tags = sum(item.is_tag for item in every)
        self.count.setText(f"to judge: {len(every) - tags:,}   tags: {tags:,}")
        items = [item for item in every if self.kind.currentData() in (None, item.is_tag)]
        judged = [item.is_tag and item.is_judged for item in items]
        if (items, judged) != self._shown:
            self._shown, self._items = (items, judged), items
            scrolled = self.list.verticalScrollBar().value()
            self.list.clear()
            for item, is_judged in zip(items, judged, strict=True):
                assert project is not None
                span, text = f"{item.start_s:.1f} to {item.end_s:.1f}", "✓ " * is_judged + item.text
                row = QTreeWidgetItem(self.list, [project.titles[item.place], span, text])
                row.setForeground(2, QColor(look.TAG if item.is_tag else look.TICK))
                row.setToolTip(2, look.tip(text))
            self.list.doItemsLayout()
            self.list.verticalScrollBar().setValue(scrolled)
        self.list.setColumnHidden(0, self._workspace.is_one_take)
        current = self._reviewer.current
        row = self.list.topLevelItem(items.index(current)) if current in items else None
        if row is not self.list.currentItem():
            self.list.setCurrentItem(row)
