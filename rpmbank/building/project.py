"""Turn what the user names (recordings, folders and TOML projects) into takes."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, RootModel

from rpmbank.building.file_facts import is_our_own
from rpmbank.building.take import Take, files_of
from rpmbank.documents import parse_toml, validated
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import RECORDING_SUFFIXES, PathLike
from rpmbank.labels import name_of
from rpmbank.text import read_text

FILE_KEYS = ("recording", "labels", "log", "audio")
MOST_NAMED = 5
_Any = RootModel[dict[str, Any]]


class _Project(BaseModel):
    """Keys at the top apply to every take, unless the take has its own."""

    model_config = ConfigDict(extra="allow")

    version: int = Field(1, ge=1, le=1)
    vehicle_folders: bool = False
    take: list[dict[str, Any]] = Field(min_length=1)


def find_takes(
    sources: Iterable[PathLike], *, vehicle_folders: bool = False, **options: Any
) -> list[Take]:
    """The takes of files, folders and projects. `options` fill in what a project leaves open.

    With `vehicle_folders`, each subfolder of a folder, or of a project's folder, is a vehicle.
    """
    given = {name: value for name, value in options.items() if value is not None}
    takes = []
    for source in map(Path, sources):
        path = (project_in(source) if source.is_dir() else None) or source
        if path.is_dir():
            entries = [{"recording": file} for file in recordings_in(path)]
        elif is_project(path):
            entries = entries_of(read_text(path), path)
        else:
            entries = [{"recording": path}]
        if vehicle_folders:
            entries = _with_vehicles(entries, path if path.is_dir() else path.parent)
        takes += [validated(given | entry, Take, source=str(path)) for entry in entries]
        if path != source and (others := unlisted(source, takes)):
            warn(f"{path} does not list {listed(others)}. To use a recording, add it there.")
    if "audio" in given and len(takes) > 1:
        # One recorder's file may run through many takes, but it is not a take itself.
        takes = [
            take for take in takes if take.recording.resolve() != Path(given["audio"]).resolve()
        ]
    return takes


def as_takes(given: Take | PathLike | Iterable[Take | PathLike], **options: Any) -> list[Take]:
    """What the library's functions are given, as takes. `options` are those of `find_takes`."""
    sources = [given] if isinstance(given, Take | str | os.PathLike) else given
    found = ([one] if isinstance(one, Take) else find_takes([one], **options) for one in sources)
    takes = [take for some in found for take in some]
    if not takes:
        raise RpmbankError("There is nothing to build from. Give at least one recording.")
    return takes


def is_project(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def recordings_in(folder: Path) -> list[Path]:
    """The recordings in a folder and below it, without rpmbank's own files, unless all are."""
    files = _media_in(folder)
    if not files:
        raise RpmbankError(f"{folder} holds no recording. Give a folder of videos or sound files.")
    ours = [file for file in files if is_our_own(file)]
    if 0 < len(ours) < len(files):
        warn(f"{folder}: rpmbank's own files are skipped ({listed(ours)}). Name one to use it.")
    return [file for file in files if file not in ours] or ours


def project_names(folder: Path, stem: str | None = None) -> Iterator[Path]:
    """Where the window saves a folder's project: `car/car.toml`, then `car-2.toml`, and so on."""
    stem = stem or folder.resolve().name or "takes"
    return (folder / f"{stem}{f'-{number}' * (number > 1)}.toml" for number in count(1))


def project_in(folder: Path) -> Path | None:
    """The folder's own project file. A tone or a drivetrain of that name has no takes."""
    for path in takewhile(Path.exists, project_names(folder)):
        if "take" in map(key_of, parse_toml(read_text(path), _Any, source=str(path)).root):
            return path
    return None


def unlisted(folder: Path, takes: Sequence[Take]) -> list[Path]:
    """The folder's recordings that none of the takes uses."""
    used = {file.resolve() for take in takes for file in files_of(take)}
    return [
        file for file in _media_in(folder) if file.resolve() not in used and not is_our_own(file)
    ]


def listed(files: Sequence[Path]) -> str:
    more = f" and {len(files) - MOST_NAMED} more" * (len(files) > MOST_NAMED)
    return ", ".join(file.name for file in files[:MOST_NAMED]) + more


def _media_in(folder: Path) -> list[Path]:
    return sorted(
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in RECORDING_SUFFIXES
        and file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    )


def key_of(spelling: str) -> str:
    return spelling.lower().replace("-", "_")


def entries_of(text: str, path: Path) -> list[dict[str, Any]]:
    """Each take's options in a project's text, with its files found from the project's `path`."""
    project = parse_toml(text, _Project, source=str(path))
    shared, *own = (
        {key_of(key): value for key, value in table.items()}
        for table in (project.model_extra or {}, *project.take)
    )
    entries = [shared | take for take in own]
    for entry in entries:
        if isinstance(shared.get("meta"), dict) and isinstance(entry["meta"], dict):
            entry["meta"] = shared["meta"] | entry["meta"]
        for key, value in entry.items():
            if key in FILE_KEYS and isinstance(value, str):
                entry[key] = path.parent / value.replace("\\", "/")  # as written on Windows
    return _with_vehicles(entries, path.parent) if project.vehicle_folders else entries


def _with_vehicles(entries: list[dict[str, Any]], folder: Path) -> list[dict[str, Any]]:
    """A take that names no vehicle is given the name of the subfolder of `folder` that holds it."""

    def vehicle_of(recording: object) -> str | None:
        if not isinstance(recording, Path) or not recording.is_relative_to(folder):
            return None
        first, *below = recording.relative_to(folder).parts or ("",)
        return name_of(first) if below and first != ".." else None

    return [{"vehicle": vehicle_of(entry.get("recording"))} | entry for entry in entries]
