"""The picture of a build: each take's trace over its spectrogram, and the bank's coverage."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rpmbank.bank.coverage import advice, coverage, made
from rpmbank.bank.cycles import STATES
from rpmbank.bank.model import Bank
from rpmbank.building.builder import Build, TakeReport
from rpmbank.building.spectrogram import BandSpectrogram, draw_band
from rpmbank.cleaning import Removed
from rpmbank.files import PathLike
from rpmbank.plots import DROPPED_COLOUR, MADE_COLOUR, STATE_COLOURS, figure_file
from rpmbank.tracking.result import Status

MOST_TAKES = 12  # a taller picture is of no use on a screen
NAME_WIDTH = 0.016  # of the axes: a dropped span this near to a longer one goes unnamed


def draw_build(build: Build, path: PathLike) -> None:
    reports, bank = build.reports[:MOST_TAKES], build.bank
    lines = [f"To fill the holes: {textwrap.shorten(line, 140)}" for line in advice(bank)]
    if len(build.reports) > len(reports):
        lines.append(f"{len(build.reports) - len(reports)} more takes are in the bank, not drawn.")
    heights: list[float] = []
    for report in reports:
        heights += [3.8 if len(reports) == 1 else 2.2] + [1.8] * bool(report.whole_band)
    heights.append(1.1 * len(bank.trees) + 0.8)
    height_in = sum(heights) + 1.2 + 0.17 * len(lines)
    with figure_file(path, width_in=12, height_in=height_in) as figure:
        panels = iter(figure.subplots(len(heights), height_ratios=heights))
        for report in reports:
            _draw_take(next(panels), report)
            if report.whole_band:
                _draw_removed(next(panels), report.whole_band, report.removed)
        _draw_coverage(next(panels), bank)
        keys: list[Artist] = [
            Patch(color=colour, label=state.value) for state, colour in STATE_COLOURS.items()
        ]
        keys += [Patch(color=DROPPED_COLOUR, alpha=0.6, label="dropped")]
        keys += [Patch(fill=False, hatch="///", edgecolor="0.6", label="hole")]
        keys += [Patch(color=MADE_COLOUR, label="made")]
        keys += [Line2D([], [], color="k", linewidth=2, linestyle=":", label="in doubt")]
        figure.legend(handles=keys, ncols=len(keys), loc="outside upper right", frameon=False)
        if lines:
            figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize="medium")


def _draw_take(axes: Axes, report: TakeReport) -> None:
    picture, trace = report.spectrogram, report.track.trace
    extent = (0, picture.duration_s, 0, picture.top_rpm)
    axes.imshow(picture.level_db, origin="lower", aspect="auto", extent=extent, cmap="gray")
    for index, state in enumerate(STATES):
        rpm = np.where(report.states == index, trace.rpm, np.nan)
        axes.plot(trace.time_s, rpm, color=STATE_COLOURS[state], linewidth=2)
    doubtful = np.where(report.track.status == Status.DOUBTFUL, trace.rpm, np.nan)
    axes.plot(trace.time_s, doubtful, color="k", linewidth=2, linestyle=":")
    named_s: list[float] = []
    for span in sorted(report.dropped, key=lambda span: span.start_s - span.end_s):
        axes.axvspan(span.start_s, span.end_s, color=DROPPED_COLOUR, alpha=0.45, linewidth=0)
        middle_s = (span.start_s + span.end_s) / 2
        if all(abs(middle_s - other_s) > NAME_WIDTH * picture.duration_s for other_s in named_s):
            named_s.append(middle_s)
            place = middle_s, 0.98 * picture.top_rpm
            axes.text(*place, span.reason, color="w", rotation=90, ha="center", va="top")
    axes.set_title(
        textwrap.shorten("; ".join([report.name, *report.track.findings]), 130), loc="left"
    )
    axes.set(xlim=extent[:2], ylim=extent[2:], xlabel="time (s)", ylabel="rpm")


def _draw_removed(axes: Axes, band: BandSpectrogram, removed: Removed) -> None:
    draw_band(axes, band)
    marks: dict[str, Any] = {"color": "c", "clip_on": False, "markersize": 5}
    marks["in_layout"] = False  # An empty line would count as a point at the figure's corner.
    axes.plot([band.duration_s] * len(removed.tones), [t.hz for t in removed.tones], "<", **marks)
    axes.plot(removed.clicks_s, [band.top_hz] * len(removed.clicks_s), "v", **marks)
    axes.set_title("As recorded, whitened. The marked tones and clicks were removed.", loc="left")


def _draw_coverage(axes: Axes, bank: Bank) -> None:
    rows, least_width = coverage(bank), bank.rpm_max / 300
    for place, row in enumerate(rows):
        groups, band = bank.trees[row.load][row.state].groups, (place - 0.35, 0.7)
        bars = [(g.rpm_min, max(g.rpm_max - g.rpm_min, least_width)) for g in groups]
        axes.broken_barh(bars, band, color=STATE_COLOURS[row.state], alpha=0.7)
        holes = [(low, high - low) for low, high in row.holes]
        axes.broken_barh(holes, band, facecolor="none", hatch="///", edgecolor="0.7", linewidth=0)
    names = [f"{r.state}, load {r.load:g}" if len(bank.trees) > 1 else r.state for r in rows]
    lacks = ("holds", "overrun", "full throttle")
    for name, ranges in zip(lacks, vars(made(bank)).values(), strict=True):
        if ranges:
            bars = [(low, max(high - low, least_width)) for low, high in ranges]
            axes.broken_barh(bars, (len(names) - 0.35, 0.7), color=MADE_COLOUR)
            names.append(f"made {name}")
    axes.set_yticks(range(len(names)), names)
    axes.set_title("What the bank covers", loc="left")
    axes.set(xlabel="rpm", ylim=(len(names) - 0.5, -0.5))
