"""Count what a dataset holds of each kind, for the card's tables and its plot."""

import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from rpmbank.arrays import uncovered
from rpmbank.dataset.part import CLIPS
from rpmbank.dataset.settings import SPLITS
from rpmbank.plots import STATE_COLOURS, figure_file
from rpmbank.trace import State
from rpmbank.tracking.result import ROWS_PER_S

BAND_RPM = 1000
MOST_DRAWN, LONGEST_DRAWN = 12, 24  # vehicles or tags, and the letters of one
SPLIT_COLOURS = dict(zip(SPLITS, ("#4c72b0", "#dd8452", "#55a868"), strict=True))
UNNAMED = "(not named)"


class Hours:
    """`rows` counts each table's rows by split. All else is of the clips."""

    def __init__(self) -> None:
        self.rows: dict[str, Counter[str]] = defaultdict(Counter)
        self.split_s: dict[str, float] = defaultdict(float)
        self.sources: dict[str, set[str]] = defaultdict(set)
        self.rpm_range: dict[str, tuple[float, float]] = {}
        self.cleaned = 0
        self._vehicle_s: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._band_s: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self._tag_s: dict[str, float] = defaultdict(float)

    def add(self, table: str, split: str, row: dict[str, Any]) -> None:
        self.rows[table][split] += 1
        if table != CLIPS:
            return
        rpm, duration_s = np.array(row["rpm"], float), row["duration_s"]
        self.split_s[split] += duration_s
        self._vehicle_s[row["vehicle"].strip() or UNNAMED][split] += duration_s
        self.sources[split].add(row["source"])
        self.cleaned += row["cleaned"]
        low, high = self.rpm_range.get(split, (np.inf, 0.0))
        self.rpm_range[split] = min(low, np.nanmin(rpm)), max(high, np.nanmax(rpm))
        tagged = defaultdict(list)
        for span in row["spans"]:
            start_s, end_s = span["start_s"], span["end_s"]
            if span["kind"] == "tag":
                tagged[span["text"]].append((start_s, end_s))
            elif span["kind"] == "state":
                own = rpm[min(int(start_s * ROWS_PER_S), len(rpm) - 1) :]
                own = own[: max(round((end_s - start_s) * ROWS_PER_S), 1)]
                for band, count in Counter((own[np.isfinite(own)] // BAND_RPM).tolist()).items():
                    self._band_s[span["text"]][int(band)] += (end_s - start_s) * count / len(own)
        for text, spans in tagged.items():
            untagged_s = sum(b - a for a, b in uncovered(0, duration_s, spans))
            self._tag_s[text] += duration_s - untagged_s

    def tables(self) -> str:
        vehicles = {
            f"{as_text(name)} | {', '.join(s for s in SPLITS if s in own)}": sum(own.values())
            for name, own in sorted(self._vehicle_s.items())
        }
        kinds = {
            "vehicle | split": vehicles,
            "split": {split: self.split_s[split] for split in SPLITS if split in self.split_s},
            "state": {state: sum(self._band_s[state].values()) for state in self._states},
            "RPM": {
                f"{band * BAND_RPM:,} to {(band + 1) * BAND_RPM:,}": sum(
                    own.get(band, 0.0) for own in self._band_s.values()
                )
                for band in self._bands
            },
            "tag": {as_text(text): seconds for text, seconds in _longest(self._tag_s)},
        }
        return "\n".join(
            f"| {kind} | hours | seconds |\n|{'---|' * (3 + kind.count('|'))}\n"
            + "".join(f"| {name} | {s / 3600:.4f} | {s:,.1f} |\n" for name, s in seconds.items())
            for kind, seconds in kinds.items()
            if seconds
        )

    def draw(self, path: Path) -> None:
        totals = {name: sum(own.values()) for name, own in self._vehicle_s.items()}
        vehicles = [name for name, _ in _longest(totals)[:MOST_DRAWN]] * (len(totals) > 1)
        tags = _longest(self._tag_s)[:MOST_DRAWN]
        with figure_file(path, width_in=11, height_in=3.6) as figure:
            count = 1 + bool(vehicles) + bool(tags)
            speeds, *others = figure.subplots(1, count, squeeze=False)[0]
            middles, below_s = (np.array(self._bands) + 0.5) * BAND_RPM, np.zeros(len(self._bands))
            for state in self._states:
                seconds = [self._band_s[state].get(band, 0.0) for band in self._bands]
                colour = "0.6" if state == "off" else STATE_COLOURS[State(state)]
                speeds.bar(middles, seconds, 0.9 * BAND_RPM, below_s, color=colour, label=state)
                below_s = below_s + seconds
            speeds.set(xlabel="rpm", ylabel="seconds", ylim=(0, 1.1 * below_s.max()))
            speeds.legend(frameon=False)
            if vehicles:
                panel, left_s = others.pop(0), np.zeros(len(vehicles))
                for split, colour in SPLIT_COLOURS.items():
                    seconds = [self._vehicle_s[name].get(split, 0.0) for name in vehicles]
                    panel.barh(
                        range(len(vehicles)), seconds, left=left_s, color=colour, label=split
                    )
                    left_s = left_s + seconds
                panel.legend(frameon=False, loc="lower right")
                _name_bars(panel, vehicles)
            if tags:
                others[0].barh(range(len(tags)), [seconds for _, seconds in tags], color="0.5")
                _name_bars(others[0], [text for text, _ in tags])

    @property
    def _states(self) -> list[str]:
        return [state for state in (*map(str, State), "off") if state in self._band_s]

    @property
    def _bands(self) -> list[int]:
        bands = [band for own in self._band_s.values() for band in own]
        return list(range(min(bands), max(bands) + 1)) if bands else []


def as_text(text: str) -> str:
    """With nothing that Markdown or HTML would act on."""
    return re.sub(r"[!-,/:-@\[-`{-~]", lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))


def _longest(seconds: dict[str, float]) -> list[tuple[str, float]]:
    return sorted(seconds.items(), key=lambda pair: (-pair[1], pair[0]))


def _name_bars(panel: Any, names: list[str]) -> None:
    panel.set_yticks(range(len(names)), [name[:LONGEST_DRAWN] for name in names])
    panel.set(xlabel="seconds", ylim=(max(len(names), 4) - 0.5, -0.5))
