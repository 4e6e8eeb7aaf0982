"""Mouse and keys on a real window, in the picture's pixels and the timeline's seconds and RPM."""

import time
from pathlib import Path

import numpy as np
from qtpy.QtCore import QEvent, QMimeData, QPointF, Qt, QTimer, QUrl
from qtpy.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

LEFT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
NO_KEYS = Qt.KeyboardModifier.NoModifier
PATIENCE_S = 300


class User:
    def __init__(self, viewer, panel):
        self.viewer, self.panel, self.workspace = viewer, panel, panel.workspace
        self.canvas = viewer.window._qt_viewer.canvas.native
        self.plot = panel.timeline.plot

    @property
    def session(self):
        return self.workspace.session

    @property
    def labels(self):
        return self.session.labels

    def wait(self, until=None):
        """Until the window has nothing left to do, or else until this is true."""
        deadline, calm = time.monotonic() + PATIENCE_S, 0
        while calm < 3:  # One event may post another.
            assert time.monotonic() < deadline
            QApplication.processEvents()
            calm = calm + 1 if (until() if until else self.workspace.idle) else 0
            time.sleep(0.02)

    def open(self, path):
        self.panel.desk.open(path)
        self.wait()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        middle, rest = self.canvas.rect().center(), (Qt.DropAction.CopyAction, data, LEFT, NO_KEYS)
        for event in (QDragEnterEvent(middle, *rest), QDropEvent(QPointF(middle), *rest)):
            QApplication.sendEvent(self.canvas, event)
        self.wait()

    def press(self, button):
        assert button.isVisible() and button.isEnabled()
        QTest.mouseClick(button, LEFT)
        self.wait()

    def choose(self, chooser, value):
        assert chooser.isEnabled() and chooser.findData(value) >= 0
        chooser.setCurrentIndex(chooser.findData(value))
        chooser.activated.emit(chooser.currentIndex())
        self.wait()

    def choose_text(self, chooser, text):
        chooser.hidePopup()
        chooser.setCurrentText(text)
        chooser.activated.emit(chooser.currentIndex())
        self.wait()

    def key(self, keys):
        combination = QKeySequence(keys)[0]
        QTest.keyClick(self.canvas, combination.key(), combination.keyboardModifiers())
        self.wait()

    def type(self, field, text):
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        self.wait()

    def on_take(self, row, column=0):
        self.on_cell(self.panel.takes.list, row, column)

    def on_cell(self, table, row, column):
        spot = table.visualRect(table.model().index(row, column)).center()
        self._stroke(table.viewport(), [QPointF(spot)])

    def takes(self):
        takes = self.panel.takes.list
        rows = map(takes.topLevelItem, range(takes.topLevelItemCount()))
        return [(row.text(0), row.text(1)) for row in rows if not row.isHidden()]

    def export(self, kind=None, *switches):
        """In the real dialog, with these switches pressed. Gives where it proposed to write."""
        proposed = []

        def fill_in():
            dialog = QApplication.activeModalWidget()
            if kind:
                dialog.kind.setCurrentIndex(dialog.kind.findData(kind))
                dialog.kind.activated.emit(dialog.kind.currentIndex())
            for name in switches:
                getattr(dialog, name).click()
            proposed.append(Path(dialog.path.text()))
            QTest.keyClick(dialog, Qt.Key.Key_Return)

        QTimer.singleShot(0, fill_in)
        self.press(self.panel.bank_step.export)
        return proposed[0]

    def on_picture(self, *points_xy):
        """Click a pixel of the frame, or drag through several."""
        camera = self.viewer.scene.camera
        middle = np.array([self.canvas.width(), self.canvas.height()]) / 2
        spots = middle + camera.zoom * (np.array(points_xy) - camera.center[:-3:-1])
        self._stroke(self.canvas, [QPointF(*spot) for spot in spots])

    def on_plot(self, plot, box, *points, double=False):
        spots = [QPointF(plot.mapFromScene(box.mapViewToScene(QPointF(*p)))) for p in points]
        self._stroke(plot.viewport(), spots, double)

    def on_timeline(self, *points, double=False):
        self.on_plot(self.plot, self.plot.box, *points, double=double)

    def _stroke(self, widget, spots, double=False):
        kind = QEvent.Type
        steps = [(kind.MouseMove, spots[0], NO_BUTTON, NO_BUTTON)]
        for press in (kind.MouseButtonPress, kind.MouseButtonDblClick)[: 1 + double]:
            steps += [(press, spots[0], LEFT, LEFT)]
            steps += [(kind.MouseMove, spot, NO_BUTTON, LEFT) for spot in spots[1:]]
            steps += [(kind.MouseButtonRelease, spots[-1], LEFT, NO_BUTTON)]
        for what, spot, button, held in steps:
            if what == kind.MouseMove:
                time.sleep(0.03)  # napari and pyqtgraph skip moves that come in quick succession.
            event = QMouseEvent(what, spot, widget.mapToGlobal(spot), button, held, NO_KEYS)
            QApplication.sendEvent(widget, event)
            QApplication.processEvents()
        self.wait()
