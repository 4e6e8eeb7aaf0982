"""The timeline's buttons for the selected span: judge it, tag it, and set its state and load."""

from functools import partial

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLineEdit, QWidget

from rpmbank.trace import State
from rpmbank_annotate.model.guide import TAG_KEYS
from rpmbank_annotate.window import dialogs, look
from rpmbank_annotate.window.reviewer import Reviewer
from rpmbank_annotate.window.take_options import LOADS
from rpmbank_annotate.window.workspace import Workspace

NEW_TAG, IMPORT = 1, 2  # items of the tags' list that are no tag


class SpanBar(QWidget):
    def __init__(self, workspace: Workspace, reviewer: Reviewer) -> None:
        super().__init__()
        self._workspace, self._reviewer = workspace, reviewer
        self.accept, self.include, self.exclude = (
            look.button(verdict.title(), partial(reviewer.judge, verdict), tip)
            for verdict, tip in (
                (
                    "accept",
                    "It is right as it is, so N passes it. With no selection: all of it (A)",
                ),
                ("include", "Keep this, though it was dropped (I)"),
                ("exclude", "Leave this out of banks and datasets (E or Delete)"),
            )
        )
        self.tags = look.narrow(look.chooser({}, self._choose_tag, "Name the selection"))
        self.tags.setMinimumContentsLength(4)
        self.tags.view().setMinimumWidth(self.fontMetrics().horizontalAdvance("m" * 16))
        self.typed = QLineEdit(placeholderText="tag, then Enter", maximumWidth=130)
        self.typed.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.typed.returnPressed.connect(lambda: reviewer.tag(self.typed.text()))
        self.typed.editingFinished.connect(self._end_typing)
        self.rpm = QLineEdit(placeholderText="rpm (V)", minimumWidth=62, maximumWidth=62)
        self.rpm.setToolTip("Type the RPM of the whole selection; 0 if the engine is off (V)")
        self.rpm.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.rpm.editingFinished.connect(self._end_value)
        self.state = look.chooser(
            {"state": None, **{str(state): str(state) for state in State}},
            lambda state: reviewer.mark(state=state and State(state)),
            "Which tree the selection goes into",
        )
        self.load = look.chooser(
            {"load": None, **{f"load {load:g}": load for load in LOADS}},
            lambda load: reviewer.mark(load=load),
            look.LOAD_TIP,
        )
        self.clear = look.button(
            "Reset", reviewer.reset, "Remove the selection's pins, tags and all that is set on it"
        )
        for chooser, letters in ((self.state, 6), (self.load, 5)):
            look.narrow(chooser).setMinimumContentsLength(letters)
            chooser.view().setMinimumWidth(self.fontMetrics().horizontalAdvance("m" * 9))
        judging, setting = (
            (self.accept, self.include, self.exclude),
            (self.rpm, self.state, self.load),
        )
        parts = *judging, self.tags, self.typed, *setting, self.clear
        look.column(self, look.row(None, *parts))
        self.typed.hide()
        self._texts: list[str] | None = None
        workspace.changed.connect(self._show)
        self._show()

    def type_tag(self) -> None:
        if self._workspace.selection is None:
            self._workspace.say("Drag over a span on the timeline first, and then tag it.")
            return
        self.tags.hide()
        self.typed.show()
        self.typed.setFocus()

    def type_value(self) -> None:
        if self._workspace.selection is None:
            self._workspace.say("Drag over a span on the timeline first, and then type its RPM.")
            return
        self.rpm.setFocus()
        self.rpm.selectAll()

    def _end_value(self) -> None:
        text, is_new = self.rpm.text(), self.rpm.isModified()
        self.rpm.setModified(False)
        self.rpm.clearFocus()
        if is_new:
            self._reviewer.give_value(text)

    def _end_typing(self) -> None:
        self.typed.clear()
        self.typed.clearFocus()
        self.typed.hide()
        self.tags.show()

    def _choose_tag(self, choice: str | int | None) -> None:
        self.tags.setCurrentIndex(0)
        if choice == IMPORT:
            title = "Import tags from an Audacity label track"
            if path := dialogs.file_to_open(self, title, self._workspace.folder):
                self._reviewer.import_tags(path)
        elif isinstance(choice, str) and self._workspace.selection:
            self._reviewer.tag(choice)
        elif choice is not None:
            self.type_tag()

    def _show(self) -> None:
        session, selection = self._workspace.session, self._workspace.selection
        for widget in (self.include, self.exclude, self.rpm, self.state, self.load, self.clear):
            widget.setEnabled(selection is not None)
        self.accept.setText("Accept" if selection else "Accept all")
        spans = []
        if session is not None and selection is not None:
            spans = [s for s in session.labels.spans if s.start_s <= np.mean(selection) < s.end_s]
        state, load = (spans[-1].state, spans[-1].load) if spans else (None, None)
        if not self.rpm.hasFocus():
            self.rpm.setText(f"{spans[-1].rpm:g}" if spans and spans[-1].rpm is not None else "")
        look.select(self.state, state and str(state))
        look.select(self.load, load)
        documents = self._workspace.project.documents if self._workspace.project else []
        texts = sorted({t.text for d in documents for t in d.labels.tagged} - {*TAG_KEYS.values()})
        if texts != self._texts:
            self._texts, usual = texts, {f"{text}  ({key})": text for key, text in TAG_KEYS.items()}
            others = {"other…  (T)": NEW_TAG, "import from Audacity…": IMPORT}
            look.refill(self.tags, {"tag": None, **usual, **{t: t for t in texts}, **others}, None)
