"""Make a dataset of a bank's sound, with pictures from its recordings if those are at hand."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rpmbank.bank.model import Bank
from rpmbank.building.take import Take, tails_of
from rpmbank.dataset.folder import install
from rpmbank.dataset.labelled import of_bank
from rpmbank.dataset.manifest import WORK, Manifest, Record, our_version, stem_of
from rpmbank.dataset.part import Part
from rpmbank.dataset.settings import SHORTEST_CLIP_S, SPLITS, Settings
from rpmbank.dataset.splits import assign
from rpmbank.dataset.updating import warn_of_splits
from rpmbank.dataset.writing import gauge_readings, write_part
from rpmbank.errors import RpmbankError, warn
from rpmbank.media.video import has_picture
from rpmbank.progress import Progress


def write_bank(
    dataset: Path,
    bank: Bank,
    settings: Settings,
    *,
    images_of: Sequence[Take],
    videos_of: Sequence[Take],
    progress: Progress,
) -> dict[str, int]:
    """Fill an empty folder, and return the manifest's counts."""
    rate_hz, channels = settings.rate_hz or bank.sound.rate_hz, bank.sound.samples.shape[1]
    settings = replace(settings, rate_hz=rate_hz, channels=channels)
    (dataset / WORK).mkdir()
    used, records = sorted(set(bank.cycles["take"].tolist())), list[Record]()
    by_time = len({bank.takes[index] for index in used}) == 1
    for index in used:
        source = bank.takes[index]
        record = Record(
            name=f"{index + 1:03}-{stem_of(source)}", source=source, rpmbank=our_version(),
            cylinders=bank.cylinders, strokes=bank.strokes, synthesized=source in bank.synthesized,
            borders_s=records[0].borders_s if records else None,
        )  # fmt: skip
        imaged, filmed = (_named(takes, source, bank) for takes in (images_of, videos_of))
        own, video = replace(settings, images=bool(imaged), video=bool(filmed)), None
        if (take := imaged or filmed) and (readings := gauge_readings(take, progress)):
            video = take, readings
        elif take and has_picture(take.recording):
            warn(f"{source} shows no rev counter, so it gives no pictures.")
        sounds = list(of_bank(bank, index, settings))
        write_part(Part(dataset, record), sounds, video, own, by_time=by_time, progress=progress)
        records += [record] * bool(record.files)
    if not any(record.sound_s for record in records):
        what = (
            "has nothing reviewed that lasts"
            if settings.reviewed_only
            else "never stays in one state for"
        )
        what = (
            "never runs unbroken for" if settings.window_s and not settings.reviewed_only else what
        )
        raise RpmbankError(
            f"The bank's engine {what} {settings.window_s or SHORTEST_CLIP_S:g} s, so there are no "
            "clips. Record a longer take."
        )
    assign(records, {})
    manifest = Manifest(rpmbank=our_version(), settings=settings, takes=records)
    install(dataset, Manifest(), manifest, progress)
    for option, what, takes in (("images", "images", images_of), ("video", "videos", videos_of)):
        if takes and what not in manifest.counts:
            raise RpmbankError(
                f"No recording shows a needle that can be read, so there are no {what}.",
                remedy=f"Label the dial in {{labelling}}, or export without {{{option}}}.",
            )
    warn_of_splits(manifest)
    return {
        name: manifest.counts[name]
        for name in (*SPLITS, *manifest.counts)
        if name in manifest.counts
    }


def _named(takes: Sequence[Take], source: str, bank: Bank) -> Take | None:
    """The take that has this name in the bank."""
    for take in takes:
        if next((tail for tail in reversed(tails_of(take)) if tail in bank.takes), None) == source:
            return take
    return None
