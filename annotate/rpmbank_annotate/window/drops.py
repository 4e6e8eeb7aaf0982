"""Files dropped on a widget."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtCore import QEvent, QObject, QTimer
from qtpy.QtWidgets import QWidget

DRAGGING = (QEvent.Type.DragEnter, QEvent.Type.DragMove, QEvent.Type.Drop)


def open_drops(widget: QWidget, open_files: Callable[..., object]) -> None:
    """Give files that are dropped on `widget` to `open_files`, ahead of its own handler."""
    widget.setAcceptDrops(True)
    widget.installEventFilter(_Catcher(widget, open_files))


class _Catcher(QObject):
    def __init__(self, parent: QWidget, open_files: Callable[..., object]) -> None:
        super().__init__(parent)
        self._open_files = open_files

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        urls = event.mimeData().urls() if event.type() in DRAGGING else []
        if not urls or not all(url.isLocalFile() for url in urls):
            return False
        event.acceptProposedAction()
        if event.type() == QEvent.Type.Drop:
            paths = [Path(url.toLocalFile()) for url in urls]
            # Opening may ask a question, and the file manager waits until the drop has returned.
            QTimer.singleShot(0, lambda: self._open_files(*paths))
        return True
