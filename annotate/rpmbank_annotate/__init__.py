"""Label, inspect, correct and audition in napari."""

from rpmbank.files import PathLike
from rpmbank_annotate.needs import check_needs

__all__ = ["annotate"]


def annotate(recording: PathLike | None = None, *, labels: PathLike | None = None) -> None:
    """Open the window, on a recording, a folder, a project or a bank, until it is closed."""
    check_needs()
    import napari

    from rpmbank_annotate.window.launch import open_window

    viewer, _ = open_window(recording, labels=labels)
    napari.run()
    del viewer  # napari holds its viewers weakly
