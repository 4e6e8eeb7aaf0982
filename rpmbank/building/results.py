"""Keep the costly results of a take on disk: the dial that was found, its reading, and the track.

Each is worked out only after a call of `progress`, so `only_kept` turns any of them into a look-up.
"""

import contextlib
import hashlib
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.cache import cache_folder, source_digest
from rpmbank.errors import RpmbankError, collected_warnings, warn
from rpmbank.files import atomic_file, checksum
from rpmbank.findings import Finding

Stored = tuple[dict[str, Any], dict[str, Array]]
"""A result as plain values and as arrays."""


class NotKept(Exception):
    """The result has yet to be worked out."""


def only_kept(stage: str, fraction: float) -> None:
    """A `Progress` that cancels all work."""
    raise NotKept


def entry_for(kind: str, *inputs: object) -> Path:
    """The cache's file for a result. Its name changes with the inputs, and the files in them."""
    digest = hashlib.sha256(source_digest("rpmbank"))
    for one in inputs:
        if isinstance(one, Path):
            one = one.name, checksum(one)  # Warnings are kept too, and they name the file.
        digest.update(repr(one).encode())
    return cache_folder() / kind / f"{digest.hexdigest()[:32]}.npz"


def kept(entry: Path, work: Callable[[], Stored]) -> Stored:
    """The result, from `work` if the entry is missing or damaged. Its warnings are given again."""
    try:
        with entry.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        facts, stored_warnings = json.loads(str(arrays.pop("facts")))
        warnings = list(map(Finding.from_json, stored_warnings))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        with collected_warnings() as warnings:
            facts, arrays = work()
        text = json.dumps([facts, [one.as_json() for one in warnings]], default=np.generic.item)
        # A cache that cannot be written costs time, and nothing else.
        with contextlib.suppress(RpmbankError), atomic_file(entry) as draft:
            np.savez(draft, allow_pickle=False, facts=text, **arrays)
    for warning in warnings:
        warn(warning)
    return facts, arrays
