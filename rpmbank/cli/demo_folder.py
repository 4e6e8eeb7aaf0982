"""Fill the demo's folder, and never write over what a user has put or changed there."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path

from rpmbank.errors import RpmbankError
from rpmbank.files import atomic_file, check_output, checksum

VIDEO = "drive.mp4"
_RECEIPT = ".demo-files.json"  # the digest of each file as the demo last wrote it


def check_folder(folder: Path, sample: Path, outputs: Iterable[str]) -> None:
    """Refuse a folder that is not the demo's own, and has a file of a name that the demo uses."""
    check_output(folder / _RECEIPT)
    if _digest(folder / VIDEO) in {_digest(sample / VIDEO), _receipt(folder).get(VIDEO)} - {None}:
        return
    for name in (VIDEO, *_names(sample), *outputs):
        if _is_users(folder, name, {_digest(sample / name), _receipt(folder).get(name)}):
            raise RpmbankError(
                f"{folder / name} is not the sample's, and the demo would write over it. "
                "Choose another folder."
            )


def fill_folder(folder: Path, *sources: Path) -> list[str]:
    """Copy these folders' files. Gives the names of those that were left as the user has them."""
    receipt, left = _receipt(folder), []
    for name, file in ((name, source / name) for source in sources for name in _names(source)):
        if _is_users(folder, name, {receipt.get(name), digest := _digest(file)}):
            left.append(name)
            continue
        if _digest(folder / name) != digest:
            with atomic_file(folder / name) as draft:
                shutil.copyfile(file, draft)
        receipt[name] = digest
    with atomic_file(folder / _RECEIPT) as draft:
        draft.write_text(json.dumps(receipt, indent=1), "utf-8")
    return left


def _is_users(folder: Path, name: str, ours: set[str | None]) -> bool:
    return (folder / name).exists() and _digest(folder / name) not in ours - {None}


def _names(folder: Path) -> list[str]:
    return sorted(f.relative_to(folder).as_posix() for f in folder.rglob("*") if f.is_file())


def _digest(path: Path) -> str | None:
    return checksum(path) if path.is_file() and path.stat().st_size else None


def _receipt(folder: Path) -> dict[str, str | None]:
    try:
        return dict(json.loads((folder / _RECEIPT).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return {}
