"""The tabs under the panel's steps: what to review, the take's options, and the bank."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy, QTabWidget, QWidget

from rpmbank_annotate.window import look
from rpmbank_annotate.window.workspace import Workspace

REVIEW, OPTIONS, BANK = range(3)
LEAST_PX = 140


class Pages(QTabWidget):
    """A bank's page comes to the front when the bank is new."""

    def __init__(
        self, workspace: Workspace, agenda: QWidget, options: QWidget, bank: QWidget
    ) -> None:
        super().__init__(focusPolicy=Qt.FocusPolicy.NoFocus)
        self.setStyleSheet("QTabWidget::pane { border: 0; }")
        self._workspace = workspace
        self._bank: object = None
        # It takes the room that is left, and makes the steps above scroll only when there is none.
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(LEAST_PX)
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for title, content in (("Review", agenda), ("Take's options", options), ("Bank", bank)):
            page = QWidget()
            look.column(page, content).setContentsMargins(0, 4, 0, 0)
            if content is options:
                page.layout().addStretch(1)
            # Each page scrolls by itself, so that the tallest does not hold the panel open.
            self.addTab(page if content is agenda else look.Scroller(page), title)
        workspace.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        bank, has_takes = self._workspace.bank, self._workspace.project is not None
        for page, is_shown in ((REVIEW, has_takes), (OPTIONS, has_takes), (BANK, bank is not None)):
            if self.isTabVisible(page) != is_shown:
                self.setTabVisible(page, is_shown)
        if (bank, has_takes) != self._bank:
            self._bank = bank, has_takes
            self.setCurrentIndex(REVIEW if bank is None else BANK)
        self.setVisible(has_takes or bank is not None)
