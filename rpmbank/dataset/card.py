"""The data card: what the dataset holds, how it was labelled and what to beware of."""

from pathlib import Path

from rpmbank.bank.model import Bank
from rpmbank.dataset.clips import Clip, seconds_of
from rpmbank.dataset.hours import Hours
from rpmbank.dataset.splits import GAP_S, SPLITS, Splits
from rpmbank.tracking.result import ROWS_PER_S

_CARD = """\
---
pretty_name: Engine sound with RPM
task_categories:
- audio-classification
tags:
- audio
- engine
---

# Engine sound with RPM

Clips of a {cylinders}-cylinder {strokes}-stroke engine, exported by rpmbank: {rate_hz:,} Hz, \
{channels}, 24 bits.

    datasets.load_dataset("audiofolder", data_dir="path/to/this/folder")

| split | clips | seconds | RPM | recordings |
|---|---|---|---|---|
{table}

{how} {cleaning} {origin}

## Hours

![The sound by RPM, state and tag](hours.png)

{hours}
## Columns

| column | meaning |
|---|---|
| `audio` | a whole number of engine cycles, in one state |
| `rpm` | the engine's speed, {rows} values a second from the clip's start |
| `rpm_mean` | its mean |
| `state` | `constant`, `accelerate` or `decelerate` |
| `load` | 0 to 1, as labelled or logged; 0 where neither was done |
| `confidence` | the tracker's own, 0 to 1 |
| `source`, `start_s`, `duration_s` | the recording, and where the clip lies in it |
| `reviewed` | whether a person accepted or included all of it |
| `tags` | a person's names for what happens in it, parted by "; " |
| `throttle` | as `rpm`, 0 to 1; only if it was logged throughout |

`labels/` has an Audacity label track per take, on the clock of its recording.
{videos}{images}
## Limits

- RPM and state are tracked by a program, and are not measured at the crankshaft.
- A recording that is a loop of under ten cycles is repeated.
- It is one engine. A model trained on it alone says little about others.
- Levels are relative: takes are matched to each other, and are not calibrated.
- No licence is stated. Whoever holds the rights to the recordings must add one before sharing.
"""
_BY_TAKE = "Each recording lies wholly in one split."
_BY_TIME = (
    f"There is one recording, so it is split by time, with {GAP_S:g} s left out at each border. "
    "The parts share a microphone and a day, and may cover different RPM."
)
_AS_RECORDED = "Nothing was taken out of the sound."
_REPAIRED = (
    "The sound of {count} of {takes} recordings is cleaned: chimes, hum or clicks were taken out "
    "by a program (`--no-clean` keeps them)."
)
_SYNTHESIZED = "{count} of its {takes} sources are not recordings: rpmbank synthesized them."
_VIDEOS = """
## Videos

`video/` holds {count:,} of the clips as stabilized videos of the rev counter, with their sound:

    datasets.load_dataset("videofolder", data_dir="path/to/this/folder/video")

A row has its clip's columns, the `clip` file and its `split`. These have a value per frame:

| column | meaning |
|---|---|
| `frame_time_s` | when it comes on, by the clock of the sound; the first is already showing at 0 |
| `frame_rpm` | the engine's speed then |
| `frame_shown_rpm`, `frame_confidence` | what the `display` shows; null and 0 if it was not read |
"""
_IMAGES = """
## Dial images

`dial/` holds {count:,} stabilized pictures of the rev counter:

    datasets.load_dataset("imagefolder", data_dir="path/to/this/folder/dial")

`display` is dial, bar or digits, and `rpm` is what it shows, which trails the engine. A dial also
has its needle's `angle_deg`, clockwise from straight up. All are read by a program. Choose rows by
the `split` column, which agrees with the clips' splits.
"""


def write_card(
    path: Path,
    bank: Bank,
    clips: list[Clip],
    splits: Splits,
    *,
    rate_hz: int,
    counts: dict[str, int],
) -> None:
    table, hours = [], Hours(bank, clips)
    hours.draw(path.with_name("hours.png"))
    for split in SPLITS:
        if members := [clip for clip in clips if clip.split == split]:
            speeds = [bank.rpm[clip.start : clip.stop] for clip in members]
            low, high = min(rpm.min() for rpm in speeds), max(rpm.max() for rpm in speeds)
            seconds = sum(seconds_of(bank, clip) for clip in members)
            takes = len({bank.takes[bank.cycles["take"][clip.start]] for clip in members})
            cells = split, len(members), f"{seconds:.1f}", f"{low:,.0f} to {high:,.0f}", takes
            table.append(f"| {' | '.join(map(str, cells))} |")
    cleaning = _REPAIRED.format(count=len(bank.repaired), takes=len(bank.takes))
    origin = _SYNTHESIZED.format(count=len(bank.synthesized), takes=len(bank.takes))
    card = _CARD.format(
        cylinders=bank.cylinders,
        strokes=bank.strokes,
        rate_hz=rate_hz,
        channels="mono" if bank.sound.samples.shape[1] == 1 else "stereo",
        table="\n".join(table),
        how=_BY_TIME if splits.by_time else _BY_TAKE,
        cleaning=cleaning if bank.repaired else _AS_RECORDED,
        origin=origin if bank.synthesized else "None of it is synthesized.",
        rows=ROWS_PER_S,
        hours=hours.tables(),
        **{
            part: text.format(count=counts[part]) if part in counts else ""
            for part, text in (("images", _IMAGES), ("videos", _VIDEOS))
        },
    )
    path.write_text(card, "utf-8")
