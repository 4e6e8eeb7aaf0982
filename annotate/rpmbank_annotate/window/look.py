"""The window's colours, and short ways to make its plain widgets."""

import html
from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

NEEDLE = "#39ff88"  # no maker paints a needle green
SCALE = "#56d4ff"
TICK, TICK_ON_LIGHT = "#ffe14d", "#0a2fb0"
PIVOT = "#ff6ad5"
MARKER = "#ffffff"
NEEDLE_TRACE = "#f0e442"
UNREAD = "#a1786a"
TAG = "#b9a2ff"
PIN = "#ffffff"
CURSOR = "#ff5c5c"
PLOT_BACKGROUND = "#16181d"
PLOT_TEXT = "#c8ccd2"
LEVELS = {"note": "#3b4350", "warning": "#7a5a12", "error": "#8c2f2f"}
ACCENT = "#1f6fc4"
LOAD_TIP = "How hard the engine was working: 0 coasting or in neutral, 1 pulling in full"
LIST_STYLE = f"""
QTreeView {{ background: {PLOT_BACKGROUND}; }}
QTreeView::item {{ padding: 2px; }}
QTreeView::item:selected {{ background: {LEVELS["note"]}; }}
QHeaderView::section {{ padding: 1px 4px; }}
"""
LONGEST_WORD = 30  # letters; about the width of the panel


def button(text: str, act: Callable[[], object], tip: str, *, toggles: bool = False) -> QPushButton:
    """It never takes the focus, so that Space and the other keys always reach the viewer."""
    made = QPushButton(text, toolTip=tip, checkable=toggles, focusPolicy=Qt.FocusPolicy.NoFocus)
    made.clicked.connect(lambda: act())
    made.setStyleSheet(
        "QPushButton { padding: 4px 6px; } QPushButton[next=true]:enabled "
        f"{{ background: {ACCENT}; color: white; }}"
    )
    return made


def suggest(widget: QWidget, on: bool) -> None:
    """Colour a button as the one to press next."""
    if bool(widget.property("next")) != on:
        widget.setProperty("next", on)
        widget.style().polish(widget)


def chooser(items: dict[str, Any], act: Callable[[Any], object], tip: str) -> QComboBox:
    """`act` is given the item's value when the user chooses it, and not when the program does."""
    made = QComboBox(toolTip=tip, focusPolicy=Qt.FocusPolicy.NoFocus)
    refill(made, items, None)
    made.activated.connect(lambda index: act(made.itemData(index)))
    return made


def refill(chooser: QComboBox, items: dict[str, Any], chosen: Any) -> None:
    chooser.clear()
    for text, value in items.items():
        chooser.addItem(text, value)
    select(chooser, chosen)


def select(chooser: QComboBox, value: Any) -> None:
    """The item with this value, or else the first."""
    chooser.setCurrentIndex(max(chooser.findData(value), 0))


def narrow(chooser: QComboBox) -> QComboBox:
    """So that a long item does not make its dock wider."""
    chooser.setSizeAdjustPolicy(chooser.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return chooser


def switch(text: str, act: Callable[[bool], object], tip: str) -> QCheckBox:
    made = QCheckBox(text, toolTip=tip, focusPolicy=Qt.FocusPolicy.NoFocus)
    made.clicked.connect(lambda is_on: act(is_on))
    return made


class Paragraph(QLabel):
    """Wrapped plain text. It never makes its dock wider, and is never cut off below."""

    def __init__(self, *, least_lines: int = 1) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self._least_lines = least_lines
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def write(self, text: str, background: str) -> None:
        style = f"background: {background}; color: white; padding: 6px; border-radius: 3px"
        if self.styleSheet() != f"QLabel {{ {style} }}":
            self.setStyleSheet(f"QLabel {{ {style} }}")
        # A label wraps only between words, and a path is one word.
        words = ("\u200b".join(w) if len(w) > LONGEST_WORD else w for w in text.split(" "))
        self.setText(" ".join(words))
        self._fit()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        self.setMinimumHeight(0)  # which `heightForWidth` would not go below
        least_px = self._least_lines * self.fontMetrics().lineSpacing() + 16
        self.setFixedHeight(max(self.heightForWidth(self.width()), least_px))


class Scroller(QScrollArea):
    """Scrolls `content` only if that cannot shrink to fit."""

    def __init__(self, content: QWidget) -> None:
        super().__init__(widgetResizable=True, focusPolicy=Qt.FocusPolicy.NoFocus)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(content)


def table(columns: list[str]) -> QTreeWidget:
    made = QTreeWidget(rootIsDecorated=False, focusPolicy=Qt.FocusPolicy.NoFocus)
    made.setHeaderLabels(columns)
    made.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    made.setUniformRowHeights(True)
    made.setStyleSheet(LIST_STYLE)
    return made


def tip(text: str) -> str:
    """A user's text as a tooltip, which would otherwise read it as HTML."""
    return f"<nobr>{html.escape(text)}</nobr>"


def heading(text: str) -> QLabel:
    return QLabel(text, styleSheet="font-weight: bold; padding-top: 5px")


def small_print(text: str) -> QLabel:
    """A line that may be cut short in a narrow window, rather than hold it open."""
    return QLabel(text, styleSheet=f"font-size: 8pt; color: {PLOT_TEXT}", minimumWidth=1)


def row(*parts: QWidget | None, wide: QWidget | None = None) -> QHBoxLayout:
    """Side by side. They share the spare room, unless it goes to `wide` or to a gap, None."""
    layout = QHBoxLayout(spacing=4)
    shared = wide is None and None not in parts
    for part in parts:
        if part is None:
            layout.addStretch(1)
        else:
            layout.addWidget(part, int(shared or part is wide))
    return layout


def column(owner: QWidget, *parts: QWidget | QHBoxLayout) -> QVBoxLayout:
    """One above the other, filling `owner` to its edges."""
    layout = QVBoxLayout(owner, spacing=4)
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        if isinstance(part, QWidget):
            layout.addWidget(part)
        else:
            layout.addLayout(part)
    return layout


def plain_plot(plot: pg.PlotItem) -> pg.PlotItem:
    """Without pyqtgraph's own menu and buttons, and with axes that can be read."""
    plot.setMenuEnabled(False)
    plot.hideButtons()
    for side in ("left", "bottom"):
        plot.getAxis(side).setTextPen(PLOT_TEXT)
        plot.getAxis(side).enableAutoSIPrefix(False)
    return plot


def rpm_strings(values: list[float], *_: Any) -> list[str]:
    return [f"{value:,.0f}" for value in values]


def translucent(colour: str, alpha: int) -> Any:
    made = pg.mkColor(colour)
    made.setAlpha(alpha)
    return made
