"""A track as the cache keeps it."""

from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path

from rpmbank.building.hearing import named
from rpmbank.building.results import Stored, entry_for, kept
from rpmbank.building.take import DATASET_FIELDS, Take, labels_of
from rpmbank.errors import RpmbankError
from rpmbank.findings import Finding
from rpmbank.progress import Progress
from rpmbank.trace import Trace
from rpmbank.tracking.result import Dropped, Rival, Track

_ARRAYS, _SPANS = ("turns", "status", "prints"), ("dropped", "clipped")


class OnlyPictures(RpmbankError):
    """A gauge was read, but no engine is heard with it. The cache keeps this too."""


def track_entry(take: Take, factor: tuple[float, Rival] | None = None) -> Path:
    """For this take as it is heard alone, or as other takes have settled it."""
    files = ("recording", "log", "audio")
    options = take.model_dump_json(exclude={*files, "labels", "load", "clean", *DATASET_FIELDS})
    labels = labels_of(take)
    content = labels.model_dump_json(exclude={"spans", "tagged", "recording_name"})
    paths = (getattr(take, name) for name in files)
    return entry_for("tracks", options, content, labels.typed, named(take), factor, *paths)


def kept_track(entry: Path, work: Callable[[], Track], progress: Progress) -> Track:
    def stored() -> Stored:
        progress("reading the sound", 0.0)
        try:
            return _taken_apart(work())
        except OnlyPictures as error:
            return {"refusal": error.findings[0].as_json()}, {}

    facts, columns = kept(entry, stored)
    if "refusal" in facts:
        raise OnlyPictures(Finding.from_json(facts["refusal"]))
    facts |= {name: columns.pop(name) for name in _ARRAYS}
    facts |= {name: tuple(Dropped(*span) for span in facts[name]) for name in _SPANS}
    facts |= {
        "notes": tuple(map(Finding.from_json, facts["notes"])),
        "rival": Rival(*facts["rival"]),
    }
    return Track(Trace(**columns), **facts)


def _taken_apart(track: Track) -> Stored:
    facts = {name: value for name, value in vars(track).items() if name not in ("trace", *_ARRAYS)}
    facts |= {name: [astuple(span) for span in facts[name]] for name in _SPANS}
    facts |= {"notes": [note.as_json() for note in track.notes]}
    columns = {name: column for name, column in vars(track.trace).items() if column is not None}
    return facts | {"rival": astuple(track.rival)}, columns | {
        n: getattr(track, n) for n in _ARRAYS
    }
