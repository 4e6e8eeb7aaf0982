"""The panel's first two steps: label the dial, and read it."""

from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QSpinBox, QWidget

from rpmbank.building.seeing import with_dial_of
from rpmbank.labels import MOST_CYLINDERS, Labels
from rpmbank.limits import MAX_RPM
from rpmbank_annotate.model import edits
from rpmbank_annotate.model.guide import TOOLS, Tool
from rpmbank_annotate.model.session import Goal
from rpmbank_annotate.window import look
from rpmbank_annotate.window.candidates import Candidates
from rpmbank_annotate.window.label_layers import LabelLayers
from rpmbank_annotate.window.workspace import Workspace

TOOL_TIPS = {
    Tool.PIVOT: "Click the point that the needle turns about",
    Tool.TICKS: "Click the ticks. Two are enough; more allow for a slanted view or a curve",
    Tool.BOX: "Drag a box round the number",
    Tool.MARKER: "Optional: box a fixed pattern beside the dial, to find it again when it is lost",
}


class LabelStep(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._layers: LabelLayers | None = None
        self.find_dial = look.button(
            "Find", lambda: workspace.reach(Goal.DIAL), "Find a dial, a bar or a number for me"
        )
        self.display = look.chooser(
            {name: name for name in TOOLS}, self._choose_display, "What shows the RPM"
        )
        self.multiplier = look.chooser(
            {f"times {times:,}": float(times) for times in (1, 10, 100, 1000)},
            self._choose_multiplier,
            "What the number is multiplied by to give the RPM",
        )
        self.clear = look.button("Clear", self._clear, "Remove the dial, to label it on any frame")
        self.tools = {
            tool: look.button(tool, partial(self._choose, tool), tip, toggles=True)
            for tool, tip in TOOL_TIPS.items()
        }
        self._which = QLabel()
        self.rpm = QSpinBox(maximum=int(MAX_RPM), singleStep=500, suffix=" rpm")
        self.rpm.setToolTip("Click a tick on the picture to change its value, or to delete it")
        self.rpm.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.rpm.setKeyboardTracking(False)
        self.rpm.valueChanged.connect(self._typed)
        self.rpm.editingFinished.connect(self.rpm.clearFocus)
        self.candidates = Candidates(workspace)
        look.column(
            self,
            look.heading("1  Label the rev counter"),
            look.row(self.find_dial, self.display, *self.tools.values()),
            self.candidates,
            look.row(self._which, self.rpm, self.multiplier, None, self.clear),
        )
        workspace.changed.connect(self._show)
        self._show()

    def follow(self, layers: LabelLayers | None) -> None:
        self._layers = layers
        if layers is not None:
            layers.picked.connect(self._show)

    def _picked(self) -> int | None:
        return self._layers.picked_tick if self._layers else None

    def _show(self) -> None:
        workspace, session = self._workspace, self._workspace.session
        self.setEnabled(bool(session and session.recording.has_picture))
        labels, picked = session.labels if session else Labels(), self._picked()
        for tool, button in self.tools.items():
            button.setChecked(tool is workspace.tool)
            button.setVisible(tool in TOOLS[labels.display])
        for widget in (self._which, self.rpm, self.multiplier):
            widget.setVisible((widget is self.multiplier) == (labels.display == "digits"))
        self.display.setCurrentIndex(self.display.findData(labels.display))
        self.multiplier.setCurrentIndex(self.multiplier.findData(labels.multiplier))
        begun = edits.has_points(labels)
        untried = session and not (
            begun or session.dial_not_found or workspace.goal or workspace.tool
        )
        look.suggest(self.find_dial, bool(untried) and workspace.is_one_take)
        self.clear.setEnabled(begun)
        self._which.setText("Next tick" if picked is None else "This tick")
        if not self.rpm.hasFocus():
            self.rpm.blockSignals(True)
            self.rpm.setValue(
                round(workspace.tick_rpm if picked is None else labels.ticks[picked].rpm)
            )
            self.rpm.blockSignals(False)

    def _choose(self, tool: Tool) -> None:
        workspace, session = self._workspace, self._workspace.session
        assert session is not None
        labels, index = session.labels, workspace.index
        if edits.has_points(labels):
            workspace.seek(labels.reference_time)
        again = workspace.tool is tool and index == workspace.index
        workspace.update(tool=None if again else tool)
        self._show()

    def _choose_display(self, display: str) -> None:
        if session := self._workspace.session:
            self._workspace.tool = None
            self._workspace.edit(edits.as_display(session.labels, display))

    def _choose_multiplier(self, multiplier: float) -> None:
        if session := self._workspace.session:
            self._workspace.edit(edits.changed(session.labels, multiplier=multiplier))

    def _typed(self, rpm: int) -> None:
        session, picked = self._workspace.session, self._picked()
        if session is None or picked is None:
            self._workspace.update(tick_rpm=float(rpm))
            return
        ticks = session.labels.ticks
        rpms = [rpm if index == picked else tick.rpm for index, tick in enumerate(ticks)]
        self._workspace.edit(edits.with_ticks(session.labels, [tick.xy for tick in ticks], rpms))

    def _clear(self) -> None:
        if session := self._workspace.session:
            self._workspace.tool = None
            self._workspace.edit(with_dial_of(session.labels, Labels()))


class ReadStep(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.cylinders = look.chooser(
            {"cylinders: auto": None}
            | {f"{n} cylinder{'s' * (n > 1)}": n for n in range(1, MOST_CYLINDERS + 1)},
            lambda count: self._set("cylinders", count),
            "The RPM is surer if you say; it matters most where there is no dial",
        )
        self.strokes = look.chooser(
            {"strokes: auto": None, "four-stroke": 4, "two-stroke": 2},
            lambda count: self._set("strokes", count),
            "Cars are four-strokes; many karts and older bikes are two-strokes",
        )
        self.read = look.button(
            "Read", lambda: workspace.reach(Goal.TRACK), "Read the needle, and lock it to the sound"
        )
        self.stabilized = look.switch(
            "Stabilized view", lambda on: workspace.update(stabilized=on), "Hold the dial still (H)"
        )
        look.column(
            self,
            look.heading("2  Read the RPM"),
            look.row(self.cylinders, self.strokes),
            look.row(self.read, self.stabilized),
        )
        workspace.changed.connect(self._show)
        self._show()

    def _set(self, key: str, count: int | None) -> None:
        with self._workspace.editing():
            if project := self._workspace.project:
                project.set_engine(key, count)

    def _show(self) -> None:
        workspace, session = self._workspace, self._workspace.session
        self.setEnabled(session is not None)
        labels = session.labels if session else Labels()
        for key, chooser in (("cylinders", self.cylinders), ("strokes", self.strokes)):
            value = (session and getattr(session.entry.listed, key)) or getattr(labels, key)
            look.select(chooser, value)
        ready = session and (labels.has_dial or not session.needs_reading)
        due = ready and session and not workspace.goal and session.next_step(Goal.TRACK)
        look.suggest(self.read, bool(due) and workspace.is_one_take)
        self.stabilized.setEnabled(bool(session and session.reading.fresh))
        self.stabilized.setChecked(workspace.stabilized and self.stabilized.isEnabled())
