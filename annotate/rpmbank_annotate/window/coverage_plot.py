"""What a bank covers: a row of groups for each state and load, with the holes marked."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtGui import QBrush
from qtpy.QtWidgets import QSizePolicy

from rpmbank.bank.coverage import coverage, made
from rpmbank.bank.model import Bank
from rpmbank.bank.tree import Group
from rpmbank.plots import MADE_COLOUR, STATE_COLOURS
from rpmbank_annotate.window import look

LEAST_ROW_PX, MOST_ROW_PX, AXIS_PX = 18, 60, 26
LEAST_WIDTH = 0.025  # of the range: a steady group must still be wide enough to click
MOST_LANES = 3  # in a row, for groups that cover the same RPM
THICKNESS = 0.84  # of a row

Box = tuple[float, float, float, float]  # low RPM, high RPM, top, bottom


class CoveragePlot(pg.PlotWidget):
    chosen = Signal(object)  # a Group

    def __init__(self) -> None:
        super().__init__(background=look.PLOT_BACKGROUND)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setToolTip(
            "Click a group to hear it. The open take's are bright, holes hatched, made sound grey."
        )
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.setMaximumHeight(MOST_ROW_PX)
        self._plot = look.plain_plot(self.getPlotItem())
        self._plot.setMouseEnabled(False, False)
        self._plot.invertY(True)
        self._plot.getAxis("bottom").setStyle(maxTextLevel=0, maxTickLevel=1)
        self._plot.getAxis("left").setStyle(tickLength=0)
        self._plot.getAxis("bottom").tickStrings = look.rpm_strings
        self._plot.setContentsMargins(4, 2, 4, 0)
        self._outline = pg.BarGraphItem(x0=[0], x1=[0], height=0, pen="w", brush=pg.mkBrush(None))
        self.boxes: dict[Group, Box] = {}
        self._takes: tuple[str, ...] = ()
        self._bars: dict[int, list[pg.BarGraphItem]] = {}  # by take
        self.scene().sigMouseClicked.connect(self._clicked)

    def sizeHint(self) -> QSize:
        return QSize(0, self.maximumHeight())

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # It scrolls the panel.

    def draw(self, bank: Bank) -> None:
        self._plot.clear()
        self.boxes, self._takes, self._bars = {}, bank.takes, {}
        rows, least_rpm = coverage(bank), LEAST_WIDTH * bank.rpm_max
        hatch = QBrush(pg.mkColor("#8a8f98"), Qt.BrushStyle.BDiagPattern)
        for place, row in enumerate(rows):
            top = place - THICKNESS / 2
            boxes = _laid_out(list(bank.trees[row.load][row.state].groups), top, least_rpm)
            self.boxes |= boxes
            self._add([(*hole, top, top + THICKNESS) for hole in row.holes], hatch)
            for take in {group.take for group in boxes}:
                own = [box for group, box in boxes.items() if group.take == take]
                bars = self._add(own, pg.mkBrush(STATE_COLOURS[row.state]))
                self._bars.setdefault(take, []).append(bars)
        many = len(bank.trees) > 1
        names = [f"{row.state[:5]}. {row.load:g}" if many else str(row.state) for row in rows]
        if grown := made(bank).holds:
            top = len(names) - THICKNESS / 2
            self._add([(*span, top, top + THICKNESS) for span in grown], pg.mkBrush(MADE_COLOUR))
            names.append("made")
        self._plot.getAxis("left").setTicks([list(enumerate(names))])
        self._outline.setZValue(2)
        self._outline.hide()
        self._plot.addItem(self._outline)
        rpm_range = bank.rpm_min - least_rpm, bank.rpm_max + least_rpm
        self._plot.setRange(xRange=rpm_range, yRange=(-0.55, len(names) - 0.45), padding=0.01)
        self.setMinimumHeight(LEAST_ROW_PX * len(names) + AXIS_PX)
        self.setMaximumHeight(MOST_ROW_PX * len(names) + AXIS_PX)

    def point_out(self, take: str) -> None:
        """Dim the groups of the other takes."""
        for index, items in self._bars.items():
            for item in items:
                item.setOpacity(1.0 if self._takes[index] == take else 0.35)
                item.setZValue(self._takes[index] == take)

    def _add(self, boxes: list[Box], brush: QBrush) -> pg.BarGraphItem:
        x0, x1, y0, y1 = np.reshape(boxes, (-1, 4)).T
        pen = pg.mkPen(look.PLOT_BACKGROUND)
        bars = pg.BarGraphItem(x0=x0, x1=x1, y0=y0, y1=y1, brush=brush, pen=pen)
        self._plot.addItem(bars)
        return bars

    def _clicked(self, event: Any) -> None:
        place = self._plot.getViewBox().mapSceneToView(event.scenePos())
        topmost_last = sorted(self.boxes, key=lambda group: self._bars[group.take][0].zValue())
        for group in reversed(topmost_last):
            x0, x1, y0, y1 = self.boxes[group]
            if x0 <= place.x() <= x1 and y0 <= place.y() <= y1:
                self._outline.setOpts(x0=[x0], x1=[x1], y0=y0, height=y1 - y0)
                self._outline.show()
                self.chosen.emit(group)
                return


def _laid_out(groups: list[Group], top: float, least_rpm: float) -> dict[Group, Box]:
    """Widest first, each in the lane where it hides the least of the others."""
    lanes: list[list[tuple[float, float]]] = [[] for _ in range(MOST_LANES)]
    placed = {}
    for group in sorted(groups, key=lambda group: group.rpm_min - group.rpm_max):
        margin = max(least_rpm - (group.rpm_max - group.rpm_min), 0) / 2
        low, high = group.rpm_min - margin, group.rpm_max + margin
        hidden = [sum(max(min(high, b) - max(low, a), 0) for a, b in lane) for lane in lanes]
        lane = hidden.index(min(hidden))
        lanes[lane].append((low, high))
        placed[group] = low, high, lane
    height = THICKNESS / max(sum(map(bool, lanes)), 1)
    return {
        group: (low, high, top + lane * height, top + (lane + 1) * height)
        for group, (low, high, lane) in placed.items()
    }
