"""The files of a project that is being opened: its recordings, its labels and its own name."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from rpmbank.building.project import project_names, recordings_in
from rpmbank.building.take import Take
from rpmbank.errors import RpmbankError
from rpmbank.files import existing_file
from rpmbank.labels import Labels
from rpmbank_annotate.model.document import Document
from rpmbank_annotate.model.entry import Entry


def document_for(take: Take, others: list[Entry]) -> Document:
    """Takes with one labels file edit it together."""
    for other in others:
        same_file = take.labels or other.listed.recording == take.recording
        if same_file and other.listed.labels == take.labels:
            return other.document
    if isinstance(take.labels, Labels):
        raise RpmbankError(
            f"The labels of {take.name} are written out in the project, where the window cannot "
            "edit them. Move them to a labels file."
        )
    return Document(take.recording, take.labels)


def recordings_of(paths: Sequence[Path]) -> list[Path]:
    found = (recordings_in(path) if path.is_dir() else [existing_file(path)] for path in paths)
    return list(dict.fromkeys(file for files in found for file in files))


def names_for(paths: Sequence[Path]) -> Iterator[Path]:
    """`drive.toml` beside one recording, else `car/car.toml`; then `car-2.toml`, and so on."""
    folder = Path(os.path.commonpath([path if path.is_dir() else path.parent for path in paths]))
    return project_names(folder, paths[0].stem if not (paths[1:] or paths[0].is_dir()) else None)
