"""Make a dataset hold a project's takes, writing only those that are new or have changed."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rpmbank.building.take import Split, Take, names_of
from rpmbank.dataset.folder import install, is_whole
from rpmbank.dataset.manifest import Manifest, Record, our_version, planned, tell_apart
from rpmbank.dataset.settings import SPLITS, Settings
from rpmbank.dataset.splits import assign, splits_of, straddling, units_of
from rpmbank.errors import RpmbankError, as_error, message, warn
from rpmbank.findings import Finding
from rpmbank.media.sound import SoundSource
from rpmbank.progress import Progress

_PLACING = ("vehicle", "group", "split")


@dataclass(frozen=True)
class Dataset:
    """What a dataset holds, and what an export did to it.

    `counts` has the clips of each split, and the images, videos, frames and whole takes. `written`,
    `unchanged` and `removed` name takes. `faults` has the reason for each that could not be used.
    """

    counts: dict[str, int]
    written: tuple[str, ...] = ()
    unchanged: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    faults: tuple[Finding, ...] = ()

    @property
    def failures(self) -> tuple[str, ...]:
        return tuple(map(str, self.faults))


def update(
    dataset: Path,
    takes: Sequence[Take],
    old: Manifest,
    settings: Settings,
    *,
    jobs: int,
    scheduler: str | None,
    progress: Progress,
) -> Dataset:
    settings = _with_format(settings, takes)
    pairs, faults = _plan(takes, old, settings, progress)
    earlier = _earlier_of([record for _, record in pairs], old)
    _warn_of_lost_options([plan for _, plan in pairs], earlier)
    due = []
    for index, (take, plan) in enumerate(pairs):
        before = earlier.get(plan.name)
        if before and before.name == plan.name:
            plan.same_moment = before.same_moment
            plan.borders_s = None if take.split else before.borders_s
            if _still_holds(dataset, before, plan):
                described = {"source": plan.source, "options": plan.options}
                pairs[index] = take, before.model_copy(update=described, deep=True)
                continue
        due.append(index)
    records = [record for _, record in pairs]
    if due or any(record.files and record.same_moment is None for record in records):
        from rpmbank.dataset.takes import write_takes  # The tracker is slow to import.

        is_first = not any(record.files for record in old.takes)
        faults += write_takes(
            dataset, pairs, due, settings, may_split_by_time=is_first, jobs=jobs,
            scheduler=scheduler, progress=progress,
        )  # fmt: skip
    records = _kept(dataset, pairs, faults, earlier, old)
    faults += [
        replace(message(one.failure[0], remedy=one.failure[1]), take=one.source)
        for one in records
        if one.failure
    ]
    faults += _place(records, earlier, old)
    if not any(record.files for record in records):
        nothing = "No take has a stretch that was reviewed." if settings.reviewed_only else ""
        raise (
            RpmbankError(*faults)
            if faults
            else RpmbankError(
                nothing, remedy="Accept some in {labelling}, or export without {reviewed_only}."
            )
        )
    new = Manifest(rpmbank=our_version(), settings=settings, takes=records)
    present = {record.recording for record in records if record.split}
    known = old.former_splits | {one.recording: one.split for one in old.takes if one.split}
    new.former_splits = {key: split for key, split in known.items() if key not in present}
    is_there = all((dataset / name).exists() for name in old.files)
    if (
        records == old.takes
        and is_there
        and not (due and _has_files(pairs, due))
        and not old.pending
    ):
        new = old
    else:
        install(dataset, old, new, progress)
        warn_of_splits(new)
    given = [record.source for record in records if record.files]
    written = {pairs[index][1].source for index in due} - {fault.take for fault in faults}
    staying = {before.name for before in earlier.values()} | {record.name for record in records}
    return Dataset(
        counts=new.counts,
        written=tuple(source for source in given if source in written),
        unchanged=tuple(source for source in given if source not in written),
        removed=tuple(one.source for one in old.takes if one.files and one.name not in staying),
        faults=tuple(faults),
    )


def warn_of_splits(manifest: Manifest) -> None:
    records = [record for record in manifest.takes if record.files]
    has_clips = any(split in manifest.counts for split in SPLITS)
    used = manifest.counts if has_clips else {s for record in records for s in splits_of(record)}
    if empty := [split for split in SPLITS if split not in used]:
        warn(f"there is no {' or '.join(empty)} split. Add takes, or give a longer one.")
    for unit in units_of(records):
        if len({record.split for record in unit}) > 1:
            both = " and ".join(record.source for record in unit)
            warn(f"{both} hold the same moment, but are in different splits. Give them one split.")
    vehicles = {record.options.get("vehicle") for record in records} - {None}
    if len(vehicles) >= len(SPLITS) and (names := straddling(records, "vehicle")):
        warn(
            f"these vehicles are in more than one split: {', '.join(names)}. To split by vehicle, "
            "give each one's takes the same split, or export into a new folder."
        )


def _warn_of_lost_options(plans: Sequence[Record], earlier: dict[str, Record]) -> None:
    """An update is easily run without a flag that the first export had."""
    known = [plan for plan in plans if plan.name in earlier]
    lost = Counter(key for one in known for key in earlier[one.name].options.keys() - one.options)
    if keys := sorted(key for key, count in lost.items() if count > max(len(known) / 2, 1)):
        warn(
            f"most takes had {' and '.join(keys)} in the last export, and have none now. If "
            "that is a mistake, update again with the options of that export."
        )


def _with_format(settings: Settings, takes: Sequence[Take]) -> Settings:
    """With the highest sample rate of the takes, and stereo if any is, unless those are set."""
    if settings.rate_hz and settings.channels:
        return settings
    rates_hz, channels = [], 1
    for take in takes:
        with suppress(RpmbankError, OSError):  # Such a take is reported when its turn comes.
            source = SoundSource(take.audio or take.recording, channels=take.channels)
            rates_hz.append(source.rate_hz)
            channels = max(channels, min(source.channels, 2))
    if not rates_hz:
        return settings
    return replace(settings, rate_hz=settings.rate_hz or max(rates_hz), channels=channels)


def _plan(
    takes: Sequence[Take], old: Manifest, settings: Settings, progress: Progress
) -> tuple[list[tuple[Take, Record]], list[Finding]]:
    pairs, faults = [], []
    for done, (take, source) in enumerate(zip(takes, names_of(takes), strict=True)):
        progress("looking for what is new", done / len(takes))
        try:
            pairs.append((take, planned(take, source, settings)))
        except (RpmbankError, OSError) as error:
            faults.append(replace(as_error(error).findings[0], take=source))
    tell_apart([record for _, record in pairs], old.takes)
    return pairs, faults


def _earlier_of(plans: Sequence[Record], old: Manifest) -> dict[str, Record]:
    """By name, the record that each take had, though it was renamed or its file has changed."""
    by_name = {record.name: record for record in old.takes}
    gone = [one for one in old.takes if one.name not in {plan.name for plan in plans}]
    others = {one.source: one for one in gone} | {one.recording: one for one in gone}
    found = {
        plan.name: by_name.get(plan.name) or others.get(plan.recording) or others.get(plan.source)
        for plan in plans
    }
    return {name: record for name, record in found.items() if record}


def _still_holds(dataset: Path, before: Record, plan: Record) -> bool:
    """A take that failed is tried again by another version, and one that worked is left alone."""
    if (before.key, before.borders_s) != (plan.key, plan.borders_s):
        return False
    return before.rpmbank == plan.rpmbank if before.failure else is_whole(dataset, before)


def _has_files(pairs: list[tuple[Take, Record]], indices: list[int]) -> bool:
    return any(pairs[index][1].files for index in indices)


def _kept(
    dataset: Path,
    pairs: list[tuple[Take, Record]],
    faults: list[Finding],
    earlier: dict[str, Record],
    old: Manifest,
) -> list[Record]:
    """The takes' records. One that cannot be read just now stays in the dataset as it was."""
    unread = Counter(fault.take for fault in faults)
    records = [record for _, record in pairs if record.source not in unread]
    names = {record.name for record in records}
    for before in old.takes:
        if before.source in unread and before.name not in names and is_whole(dataset, before):
            records.append(before.model_copy(deep=True))
            earlier[before.name] = before
    return records


def _place(records: list[Record], earlier: dict[str, Record], old: Manifest) -> list[Finding]:
    """Give each take its split, and take out any that would leak from whichever it was in."""
    given, preferred = [record for record in records if record.files], dict[str, Split]()
    for record in given:
        before = earlier.get(record.name)
        is_untouched = before and all(
            before.options.get(k) == record.options.get(k) for k in _PLACING
        )
        held = before.split if before and is_untouched and not record.borders_s else None
        record.split = record.options.get("split") or held
        if wish := (before and before.split) or old.former_splits.get(record.recording):
            preferred[record.name] = wish
    faults = []
    for record in assign(given, preferred):
        if record.name in preferred:  # It is in the dataset already, and a warning tells of it.
            record.split = preferred[record.name]
            continue
        records.remove(record)
        cause = f"{record.source} holds the same moment as takes that are in different splits."
        remedy = "Give those one split, or export into a new folder."
        faults.append(replace(message(cause, remedy=remedy), take=record.source))
    return faults
