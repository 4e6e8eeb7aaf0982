"""What the viewer has open: a project and one of its takes, or a bank."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal
from qtpy.QtWidgets import QOpenGLWidget, QWidget

from rpmbank.bank.storage import is_bank
from rpmbank.errors import collected_warnings
from rpmbank.files import PathLike
from rpmbank.media.sound import SoundSource
from rpmbank.media.video import has_picture
from rpmbank_annotate.model.entry import Entry
from rpmbank_annotate.model.project import Project
from rpmbank_annotate.model.recording import Frames
from rpmbank_annotate.model.session import Session
from rpmbank_annotate.plugin import BANK_KEY, DOCUMENT_KEY, layer_data
from rpmbank_annotate.window import dialogs
from rpmbank_annotate.window.banker import describe
from rpmbank_annotate.window.saving import Saver
from rpmbank_annotate.window.stage import FRAME_AXIS, Stage
from rpmbank_annotate.window.workspace import Workspace


class Desk(QObject):
    """A take or a bank is open as long as its layer is in the viewer, however it got there."""

    staged = Signal()

    def __init__(self, viewer: Any, workspace: Workspace, window: QWidget) -> None:
        super().__init__(workspace)
        self._viewer, self._workspace, self._window = viewer, workspace, window
        self.saver = Saver(workspace, window)
        self.stage: Stage | None = None
        self._layer: Any = None
        self._leftovers: list[Any] = []
        # The layer list must not be changed from inside one of its own events.
        self._look_soon = QTimer(self, singleShot=True, interval=0, timeout=self._look)
        viewer.layers.events.inserted.connect(self._inserted)
        viewer.layers.events.removing.connect(self._removing)
        self._look_soon.start()

    def open(self, *paths: PathLike, labels: PathLike | None = None) -> None:
        """A bank, a project's file, a folder, or recordings."""
        files, labels = list(map(Path, paths)), Path(labels) if labels else None
        with self._workspace.reporting():
            if len(files) == 1 and is_bank(files[0]):
                self._add_layer(files[0])
                self._look()
                return
            with collected_warnings():  # What is open stays so, if this cannot be opened.
                takes = Project.open(files, labels=labels).takes
                if len(takes) == 1 and not has_picture(takes[0].recording):
                    SoundSource(takes[0].recording)
            if self.saver.may_close():
                self._take_project(Project.open(files, labels=labels))

    def choose_and_open(self) -> None:
        title = "Open recordings, a project or a bank"
        if paths := dialogs.files_to_open(self._window, title, self._workspace.folder):
            self.open(*paths)

    def choose_folder(self) -> None:
        title = "Open a folder of takes"
        if path := dialogs.folder_to_open(self._window, title, self._workspace.folder):
            self.open(path)

    def show_take(self, entry: Entry, layer: Any = None) -> None:
        workspace = self._workspace
        self._put_down()
        self._remove_leftovers()
        workspace.take(entry, None)
        with workspace.reporting():
            self._layer = layer = layer or self._add_layer(entry.listed.recording)
            layer.metadata[DOCUMENT_KEY] = entry.document
            session = Session(layer.data.recording, entry)
            self._viewer.dims.set_point(FRAME_AXIS, session.reference_index)
            layer.visible = True
            self._window.repaint()  # The picture need not wait for napari's first Points layer.
            workspace.take(entry, session)
            self.stage = Stage(self._viewer, workspace, session, layer)
        self.staged.emit()
        workspace.look_up_soon()

    def zoom(self) -> None:
        """Fill the canvas with what matters of the open layer."""
        if self.stage is not None:
            self.stage.zoom_to_dial()
        elif self._layer is not None:
            self._viewer.fit_to_view(layers=[self._layer])

    def leave(self) -> None:
        """Stop watching the viewer, and take away all but the recording's own layer."""
        self._look_soon.stop()
        self._viewer.layers.events.inserted.disconnect(self._inserted)
        self._put_down(keep_layer=True)
        self._workspace.take_project(None)
        self._remove_leftovers()
        self._viewer.layers.events.removing.disconnect(self._removing)

    def _inserted(self, event: Any) -> None:
        if _is_ours(event.value):
            self._look_soon.start()

    def _removing(self, event: Any) -> None:
        if self._layer is not None and self._viewer.layers[event.index] == self._layer:
            self.saver.may_close(can_cancel=False)
            self._put_down(keep_layer=True)
            self._workspace.take_project(None)
            self._look_soon.start()
        # napari frees the layer's textures in whichever OpenGL context is current. If that is not
        # the canvas's, Mesa crashes at the next paint.
        for canvas in self._window.findChildren(QOpenGLWidget):
            canvas.makeCurrent()

    def _look(self) -> None:
        """Take up the newest of our layers, in place of the one that was open."""
        self._look_soon.stop()
        others = [
            layer for layer in self._viewer.layers if _is_ours(layer) and layer != self._layer
        ]
        layer = others.pop() if others and self.saver.may_close() else None
        self._leftovers += others
        if layer is not None and BANK_KEY in layer.metadata:
            self._take_project(None)
            self._layer, layer.visible = layer, True
            self._workspace.update(opened_bank=layer.metadata[BANK_KEY])
            self._workspace.say(describe(layer.metadata[BANK_KEY]))
            self.staged.emit()
        elif layer is not None:
            with self._workspace.reporting():
                self._take_project(Project.open([layer.data.recording.path]), layer)
        self._remove_leftovers()

    def _add_layer(self, path: Path) -> Any:
        data, options, _ = layer_data(path)
        # Shown at once, its middle frame would be decoded for nothing.
        return self._viewer.add_image(data, **options, visible=False)

    def _take_project(self, project: Project | None, layer: Any = None) -> None:
        self._put_down()
        self._workspace.take_project(project)
        self._remove_leftovers()
        if project is not None:
            self.saver.offer_recovery(project)
            self.show_take(project.entries[0], layer)

    def _put_down(self, *, keep_layer: bool = False) -> None:
        self._leftovers += [] if keep_layer else [self._layer]
        stage, self.stage, self._layer = self.stage, None, None
        if stage is not None:
            self._leftovers += stage.close()
        self.staged.emit()

    def _remove_leftovers(self) -> None:
        leftovers, self._leftovers = self._leftovers, []
        for layer in leftovers:
            if layer is not None and layer in self._viewer.layers:
                self._viewer.layers.remove(layer)


def _is_ours(layer: Any) -> bool:
    return isinstance(layer.data, Frames) or BANK_KEY in layer.metadata
