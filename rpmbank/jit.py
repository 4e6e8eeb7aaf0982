"""Compile with numba, and keep the machine code on disk for as long as the source is the same.

numba's own cache looks only at a function's file. It misses a change in what that calls or reads
from another, raises where it cannot write or a file is damaged, and has names too long for Windows.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from rpmbank.cache import cache_folder, package_folder, source_digest
from rpmbank.errors import RpmbankError
from rpmbank.files import atomic_file

_config: Any = numba.config  # its stubs lack the settings


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with a cache, where there is a folder to keep one in."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled: Any = numba.njit(**options)(function)
        if folder := _folder(function.__module__.partition(".")[0]):
            compiled._cache = _Cache(folder, f"{function.__module__}.{function.__qualname__}")
        return compiled

    return decorate


class _Cache(caching.NullCache):
    """A file per signature. It starts with its own checksum, since bad machine code would crash."""

    def __init__(self, folder: Path, function: str) -> None:
        self._folder, self._function = folder, function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(OSError):
            content = self._file(sig, target_context).read_bytes()
            if content[:32] == hashlib.sha256(content[32:]).digest():
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(content[32:]))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # Those are addresses in this process.
            content, file = serialize.dumps(cres._reduce()), self._file(sig, cres.target_context)
            with suppress(RpmbankError), atomic_file(file) as draft:
                draft.write_bytes(hashlib.sha256(content).digest() + content)

    def _file(self, sig: Any, context: Any) -> Path:
        key = self._function, sig, context.codegen().magic_tuple(), sys.version, numba.__version__
        return self._folder / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}.nbc"


@cache
def _folder(package: str) -> Path | None:
    """The first that can be written: where numba is told to, in the install, or in the cache."""
    key = hashlib.sha256(source_digest("rpmbank") + source_digest(package)).hexdigest()[:12]
    install = package_folder(package)
    own = f"{package}-{hashlib.sha256(os.fsencode(install)).hexdigest()[:8]}"
    told = [Path(_config.CACHE_DIR) / own] if _config.CACHE_DIR else []
    for place in (*told, install / "__pycache__" / "compiled", cache_folder() / "compiled" / own):
        try:
            (place / key).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / key).close()
        except OSError:
            continue
        for stale in set(place.iterdir()) - {place / key}:
            shutil.rmtree(stale, ignore_errors=True)
        return place / key
    return None
