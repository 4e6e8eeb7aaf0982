"""One recording on napari's canvas: its frames, the layers over them, and the slider."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.utils.events import EventEmitter
from qtpy.QtCore import QObject

from rpmbank_annotate.model.drawing import labelled_pose
from rpmbank_annotate.model.recording import Frames
from rpmbank_annotate.model.session import Session
from rpmbank_annotate.window.label_layers import LabelLayers
from rpmbank_annotate.window.overlay import Overlay
from rpmbank_annotate.window.workspace import Workspace

DIAL_SHARE = 0.68  # of the canvas, which leaves room for the ticks' values and for shake
FRAME_AXIS = -3


class Stage(QObject):
    def __init__(self, viewer: Any, workspace: Workspace, session: Session, layer: Any) -> None:
        super().__init__(workspace)
        self._viewer, self._workspace, self._session = viewer, workspace, session
        self.layer = layer
        self._frames: Frames = layer.data
        viewer.dims.set_axis_label(FRAME_AXIS, "frame")
        self.overlay = Overlay(viewer, workspace, session)
        self.labels: LabelLayers | None = None
        if session.recording.has_picture:
            self.labels = LabelLayers(viewer, workspace, session, self.overlay.needle)
            self.labels.dragged.connect(self.overlay.preview)
        self._move_slider()
        viewer.dims.events.current_step.connect(self._slider_moved)
        # napari calls its own listeners before a plugin's, and counts an emitter as its own.
        self._turned = EventEmitter(type_name="turned")
        self._turned.connect(self._keep_flat)
        for emitter in (viewer.dims.events.ndisplay, viewer.dims.events.order):
            emitter.connect(self._turned, position="first")
        viewer.mouse_drag_callbacks.append(self._pressed)
        workspace.moved.connect(self._move_slider)
        workspace.changed.connect(self._show)

    def close(self) -> list[Any]:
        """Stop following the workspace, and give the layers, which are the caller's to remove."""
        self._viewer.dims.events.current_step.disconnect(self._slider_moved)
        for emitter in (self._viewer.dims.events.ndisplay, self._viewer.dims.events.order):
            emitter.disconnect(self._turned)
        self._viewer.mouse_drag_callbacks.remove(self._pressed)
        self._workspace.moved.disconnect(self._move_slider)
        self._workspace.changed.disconnect(self._show)
        self._frames.homographies = None
        self.overlay.close()
        if self.labels is not None:
            self.labels.close()
        self.deleteLater()
        return [*(self.labels.layers.values() if self.labels else ()), *self.overlay.layers]

    def zoom_to_dial(self) -> None:
        """Fill the canvas with the dial, or with the frame where there is none."""
        pose = self.overlay.pose or labelled_pose(self._session.recording, self._session.labels)
        if pose is None:
            self._viewer.fit_to_view(layers=[self.layer], margin=0.02)
            return
        yx = np.concatenate([pose.scale_lines(), pose.needle_lines()]).reshape(-1, 2)[:, ::-1]
        camera, size = self._viewer.scene.camera, np.ptp(yx, axis=0)
        least_px = pose.display.view.radius_px  # A bar or a number is shown with its surroundings.
        camera.zoom = DIAL_SHARE * float(
            np.min(self._viewer.canvas.size / np.maximum(size, least_px))
        )
        # Off centre, if that keeps the frame's edge out of sight.
        frame = np.array(self._session.recording.size[::-1])
        half = np.minimum(np.divide(self._viewer.canvas.size, camera.zoom), frame) / 2
        camera.center = tuple(np.clip(yx.min(axis=0) + size / 2, half, frame - half))

    def _pressed(self, _: Any, event: Any) -> Iterator[None]:
        if event.button != 1 or self.labels is None:
            return
        hold = self.labels.grab(event.position)
        if hold is None:
            yield from self.overlay.grab(event)
            return
        next(hold)
        yield
        while event.type == "mouse_move":
            yield
        next(hold, None)

    def _keep_flat(self) -> None:
        """With time as an axis of the picture, napari would ask for every frame at once."""
        dims = self._viewer.dims
        if dims.ndim + FRAME_AXIS in dims.displayed:
            dims.update({"ndisplay": 2, "order": tuple(range(dims.ndim))})
            self._workspace.say("A recording is shown one frame at a time, in 2D.")

    def _slider_moved(self) -> None:
        times_s = self._session.recording.times_s
        if self._viewer.dims.ndim >= -FRAME_AXIS:
            index = min(max(round(self._viewer.dims.point[FRAME_AXIS]), 0), len(times_s) - 1)
            if index != self._workspace.index:
                self._workspace.seek(times_s[index])

    def _move_slider(self) -> None:
        if self._viewer.dims.point[FRAME_AXIS] != self._workspace.index:
            self._viewer.dims.set_point(FRAME_AXIS, self._workspace.index)
        if self._frames.fault:
            self._workspace.say(self._frames.fault, "error")
            self._frames.fault = ""

    def _show(self) -> None:
        recording, reading = self._session.recording, self._session.reading.fresh
        wanted = reading.homography if reading and self._workspace.stabilized else None
        sound = None if recording.has_picture else self._session.sound.latest
        if wanted is not self._frames.homographies or sound is not recording.waveform:
            self._frames.homographies, recording.waveform = wanted, sound
            self.layer.refresh()
