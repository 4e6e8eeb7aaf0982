"""Build a bank: track each take, cut it into cycles, and merge them."""

import os
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Future, as_completed
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank
from rpmbank.building import track_cache
from rpmbank.building.cut import cut
from rpmbank.building.merge import merge
from rpmbank.building.project import find_takes
from rpmbank.building.rows import left_out, row_states
from rpmbank.building.spectrogram import Spectrogram, rpm_spectrogram
from rpmbank.building.take import Take, labels_of, names_of, sound_of, track_with
from rpmbank.building.workers import Workers, cluster_workers, local_workers
from rpmbank.errors import RpmbankError, collected_warnings, warn
from rpmbank.files import PathLike, existing_file
from rpmbank.limits import MAX_SOUND_BYTES
from rpmbank.media.sound import Sound, SoundSource
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import Dropped, Track

HEADROOM = 1.25  # of a picture's RPM axis, over the take's highest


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


@dataclass(frozen=True, eq=False)
class Build:
    """`failures` has a message for each take that could not be used."""

    bank: Bank
    reports: tuple[TakeReport, ...]
    failures: tuple[str, ...]


_Outcome = tuple[Bank, TakeReport, list[str]] | str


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
            outcomes = _spread(workers, named, progress)
    else:
        outcomes = [
            _outcome(take, name, _named(progress, name, len(named))) for take, name in named
        ]

    good = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    failures = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if not good:
        raise RpmbankError("\n".join(failures))
    engine = Counter((bank.cylinders, bank.strokes) for bank, *_ in good).most_common(1)[0][0]
    banks, reports = [], []
    for bank, report, warnings in good:
        for message in warnings:
            warn(message if report.name in message else f"{report.name}: {message}")
        if (bank.cylinders, bank.strokes) == engine:
            banks.append(bank)
            reports.append(report)
        else:
            failures.append(
                f"{report.name} sounds like a {bank.cylinders}-cylinder {bank.strokes}-stroke, "
                "unlike the other takes. If it is the same engine, give --cylinders and --strokes."
            )
    return Build(merge(banks), tuple(reports), tuple(failures))


def cut_take(take: Take, source: SoundSource, track: Track, name: str) -> tuple[Bank, Sound]:
    """The take's own cycles, ready for `merge`, and the whole sound that they were cut from."""
    blocks = source.blocks(mix_to=min(source.channels, 2))
    sound = Sound(np.concatenate(list(blocks)), source.rate_hz)
    spans = labels_of(take).spans
    return cut(sound, track, name=name, load=take.load, spans=spans), sound


def check_size(take: Take) -> None:
    """Refuse, from the headers alone, a take whose sound `cut_take` could not hold."""
    source = SoundSource(take.audio or take.recording, channels=take.channels)
    duration_s = (SoundSource(take.recording) if take.audio else source).duration_s
    size_bytes = duration_s * source.rate_hz * min(source.channels, 2) * np.float32().itemsize
    if size_bytes > MAX_SOUND_BYTES:
        raise RpmbankError(
            f"{source.path} holds {size_bytes / 2**30:.1f} GB of samples, over the limit of "
            f"{MAX_SOUND_BYTES >> 30} GB. Cut it into shorter takes."
        )


def _outcome(take: Take, name: str, progress: Progress = quiet) -> _Outcome:
    try:
        for path in (take.recording, take.log, take.audio):
            if path:
                existing_file(path)
        check_size(take)
        entry = track_cache.entry_for(take)
        recalled = track_cache.recall(entry)
        with collected_warnings() as warnings:
            source = sound_of(take, progress=progress)
            track = recalled[0] if recalled else track_with(take, source, progress=progress)
            if not recalled:
                track_cache.remember(entry, track, warnings)
            bank, sound = cut_take(take, source, track, name)
    except RpmbankError as error:
        return str(error)
    except OSError as error:
        return f"{error.filename or take.recording} cannot be read: {error.strerror or error}."
    spans = labels_of(take).spans
    spectrogram = rpm_spectrogram(
        sound,
        firings_per_turn=bank.firings_per_turn,
        top_rpm=HEADROOM * float(np.nanmax(track.trace.rpm)),
    )
    report = TakeReport(
        name=name,
        track=track,
        states=row_states(track, spans),
        dropped=left_out(track, spans),
        spectrogram=spectrogram,
        kept_s=float(bank.cycle_s.sum()),
        cached=recalled is not None,
    )
    return bank, report, list(dict.fromkeys([*(recalled[1] if recalled else []), *warnings]))


def _spread(workers: Workers, named: list[tuple[Take, str]], progress: Progress) -> list[_Outcome]:
    def submit(take: Take, name: str) -> Future[_Outcome]:
        return workers.executor.submit(_outcome, _absolute(take), name)

    def died(future: Future[_Outcome]) -> bool:
        return isinstance(future.exception(), workers.deaths)

    futures = [submit(take, name) for take, name in named]
    progress("tracking the takes", 0.0)
    for done, _ in enumerate(as_completed(futures), 1):
        progress("tracking the takes", done / len(futures))
    outcomes, deaths = list[_Outcome](), sum(map(died, futures))
    for future, (take, name) in zip(futures, named, strict=True):
        if died(future) and deaths > 1:  # It may only have shared its worker with the culprit.
            future = submit(take, name)
        death = f"The worker on {name} died, perhaps for lack of memory. Give the workers more."
        outcomes.append(death if died(future) else future.result())
    return outcomes


def _absolute(take: Take) -> Take:
    """A cluster's workers have working folders of their own."""
    paths = {name: value.absolute() for name, value in take if isinstance(value, Path)}
    return take.model_copy(update=paths)


def _named(progress: Progress, name: str, count: int) -> Progress:
    if count == 1:
        return progress
    return lambda stage, fraction: progress(f"{name}: {stage}", fraction)
