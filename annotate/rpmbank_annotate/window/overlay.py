"""The scale, the needle and the readings, drawn over the frame. The needle can be dragged."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Vectors
from qtpy.QtCore import QObject

from rpmbank.arrays import Array
from rpmbank.labels import Labels
from rpmbank_annotate.model import drawing, edits
from rpmbank_annotate.model.drawing import Pose
from rpmbank_annotate.model.session import Session
from rpmbank_annotate.model.steps import Step
from rpmbank_annotate.window import look
from rpmbank_annotate.window.workspace import Workspace

SCALE_PX, NEEDLE_PX = 2.0, 3.0  # line widths on the screen, at any zoom
NO_LINES = np.empty((0, 2, 2))


class Overlay(QObject):
    def __init__(self, viewer: Any, workspace: Workspace, session: Session) -> None:
        super().__init__(workspace)
        self._viewer, self._workspace, self._session = viewer, workspace, session
        self.pose: Pose | None = None
        self._needle, self._keyframe = session.needle, session.keyframe
        self._drawn: object = None
        self._runner = workspace.glance_runner
        self.scale, self.needle = (
            Vectors(NO_LINES, name=name, edge_color=colour, vector_style="line", opacity=0.9)
            for name, colour in (("scale", look.SCALE), ("needle", look.NEEDLE))
        )
        self.layers = [self.scale, self.needle] if session.recording.has_picture else []
        for layer in self.layers:
            viewer.add_layer(layer).locked = True
        self._text = viewer.canvas.overlays.text
        self._text.update({"visible": True, "position": "top_left", "font_size": 9})
        viewer.scene.camera.events.zoom.connect(self._fit_to_zoom)
        workspace.changed.connect(self._changed)
        workspace.moved.connect(self._update)
        self._fit_to_zoom()

    def close(self) -> None:
        self._runner.cancel()
        self._text.visible = False
        self._viewer.scene.camera.events.zoom.disconnect(self._fit_to_zoom)
        self._workspace.changed.disconnect(self._changed)
        self._workspace.moved.disconnect(self._update)
        self.deleteLater()

    def preview(self, labels: Labels) -> None:
        """Draw the dial as `labels` have it, which may be while a point is being dragged."""
        recording, index = self._session.recording, self._workspace.index
        if not labels.has_dial:
            self._runner.cancel()
            self._draw(None)
            return
        if index == recording.index_at(labels.reference_time):
            pose = drawing.labelled_pose(recording, labels)
            if pose and self.pose and labels is not self._session.labels:  # while dragging
                pose = replace(pose, angle_deg=self.pose.angle_deg)
            self._draw(pose)
        self._runner.queue(
            Step(index, lambda _: drawing.glance(recording, labels, index), self._draw)
        )

    def grab(self, event: Any) -> Iterator[None]:
        """A mouse callback's steps: if the press is on the needle, it follows the mouse."""
        pose = self.pose
        if not (self._needle and pose and pose.grips(_xy(event))) or self._workspace.tool:
            return
        index, dragged = self._workspace.index, None
        event.handled = True  # or the picture would pan
        yield
        while event.type == "mouse_move":
            event.handled = True
            dragged = replace(pose, angle_deg=pose.angle_towards(_xy(event)))
            self._draw(dragged)
            yield
        if dragged is not None:
            time_s = self._session.recording.times_s[index]
            self._workspace.edit(
                edits.pinned(self._session.labels, time_s, dragged.rpm, of="needle")
            )

    def _changed(self) -> None:
        self._needle = self._session.needle
        self._update()

    def _update(self) -> None:
        session, index = self._session, self._workspace.index
        if session.keyframe != self._keyframe:
            self._keyframe = session.keyframe
            self._draw(None)
        wanted = index, session.labels, session.reading.fresh, self._workspace.stabilized
        if wanted == self._drawn or not self.layers:
            self._write()
        elif self._needle is None:
            self.preview(session.labels)
        else:
            self._runner.cancel()
            stabilized = self._workspace.stabilized
            self._draw(drawing.read_pose(self._needle, index, stabilized=stabilized))
        self._drawn = wanted

    def _draw(self, pose: Pose | None) -> None:
        self.pose = pose
        _set_lines(self.scale, pose.scale_lines() if pose else NO_LINES, look.SCALE)
        _set_lines(self.needle, pose.needle_lines() if pose else NO_LINES, look.NEEDLE)
        self._write()

    def _write(self) -> None:
        time_s, parts = self._workspace.time_s, []
        if self.pose is not None:
            parts.append(f"{self.pose.display.source} {_rpm_text(self.pose.rpm)}")
        elif self._needle is not None:
            parts.append("dial not seen" if self._session.labels.has_dial else "no gauge")
        if track := self._session.track.latest:
            parts.append(
                f"engine {_rpm_text(np.interp(time_s, track.trace.time_s, track.trace.rpm))}"
            )
        self._text.text = "\n".join([f"{time_s:.2f} s", *parts])

    def _fit_to_zoom(self) -> None:
        zoom = self._viewer.scene.camera.zoom
        self.scale.edge_width, self.needle.edge_width = SCALE_PX / zoom, NEEDLE_PX / zoom


def _set_lines(layer: Vectors, lines: Array, colour: str) -> None:
    vectors = np.stack([lines[:, 0], lines[:, 1] - lines[:, 0]], axis=1)[..., ::-1]
    if not np.array_equal(vectors, layer.data):
        was_empty, layer.data = not len(layer.data), vectors
        if was_empty:
            layer.edge_color = colour


def _xy(event: Any) -> Array:
    return np.array(event.position[-2:])[::-1]


def _rpm_text(rpm: float) -> str:
    return "unsure" if np.isnan(rpm) else f"{round(rpm, -1):,.0f} rpm"
