"""A text file that is being edited, and the copy of its edits that outlives a crash."""

import hashlib
import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from rpmbank.cache import cache_folder
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import atomic_file


class StoredFile:
    """`left_behind` is the recovery copy of an earlier window. `owner` tells copies apart."""

    def __init__(self, path: Path, *, owner: Path) -> None:
        self.path = path
        self.on_disk: bytes | None = None
        name = hashlib.sha256(os.fsencode(owner.resolve())).hexdigest()[:32]
        self._copy = cache_folder() / "recovery" / f"{name}{path.suffix}"
        self.left_behind: str | None = None
        with suppress(OSError, ValueError):
            self.left_behind = self._copy.read_text("utf-8")

    def keep_copy(self, text: str | None) -> None:
        """Of the unsaved text, or None if there is none."""
        try:
            if text is None:
                self._copy.unlink(missing_ok=True)
            else:
                with atomic_file(self._copy) as draft:
                    draft.write_text(text, "utf-8")
        except (RpmbankError, OSError):
            warn(f"No recovery copy can be kept in {self._copy.parent}, so save often.")

    def write(self, text: str, path: Path) -> None:
        """A file that is not the one that was read is first copied."""
        if path.is_file() and (content := path.read_bytes()) != self.on_disk:
            names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
            copy = next(name for name in names if not name.exists())
            with atomic_file(copy) as draft:
                draft.write_bytes(content)
            warn(f"{path.name} held something that is not in this window. That is now {copy.name}.")
        with atomic_file(path) as draft:
            draft.write_text(text, "utf-8")
        self.path, self.on_disk = path, path.read_bytes()
        self.keep_copy(None)
