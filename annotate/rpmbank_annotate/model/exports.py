"""What the window offers to export, and the choices that were last made for a project."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from rpmbank.cache import cache_folder
from rpmbank.errors import RpmbankError
from rpmbank.exporting import Export
from rpmbank.files import atomic_file

TRACE = "trace"
TITLES = {
    "loops": "Loops for FMOD, Wwise or Godot",
    "beamng": "A BeamNG mod",
    "sfz": "An SFZ instrument",
    "runtime": "A player for a game, in C",
    "web": "A web page, and a module for web games",
    "dataset": "A dataset of labelled clips",
    TRACE: "This take's trace, as CSV",
}


def remember(stem: Path, export: Export) -> None:
    """Keep these choices for the project at `stem`, after the latest for each other format."""
    exports = [*(one for one in remembered(stem) if one.kind != export.kind), export]
    with suppress(RpmbankError, OSError), atomic_file(_file_for(stem)) as draft:
        draft.write_text(json.dumps([asdict(one) for one in exports], default=str))


def remembered(stem: Path) -> list[Export]:
    """The last export in each format, with the latest at the end."""
    try:
        return TypeAdapter(list[Export]).validate_python(json.loads(_file_for(stem).read_bytes()))
    except (OSError, ValueError):
        return []


def _file_for(stem: Path) -> Path:
    name = hashlib.sha256(os.fsencode(stem)).hexdigest()[:32]
    return cache_folder() / "exports" / f"{name}.json"
