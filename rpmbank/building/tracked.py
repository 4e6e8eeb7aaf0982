"""Turn a project's takes into tracked takes. Every command and the window go this way."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from rpmbank.building.clipped import drop_clipped
from rpmbank.building.hearing import Rough, hear, prepared, rough_of, with_named_load
from rpmbank.building.keyframes import readings_of
from rpmbank.building.take import (
    Take,
    as_take,
    check_size,
    labels_of,
    names_of,
    with_absolute_paths,
)
from rpmbank.building.track_cache import OnlyPictures, kept_track, track_entry
from rpmbank.building.typed import switched_off, with_typed_pins, with_typed_values
from rpmbank.building.workers import Workers, on_workers, workers_for
from rpmbank.errors import RpmbankError, as_error, collected_warnings, warn
from rpmbank.files import PathLike
from rpmbank.findings import Finding, Kind, gathered
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import FIRM_MARGIN, Rival, Track


@dataclass(frozen=True, eq=False)
class Tracked:
    """`remarks` are the warnings that reading the take's files gave."""

    take: Take
    name: str
    track: Track
    remarks: tuple[Finding, ...]
    cached: bool

    @property
    def needs_others(self) -> bool:
        """Whether a project's other takes could change the track."""
        return bool(self.track.clipped) or self.track.rival.margin < FIRM_MARGIN

    @property
    def warnings(self) -> list[Finding]:
        every = (*self.remarks, *self.track.notes)
        return [replace(finding, take=self.name) for finding in every if finding.is_warning]


Outcome = Tracked | Finding
"""A tracked take, or the reason why it failed."""


def track_takes(
    takes: Sequence[Take],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quiet,
    done: Callable[[int, Outcome], object] = lambda index, outcome: None,
    to_cut: bool = False,
) -> list[Outcome]:
    """The outcome of each take, with the multiple and the clipping settled within each vehicle.

    `done` gets a take's index and outcome as soon as there is one, before the others have a say.
    `to_cut` refuses a take that is too large to be cut into cycles, before it is tracked.
    """
    with workers_for(len(takes), jobs=jobs, scheduler=scheduler) as workers:
        return track_on(workers, takes, progress=progress, done=done, to_cut=to_cut)


def track_on(
    workers: Workers | None,
    takes: Sequence[Take],
    *,
    progress: Progress = quiet,
    done: Callable[[int, Outcome], object] = lambda index, outcome: None,
    to_cut: bool = False,
) -> list[Outcome]:
    """`track_takes`, on workers that are already running."""
    names, outcomes = names_of(takes), list[Outcome]()
    if workers:
        tasks = [(with_absolute_paths(t), n, to_cut) for t, n in zip(takes, names, strict=True)]
        stage = "tracking the takes"
        outcomes = on_workers(
            workers, by_itself, tasks, names=names, stage=stage, progress=progress
        )
    else:
        for index, (take, name) in enumerate(zip(takes, names, strict=True)):
            outcomes.append(by_itself(take, name, to_cut, for_take(progress, name, len(takes))))
            done(index, outcomes[-1])
    engines: dict[tuple[str | None, int, int], dict[int, Tracked]] = defaultdict(dict)
    for index, one in enumerate(outcomes):
        if isinstance(one, Tracked):
            engines[one.take.vehicle, one.track.firings_per_cycle, one.track.strokes][index] = one
    for group in engines.values():
        for index, one in zip(group, _together(list(group.values()), progress), strict=True):
            outcomes[index] = one
    return outcomes


def track(take: Take | PathLike, *, progress: Progress = quiet) -> Track:
    """How fast the engine turned: by the log, else the dial, else the sound alone."""
    return reported(track_takes([as_take(take)], progress=progress)[0]).track


def reported(outcome: Outcome) -> Tracked:
    """The tracked take, once its warnings are given. A failure is raised."""
    if isinstance(outcome, Finding):
        raise RpmbankError(outcome)
    warn_of([outcome])
    return outcome


def warn_of(outcomes: Sequence[Outcome]) -> None:
    tracked = [one for one in outcomes if isinstance(one, Tracked)]
    for finding in gathered(warning for one in tracked for warning in one.warnings):
        warn(finding)


def failure(error: RpmbankError | OSError, name: str) -> Finding:
    return replace(as_error(error).findings[0], take=name)


def by_itself(take: Take, name: str, to_cut: bool, progress: Progress = quiet) -> Outcome:
    """The take as it is tracked before the others have a say."""
    try:
        with collected_warnings() as remarks:
            if to_cut:
                check_size(take)
            take = with_gauge(take, progress)
            entry = track_entry(take)
            cached = entry.exists()
            try:
                heard = kept_track(entry, lambda: _heard(take, progress), progress)
            except RpmbankError as error:
                if (track := switched_off(take)) is None:
                    raise
                warn(error.findings[0])
            else:
                track = with_typed_values(take, with_named_load(take, heard))
            return Tracked(take, name, track, tuple(remarks), cached)
    except (RpmbankError, OSError) as error:
        return failure(error, name)


def with_gauge(take: Take, progress: Progress = quiet) -> Take:
    """With its gauge found, if it is to be tracked by one and has no keyframes to say where."""
    return take if labels_of(take).keyframes else prepared(take, progress)


def _heard(take: Take, progress: Progress) -> Track:
    labels = labels_of(take)
    if (labels.keyframes or labels.typed) and not (take.log or take.base_rpm):
        readings = readings_of(take, progress)
        rough = Rough(readings.trace, readings.source) if readings else None
    else:
        rough = rough_of(take, progress)
    try:
        return hear(with_typed_pins(take), rough, progress=progress)
    except RpmbankError as error:
        if rough is None or take.log or isinstance(error.__cause__, MemoryError):
            raise
        # By its name alone, which stays true if the folder is moved.
        cause = error.cause.replace(str(take.recording), take.name)
        is_message = error.findings[0].kind is Kind.MESSAGE
        raise OnlyPictures(
            cause if is_message else error.findings[0], remedy=error.remedy
        ) from error


def _together(group: list[Tracked], progress: Progress) -> Iterator[Tracked]:
    """Track a take again if the others show that its octave is wrong, or make it sure."""
    if len(group) > 1:
        from rpmbank.tracking.kinship import settle

        for index, factor in settle([one.track for one in group]).items():
            one = group[index]
            group[index] = _again(one, factor, for_take(progress, one.name, len(group)))
    tracks = drop_clipped([one.track for one in group], [one.take.load for one in group])
    return (replace(one, track=track) for one, track in zip(group, tracks, strict=True))


def _again(one: Tracked, factor: tuple[float, Rival], progress: Progress) -> Tracked:
    from rpmbank.tracking.alone import Settled

    settled = Settled(replace(one.track.trace, rpm=one.track.trace.rpm * factor[0]), factor[1])
    try:
        with collected_warnings():  # They were given the first time.
            track = kept_track(
                track_entry(one.take, factor),
                lambda: hear(with_typed_pins(one.take), None, settled=settled, progress=progress),
                progress,
            )
    except (RpmbankError, OSError):
        return one
    return replace(one, track=with_typed_values(one.take, with_named_load(one.take, track)))


def for_take(progress: Progress, name: str, count: int) -> Progress:
    """Progress whose stages carry the take's name, if it is one of several."""
    if count == 1:
        return progress
    return lambda stage, fraction: progress(f"{name}: {stage}", fraction)
