"""Share takes out between training, validation and test, so that nothing leaks between them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from rpmbank.arrays import Array
from rpmbank.building.take import Split
from rpmbank.dataset.manifest import Record
from rpmbank.dataset.settings import SPLITS

HELD_OUT = 0.1  # of the time, for each of validation and test
LEAST_HELD_OUT_S = 1.5  # of a single recording, if that is at most `MOST_HELD_OUT` of it
MOST_HELD_OUT = 0.2
GAP_S = 0.25  # left out between two parts of one recording: longer than a cabin rings
NONE = -1
LEVELS = {("vehicle", "group"): len(SPLITS), ("group",): 2}
"""What takes are kept together by, from the strictest, and how many such units that takes."""

Borders = tuple[float, float] | None
"""Where validation and test start, in a recording that is split by time."""
Unit = list[Record]
"""Takes that belong in one split."""


def borders_for(time_s: Array) -> Borders:
    """For a recording that has something to give at these evenly spaced moments."""
    if len(time_s) < len(SPLITS):
        return None
    time_s = np.sort(time_s)
    total_s = len(time_s) * float(np.median(np.diff(time_s))) or 1.0
    held = max(HELD_OUT, min(LEAST_HELD_OUT_S / total_s, MOST_HELD_OUT))
    first, second = np.quantile(time_s, [1 - 2 * held, 1 - held], method="nearest").round(3)
    return float(first), float(second)


def splits_at(time_s: Array, borders_s: Borders) -> Array:
    """An index into `SPLITS` for each moment, or `NONE` near a border. With no borders, 0."""
    first, last = (np.searchsorted(borders_s or (), time_s + way * GAP_S / 2) for way in (-1, 1))
    return np.where(first == last, first, NONE)


def splits_of(record: Record) -> set[str]:
    return set(SPLITS) if record.borders_s else {record.split} if record.split else set()


def units_of(records: Sequence[Record], *fields: str) -> list[Unit]:
    """Takes are one unit if they hold the same moment, or agree in one of these options."""
    leaders = {record.name: record.name for record in records}

    def leader(name: str) -> str:
        while leaders[name] != name:
            leaders[name] = name = leaders[leaders[name]]
        return name

    first_with: dict[tuple[str, str], str] = {}
    for record in records:
        shared = [("recording", record.recording)]
        shared += [(field, record.options[field]) for field in fields if field in record.options]
        partners = [first_with.setdefault(one, record.name) for one in shared]
        for name in (*partners, *(record.same_moment or ())):
            if name in leaders:
                leaders[leader(name)] = leader(record.name)
    units: dict[str, Unit] = defaultdict(list)
    for record in records:
        units[leader(record.name)].append(record)
    return list(units.values())


def assign(records: Sequence[Record], preferred: dict[str, Split]) -> list[Record]:
    """Give a split to each take that has none. Returns those for which every split would leak.

    A take joins those of its unit that have a split. A new unit goes to the split that is
    `preferred` for one of its takes, by name, or else where the splits' shares need it.
    """
    levels = [fields for fields, least in LEVELS.items() if _has_enough(records, fields, least)]
    unplaced = [record for record in records if not splits_of(record)]
    _assign(records, [*levels, ()], preferred)
    if levels and unplaced and not any("train" in splits_of(record) for record in records):
        # The user has held out a take of every vehicle, so the other takes must be for training.
        for record in unplaced:
            record.split = None
        _assign(records, [()], preferred)
    return [record for record in unplaced if record.split is None]


def straddling(records: Sequence[Record], field: str) -> list[str]:
    """The vehicles or the groups that are in more than one split."""
    splits: dict[str, set[str]] = defaultdict(set)
    for record in (record for record in records if field in record.options):
        splits[record.options[field]] |= splits_of(record)
    return [name for name, own in splits.items() if len(own) > 1]


def _has_enough(records: Sequence[Record], fields: tuple[str, ...], least: int) -> bool:
    is_used = any(fields[0] in record.options for record in records)
    return is_used and len(units_of(records, *fields)) >= least


def _assign(
    records: Sequence[Record], levels: list[tuple[str, ...]], preferred: dict[str, Split]
) -> None:
    """A unit that is already in several splits is taken apart into the next level's units."""
    new, mixed = list[Unit](), list(records)
    for fields in levels:
        units, mixed = units_of(mixed, *fields), []
        for unit in units:
            held = {split for record in unit for split in splits_of(record)}
            wish = next((preferred[one.name] for one in unit if one.name in preferred), None)
            if len(held) > 1:
                mixed += unit
            elif held or wish:
                _place(unit, next((record.split for record in unit if record.split), wish))
            else:
                new.append(unit)
    # Pictures and sound each need all three splits. Fewer takes have pictures, so they go first.
    for seconds_of in (lambda one: one.picture_s), (lambda one: one.sound_s):
        some = [unit for unit in new if not unit[0].split and any(map(seconds_of, unit))]
        _share_out(some, records, seconds_of)


def _share_out(
    units: list[Unit], records: Sequence[Record], seconds_of: Callable[[Record], float]
) -> None:
    """Test, then validation, take the units that bring them nearest to their share."""
    have_s = dict.fromkeys(SPLITS, 0.0)
    for record in records:
        for split in splits_of(record):
            share = 1 if record.split else HELD_OUT if split != "train" else 1 - 2 * HELD_OUT
            have_s[split] += share * seconds_of(record)
    left = [(sum(map(seconds_of, unit)), unit) for unit in sorted(units, key=_first_name)]
    share_s = HELD_OUT * (sum(have_s.values()) + sum(seconds for seconds, _ in left))
    # A score on one large vehicle says little, so each split is to get its share of the units too.
    places = round(HELD_OUT * len(left))
    held_out: tuple[Split, Split] = "test", "validation"
    for held in held_out:
        for taken in range(len(left)):
            lacking_s = share_s - have_s[held]
            wanted_s = lacking_s / max(places - taken, 1)
            best = min(range(len(left)), key=lambda index: abs(left[index][0] - wanted_s))
            # A unit is spared for training, and a second helping leaves one for each empty split.
            waiting = SPLITS if have_s[held] else ("train",)
            is_needed = len(left) <= sum(not have_s[split] for split in waiting)
            if is_needed or (have_s[held] and left[best][0] >= 2 * lacking_s):
                break
            seconds, unit = left.pop(best)
            have_s[held] += seconds
            _place(unit, held)
    for _, unit in left:
        _place(unit, "train")


def _place(unit: Iterable[Record], split: Split | None) -> None:
    for record in unit:
        if not splits_of(record):
            record.split = split


def _first_name(unit: Unit) -> str:
    """So that the order in which takes are listed makes no difference."""
    return min(record.name for record in unit)
