"""Build a bank: track each take, cut it into cycles, and merge them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank
from rpmbank.bank.storage import Note
from rpmbank.building.clipped import CLIPPING
from rpmbank.building.cut import cut
from rpmbank.building.merge import merge
from rpmbank.building.project import as_takes
from rpmbank.building.recorder_gain import with_steady_gain
from rpmbank.building.rows import left_out, row_states
from rpmbank.building.spectrogram import (
    BandSpectrogram,
    Spectrogram,
    band_spectrogram,
    rpm_spectrogram,
)
from rpmbank.building.take import Take, check_size, labels_of, of_vehicle, sound_of
from rpmbank.building.tracked import Outcome, Tracked, failure, track_takes, warn_of
from rpmbank.cleaning import Removed, clean, remove_offset
from rpmbank.errors import RpmbankError, collected_warnings, warn
from rpmbank.files import PathLike
from rpmbank.findings import Finding, Kind
from rpmbank.media.marks import Mark, mark_of
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import Dropped, Status, Track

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
    gain_change_db: float = 0.0


@dataclass(frozen=True, eq=False)
class Build:
    """`faults` has the reason for each take that could not be used."""

    bank: Bank
    reports: tuple[TakeReport, ...]
    faults: tuple[Finding, ...]

    @property
    def failures(self) -> tuple[str, ...]:
        return tuple(map(str, self.faults))


def build(
    takes: Take | PathLike | Iterable[Take | PathLike],
    *,
    vehicle: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quiet,
) -> Build:
    """A bank from takes, files, folders or projects. A bad take is left out, unless all are.

    Where the takes are of several vehicles, `vehicle` chooses one.
    """
    listed = of_vehicle(as_takes(takes), vehicle)
    outcomes = track_takes(listed, jobs=jobs, scheduler=scheduler, progress=progress, to_cut=True)
    warn_of(outcomes)
    return bank_of(outcomes, progress)


def bank_of(outcomes: Sequence[Outcome], progress: Progress = quiet) -> Build:
    """Cut the tracked takes of the commonest engine into cycles, and merge them."""
    faults = [one for one in outcomes if isinstance(one, Finding)]
    tracked = _of_one_engine([one for one in outcomes if isinstance(one, Tracked)], faults)
    done: list[tuple[Bank | None, TakeReport]] = []
    for index, one in enumerate(tracked):
        progress("cutting the cycles", index / len(tracked))
        try:
            done.append(_cut(one))
        except (RpmbankError, OSError) as error:
            faults.append(failure(error, one.name))
    banks, reports = [bank for bank, _ in done if bank], tuple(report for _, report in done)
    clipped = [Finding(Kind.ALL_CLIPPED, take=report.name) for bank, report in done if not bank]
    if not banks:
        raise RpmbankError(*faults, *clipped)
    for finding in clipped:
        warn(finding)
    bank = merge(banks, keep_levels=2 * sum(one.track.is_loop for one in tracked) > len(tracked))
    return Build(bank, reports, tuple(faults))


def _cut(one: Tracked) -> tuple[Bank | None, TakeReport]:
    """There is no bank if other takes have all of this one's usable sound unclipped."""
    track, name = one.track, one.name
    with collected_warnings():  # Tracking has given them.
        check_size(one.take)
        source, labels = sound_of(one.take), labels_of(one.take)
        blocks = source.blocks(mix_to=min(source.channels, 2))
        sound = Sound(np.concatenate(list(blocks)), source.rate_hz)
    remove_offset(sound)
    whole_band, removed = None, Removed()
    if one.take.clean:
        whole_band, locked = band_spectrogram(sound), track.status == Status.LOCKED
        removed = clean(sound, track.trace, track.turns / (track.strokes // 2), sure=locked)
    cycles_of = partial(cut, sound, name=name, load=one.take.load, spans=labels.spans)
    try:
        bank = replace(
            cycles_of(track),
            repaired=(name,) if removed != Removed() else (),
            synthesized=(name,) if mark_of(source.path) is Mark.PLAYED else (),
            tags=tuple(Note(0, tag.start_s, tag.end_s, tag.text) for tag in labels.tagged),
            reviewed=tuple(Note(0, s.start_s, s.end_s) for s in labels.spans if s.is_reviewed),
        )
    except RpmbankError:  # It is raised again, unless the clipping was its only cause.
        cycles_of(replace(track, dropped=tuple(s for s in track.dropped if s.reason != CLIPPING)))
        bank = None
    gain_change_db = 0.0
    if bank and one.take.clean and not track.is_loop:
        bank, gain_change_db = with_steady_gain(bank)
    spectrogram = rpm_spectrogram(
        sound,
        firings_per_turn=track.firings_per_cycle * 2 / track.strokes,
        top_rpm=HEADROOM * float(np.nanmax(track.trace.rpm)),
    )
    return bank, TakeReport(
        name=name,
        track=track,
        states=row_states(track, labels.spans),
        dropped=left_out(track, labels.spans),
        spectrogram=spectrogram,
        kept_s=min(float(bank.cycle_s.sum()), spectrogram.duration_s) if bank else 0.0,
        cached=one.cached,
        removed=removed,
        whole_band=whole_band if removed != Removed() else None,
        gain_change_db=gain_change_db,
    )


def _of_one_engine(tracked: list[Tracked], faults: list[Finding]) -> list[Tracked]:
    engines = [(one.track.firings_per_cycle, one.track.strokes) for one in tracked]
    usual = max(engines, key=engines.count, default=None)
    faults += [
        Finding(Kind.OTHER_ENGINE, {"cylinders": engine[0], "strokes": engine[1]}, take=one.name)
        for one, engine in zip(tracked, engines, strict=True)
        if engine != usual
    ]
    return [one for one, engine in zip(tracked, engines, strict=True) if engine == usual]
