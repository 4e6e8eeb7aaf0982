"""Compile with numba, and keep the machine code on disk for as long as the source is the same.

numba's own cache looks only at a function's file. It misses a change in what that calls or reads
from another, and raises where it cannot write.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from rpmbank.cache import cache_folder, package_folder, source_digest

_config: Any = numba.config  # its stubs lack the settings


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with a cache, where there is a folder to keep one in."""

    def decorate(function: Callable[..., Any]) -> Any:
        folder = _folder(function.__module__.partition(".")[0])
        if folder is None:
            return numba.njit(**options)(function)
        usual, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
        try:
            return numba.njit(cache=True, **options)(function)
        finally:
            _config.CACHE_DIR = usual  # The program around us may use numba too.

    return decorate


@cache
def _folder(package: str) -> Path | None:
    """The first that can be written: where numba is told to, in the install, or in the cache."""
    key = hashlib.sha256(source_digest("rpmbank") + source_digest(package)).hexdigest()[:16]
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
