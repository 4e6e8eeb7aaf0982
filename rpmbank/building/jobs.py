"""Track the takes of a build, each on any worker, and then settle their multiples together."""

from collections.abc import Iterator
from concurrent.futures import Future, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rpmbank.building.hearing import hear, prepared, rough_of
from rpmbank.building.take import Take, sound_of
from rpmbank.building.track_cache import kept_track, track_entry
from rpmbank.building.workers import Workers
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.files import existing_file
from rpmbank.limits import MAX_SOUND_BYTES
from rpmbank.media.sound import SoundSource
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import Rival, Track


@dataclass(frozen=True, eq=False)
class Heard:
    take: Take
    name: str
    source: SoundSource
    track: Track
    warnings: list[str]
    cached: bool


def hear_here(named: list[tuple[Take, str]], progress: Progress) -> list[Heard | str]:
    """For each take what was heard, or why nothing was."""
    return [_heard(take, name, _named(progress, name, len(named))) for take, name in named]


def hear_on(
    workers: Workers, named: list[tuple[Take, str]], progress: Progress
) -> list[Heard | str]:
    def submit(take: Take, name: str) -> Future[Heard | str]:
        return workers.executor.submit(_heard, _absolute(take), name)

    def died(future: Future[Heard | str]) -> bool:
        return isinstance(future.exception(), workers.deaths)

    futures = [submit(take, name) for take, name in named]
    progress("tracking the takes", 0.0)
    for done, _ in enumerate(as_completed(futures), 1):
        progress("tracking the takes", done / len(futures))
    outcomes, deaths = list[Heard | str](), sum(map(died, futures))
    for future, (take, name) in zip(futures, named, strict=True):
        if died(future) and deaths > 1:  # It may only have shared its worker with the culprit.
            future = submit(take, name)
        death = f"The worker on {name} died, perhaps for lack of memory. Give the workers more."
        outcomes.append(death if died(future) else future.result())
    return outcomes


def on_one_multiple(heard: list[Heard], progress: Progress) -> list[Heard]:
    """With each take heard again that the others move to another multiple, or make sure of."""
    if len(heard) < 2:
        return heard
    from rpmbank.tracking.kinship import settle

    heard = list(heard)
    for index, factor in settle([one.track for one in heard]).items():
        one = heard[index]
        with failures_into([]):  # What was heard at first then stands.
            heard[index] = _again(one, factor, _named(progress, one.name, len(heard)))
    return heard


@contextmanager
def failures_into(failures: list[str]) -> Iterator[None]:
    try:
        yield
    except RpmbankError as error:
        failures.append(str(error))
    except OSError as error:
        failures.append(f"{error.filename or 'A take'} cannot be read: {error.strerror or error}.")


def check_size(take: Take) -> None:
    """Refuse, from the headers alone, a take whose sound could not be held to be cut."""
    source = SoundSource(take.audio or take.recording, channels=take.channels)
    duration_s = (SoundSource(take.recording) if take.audio else source).duration_s
    size_bytes = duration_s * source.rate_hz * min(source.channels, 2) * np.float32().itemsize
    if size_bytes > MAX_SOUND_BYTES:
        raise RpmbankError(
            f"{source.path} holds {size_bytes / 2**30:.1f} GB of samples, over the limit of "
            f"{MAX_SOUND_BYTES >> 30} GB. Cut it into shorter takes."
        )


def _heard(take: Take, name: str, progress: Progress = quiet) -> Heard | str:
    failures: list[str] = []
    with failures_into(failures), collected_warnings() as warnings:
        for path in filter(None, (take.recording, take.log, take.audio)):
            existing_file(path)
        check_size(take)
        source, take = sound_of(take, progress=progress), prepared(take, progress)
        entry = track_entry(take)
        cached = entry.exists()
        track = kept_track(
            entry, lambda: hear(take, source, rough_of(take, progress), progress=progress), progress
        )
        return Heard(take, name, source, track, warnings, cached)
    return failures[0]


def _again(one: Heard, factor: tuple[float, Rival], progress: Progress) -> Heard:
    from rpmbank.tracking.alone import IN_DOUBT, Settled

    settled = Settled(replace(one.track.trace, rpm=one.track.trace.rpm * factor[0]), factor[1])
    with collected_warnings() as warnings:
        track = kept_track(
            track_entry(one.take, factor),
            lambda: hear(one.take, one.source, None, settled=settled, progress=progress),
            progress,
        )
    earlier = [message for message in one.warnings if not message.startswith(IN_DOUBT)]
    return replace(one, track=track, warnings=[*earlier, *warnings])


def _absolute(take: Take) -> Take:
    """A cluster's workers have working folders of their own."""
    paths = {name: value.absolute() for name, value in take if isinstance(value, Path)}
    return take.model_copy(update=paths)


def _named(progress: Progress, name: str, count: int) -> Progress:
    if count == 1:
        return progress
    return lambda stage, fraction: progress(f"{name}: {stage}", fraction)
