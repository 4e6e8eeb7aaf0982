"""The docks that belong to the panel, and the way back to one that was closed."""

from typing import Any

from qtpy.QtCore import QEvent, QObject, QTimer
from qtpy.QtWidgets import QMainWindow, QWidget

from rpmbank_annotate.window import look

COMING_OR_GOING = (QEvent.Type.Show, QEvent.Type.Hide, QEvent.Type.ParentChange)


class Docks(QObject):
    def __init__(self, viewer: Any, parent: QObject) -> None:
        super().__init__(parent)
        self._viewer, self._are_wanted = viewer, True
        self._places: dict[QWidget, tuple[str, str]] = {}
        self.button = look.button("", lambda: self.want(True), "Bring back what was closed")
        self.button.hide()
        self._offer_soon = QTimer(self, singleShot=True, interval=0, timeout=self._offer)

    def add(self, widget: QWidget, name: str, area: str) -> QMainWindow:
        self._places[widget] = name, area
        widget.installEventFilter(self)
        return self._dock_of(widget).parent()

    def want(self, are_wanted: bool) -> None:
        self._are_wanted = are_wanted
        for widget in self._places:
            self._dock_of(widget).setVisible(are_wanted)
        self._offer()

    def remove(self) -> None:
        for widget in self._places:
            widget.removeEventFilter(self)
            if widget.parent() is not None:
                self._viewer.window.remove_dock_widget(widget)

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        if event.type() in COMING_OR_GOING:
            self._offer_soon.start()
        return False

    def _dock_of(self, widget: QWidget) -> Any:
        """A new one, if the last was closed."""
        name, area = self._places[widget]
        return widget.parent() or self._viewer.window.add_dock_widget(
            widget, name=f"rpmbank {name}", area=area
        )

    def _offer(self) -> None:
        gone = [
            name
            for widget, (name, _) in self._places.items()
            if widget.parent() is None or widget.parent().isHidden()
        ]
        self.button.setText(f"Show the {' and the '.join(gone)}")
        self.button.setVisible(bool(gone) and self._are_wanted)
