"""A take: one recording with all that is known about it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from rpmbank.building.results import Stored, entry_for, kept
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.labels import MOST_CYLINDERS, Labels, find_labels, labels_path, name_of
from rpmbank.limits import MAX_RPM, MAX_SOUND_BYTES
from rpmbank.media.sound import SoundSource
from rpmbank.media.sync import Alignment
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import RUNNING_RPM

_Rpm = Annotated[float, Field(gt=0, le=MAX_RPM)]
Split = Literal["train", "validation", "test"]

DATASET_FIELDS = ("vehicle", "group", "split", "meta")
"""The fields of a take that describe it in a dataset, and have no part in tracking it."""


class Take(BaseModel):
    """The fields are the command line's options. Labels beside the recording are found unasked."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    recording: Path
    labels: Labels | Path | None = None
    log: Path | None = None
    audio: Path | None = None
    channels: tuple[Annotated[int, Field(ge=1)], ...] | None = None
    load: float | None = Field(None, ge=0, le=1)
    cylinders: int | None = Field(None, ge=1, le=MOST_CYLINDERS)
    strokes: Literal[2, 4] | None = None
    rpm_range: tuple[_Rpm, _Rpm] | None = None
    base_rpm: float | None = Field(None, gt=RUNNING_RPM, le=MAX_RPM)
    lock: bool = True
    clean: bool = True
    detector: str = "sift"
    gauge: int | None = Field(None, ge=1)
    rpm_column: str | None = None
    time_column: str | None = None
    time_unit: str | float | None = None
    vehicle: str | None = None
    group: str | None = None
    split: Split | None = None
    meta: dict[str, Any] | None = None

    @property
    def name(self) -> str:
        return name_of(self.recording)

    @field_validator("vehicle", "group", mode="before")
    @classmethod
    def _as_name(cls, name: Any) -> Any:
        """TOML reads `911` as a number and `2024-05-01` as a date."""
        return str(name).strip() or None if isinstance(name, str | int | float | date) else name

    @field_validator("meta")
    @classmethod
    def _as_cells(cls, meta: dict[str, Any] | None) -> dict[str, Any] | None:
        cells = {}
        for key, value in (meta or {}).items():
            cells[key] = value.isoformat() if isinstance(value, date | time) else value
            if not isinstance(cells[key], str | int | float):
                raise ValueError(f"{key} must be text, a number, a date, true or false")
            if isinstance(value, float) and not math.isfinite(value):
                raise ValueError(f"{key} must be a finite number. Leave it out if it is not known")
        return cells or None

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.rpm_range and self.rpm_range[0] >= self.rpm_range[1]:
            raise ValueError("the RPM range must be given as the lowest, then the highest")
        if self.base_rpm and self.log:
            raise ValueError("a base RPM is for a steady loop, and a log for a drive: give one")
        return self


def as_take(take: Take | PathLike) -> Take:
    return take if isinstance(take, Take) else Take(recording=Path(take))


def of_vehicle(takes: Sequence[Take], vehicle: str | None) -> list[Take]:
    """The takes of the named vehicle. With no name, all the takes, which must be of one vehicle."""
    vehicles = list(dict.fromkeys(take.vehicle for take in takes))
    named = ", ".join(filter(None, vehicles))
    if vehicle is None and len(vehicles) > 1:
        others = ", and takes with no vehicle" * (None in vehicles)
        raise RpmbankError(
            f"A bank holds one engine, but these takes are of several vehicles: {named}{others}.",
            remedy="Choose one with {vehicle}.",
        )
    if vehicle is not None and vehicle not in vehicles:
        raise RpmbankError(
            f"No take is of the vehicle {vehicle}." + f" The vehicles are: {named}." * bool(named),
            remedy="" if named else "Name the vehicles in a project, or use {vehicle_folders}.",
        )
    return [take for take in takes if vehicle in (None, take.vehicle)]


def names_of(takes: Sequence[Take]) -> list[str]:
    """Each recording's name, with as many of its folders as tell it from the others."""
    paths = [take.recording.resolve() for take in takes]
    tails = [tails_of(take) for take in takes]
    owners: dict[str, set[Path]] = defaultdict(set)
    for path, own in zip(paths, tails, strict=True):
        for tail in own:
            owners[tail].add(path)
    return [next((tail for tail in own if len(owners[tail]) == 1), own[-1]) for own in tails]


def tails_of(take: Take) -> list[str]:
    """The names that the take can have in a bank: `take.wav`, `monday/take.wav`, and so on."""
    folders = take.recording.parent.resolve().parts[1:]
    tails = ("/".join([*folders[start:], take.name]) for start in range(len(folders), -1, -1))
    return [tail.encode(errors="replace").decode() for tail in tails]


def with_absolute_paths(take: Take) -> Take:
    """For a cluster's workers, which have working folders of their own."""
    paths = {key: value.absolute() for key, value in take if isinstance(value, Path)}
    return take.model_copy(update=paths)


def files_of(take: Take) -> list[Path]:
    """Every file that the take is, or may be, read from."""
    labels = take.labels or labels_path(take.recording)
    return [f for f in (take.recording, labels, take.log, take.audio) if isinstance(f, Path)]


def labels_of(take: Take) -> Labels:
    return find_labels(take.recording, take.labels) or Labels()


def sound_of(take: Take, *, progress: Progress = quiet) -> SoundSource:
    """The engine's sound on the recording's clock, from the separate recorder if there is one."""
    source = SoundSource(take.audio or take.recording, channels=take.channels)
    if take.audio:

        def work() -> Stored:
            source.sync(take.recording, progress)
            return {"alignment": vars(source.alignment), "duration_s": source.duration_s}, {}

        facts = kept(entry_for("alignments", take.recording, take.audio, take.channels), work)[0]
        source.alignment, source.duration_s = Alignment(**facts["alignment"]), facts["duration_s"]
    return source


def check_size(take: Take) -> None:
    """Refuse, from the headers alone, a take whose sound could not be held to be cut."""
    source = SoundSource(take.audio or take.recording, channels=take.channels)
    duration_s = (SoundSource(take.recording) if take.audio else source).duration_s
    size_bytes = duration_s * source.rate_hz * min(source.channels, 2) * 4  # as float32
    if size_bytes > MAX_SOUND_BYTES:
        raise RpmbankError(
            f"{source.path} holds {size_bytes / 2**30:.1f} GB of samples, over the limit of "
            f"{MAX_SOUND_BYTES >> 30} GB. Cut it into shorter takes."
        )
