"""Bring a dataset's folder to a new state, in an order that leaves it loadable after every step.

New files go in first, then the tables that list them are swapped, and only then do old files go.
The manifest lists each file before it is written, so that rpmbank's own are always known.
"""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from rpmbank.dataset.manifest import WORK, Manifest, Record
from rpmbank.dataset.part import CLIPS, ROWS
from rpmbank.dataset.settings import SPLITS
from rpmbank.errors import RpmbankError, warn
from rpmbank.progress import Progress

CARD, LOCK = "README.md", "lock"
COUNTED_AS = {"dial": "images", "video": "videos", "frames": "frames", "takes": "whole takes"}


@contextmanager
def locked(dataset: Path) -> Iterator[None]:
    """Keep other updates out. SQLite's lock works on every system, and ends with its process."""
    (dataset / WORK).mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(dataset / WORK / LOCK, timeout=0)) as connection:
        try:
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise RpmbankError(f"{dataset} is being updated. Wait for that to end.") from error
        yield


def is_whole(dataset: Path, record: Record) -> bool:
    """Whether a take's files and rows are all there, and no update has begun to replace them."""
    work = dataset / record.work_folder
    if record.files and {path.name for path in work.glob("[!.]*")} != {ROWS}:
        return False
    return all((dataset / name).exists() for name in record.files)


def install(dataset: Path, old: Manifest, new: Manifest, progress: Progress) -> None:
    """Make the folder, which `old` describes, hold `new`. This fills in its files and counts."""
    draft, trash = dataset / WORK / "draft", dataset / WORK / "trash"
    for folder in (draft, trash):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
    progress("writing the tables", 0.0)
    keeps_card = _draft_tables(dataset, draft, new)
    new.files = {
        path.relative_to(draft).as_posix(): path.stat().st_size
        for path in sorted(draft.rglob("*"))
        if path.is_file()
    }
    arriving = [name for record in new.takes for name in _draft_files(dataset, draft, record)]
    ours, wanted = old.own_files, new.own_files
    for name in (*arriving, *new.files):
        if (path := dataset / name).exists():
            is_ours = keeps_card if name == CARD else (name, path.stat().st_size) in ours
            if not is_ours:
                _keep_copy(path)

    progress("writing the tables", 1.0)
    old.model_copy(update={"pending": sorted({*old.pending, *(wanted - ours)})}).save(dataset)
    for name in arriving:
        if (dataset / name).parent.exists():
            (draft / name).replace(dataset / name)
    names = {name for name, _ in wanted}
    stale = sorted(file for file in ours if file[0] not in names)
    try:
        _swap(dataset, draft, trash, new, stale)
    except BaseException:  # Splits whose tables have different columns would not load.
        _swap(dataset, draft, trash, new, stale)
        raise
    new.model_copy(update={"pending": stale}).save(dataset)
    for name, size in stale:
        with suppress(FileNotFoundError):
            if (dataset / name).stat().st_size == size:
                (dataset / name).unlink()
    _tidy(dataset, new)
    new.save(dataset)


def _draft_tables(dataset: Path, draft: Path, new: Manifest) -> bool:
    """Write the tables and the card. Returns whether that keeps the user's edits of the card."""
    from rpmbank.dataset.card import card_text, whole_card
    from rpmbank.dataset.coco import write_coco
    from rpmbank.dataset.hours import Hours
    from rpmbank.dataset.tables import write_tables

    records, hours = [record for record in new.takes if record.files], Hours()
    for table, split, row in write_tables(dataset, draft, records):
        hours.add(table, split, row)
    if hours.rows["frames"]:
        write_coco(draft / "frames")
    if hours.rows[CLIPS]:
        hours.draw(draft / "hours.png")
    counts = {split: hours.rows[CLIPS][split] for split in SPLITS}
    counts |= {name: hours.rows[table].total() for table, name in COUNTED_AS.items()}
    new.counts = {name: number for name, number in counts.items() if number}
    earlier = ""
    with suppress(FileNotFoundError):
        earlier = (dataset / CARD).read_text("utf-8", "surrogateescape")
    text, keeps_edits = whole_card(card_text(records, new.settings, hours), earlier)
    (draft / CARD).write_text(text, "utf-8", "surrogateescape")
    return keeps_edits


def _draft_files(dataset: Path, draft: Path, record: Record) -> list[str]:
    """Link a take's files that are new, or move to another split, into the draft, and name them."""
    files, arriving = {}, []
    for name, size in record.files.items():
        folder, file = name.split("/")
        target = f"{record.split}/{file}" if folder in SPLITS and record.split else name
        staged = dataset / record.work_folder / name
        files[target] = size
        if staged.exists() or target != name:
            source = staged if staged.exists() else dataset / name
            (draft / target).parent.mkdir(exist_ok=True)
            try:
                os.link(source, draft / target)
            except OSError:  # Memory cards and some shares have no links.
                shutil.copyfile(source, draft / target)
            arriving.append(target)
    record.files = files
    return arriving


def _swap(
    dataset: Path, draft: Path, trash: Path, new: Manifest, stale: list[tuple[str, int]]
) -> None:
    """Put the tables in place. A split's folder comes and goes whole, as half of one cannot load.

    What has been done is passed over, so this can be run again after an interruption.
    """
    for folder in [path for path in draft.iterdir() if path.is_dir()]:
        if not (dataset / folder.name).exists():
            folder.rename(dataset / folder.name)
    for name in new.files:
        if (draft / name).exists():
            (draft / name).replace(dataset / name)
    leaving = set(stale)
    for folder in (dataset / name for name in {*SPLITS, *COUNTED_AS, "labels"}):
        if folder.is_dir() and not folder.is_symlink():
            files = ((f"{folder.name}/{one.name}", one.lstat().st_size) for one in folder.iterdir())
            if all(file in leaving for file in files):
                folder.rename(trash / folder.name)


def _keep_copy(path: Path) -> None:
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    copy = next(name for name in names if not name.exists())
    shutil.copyfile(path, copy)
    warn(f"{path} held something that rpmbank did not write. That is now {copy.name}.")


def _tidy(dataset: Path, new: Manifest) -> None:
    """Leave only the rows of the dataset's takes in the work folder."""
    kept = {record.work_folder.name for record in new.takes if record.files}
    for folder in (path for path in (dataset / WORK).iterdir() if path.is_dir()):
        for entry in folder.iterdir() if folder.name in kept else [folder]:
            if entry.is_dir():
                shutil.rmtree(entry, ignore_errors=True)
            elif entry.name != ROWS:
                entry.unlink()
