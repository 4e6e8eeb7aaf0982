"""The labels file: where the gauge is, and what a person has corrected. See docs/formats.md."""

import json
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from rpmbank.documents import read_json
from rpmbank.files import PathLike, atomic_file
from rpmbank.limits import MAX_RPM
from rpmbank.trace import State

VERSION = 1
MOST_CYLINDERS = 16
DISPLAY_FIELDS = ("reference_time", "display", "pivot", "ticks", "box", "multiplier")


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
    """A stretch of the recording to leave out of banks, or whose state or load is set."""

    start_s: float = Field(ge=0)
    end_s: float
    exclude: bool = False
    state: State | None = None
    load: float | None = Field(None, ge=0, le=1)

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError("end_s must come after start_s")
        return self


class Labels(_Entry):
    """Pixels are those of the upright frame at `reference_time`, x right and y down."""

    version: int = VERSION
    reference_time: float = Field(0.0, ge=0)
    display: Literal["dial", "bar", "digits"] = "dial"
    pivot: tuple[float, float] | None = None
    ticks: tuple[Tick, ...] = ()
    box: tuple[float, float, float, float] | None = None
    multiplier: float = Field(1.0, gt=0, le=1000)
    marker: tuple[float, float, float, float] | None = None
    cylinders: int | None = Field(None, ge=1, le=MOST_CYLINDERS)
    strokes: Literal[2, 4] | None = None
    corrections: tuple[Correction, ...] = ()
    spans: tuple[Span, ...] = ()

    @field_validator("version")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version > VERSION:
            raise ValueError("these labels are from a newer rpmbank. Upgrade to open them")
        return version

    @property
    def has_dial(self) -> bool:
        """Whether a display of any kind is labelled well enough to be read."""
        if self.display == "digits":
            return self.box is not None
        return len(self.ticks) >= 2 and (self.display == "bar" or self.pivot is not None)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return read_json(path, cls)

    def save(self, path: PathLike) -> None:
        content = self.model_dump(mode="json", exclude_defaults=True)
        content = {"version": self.version, "reference_time": self.reference_time, **content}
        with atomic_file(path) as draft:
            draft.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", "utf-8")


def labels_path(recording: PathLike) -> Path:
    """Where a recording's labels lie: `drive.labels.json` beside `drive.mp4`."""
    return Path(recording).with_suffix(".labels.json")


def find_labels(recording: PathLike, labels: Labels | PathLike | None = None) -> Labels | None:
    """The labels that were given, else those beside the recording, else None."""
    if isinstance(labels, Labels):
        return labels
    if labels is not None:
        return Labels.load(labels)
    beside = labels_path(recording)
    return Labels.load(beside) if beside.exists() else None
