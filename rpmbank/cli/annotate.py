from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rpmbank.files import existing_file


def annotate(
    recording: Annotated[
        Path | None, Argument(help="A video, a sound file, a folder of them, a project or a bank.")
    ] = None,
    labels: Annotated[
        Path | None,
        Option(
            metavar="LABELS.json",
            help="The labels file to edit or start. By default it lies beside the recording.",
        ),
    ] = None,
) -> None:
    """Label, review, hear and export recordings in a window.

    Needs the gui extra.

    Example: rpmbank annotate drive.mp4
    """
    import rpmbank_annotate

    if recording and not recording.is_dir():
        existing_file(recording)
    rpmbank_annotate.annotate(recording, labels=labels)
