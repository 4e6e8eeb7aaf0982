"""Turn what the user names (recordings, folders and TOML projects) into takes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from rpmbank.building.take import Take
from rpmbank.documents import parse_toml, validated
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import RECORDING_SUFFIXES, PathLike
from rpmbank.media.writer import is_played
from rpmbank.text import read_text

FILE_KEYS = ("recording", "labels", "log", "audio")


class _Project(BaseModel):
    """Keys at the top apply to every take, unless the take has its own."""

    model_config = ConfigDict(extra="allow")

    version: int = Field(1, ge=1, le=1)
    take: list[dict[str, Any]] = Field(min_length=1)


def find_takes(sources: Iterable[PathLike], **options: Any) -> list[Take]:
    """The takes of files, folders and projects. `options` fill in what a project leaves open."""
    given = {name: value for name, value in options.items() if value is not None}
    takes = []
    for source in map(Path, sources):
        if source.is_dir():
            entries = [{"recording": file} for file in recordings_in(source)]
        elif is_project(source):
            entries = entries_of(read_text(source), source)
        else:
            entries = [{"recording": source}]
        takes += [validated(given | entry, Take, source=str(source)) for entry in entries]
    if "audio" in given and len(takes) > 1:
        # One recorder's file may run through many takes, but it is not a take itself.
        takes = [
            take for take in takes if take.recording.resolve() != Path(given["audio"]).resolve()
        ]
    return takes


def is_project(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def recordings_in(folder: Path) -> list[Path]:
    files = sorted(
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in RECORDING_SUFFIXES
        and file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    )
    if played := list(filter(is_played, files)):
        names = ", ".join(file.name for file in played[:3]) + ", ..." * (len(played) > 3)
        warn(f"{folder}: rpmbank's own renders are skipped ({names}). Name one to build from it.")
    files = [file for file in files if file not in played]
    if not files:
        raise RpmbankError(f"{folder} holds no recording. Give a folder of videos or sound files.")
    return files


def key_of(spelling: str) -> str:
    return spelling.lower().replace("-", "_")


def entries_of(text: str, path: Path) -> list[dict[str, Any]]:
    """Each take's options in a project's text, with its files found from the project's `path`."""
    project = parse_toml(text, _Project, source=str(path))
    shared = project.model_extra or {}
    entries = [
        {key_of(key): value for key, value in (shared | take).items()} for take in project.take
    ]
    for entry in entries:
        for key, value in entry.items():
            if key in FILE_KEYS and isinstance(value, str):
                entry[key] = path.parent / value.replace("\\", "/")  # as written on Windows
    return entries
