"""How much sound a dataset has of each kind, as tables and as a plot."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from rpmbank.bank.cycles import STATES
from rpmbank.bank.model import Bank
from rpmbank.dataset.clips import Clip
from rpmbank.plots import STATE_COLOURS, figure_file

BAND_RPM = 1000
MOST_DRAWN_TAGS, LONGEST_DRAWN_TAG = 10, 24


class Hours:
    def __init__(self, bank: Bank, clips: list[Clip]) -> None:
        rows = np.concatenate([np.arange(clip.start, clip.stop) for clip in clips])
        cycles, cycle_s = bank.cycles[rows], bank.cycle_s[rows]
        bands = (bank.rpm[rows] // BAND_RPM).astype(int)
        self._lows = BAND_RPM * np.arange(bands.min(), bands.max() + 1)
        self._band_s = np.zeros((len(STATES), len(self._lows)))
        np.add.at(self._band_s, (cycles["state"], bands - bands.min()), cycle_s)
        middle_s, tag_s = cycles["time_s"] + cycle_s / 2, Counter[str]()
        for text in sorted({tag.text for tag in bank.tags}):
            inside = np.zeros(len(rows), bool)
            for take, start_s, end_s, _ in (tag for tag in bank.tags if tag.text == text):
                inside |= (cycles["take"] == take) & (middle_s >= start_s) & (middle_s <= end_s)
            tag_s[text] = cycle_s[inside].sum()
        self._tag_s = dict(tag_s.most_common())

    def tables(self) -> str:
        bands = [f"{low:,} to {low + BAND_RPM:,}" for low in self._lows]
        kinds = {
            "state": dict(zip(map(str, STATES), self._band_s.sum(axis=1), strict=True)),
            "RPM": dict(zip(bands, self._band_s.sum(axis=0), strict=True)),
            "tag": {_as_text(text): seconds for text, seconds in self._tag_s.items()},
        }
        return "\n".join(
            f"| {kind} | hours | seconds |\n|---|---|---|\n"
            + "".join(f"| {name} | {s / 3600:.4f} | {s:,.1f} |\n" for name, s in seconds.items())
            for kind, seconds in kinds.items()
            if seconds
        )

    def draw(self, path: Path) -> None:
        tags = list(self._tag_s.items())[:MOST_DRAWN_TAGS]
        with figure_file(path, width_in=10, height_in=3.4) as figure:
            panels = figure.subplots(1, 1 + bool(tags), squeeze=False)[0]
            below_s = self._band_s.cumsum(axis=0) - self._band_s
            for state, seconds, bottom in zip(STATES, self._band_s, below_s, strict=True):
                look = {"color": STATE_COLOURS[state], "label": state.value}
                panels[0].bar(self._lows + BAND_RPM / 2, seconds, 0.9 * BAND_RPM, bottom, **look)
            panels[0].set(xlabel="rpm", ylabel="seconds")
            panels[0].margins(y=0.1)
            panels[0].legend(frameon=False)
            if tags:
                names = [text[:LONGEST_DRAWN_TAG] for text, _ in tags]
                panels[1].barh(range(len(tags)), [seconds for _, seconds in tags], color="0.5")
                panels[1].set_yticks(range(len(tags)), names)
                panels[1].set(xlabel="seconds", ylim=(max(len(tags), 4) - 0.5, -0.5))


def _as_text(text: str) -> str:
    """With nothing that Markdown or HTML would act on."""
    return re.sub(r"[!-/:-@\[-`{-~]", lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))
