"""The data card: what the dataset holds, how it was labelled and what to beware of."""

import json
import re
import zlib
from collections.abc import Sequence

from rpmbank.dataset.columns import COLUMNS
from rpmbank.dataset.hours import Hours, as_text
from rpmbank.dataset.manifest import Record
from rpmbank.dataset.part import CLIPS
from rpmbank.dataset.settings import SPLITS, Settings
from rpmbank.dataset.splits import GAP_S, splits_of, straddling, units_of
from rpmbank.dataset.tables import UNKNOWN, meta_columns, split_table

FOLDER = "path/to/this/folder"
_HEAD = """\
---
pretty_name: Engine sound with RPM
task_categories:
- audio-classification
tags:
- audio
- engine
---

# Engine sound with RPM

"""
_TAIL = """
## Licence

No licence is stated. Whoever holds the rights to the recordings must add one before sharing.
"""
_START = (
    "<!-- An update rewrites the text from here to the next comment. Its check is {:08x}. -->\n"
)
_END = "<!-- An update keeps what follows. -->\n"
_WRITTEN = re.compile(
    re.escape(_START).replace(re.escape("{:08x}"), "([0-9a-f]{8})") + f"(.*){re.escape(_END)}", re.S
)
_LIMITS = """\
## Limits

- RPM, states and gauges are tracked and read by a program, and not measured at the crankshaft.
  A model that is trained on them inherits its mistakes.
- Levels are not calibrated.
"""
_FOLDERS = {
    "takes": ("Whole takes", "audiofolder"),
    "video": ("Videos", "videofolder"),
    "dial": ("Gauge images", "imagefolder"),
    "frames": ("Full frames", "imagefolder"),
}
_HOLDS = {
    "takes": "the recordings from end to end, with the clips' columns. `rpm` is null where it is "
    "not known, and excluded stretches are silent.",
    "video": "clips as stabilized videos of the rev counter, with their sound. A row has the "
    "clips' columns, and these.",
    "dial": "stabilized pictures of the rev counter.",
    "frames": "frames as they were filmed, with the gauge's place in pixels. The `coco-*.json` "
    "files have the same as COCO keypoints.",
}


def card_text(records: Sequence[Record], settings: Settings, hours: Hours) -> str:
    """The part of the card that rpmbank writes."""
    vehicles = {record.options["vehicle"] for record in records if "vehicle" in record.options}
    of = f" of {_counted(len(vehicles), 'vehicle')}" if vehicles else ""
    parts = [
        f"{_counted(len(records), 'take')}{of}, exported by rpmbank. `manifest.json` has the "
        "checksum and the options of each.",
    ]
    if hours.rows[CLIPS]:
        parts += _clips(records, settings, hours)
    parts += ["## Splits", _splits(records)]
    if hours.rows[CLIPS]:
        picture = "![The sound by RPM, state, vehicle and tag](hours.png)"
        parts += ["## Hours", picture, hours.tables().rstrip()]
    unknown = f"A column that a row has no value for holds {UNKNOWN:g}, or a list of that."
    own = dict.fromkeys(meta_columns(records).values(), "the project's own field")
    parts += [
        "## Columns",
        f"{unknown} Every row has these columns.",
        _table(COLUMNS["every"], own),
    ]
    if hours.rows[CLIPS] or hours.rows["video"] or hours.rows["takes"]:
        parts += ["A clip also has these.", _table(COLUMNS[CLIPS])]
    for table, (title, loader) in _FOLDERS.items():
        if counts := {
            split: hours.rows[table][split] for split in SPLITS if hours.rows[table][split]
        }:
            files = {split: split_table(split) for split in counts}
            line = (
                f'    datasets.load_dataset("{loader}", data_dir="{FOLDER}/{table}", '
                f"data_files={json.dumps(files)}, "
                f"metadata_filenames={json.dumps([*files.values()])})"
            )
            sizes = ", ".join(f"{count:,} {split}" for split, count in counts.items())
            parts += [
                f"## {title}",
                f"`{table}/` holds {_HOLDS[table]}",
                line,
                f"Its rows: {sizes}.",
            ]
            columns = (COLUMNS["dial"] if table == "frames" else {}) | COLUMNS.get(table, {})
            parts += [_table(columns)] * bool(columns)
    return "\n\n".join([*parts, _LIMITS + "".join(f"- {one}\n" for one in _caveats(records))])


def whole_card(text: str, earlier: str) -> tuple[str, bool]:
    """The card with `text` in it, and whether it keeps all that the user wrote in the `earlier`."""
    written = f"{_START.format(zlib.crc32(text.encode()))}{text}{_END}"
    if (found := _WRITTEN.search(earlier)) is None:
        return _HEAD + written + _TAIL, not earlier
    is_untouched = zlib.crc32(found[2].encode()) == int(found[1], 16)
    return earlier[: found.start()] + written + earlier[found.end() :], is_untouched


def _clips(records: Sequence[Record], settings: Settings, hours: Hours) -> list[str]:
    cut = f"Each is whole engine cycles in one state, and lasts up to {settings.length_s:g} s."
    cut = f"Each lasts {settings.window_s:g} s." if settings.window_s else cut
    lines = ["| split | clips | seconds | RPM | recordings |", "|---|---|---|---|---|"]
    for split in (split for split in SPLITS if hours.rows[CLIPS][split]):
        speeds = "{:,.0f} to {:,.0f}".format(*hours.rpm_range[split])
        cells = split, hours.rows[CLIPS][split], f"{hours.split_s[split]:.1f}", speeds
        lines.append(f"| {' | '.join(map(str, cells))} | {len(hours.sources[split])} |")
    cleaning = "Nothing was taken out of the sound."
    if hours.cleaned:
        cleaning = (
            f"The sound of {_counted(hours.cleaned, 'clip')} is cleaned: a program took chimes, "
            "hum or clicks out (`--no-clean` keeps them)."
        )
    origin = "None of it is synthesized."
    if count := sum(record.synthesized for record in records):
        origin = (
            f"{count} of its {len(records)} sources are not recordings: rpmbank synthesized them."
        )
    return [
        f"The clips are {'mono' if settings.channels == 1 else 'stereo'}, at "
        f"{settings.rate_hz:,} Hz and 24 bits. {cut}"
        + " All were reviewed by a person."
        * settings.reviewed_only,
        f'    datasets.load_dataset("audiofolder", data_dir="{FOLDER}")',
        "\n".join(lines),
        f"{cleaning} {origin} `labels/` has an Audacity label track for each take.",
    ]


def _splits(records: Sequence[Record]) -> str:
    """What holds of the splits as they are, however they came about."""
    said = []
    for record in (record for record in records if record.borders_s):
        said.append(
            f"{as_text(record.source)} is split by time, with {GAP_S:g} s left out at each border. "
            "Its parts share a microphone and a day, and may cover different RPM."
        )
    if not all(record.borders_s for record in records):
        said.append(f"Each {'other ' * bool(said)}recording lies wholly in one split.")
    for field in ("vehicle", "group"):
        if names := straddling(records, field):
            said.append(f"These {field}s are in several splits: {as_text(', '.join(names))}.")
        elif any(field in record.options for record in records):
            said.append(f"No {field} is in two splits.")
    lines = [" ".join(said)]
    if together := [unit for unit in units_of(records) if len(unit) > 1]:
        lines.append("\nThese takes hold the same moment:\n")
        for unit in together:
            splits = [split for split in SPLITS if any(split in splits_of(one) for one in unit)]
            sources = ", ".join(as_text(record.source) for record in unit)
            lines.append(f"- {sources} ({', '.join(splits)})")
    return "\n".join(lines)


def _caveats(records: Sequence[Record]) -> list[str]:
    caveats = []
    if count := sum(record.cylinders_assumed for record in records):
        caveats.append(
            f"The cylinders of {_counted(count, 'take')} are assumed. The RPM may be wrong."
        )
    if len({(one.options.get("vehicle"), one.cylinders) for one in records}) == 1:
        caveats.append("If it is all one engine, a model trained on it says little about others.")
    return caveats


def _table(columns: dict[str, str], users: dict[str, str] | None = None) -> str:
    named = {f"`{name}`": meaning for name, meaning in columns.items()}
    named |= {as_text(name): meaning for name, meaning in (users or {}).items()}
    return "\n".join(
        ["| column | meaning |", "|---|---|", *(f"| {a} | {b} |" for a, b in named.items())]
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
