"""The pivot, the ticks and the boxes, as napari's own Points and Shapes layers.

They hold the pixels of the reference frame, so they are shown, and can be edited, only there.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Points, Shapes
from qtpy.QtCore import QObject, QTimer, Signal

from rpmbank.building.seeing import with_dial_of
from rpmbank.labels import Labels
from rpmbank_annotate.model import drawing, edits
from rpmbank_annotate.model.guide import Tool
from rpmbank_annotate.model.session import Session
from rpmbank_annotate.window import look
from rpmbank_annotate.window.workspace import Workspace

POINT_PX = 11.0  # on the screen, at any zoom
FINISHED = ("added", "removed", "changed")  # of napari's data events; the others come beforehand
BOXES = {Tool.BOX: ("box", look.TICK), Tool.MARKER: ("marker", look.MARKER)}  # field and colour
ADDING = {Tool.PIVOT: "add", Tool.TICKS: "add"} | dict.fromkeys(BOXES, "add_rectangle")


class LabelLayers(QObject):
    dragged = Signal(object)  # the labels as they would be if the point were let go
    picked = Signal()  # `picked_tick` may have changed

    def __init__(self, viewer: Any, workspace: Workspace, session: Session, rest: Any) -> None:
        """`rest` is the active layer while no tool is: Points and Shapes would take our keys."""
        super().__init__(workspace)
        self._rest = rest
        self._viewer, self._workspace, self._session = viewer, workspace, session
        self._boxes: dict[str, Shapes] = {}  # Few need one, and they are slow to make.
        self.ticks = Points(ndim=2, name="ticks", features={"rpm": np.empty(0)})
        self.pivot = Points(ndim=2, name="pivot")
        self.ticks.text = {"string": "{rpm:.0f}", "color": look.TICK, "size": 9}
        for layer, colour in ((self.ticks, look.TICK), (self.pivot, look.PIVOT)):
            layer.current_face_color, layer.current_border_color = "transparent", colour
            layer.current_border_width = 0.2
        self.layers: dict[Tool, Any] = {}
        self._shown: Labels | None = None
        self._applied: object = None
        self._writing = self._grabbed = self._dragging = False
        # napari is still at work on a layer when it reports a change, so the answer must wait.
        self._commit_soon = QTimer(self, singleShot=True, interval=0, timeout=self._commit)
        for tool, layer in ((Tool.TICKS, self.ticks), (Tool.PIVOT, self.pivot)):
            self._add(tool, layer)
            layer.events.set_data.connect(self._refreshed)
        self.ticks.events.highlight.connect(self._highlighted)
        viewer.layers.selection.events.active.connect(self._mode_changed)
        viewer.scene.camera.events.zoom.connect(self._fit_to_zoom)
        workspace.changed.connect(self._show)
        workspace.moved.connect(self._show_tool)
        self._show()

    def close(self) -> None:
        self._writing = True
        self._commit_soon.stop()
        self._workspace.changed.disconnect(self._show)
        self._workspace.moved.disconnect(self._show_tool)
        self._viewer.layers.selection.events.active.disconnect(self._mode_changed)
        self._viewer.scene.camera.events.zoom.disconnect(self._fit_to_zoom)
        self.deleteLater()

    @property
    def picked_tick(self) -> int | None:
        """The tick that was clicked on, whose RPM can now be typed."""
        chosen = list(self.ticks.selected_data) if self.ticks.mode == "select" else []
        known = len(chosen) == 1 and chosen[0] < len(self._session.labels.ticks)
        return int(chosen[0]) if known else None

    def grab(self, position: tuple[float, ...]) -> Iterator[None] | None:
        """Hand a press on a point to its layer's select mode, whichever tool is in use.

        Run the result to its end once the button is let go.
        """
        for layer in (self.pivot, self.ticks):
            if layer.visible and layer.get_value(position[-2:]) is not None:
                return self._hold(layer)
        if self._grabbed:
            self._applied = None
            self._show_tool()
        return None

    def _add(self, tool: Tool, layer: Any) -> None:
        self.layers[tool], self._writing = layer, True
        self._viewer.add_layer(layer).locked = True
        layer.events.data.connect(self._data_changed)
        layer.events.mode.connect(self._mode_changed)
        self._writing, self._shown, self._applied = False, None, None

    def _hold(self, layer: Points) -> Iterator[None]:
        before = layer.data.copy()
        self._writing = self._grabbed = self._dragging = True
        self._viewer.layers.selection.active, layer.mode = layer, "select"
        self._writing = False
        yield
        self._dragging = False
        if not np.array_equal(before, layer.data):  # After a click it stays selected.
            self._applied = None
            self._commit_soon.start()

    def _on_reference(self) -> bool:
        placed = edits.has_points(self._session.labels)
        return not placed or self._workspace.index == self._session.reference_index

    def _read(self) -> Labels:
        old = self._session.labels
        labels = edits.with_ticks(old, self.ticks.data[:, ::-1], self.ticks.features["rpm"])
        fields: dict[str, Any] = {"pivot": None}
        if len(self.pivot.data):
            fields["pivot"] = edits.pixels(self.pivot.data[-1, ::-1], old.pivot)
        for name, layer in self._boxes.items():
            fields[name] = None
            if layer.data:
                corners = np.clip(layer.data[-1][:, ::-1], 0, self._session.recording.size)
                box = *corners.min(axis=0), *np.ptp(corners, axis=0)
                fields[name] = edits.pixels(box, getattr(old, name))
        labels = edits.changed(labels, **fields)
        if labels != old and not edits.has_points(old):
            time_s = self._session.recording.times_s[self._workspace.index]
            labels = edits.changed(labels, reference_time=max(round(float(time_s), 6), 0.0))
        return labels

    def _commit(self) -> None:
        labels, first_pivot = self._read(), self._session.labels.pivot is None
        most = max(len(layer.data) for layer in (self.pivot, *self._boxes.values()))
        self._shown = labels if most <= 1 else None
        tool = self._workspace.tool
        if tool is Tool.PIVOT and labels.pivot:
            self._workspace.tool = Tool.TICKS if first_pivot and not labels.has_dial else None
        elif tool in BOXES and labels != self._session.labels:
            self._workspace.tool = None
        self._workspace.edit(labels)

    def _data_changed(self, event: Any) -> None:
        if self._writing or event.action not in FINISHED:
            return
        if event.source is self.ticks and event.action == "added":
            rpms = np.array(self.ticks.features["rpm"])
            rpms[list(event.data_indices)] = self._workspace.tick_rpm
            self.ticks.features = {"rpm": rpms}
        self._commit_soon.start()

    def _refreshed(self) -> None:
        if self._dragging and not self._writing:
            self.dragged.emit(self._read())

    def _highlighted(self) -> None:
        self.picked.emit()

    def _mode_changed(self) -> None:
        """Follow napari's own layer list, buttons and keys."""
        if not self._writing:
            active = self._viewer.layers.selection.active
            tools = [tool for tool, layer in self.layers.items() if layer == active]
            tool = tools[0] if tools and active.mode == ADDING[tools[0]] else None
            self._applied, self._grabbed = (tool, self._on_reference()), False
            self._workspace.update(tool=tool)

    def _show(self) -> None:
        labels = self._session.labels
        for tool, (name, colour) in BOXES.items():
            if name not in self._boxes and (getattr(labels, name) or self._workspace.tool is tool):
                layer = self._boxes[name] = Shapes(ndim=2, name=name, face_color="transparent")
                layer.current_edge_color = colour
                self._add(tool, layer)
        if self._shown is None or with_dial_of(self._shown, labels) != self._shown:
            self._writing, self._shown = True, labels
            self._write(labels)
            self._writing = False
            self._fit_to_zoom()
        self._show_tool()

    def _write(self, labels: Labels) -> None:
        # napari does not slice a hidden layer again, and would label points that are gone.
        if not self.ticks.visible:
            self.ticks.visible, self._applied = True, None
        self.pivot.selected_data = set()
        if len(self.ticks.data) != len(labels.ticks):
            self.ticks.selected_data = set()
        self.pivot.data = np.reshape(labels.pivot or (), (-1, 2))[:, ::-1]
        self.ticks.data = np.reshape([tick.xy for tick in labels.ticks], (-1, 2))[:, ::-1]
        self.ticks.features = {"rpm": np.array([tick.rpm for tick in labels.ticks], float)}
        if labels.ticks:
            is_light = drawing.is_light_at(self._session.recording, labels)
            colour = look.TICK_ON_LIGHT if is_light else look.TICK
            self.ticks.text.color = self.ticks.border_color = colour
            self.ticks.current_border_color = colour
        for name, layer in self._boxes.items():
            layer.data = []
            if box := getattr(labels, name):
                x, y, width, height = box
                layer.add_rectangles(np.array([[y, x], [y + height, x + width]]))

    def _show_tool(self) -> None:
        tool, visible = wanted = self._workspace.tool, self._on_reference()
        if wanted == self._applied or self._dragging:
            return
        self._writing, self._applied, self._grabbed = True, wanted, False
        for kind, layer in self.layers.items():
            layer.selected_data = set()
            layer.visible = visible
            layer.mode = ADDING[kind] if kind is tool and visible else "pan_zoom"
        active = self.layers.get(tool, self._rest) if tool and visible else self._rest
        if active in self._viewer.layers:
            self._viewer.layers.selection.active = active
        self._writing = False
        self.picked.emit()

    def _fit_to_zoom(self) -> None:
        pixel, writing, self._writing = 1 / self._viewer.scene.camera.zoom, self._writing, True
        for layer in (self.ticks, self.pivot):
            layer.size = layer.current_size = POINT_PX * pixel
        self.ticks.text.translation = (-1.4 * POINT_PX * pixel, 0)
        for layer in self._boxes.values():
            layer.current_edge_width = 2 * pixel
            layer.edge_width = [2 * pixel] * len(layer.data)
        self._writing = writing
