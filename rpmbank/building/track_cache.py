"""Keep each take's track, the costly part of a build, so that a build does only what is new."""

import contextlib
import hashlib
import json
import zipfile
from dataclasses import astuple
from pathlib import Path

import numpy as np

from rpmbank.building.hearing import named
from rpmbank.building.take import Take, labels_of
from rpmbank.cache import cache_folder, source_digest
from rpmbank.errors import RpmbankError
from rpmbank.files import atomic_file
from rpmbank.trace import Trace
from rpmbank.tracking.result import Dropped, Rival, Track

_ARRAYS, _SPANS = ("turns", "prints"), ("dropped", "clipped")
_SAMPLED_BYTES = 2**20  # of a file's start: with its size and date, enough to tell it changed


def entry_for(take: Take, factor: tuple[float, Rival] | None = None) -> Path:
    """The cache's file for this take, as it is heard alone or as other takes have settled it.

    Its name changes with all that the track depends on.
    """
    files = ("recording", "log", "audio")
    digest = hashlib.sha256(source_digest("rpmbank"))
    digest.update(take.model_dump_json(exclude={*files, "labels", "load", "clean"}).encode())
    digest.update(repr((named(take), factor)).encode())
    digest.update(labels_of(take).model_dump_json(exclude={"spans"}).encode())
    for name in files:
        if path := getattr(take, name):
            with path.open("rb") as file:
                digest.update(file.read(_SAMPLED_BYTES))
            digest.update(f"{name} {path.stat().st_size} {path.stat().st_mtime_ns}".encode())
    return cache_folder() / "tracks" / f"{digest.hexdigest()[:32]}.npz"


def recall(entry: Path) -> tuple[Track, list[str]] | None:
    """The track and the warnings that came with it, or None if the entry is missing or damaged."""
    try:
        with entry.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            columns = dict(stored)
        facts = json.loads(str(columns.pop("facts")))
        warnings, arrays = facts.pop("warnings"), {name: columns.pop(name) for name in _ARRAYS}
        facts |= {name: tuple(Dropped(*span) for span in facts[name]) for name in _SPANS}
        facts |= {"findings": tuple(facts["findings"]), "rival": Rival(*facts["rival"])}
        track = Track(Trace(**columns), **arrays, **facts)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    return track, warnings


def remember(entry: Path, track: Track, warnings: list[str]) -> None:
    facts = {name: value for name, value in vars(track).items() if name not in ("trace", *_ARRAYS)}
    facts |= {name: [astuple(span) for span in facts[name]] for name in _SPANS}
    facts |= {"rival": astuple(track.rival), "warnings": warnings}
    columns = {name: column for name, column in vars(track.trace).items() if column is not None}
    columns |= {name: getattr(track, name) for name in _ARRAYS}
    # A cache that cannot be written costs time, and nothing else.
    with contextlib.suppress(RpmbankError), atomic_file(entry) as draft:
        np.savez(draft, facts=json.dumps(facts, default=np.generic.item), **columns)
