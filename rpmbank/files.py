"""Find inputs, and write outputs whole or not at all."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

from rpmbank.cache import cache_folder
from rpmbank.errors import RpmbankError

PathLike = str | os.PathLike[str]

RECORDING_SUFFIXES = frozenset({
    ".3gp", ".avi", ".m2ts", ".m4v", ".mkv", ".mov", ".mp4", ".mpg", ".mts", ".ts", ".webm",
    ".aac", ".aif", ".aiff", ".caf", ".flac", ".m4a", ".mp3", ".oga", ".ogg", ".opus", ".rf64",
    ".w64", ".wav", ".wma",
})  # fmt: skip
PHOTO_SUFFIXES = frozenset({".png", ".jpg", ".jpeg", ".heic"})
_DRAFT_PREFIX = ".rpmbank-"
_LITTER = (".ds_store", ".localized", "thumbs.db", "desktop.ini", ".directory")  # file managers'
_KNOWN_SUFFIXES = (
    RECORDING_SUFFIXES | PHOTO_SUFFIXES | {".rpmbank", ".csv", ".json", ".toml", ".xlsx"}
)
_CLAIM = ".rpmbank.moving-in"  # A draft has this name while it fills a folder, so only one can.
_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding_inputs(*known: Path) -> Iterator[set[Path]]:
    """Note each file that is read from here on, and refuse to write over any of them."""
    inputs = outer if (outer := _inputs.get()) is not None else set[Path]()
    inputs.update(known)
    token = _inputs.set(inputs)
    try:
        yield inputs
    finally:
        _inputs.reset(token)


def existing_file(path: PathLike) -> Path:
    """`path`, once it is known to be a file with something in it."""
    path = Path(path)
    if path.is_dir():
        raise RpmbankError(f"{path} is a folder. Give a file.")
    if not path.exists():
        raise RpmbankError(f"{path} does not exist. Check the name and the folder.")
    if path.stat().st_size == 0:
        raise RpmbankError(f"{path} is empty. Copy or export it again.")
    if (inputs := _inputs.get()) is not None and not path.is_relative_to(cache_folder()):
        inputs.add(path.absolute())
    return path


def checksum(path: PathLike) -> str:
    """The SHA-256 of all that the file holds."""
    status = existing_file(path).stat()
    state = status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
    return _checksum(Path(path).absolute(), state)


@lru_cache(maxsize=4096)
def _checksum(path: Path, _state: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_output(output: PathLike, *inputs: PathLike | None, kind: str | None = None) -> None:
    """Refuse, before any work is done, an output that cannot or should not be written.

    `kind` is its usual suffix. One of another kind is a slip, as in `build -o *.mp4`.
    """
    output = Path(output)
    if output.exists() and not output.is_file():
        raise RpmbankError(f"{output} is not an ordinary file. Give the name of a file to write.")
    for source in (*inputs, *(_inputs.get() or ())) if output.exists() else ():
        if source and Path(source).exists() and output.samefile(source):
            raise RpmbankError(f"{output} is also an input. Choose another name for the output.")
    if kind and output.suffix.lower() in _KNOWN_SUFFIXES - {kind}:
        raise RpmbankError(f"{output} is the name of another kind of file. End it with {kind}.")
    if output.exists() and not (os.access(output, os.W_OK) and output.stat().st_mode & 0o222):
        raise RpmbankError(f"{output} is write-protected. Choose another name, or unprotect it.")
    folder = next(filter(os.path.exists, output.resolve().parents))
    if not os.access(folder, os.W_OK):
        raise RpmbankError(f"{output} cannot be written: {folder} is read-only. Choose another.")


def checked_suffix(path: Path, known: tuple[str, ...]) -> str:
    if path.suffix.lower() not in known:
        raise RpmbankError(
            f"{path} is not a kind of file that can be written. "
            f"End its name with {', '.join(known[:-1])} or {known[-1]}."
        )
    return path.suffix.lower()


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which becomes `path` if all goes well."""
    check_output(path)
    target = Path(path).resolve()
    with _drafting(Path(path), target.parent, finish=lambda draft: draft.replace(target)) as draft:
        draft.touch()
        if target.exists():
            with suppress(OSError):  # Memory cards and some shares have no modes.
                shutil.copymode(target, draft)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """Give a temporary folder, which becomes `path` if all goes well. `path` must hold nothing."""
    path = Path(path)
    target, taken = path.resolve(), f"{path} already holds something. Choose a new or empty folder."
    if path.exists() and (not path.is_dir() or any(map(_is_kept, path.iterdir()))):
        raise RpmbankError(taken)

    def finish(draft: Path) -> None:
        if not target.exists():
            draft.rename(target)
            return
        # The folder may be someone's working directory, so fill it rather than swap it.
        claim = draft.rename(target / _CLAIM)
        try:
            if any(_is_kept(entry) for entry in target.iterdir() if entry != claim):
                raise RpmbankError(taken)
            for entry in list(claim.iterdir()):
                entry.rename(target / entry.name)
        finally:
            claim.rename(draft)

    with _drafting(path, target if target.exists() else target.parent, finish=finish) as draft:
        draft.mkdir()
        yield draft


def _is_kept(path: Path) -> bool:
    return not path.name.startswith((_DRAFT_PREFIX, "._")) and path.name.lower() not in _LITTER


@contextmanager
def _drafting(path: Path, folder: Path, *, finish: Callable[[Path], object]) -> Iterator[Path]:
    """A draft of `path` in `folder`. It is deleted unless it is whole and `finish` fails."""
    draft, keep = folder / f"{_DRAFT_PREFIX}{secrets.token_hex(6)}{path.suffix}", False
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            yield draft
        except OSError as error:
            raise RpmbankError(
                f"{path} cannot be written: {error.strerror or error}. "
                "Check the folder, its permissions and the free space."
            ) from error
        except RpmbankError as error:  # about a file within the draft, which the user never sees
            cause = error.cause.replace(str(draft), str(path))
            if cause != error.cause:
                raise RpmbankError(cause, remedy=error.remedy) from error
            raise
        try:
            finish(draft)
        except OSError as error:
            keep = True
            raise RpmbankError(
                f"{path} cannot be replaced: {error.strerror or error}. The result is kept as "
                f"{draft}. Close any program that has the old one open, and rename it."
            ) from error
    finally:
        if not keep:
            shutil.rmtree(draft, ignore_errors=True)
            with suppress(OSError):
                draft.unlink()
