"""The labels file: where the gauge is, and what a person has corrected. See docs/formats.md."""

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from rpmbank.documents import read_json
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.files import PHOTO_SUFFIXES, RECORDING_SUFFIXES, PathLike, atomic_file
from rpmbank.limits import MAX_RPM
from rpmbank.trace import State

VERSION = 1
MOST_CYLINDERS = 16
DISPLAY_FIELDS = ("reference_time", "display", "pivot", "ticks", "box", "multiplier", "rotation")


class _Entry(BaseModel):
    # Keys that other programs or later releases wrote are kept, and saved again.
    model_config = ConfigDict(extra="allow", frozen=True, allow_inf_nan=False)


class Tick(_Entry):
    xy: tuple[float, float]
    rpm: float = Field(ge=0, le=MAX_RPM)


class Correction(_Entry):
    """At this moment the needle showed, or the engine turned at, this RPM."""

    time_s: float = Field(ge=0)
    rpm: float = Field(ge=0, le=MAX_RPM)
    of: Literal["needle", "engine"] = "engine"


class Span(_Entry):
    """A stretch of the recording that a person has judged, or whose state or load is set.

    `include` keeps it in banks though the tracker dropped it, and `accept` says that it is right.
    `rpm` is a value that was typed for all of it, and 0 says that the engine is off.
    """

    start_s: float = Field(ge=0)
    end_s: float
    exclude: bool = False
    include: bool = False
    accept: bool = False
    state: State | None = None
    load: float | None = Field(None, ge=0, le=1)
    rpm: float | None = Field(None, ge=0, le=MAX_RPM)

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError("end_s must come after start_s")
        return self

    @property
    def is_reviewed(self) -> bool:
        return self.exclude or self.include or self.accept or self.rpm is not None


class Tag(_Entry):
    """A person's name for a stretch, or for a moment. Tags may overlap."""

    start_s: float = Field(ge=0)
    end_s: float
    text: str

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end_s < self.start_s:
            raise ValueError("end_s must not come before start_s")
        return self


class Gauge(_Entry):
    """Where a display is. Pixels are those of the upright frame at `reference_time`, y down."""

    reference_time: float = Field(0.0, ge=0)
    display: Literal["dial", "bar", "digits"] = "dial"
    pivot: tuple[float, float] | None = None
    ticks: tuple[Tick, ...] = ()
    box: tuple[float, float, float, float] | None = None
    multiplier: float = Field(1.0, gt=0, le=1000)
    rotation: Literal[0, 90, 180, 270] | None = None
    marker: tuple[float, float, float, float] | None = None

    @property
    def has_dial(self) -> bool:
        """Whether a display of any kind is labelled well enough to be read."""
        if self.display == "digits":
            return self.box is not None
        return len(self.ticks) >= 2 and (self.display == "bar" or self.pivot is not None)

    def with_gauge_of(self, other: "Gauge") -> Self:
        return self.model_copy(update={name: getattr(other, name) for name in Gauge.model_fields})


class Keyframe(Gauge):
    """A gauge that holds from `start_s` until the next keyframe. An empty one shows no gauge."""

    start_s: float = Field(gt=0)

    @model_validator(mode="before")
    @classmethod
    def _either_time_serves(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        given = [fields[name] for name in ("start_s", "reference_time") if name in fields]
        return {"start_s": given[0], "reference_time": given[0]} | fields if given else fields


class Labels(Gauge):
    """The gauge holds from the start of the recording until the first of the `keyframes`."""

    version: int = VERSION
    recording_name: str | None = None
    keyframes: tuple[Keyframe, ...] = ()
    cylinders: int | None = Field(None, ge=1, le=MOST_CYLINDERS)
    strokes: Literal[2, 4] | None = None
    corrections: tuple[Correction, ...] = ()
    spans: tuple[Span, ...] = ()
    tagged: tuple[Tag, ...] = ()

    @field_validator("version")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version > VERSION:
            raise ValueError("these labels are from a newer rpmbank. Upgrade to open them")
        return version

    @field_validator("keyframes")
    @classmethod
    def _are_in_order(cls, keyframes: tuple[Keyframe, ...]) -> tuple[Keyframe, ...]:
        if len({keyframe.start_s for keyframe in keyframes}) < len(keyframes):
            raise ValueError("two keyframes start at the same time. Remove one")
        return tuple(sorted(keyframes, key=lambda keyframe: keyframe.start_s))

    @property
    def gauges(self) -> list[tuple[Gauge, tuple[float, float]]]:
        """The first gauge and each keyframe's, with the start and end of its stretch in seconds."""
        times_s = [0.0, *(keyframe.start_s for keyframe in self.keyframes), math.inf]
        return list(zip((self, *self.keyframes), pairwise(times_s), strict=True))

    @property
    def has_gauge(self) -> bool:
        """Whether the first gauge or that of any keyframe can be read."""
        return any(gauge.has_dial for gauge in (self, *self.keyframes))

    @property
    def typed(self) -> list[tuple[float, float, float]]:
        """The start, the end and the RPM of each stretch that was given a value."""
        return [(s.start_s, s.end_s, s.rpm) for s in self.spans if s.rpm is not None]

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return read_json(path, cls)

    def save(self, path: PathLike) -> None:
        with atomic_file(path) as draft:
            draft.write_text(self.as_text(), "utf-8")

    def as_text(self) -> str:
        content = self.model_dump(mode="json", exclude_defaults=True)
        for entry, keyframe in zip(content.get("keyframes", ()), self.keyframes, strict=True):
            entry["reference_time"] = keyframe.reference_time  # Left out, it would be `start_s`.
        content = {"version": self.version, "reference_time": self.reference_time, **content}
        return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def name_of(recording: PathLike) -> str:
    """The file's name, as text even where its bytes are not."""
    return Path(recording).name.encode(errors="replace").decode()


def labels_path(recording: PathLike, *, to_write: bool = False) -> Path:
    """`drive.labels.json` beside `drive.mp4`; or `drive.mp4.labels.json`, if that is drive.wav's.

    A file that names no recording serves all of its stem, so none of several may write over it.
    """
    recording = Path(recording)
    usual, own = recording.with_suffix(".labels.json"), Path(f"{recording}.labels.json")
    if own.exists() or not usual.exists():
        return own if own.exists() else usual
    others = {name_of(file) for file in _namesakes(recording)}
    owner = _owner_of(usual) if others else None
    is_shared = bool(others) and owner != name_of(recording)
    return own if owner in others or (to_write and is_shared) else usual


def _namesakes(recording: Path) -> list[Path]:
    suffixes = (
        case(one) for one in RECORDING_SUFFIXES | PHOTO_SUFFIXES for case in (str, str.upper)
    )
    files = filter(Path.is_file, map(recording.with_suffix, suffixes))
    return [file for file in files if not (recording.exists() and file.samefile(recording))]


def _owner_of(path: Path) -> str | None:
    try:
        with collected_warnings():  # Whoever goes on to use the file is told of its faults.
            return Labels.load(path).recording_name
    except (RpmbankError, OSError):
        return None


def find_labels(recording: PathLike, labels: Labels | PathLike | None = None) -> Labels | None:
    """The labels that were given, else those beside the recording, else None."""
    if isinstance(labels, Labels):
        return labels
    if labels is not None:
        return Labels.load(labels)
    beside = labels_path(recording)
    return Labels.load(beside) if beside.exists() else None
