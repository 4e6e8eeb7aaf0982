"""The displays that may be the rev counter, when the search could not choose. A click takes one."""

from functools import partial

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon, QImage, QPixmap
from qtpy.QtWidgets import QGridLayout, QPushButton, QWidget

from rpmbank.arrays import Array
from rpmbank.building.results import NotKept, only_kept
from rpmbank.building.seeing import candidates_of, with_dial_of
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.labels import Labels
from rpmbank_annotate.model import edits
from rpmbank_annotate.model.session import Session
from rpmbank_annotate.window import look
from rpmbank_annotate.window.workspace import Workspace

ICON_PX, COLUMNS = QSize(72, 36), 3


class Candidates(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._offered_for: Session | None = None
        self.buttons: list[QPushButton] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._doubt = look.small_print("")
        self._doubt.setWordWrap(True)
        self._doubt.setTextFormat(Qt.TextFormat.PlainText)
        self._grid.addWidget(self._doubt, 0, 0, 1, COLUMNS)
        workspace.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        session = self._workspace.session
        if not (session and session.dial_not_found) or edits.has_points(session.labels):
            session = None
        if session is not self._offered_for:
            self._offered_for = session
            while self.buttons:
                self.buttons.pop().deleteLater()
            if session:
                self._offer(session)
        self.setVisible(bool(self.buttons))

    def _offer(self, session: Session) -> None:
        try:
            with collected_warnings():  # The search has told them.
                choice, pictures = candidates_of(session.entry.take, only_kept)
        except (NotKept, RpmbankError, OSError):
            return
        self._doubt.setText(f"Click the rev counter. None was taken, as {choice.doubt}.")
        for index, (option, picture) in enumerate(zip(choice.options, pictures, strict=False)):
            button = look.button(str(index + 1), partial(self._take, option.labels), option.name)
            button.setIcon(_icon(picture))
            button.setIconSize(ICON_PX)
            self._grid.addWidget(button, 1 + index // COLUMNS, index % COLUMNS)
            self.buttons.append(button)

    def _take(self, found: Labels) -> None:
        workspace = self._workspace
        if session := workspace.session:
            workspace.tool = None
            workspace.seek(found.reference_time)
            workspace.edit(with_dial_of(session.labels, found))
            workspace.found.emit()


def _icon(picture: Array) -> QIcon:
    height, width = picture.shape[:2]
    image = QImage(picture.tobytes(), width, height, 3 * width, QImage.Format.Format_BGR888)
    return QIcon(QPixmap.fromImage(image.copy()))
