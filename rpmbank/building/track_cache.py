"""Keep each take's track, the costly part of a build, so that a build does only what is new."""

import contextlib
import hashlib
import json
import zipfile
from dataclasses import astuple
from pathlib import Path

import numpy as np

from rpmbank.building.take import Take, labels_of
from rpmbank.cache import cache_folder, source_digest
from rpmbank.errors import RpmbankError
from rpmbank.files import atomic_file
from rpmbank.trace import Trace
from rpmbank.tracking.result import Dropped, Track

_SAMPLED_BYTES = 2**20  # of a file's start: with its size and date, enough to tell it changed


def entry_for(take: Take) -> Path:
    """The cache's file for this take. Its name changes with all that the track depends on."""
    files = ("recording", "log", "audio")
    digest = hashlib.sha256(source_digest("rpmbank"))
    digest.update(take.model_dump_json(exclude={*files, "labels", "load"}).encode())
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
        facts, turns = json.loads(str(columns.pop("facts"))), columns.pop("turns")
        dropped = tuple(Dropped(*span) for span in facts["dropped"])
        (strokes, firings), findings = facts["engine"], tuple(facts["findings"])
        track = Track(Trace(**columns), turns, strokes, firings, dropped, findings)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    return track, facts["warnings"]


def remember(entry: Path, track: Track, warnings: list[str]) -> None:
    facts = {
        "engine": [track.strokes, track.firings_per_cycle],
        "dropped": [astuple(span) for span in track.dropped],
        "findings": track.findings,
        "warnings": warnings,
    }
    columns = {name: column for name, column in vars(track.trace).items() if column is not None}
    # A cache that cannot be written costs time, and nothing else.
    with contextlib.suppress(RpmbankError), atomic_file(entry) as draft:
        np.savez(
            draft, facts=json.dumps(facts, default=np.generic.item), turns=track.turns, **columns
        )
