"""Where results are kept that can be worked out again, and how they are told to be stale."""

import hashlib
import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """`RPMBANK_CACHE`, or else the user's cache folder. It may not exist, and is safe to delete."""
    return Path(os.environ.get("RPMBANK_CACHE") or user_cache_path("rpmbank", appauthor=False))


def package_folder(package: str) -> Path:
    spec = find_spec(package)
    assert spec and spec.origin
    return Path(spec.origin).parent


@cache
def source_digest(package: str) -> bytes:
    """Of a package's code. A version number would not do: an install from git changes without."""
    folder = package_folder(package)
    sources = sorted([*folder.rglob("*.py"), *folder.rglob("*.onnx")])
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
