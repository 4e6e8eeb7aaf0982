"""A dataset's `manifest.json`: what each take was made from, and which files are rpmbank's own."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from rpmbank.building.file_facts import known_checksum
from rpmbank.building.take import DATASET_FIELDS, Split, Take, labels_of
from rpmbank.dataset.settings import Settings
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.files import atomic_file

NAME = "manifest.json"
VERSION = 1
WORK = ".takes"  # each take's rows, and unfinished work. Loaders skip hidden folders.
LONGEST_STEM = 40
# In a file's name, the `datasets` library would take one of these words for its split.
_SPLIT_WORDS = r"(?<![^\W\d])(train|training|valid|validation|val|dev|test|testing|eval|evaluation)"


def _within_folder(path: str) -> str:
    if not re.fullmatch(r"([a-z]+/)?\w[\w.-]*", path):
        raise ValueError("is not the name of a dataset's file")
    return path


FileName = Annotated[str, AfterValidator(_within_folder)]


class Record(BaseModel):
    """One take. `key` stands for all that its files were made from, and `files` has their sizes.

    A take that is split by time has `borders_s` in place of a `split`. `same_moment` names the
    takes that hold some of the same moment, and is None until they have been looked for.
    """

    name: str = Field(pattern=r"^\w[\w-]*$")
    key: str = Field("", pattern=r"^[0-9a-f]*$")
    source: str
    sha256: dict[str, str] = {}
    options: dict[str, Any] = {}
    rpmbank: str = ""
    split: Split | None = None
    borders_s: tuple[float, float] | None = None
    same_moment: list[str] | None = None
    cylinders: int = 0
    strokes: int = 0
    cylinders_assumed: bool = False
    synthesized: bool = False
    has_throttle: bool = False
    sound_s: float = 0.0
    picture_s: float = 0.0
    failure: tuple[str, str] | None = None  # the cause and the remedy
    files: dict[FileName, int] = {}

    @property
    def recording(self) -> str:
        """What takes of one recording have in common. A bank has only their names."""
        return self.sha256.get("recording", self.source)

    @property
    def work_folder(self) -> PurePosixPath:
        return PurePosixPath(WORK, f"{self.name}.{self.key}")


class Manifest(BaseModel):
    """`files` are the tables and the card. `pending` lists all that an unfinished update may have
    written or not yet removed. `former_splits` has, by checksum, those of recordings that left.
    """

    format: Literal["rpmbank dataset"] = "rpmbank dataset"
    version: int = VERSION
    rpmbank: str = ""
    settings: Settings = Settings()
    counts: dict[str, int] = {}
    takes: list[Record] = []
    former_splits: dict[str, Split] = {}
    files: dict[FileName, int] = {}
    pending: list[tuple[FileName, int]] = []

    @classmethod
    def load(cls, folder: Path) -> "Manifest | None":
        """None if the folder has none."""
        if not (path := folder / NAME).is_file():
            return None
        try:
            fields = json.loads(path.read_bytes())
            if (
                fields["format"] == cls.model_fields["format"].default
                and fields["version"] > VERSION
            ):
                raise RpmbankError(f"{folder} is from a newer rpmbank. Upgrade to update it.")
            return cls.model_validate(fields)
        except (ValidationError, ValueError, KeyError, TypeError, RecursionError) as error:
            raise RpmbankError(
                f"{path} is damaged, or is not the manifest of a dataset. "
                "Restore it, or export into a new folder."
            ) from error

    def save(self, folder: Path) -> None:
        with atomic_file(folder / NAME) as draft:
            draft.write_text(self.model_dump_json(indent=1) + "\n", "utf-8")

    @property
    def own_files(self) -> set[tuple[str, int]]:
        """The name and the size of each file that rpmbank wrote, or may have written."""
        of_takes = (file for record in self.takes for file in record.files.items())
        return {*self.files.items(), *self.pending, *of_takes}


@cache
def our_version() -> str:
    return version("rpmbank")


def stem_of(name: str) -> str:
    """A recording's name as the start of a file's name. It may come from a stranger's bank."""
    stem = "".join(c if c.isalnum() else "-" for c in PurePosixPath(name).stem)[:LONGEST_STEM]
    return re.sub(rf"{_SPLIT_WORDS}(?![^\W\d])", lambda word: word[0].title(), stem)


def planned(take: Take, source: str, settings: Settings) -> Record:
    """The record of a take that is yet to be written: its name, its checksums and its key."""
    files = {name: getattr(take, name) for name in ("recording", "log", "audio")}
    sha256 = {name: known_checksum(path) for name, path in files.items() if path}
    with collected_warnings():  # They are given when the take is written.
        labels = labels_of(take).model_copy(update={"recording_name": None})
    sha256["labels"] = _digest(labels.as_text())
    options = take.model_dump(mode="json", exclude={*files, "labels"}, exclude_defaults=True)
    options |= {name: path.name for name, path in files.items() if path and name != "recording"}
    moment = _digest([sha256["recording"], sha256.get("audio"), take.channels])
    name = f"{stem_of(take.name).strip('-') or 'take'}-{moment[:8]}"
    # Defaults are left out, so that an option of a later release outdates no take.
    chosen = {key: value for key, value in vars(settings).items() if value != vars(Settings())[key]}
    tracked_by = {key: value for key, value in options.items() if key not in DATASET_FIELDS}
    key = _digest([sha256, tracked_by, chosen])[:16]
    return Record(
        name=name, key=key, source=source, sha256=sha256, options=options, rpmbank=our_version()
    )


def tell_apart(records: Sequence[Record], earlier: Sequence[Record]) -> None:
    """Number the takes that are copies with one name. Each keeps the number that it had."""
    counts, had = Counter(one.name for one in records), dict[str, str]()
    for one in earlier:
        had[f"{one.recording} {one.source}"] = one.name
    used = set[str]()
    for record in sorted(records, key=lambda one: f"{one.recording} {one.source}" not in had):
        names = [record.name, *(f"{record.name}-{n + 1}" for n in range(1, counts[record.name]))]
        own = had.get(f"{record.recording} {record.source}", "")
        names = [own] * own.startswith(record.name) + names
        record.name = next(name for name in names if name not in used)
        used.add(record.name)


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
