"""The controls with which a video's gauge is labelled again from a later frame on."""

from qtpy.QtWidgets import QWidget

from rpmbank.labels import Labels
from rpmbank_annotate.model import edits, keyframes
from rpmbank_annotate.window import look
from rpmbank_annotate.window.workspace import Workspace


class KeyframeRow(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._shown: object = None
        self.add = look.button(
            "Keyframe", self._add, "Label the gauge anew from this frame on, where it changes (K)"
        )
        self.chosen = look.narrow(
            look.chooser({}, self._go_to, "The gauge that is worked on, and its start")
        )
        self.reuse = look.narrow(look.chooser({}, self._reuse, "Use another keyframe's gauge here"))
        self.reuse.view().setMinimumWidth(self.fontMetrics().horizontalAdvance("m" * 13))
        self.remove = look.button("\u00d7", self._remove, "Remove this keyframe")
        row = look.row(self.add, self.chosen, self.reuse, self.remove)
        for index, stretch in enumerate((0, 2, 1, 0)):
            row.setStretch(index, stretch)
        look.column(self, row)
        workspace.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        session = self._workspace.session
        self.setEnabled(bool(session and session.recording.has_picture))
        labels, current = (session.document.labels, session.keyframe) if session else (Labels(), 0)
        if (labels, current) == self._shown:
            return
        self._shown = labels, current
        titles = {
            f"{start_s:.2f} s: {keyframes.kind_of(gauge)}": number
            for number, (gauge, (start_s, _)) in enumerate(labels.gauges)
        }
        look.refill(self.chosen, titles, current)
        self.chosen.setEnabled(bool(labels.keyframes))
        self.remove.setEnabled(current > 0)
        labelled = {title: n for title, n in titles.items() if labels.gauges[n][0].has_dial}
        look.refill(self.reuse, {"as…": None, **labelled}, None)
        self.reuse.setVisible(
            bool(labelled) and not edits.has_points(keyframes.showing(labels, current))
        )

    def _add(self) -> None:
        workspace = self._workspace
        if session := workspace.session:
            time_s = session.recording.times_s[workspace.index]
            labels = keyframes.added(session.document.labels, time_s)
            if labels == session.document.labels:
                workspace.say("A gauge starts here already. Go to the frame where it changes.")
                return
            with workspace.editing():
                session.document.edit(labels)
                session.keyframe, workspace.tool = keyframes.number_at(labels, time_s), None
            workspace.found.emit()

    def _go_to(self, number: int) -> None:
        if session := self._workspace.session:
            shown = keyframes.showing(session.document.labels, number)
            start_s = session.document.labels.gauges[number][1][0]
            self._workspace.seek(
                shown.reference_time if edits.has_points(shown) else start_s, number
            )

    def _reuse(self, number: int | None) -> None:
        if (session := self._workspace.session) and number is not None:
            gauge = session.document.labels.gauges[number][0]
            self._workspace.edit(session.labels.with_gauge_of(gauge))

    def _remove(self) -> None:
        if session := self._workspace.session:
            with self._workspace.editing():
                session.document.edit(keyframes.removed(session.document.labels, session.keyframe))
                session.keyframe = keyframes.number_at(
                    session.document.labels, self._workspace.time_s
                )
