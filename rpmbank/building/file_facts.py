"""Facts about a recording that take long to find out, remembered until its file changes."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rpmbank.cache import cache_folder
from rpmbank.files import checksum, existing_file
from rpmbank.media.marks import mark_of


def known_checksum(path: Path) -> str:
    return _remembered("checksums", existing_file(path), checksum)


def is_our_own(path: Path) -> bool:
    """Whether rpmbank wrote this sound or video."""
    return bool(_remembered("marks", path, mark_of))


def _remembered(kind: str, path: Path, find: Callable[[Path], str]) -> str:
    status = path.stat()
    state = f" {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    name = hashlib.sha256(os.fsencode(path.absolute()) + state.encode()).hexdigest()[:32]
    entry = cache_folder() / kind / name
    with suppress(OSError, ValueError):
        if (line := entry.read_text("utf-8")).endswith("\n"):  # One that was cut short has no end.
            return line[:-1]
    fact = find(path)
    with suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        entry.write_text(f"{fact}\n", "utf-8")
    return fact
