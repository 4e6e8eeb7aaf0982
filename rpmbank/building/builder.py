"""Build a bank: track each take, cut it into cycles, and merge them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank
from rpmbank.bank.storage import Note
from rpmbank.building.clipped import CLIPPING
from rpmbank.building.cut import cut
from rpmbank.building.hearing import with_loads
from rpmbank.building.jobs import Heard, failures_into, hear_here, hear_on, on_one_multiple
from rpmbank.building.merge import merge
from rpmbank.building.project import find_takes
from rpmbank.building.rows import left_out, row_states
from rpmbank.building.spectrogram import (
    BandSpectrogram,
    Spectrogram,
    band_spectrogram,
    rpm_spectrogram,
)
from rpmbank.building.take import Take, labels_of, names_of
from rpmbank.building.workers import cluster_workers, local_workers
from rpmbank.cleaning import Removed, clean
from rpmbank.errors import RpmbankError, collected_warnings, warn
from rpmbank.files import PathLike
from rpmbank.labels import Labels
from rpmbank.media.sound import Sound, SoundSource
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import Dropped, Track

HEADROOM = 2.2  # of a picture's RPM axis, over the take's highest: a halved trace must show


@dataclass(frozen=True, eq=False)
class TakeReport:
    """What became of one take, for the summary and the picture."""

    name: str
    track: Track
    states: Array
    dropped: list[Dropped]
    spectrogram: Spectrogram
    kept_s: float
    cached: bool
    removed: Removed
    whole_band: BandSpectrogram | None


@dataclass(frozen=True, eq=False)
class Build:
    """`failures` has a message for each take that could not be used."""

    bank: Bank
    reports: tuple[TakeReport, ...]
    failures: tuple[str, ...]


def build(
    takes: Take | PathLike | Iterable[Take | PathLike],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quiet,
) -> Build:
    """A bank from takes, files, folders or projects. A bad take is left out, unless all are."""
    given = [takes] if isinstance(takes, Take | str | os.PathLike) else takes
    listed = [t for one in given for t in ([one] if isinstance(one, Take) else find_takes([one]))]
    if not listed:
        raise RpmbankError("There is nothing to build from. Give at least one recording.")
    named = list(zip(listed, names_of(listed), strict=True))
    if scheduler or min(jobs, len(listed)) > 1:
        pool = cluster_workers(scheduler) if scheduler else local_workers(min(jobs, len(listed)))
        with pool as workers:
            outcomes = hear_on(workers, named, progress)
    else:
        outcomes = hear_here(named, progress)

    failures = [outcome for outcome in outcomes if isinstance(outcome, str)]
    heard = _of_one_engine([one for one in outcomes if isinstance(one, Heard)], failures)
    heard = on_one_multiple(heard, progress)
    tracks = with_loads([one.take for one in heard], [one.track for one in heard])
    done: list[tuple[Bank | None, TakeReport]] = []
    for one, track in zip(heard, tracks, strict=True):
        progress("cutting the cycles", len(done) / len(heard))
        with failures_into(failures):
            is_alone = one is heard[-1] and not any(bank for bank, _ in done)
            done.append(_cut(one, track, is_alone=is_alone))
    if not any(bank for bank, _ in done):
        raise RpmbankError("\n".join(failures))
    banks, reports = [bank for bank, _ in done if bank], tuple(report for _, report in done)
    bank = merge(banks, keep_levels=2 * sum(track.is_loop for track in tracks) > len(tracks))
    return Build(bank, reports, tuple(failures))


def _cycles_of(heard: Heard, labels: Labels, sound: Sound, track: Track, removed: Removed) -> Bank:
    return replace(
        cut(sound, track, name=heard.name, load=heard.take.load, spans=labels.spans),
        repaired=(heard.name,) if removed != Removed() else (),
        tags=tuple(Note(0, tag.start_s, tag.end_s, tag.text) for tag in labels.tagged),
        reviewed=tuple(Note(0, s.start_s, s.end_s) for s in labels.spans if s.is_reviewed),
    )


def _whole_sound(source: SoundSource) -> Sound:
    blocks = source.blocks(mix_to=min(source.channels, 2))
    return Sound(np.concatenate(list(blocks)), source.rate_hz)


def _cut(heard: Heard, track: Track, *, is_alone: bool) -> tuple[Bank | None, TakeReport]:
    """No bank, and no fault, where other takes have all of this one's sound unclipped."""
    with collected_warnings() as warnings:
        sound, labels = _whole_sound(heard.source), labels_of(heard.take)
    whole_band, removed = None, Removed()
    if heard.take.clean:
        whole_band = band_spectrogram(sound)
        removed = clean(sound, track.trace, track.turns / (track.strokes // 2))
    try:
        bank = _cycles_of(heard, labels, sound, track, removed)
    except RpmbankError:
        if is_alone or not any(span.reason == CLIPPING for span in track.dropped):
            raise
        bank = None
    for message in dict.fromkeys([*heard.warnings, *warnings]):
        warn(message if heard.name in message else f"{heard.name}: {message}")
    spectrogram = rpm_spectrogram(
        sound,
        firings_per_turn=track.firings_per_cycle * 2 / track.strokes,
        top_rpm=HEADROOM * float(np.nanmax(track.trace.rpm)),
    )
    return bank, TakeReport(
        name=heard.name,
        track=track,
        states=row_states(track, labels.spans),
        dropped=left_out(track, labels.spans),
        spectrogram=spectrogram,
        kept_s=min(float(bank.cycle_s.sum()), spectrogram.duration_s) if bank else 0.0,
        cached=heard.cached,
        removed=removed,
        whole_band=whole_band if removed != Removed() else None,
    )


def _of_one_engine(heard: list[Heard], failures: list[str]) -> list[Heard]:
    engines = [(one.track.firings_per_cycle, one.track.strokes) for one in heard]
    usual = max(engines, key=engines.count, default=None)
    failures += [
        f"{one.name} sounds like a {engine[0]}-cylinder {engine[1]}-stroke, unlike the other "
        "takes. If it is the same engine, give --cylinders and --strokes."
        for one, engine in zip(heard, engines, strict=True)
        if engine != usual
    ]
    return [one for one, engine in zip(heard, engines, strict=True) if engine == usual]
