"""Export a bank as labelled clips: a Hugging Face audiofolder. See docs/exports.md."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rpmbank.bank.model import Bank, as_bank
from rpmbank.dataset.card import write_card
from rpmbank.dataset.clips import SHORTEST_CLIP_S, find_clips, write_clips, write_labels
from rpmbank.dataset.splits import SPLITS, Splits
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, atomic_folder
from rpmbank.limits import MAX_RATE_HZ, MIN_RATE_HZ, check_range
from rpmbank.progress import Progress, quiet

if TYPE_CHECKING:
    from rpmbank.building.take import Take

LENGTH_RANGE_S = (2 * SHORTEST_CLIP_S, 600.0)


def export_dataset(
    bank: Bank | PathLike,
    folder: PathLike,
    *,
    length_s: float = 2.0,
    rate_hz: int | None = None,
    images_of: "Sequence[Take]" = (),
    videos_of: "Sequence[Take]" = (),
    progress: Progress = quiet,
) -> dict[str, int]:
    """Fill a new or empty folder, and give the number of clips per split, of images and of videos.

    Clips last at most `length_s`. `images_of` and `videos_of` are those of the bank's takes whose
    displays to add.
    """
    shortest_s, longest_s = LENGTH_RANGE_S
    if not shortest_s <= length_s <= longest_s:
        raise RpmbankError(
            f"A clip cannot last {length_s:g} s.",
            remedy=f"Set {{length}} from {shortest_s:g} to {longest_s:g}.",
        )
    if rate_hz is not None:
        check_range("rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    bank = as_bank(bank)
    rate_hz, splits = rate_hz or bank.sound.rate_hz, Splits(bank)
    clips = find_clips(bank, splits, length_s=length_s)
    if not clips:
        raise RpmbankError(
            f"The engine never stays in one state for {SHORTEST_CLIP_S:g} s, so there are no "
            "clips. Record a longer take."
        )
    counts = Counter(clip.split for clip in clips)
    if empty := [split for split in SPLITS if not counts[split]]:
        warn(f"there is no {' or '.join(empty)} split. Add takes, or give a longer one.")
    totals = {split: counts[split] for split in SPLITS if counts[split]}
    with atomic_folder(folder) as draft:
        rows = write_clips(draft, bank, clips, rate_hz=rate_hz, progress=progress)
        write_labels(draft / "labels", bank)
        if images_of:
            from rpmbank.dataset.dials import write_dials

            totals["images"] = write_dials(draft / "dial", images_of, splits, progress)
        if videos_of:
            from rpmbank.dataset.videos import write_videos

            every = list(zip(clips, rows, strict=True))
            totals["videos"] = write_videos(
                draft / "video", bank, every, videos_of, splits, progress
            )
        write_card(draft / "README.md", bank, clips, splits, rate_hz=rate_hz, counts=totals)
    return totals
