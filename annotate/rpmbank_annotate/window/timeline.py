"""The timeline dock: the plot, and the buttons around it."""

import numpy as np
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QSizePolicy, QWidget

from rpmbank.labels import Tag
from rpmbank.plots import DROPPED_COLOUR, STATE_COLOURS
from rpmbank_annotate.model import edits, review
from rpmbank_annotate.window import look
from rpmbank_annotate.window.comparer import Comparer
from rpmbank_annotate.window.reviewer import Reviewer
from rpmbank_annotate.window.span_bar import SpanBar
from rpmbank_annotate.window.speaker import Speaker
from rpmbank_annotate.window.timeline_plot import TimelinePlot
from rpmbank_annotate.window.workspace import Workspace

PIN_GRIP_PX = 8
HELP = "drag: select · double-click: pin · wheel: zoom"
KEY = {
    "needle": look.NEEDLE_TRACE,
    **{str(state): colour for state, colour in STATE_COLOURS.items()},
    "not read": look.UNREAD,
    "left out": DROPPED_COLOUR,
    "tag": look.TAG,
    "confidence": "white",
}


class Timeline(QWidget):
    def __init__(
        self, workspace: Workspace, speaker: Speaker, comparer: Comparer, reviewer: Reviewer
    ) -> None:
        super().__init__()
        self._workspace, self._speaker, self._comparer = workspace, speaker, comparer
        self.reviewer = reviewer
        self.bar = SpanBar(workspace, self.reviewer)
        self.plot = plot = TimelinePlot()
        self.play = look.button(
            "Pause", speaker.toggle_recording, "Play the recording, or the selection (Space)"
        )
        self.doubt = look.button(
            "Next doubt",
            self.reviewer.go_to_doubt,
            "Go to the next doubtful span (N; Shift+N for back)",
        )
        fit = look.button("Show all", plot.show_all, "Zoom out to the whole recording")
        self.resynthesis = look.switch(
            "Resynthesis", lambda _: comparer.toggle(), "Hear the bank play this take's trace (R)"
        )
        self.whole_band = look.switch(
            "Whole band",
            lambda on: workspace.update(whole_band=on),
            "Show every frequency, whitened, so that a chime or a rattle stands out (W)",
        )
        swatches = (f'<span style="color: {c}">■</span> {name}' for name, c in KEY.items())
        self._help = look.small_print(HELP)
        key = look.small_print("&nbsp; ".join(swatches))
        look.column(
            self,
            look.row(self.play, self.resynthesis, self.doubt, self.bar, wide=self.bar),
            plot,
            look.row(key, None, self._help, self.whole_band, fit),
        ).setContentsMargins(6, 0, 6, 0)
        self.play.setMinimumWidth(self.play.sizeHint().width() + 10)
        plot.setMinimumHeight(130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

        for box in (plot.box, plot.lane_box):
            box.clicked.connect(self._click)
            box.swept.connect(self._select)
        plot.box.double_clicked.connect(self._pin)
        plot.lane_box.double_clicked.connect(self._select_group)
        plot.cursors[0].sigDragged.connect(self._drag_cursor)
        for edge in plot.selection.lines:
            edge.sigDragged.connect(self._drag_edge)
        workspace.opened.connect(self._start)
        workspace.changed.connect(self._show)
        workspace.moved.connect(self._move_cursor)
        workspace.revealed.connect(plot.reveal)
        speaker.changed.connect(self._show)
        self._start()
        self._show()

    def sizeHint(self) -> QSize:
        return QSize(800, 270)

    def _start(self) -> None:
        self.plot.start(self._workspace.session)

    def _move_cursor(self) -> None:
        self.plot.set_cursor(self._workspace.time_s)

    def _show(self) -> None:
        session, selection = self._workspace.session, self._workspace.selection
        self.setEnabled(session is not None)
        self.plot.draw(session, whole_band=self._workspace.whole_band)
        self.play.setText("Pause" if self._speaker.playing_recording else "Play")
        self.resynthesis.setChecked(self._comparer.is_on)
        self.whole_band.setChecked(self._workspace.whole_band)
        self.plot.selection.setVisible(selection is not None)
        self._help.setText("selected: {:.2f} to {:.2f} s".format(*selection) if selection else HELP)
        if selection is not None:
            self.plot.selection.setRegion(selection)

    def _click(self, time_s: float) -> None:
        selection = self._workspace.selection
        if selection and not selection[0] <= time_s <= selection[1]:
            self._workspace.update(selection=None)
        self._workspace.seek(time_s)

    def _drag_cursor(self) -> None:
        self._workspace.seek(self.plot.cursors[0].value())

    def _drag_edge(self) -> None:
        self._select(*self.plot.selection.getRegion())

    def _select(self, start_s: float, end_s: float) -> None:
        if session := self._workspace.session:
            start_s, end_s = max(start_s, 0.0), min(end_s, session.recording.duration_s)
            self._workspace.update(selection=(start_s, end_s) if end_s > start_s else None)

    def _select_group(self, time_s: float) -> None:
        session = self._workspace.session
        if session is not None:
            track, labels = session.track.latest, session.labels
            spans: list[review.Stretch | Tag] = [
                *(review.stretches(track, labels) if track else ())
            ]
            for span in spans + list(labels.tagged):
                if span.start_s <= time_s < span.end_s:
                    self._select(span.start_s, span.end_s)

    def _pin(self, time_s: float, rpm: float) -> None:
        """Put a pin here, or take away the one that is."""
        if (session := self._workspace.session) and not self._workspace.whole_band:
            labels, pixel = session.labels, self.plot.box.viewPixelSize()
            for pin in labels.corrections:
                offset_px = np.divide((pin.time_s - time_s, pin.rpm - rpm), pixel)
                if np.hypot(*offset_px) < PIN_GRIP_PX:
                    self._workspace.edit(edits.unpinned(labels, pin))
                    return
            self._workspace.edit(edits.pinned(labels, time_s, rpm))
