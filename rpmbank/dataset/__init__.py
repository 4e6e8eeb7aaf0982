"""Datasets of labelled clips, from a project's takes or from a bank. See docs/datasets.md.

An update that finds nothing new must be quick, so what only writing needs is imported late.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rpmbank.building.project import as_takes
from rpmbank.building.take import Take
from rpmbank.dataset import updating
from rpmbank.dataset.folder import locked
from rpmbank.dataset.manifest import NAME, Manifest
from rpmbank.dataset.settings import Settings
from rpmbank.dataset.updating import Dataset
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, atomic_folder
from rpmbank.progress import Progress, quiet

if TYPE_CHECKING:
    from rpmbank.bank.model import Bank


def build_dataset(
    takes: Take | PathLike | Iterable[Take | PathLike],
    folder: PathLike,
    *,
    update: bool = False,
    length_s: float | None = None,
    window_s: float | None = None,
    rate_hz: int | None = None,
    whole: bool | None = None,
    video: bool | None = None,
    images: bool | None = None,
    frames: bool | None = None,
    reviewed_only: bool | None = None,
    vehicle_folders: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quiet,
) -> Dataset:
    """Write a dataset of takes, files, folders or projects. A bad take is left out, unless all are.

    The folder must be new or empty, unless `update` brings the dataset in it up to date. An option
    that is None is as that dataset has it, or else as `Settings` has it.
    """
    folder, listed = Path(folder), as_takes(takes, vehicle_folders=vehicle_folders)
    options = {
        "length_s": length_s, "window_s": window_s, "rate_hz": rate_hz, "whole": whole,
        "video": video, "images": images, "frames": frames, "reviewed_only": reviewed_only,
    }  # fmt: skip
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    given |= {"window_s": window_s} if length_s else {}

    def run(dataset: Path, old: Manifest) -> Dataset:
        settings = replace(old.settings, **given)
        made = updating.update(
            dataset, listed, old, settings, jobs=jobs, scheduler=scheduler, progress=progress
        )
        if settings.has_pictures and not made.counts.keys() & {"images", "videos", "frames"}:
            warn("no take shows a rev counter that can be read, so there are no pictures.")
        return made

    if not (folder / NAME).is_file():
        if update and folder.is_dir() and (folder / "train").is_dir():
            raise RpmbankError(
                f"{folder} has no {NAME}, so its files cannot be told from yours. Export into a "
                "new folder once. That one can then be updated."
            )
        settings = Settings(**given)
        with atomic_folder(folder) as draft:
            if not update:
                with locked(draft):
                    return run(draft, Manifest())
            # Written in place from here on, so that an interrupted first export can be resumed.
            Manifest(settings=settings).save(draft)
    elif not update:
        raise RpmbankError(
            f"{folder} already holds something: a dataset.",
            remedy="Choose a new or empty folder, or bring it up to date with {update}.",
        )
    with locked(folder):
        return run(folder, Manifest.load(folder) or Manifest())


def export_dataset(
    bank: "Bank | PathLike",
    folder: PathLike,
    *,
    length_s: float = 2.0,
    rate_hz: int | None = None,
    window_s: float | None = None,
    reviewed_only: bool = False,
    images_of: Sequence[Take] = (),
    videos_of: Sequence[Take] = (),
    progress: Progress = quiet,
) -> dict[str, int]:
    """Fill a new or empty folder with a bank's sound, and count the clips, images and videos.

    Clips last at most `length_s`, or exactly `window_s`. `images_of` and `videos_of` are those of
    the bank's takes whose displays to add.
    """
    from rpmbank.bank.model import as_bank
    from rpmbank.dataset.from_bank import write_bank

    settings = Settings(length_s, window_s, rate_hz, reviewed_only=reviewed_only)
    bank = as_bank(bank)
    with atomic_folder(folder) as draft:
        return write_bank(
            draft, bank, settings, images_of=images_of, videos_of=videos_of, progress=progress
        )
