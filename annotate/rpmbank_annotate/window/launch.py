"""A napari window of rpmbank's own."""

import gc

import napari
from napari.utils.triangulation_backend import TriangulationBackend, set_backend
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QDockWidget, QWidget

from rpmbank.files import PathLike
from rpmbank_annotate.window.drops import open_drops
from rpmbank_annotate.window.panel import Panel


def open_window(
    recording: PathLike | None = None, *, labels: PathLike | None = None
) -> tuple[napari.Viewer, Panel]:
    viewer = napari.Viewer(title="rpmbank", show=False)
    # Our one shape is a box. With its usual backend napari first compiles for many seconds.
    set_backend(TriangulationBackend.pure_python)
    dock, panel = viewer.window.add_plugin_dock_widget("rpmbank", "Annotate")
    window = dock.parent()
    # On a laptop's screen the layers' docks leave the takes no room. The Window menu has them.
    for name in ("layer controls", "layer list"):
        if own := window.findChild(QDockWidget, name):
            own.hide()
    window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.BottomDockWidgetArea)
    # napari would ask which of its readers should open a dropped video.
    for widget in (window, *window.findChildren(QWidget)):
        if widget.acceptDrops() and widget not in (panel, panel.takes):
            open_drops(widget, panel.desk.open)
    # The panel asks about unsaved work, so napari's File menu need not ask whether we are sure.
    close = window.close
    window.close = lambda quit_app=False, confirm_need=False: close(quit_app, False)
    viewer.show()
    window.resize(window.screen().availableSize())
    window.showMaximized()
    QApplication.processEvents()
    # What exists now lasts as long as the window. Sweeping it again would stall the sound.
    gc.freeze()
    if recording is not None:
        panel.desk.open(recording, labels=labels)
    return viewer, panel
