"""Have the new and changed takes tracked, written and compared, here or on workers."""

from collections import Counter
from pathlib import Path

from rpmbank.building.take import Take, with_absolute_paths
from rpmbank.building.tracked import Outcome, for_take, track_on
from rpmbank.building.workers import Workers, on_workers, workers_for
from rpmbank.dataset.manifest import Record
from rpmbank.dataset.moments import find_same_moments
from rpmbank.dataset.part import finished_earlier
from rpmbank.dataset.settings import Settings
from rpmbank.dataset.splits import Borders
from rpmbank.dataset.writing import Job, Written, write_take
from rpmbank.errors import warn
from rpmbank.findings import Finding, gathered
from rpmbank.progress import Progress


def write_takes(
    dataset: Path,
    pairs: list[tuple[Take, Record]],
    due: list[int],
    settings: Settings,
    *,
    may_split_by_time: bool,
    jobs: int,
    scheduler: str | None,
    progress: Progress,
) -> list[Finding]:
    """Write the `due` takes' parts, and put their records into `pairs`. Returns the failures."""
    with workers_for(len(due), jobs=jobs, scheduler=scheduler) as workers:
        writer = _Writer(dataset, pairs, settings, workers, progress)
        is_free = may_split_by_time and not any(take.split for take, _ in pairs)
        plans = {index: pairs[index][1] for index in due}
        writer.write(plans, by_time=is_free and len(pairs) == 1)
        given = [index for index in due if pairs[index][1].files]
        if is_free and len(pairs) > 1 and len({pairs[i][1].recording for i in given}) == 1:
            writer.write({given[0]: plans[given[0]]}, by_time=True)
        offsets_s = find_same_moments([pair for pair in pairs if pair[1].files], workers, progress)
        timed = [record for _, record in pairs if record.borders_s]
        for index in given:
            take, record = pairs[index]
            if not (take.split or record.borders_s) and (
                borders_s := _shared_borders(record, timed, offsets_s)
            ):
                split_too = {"borders_s": borders_s, "same_moment": record.same_moment}
                writer.write({index: plans[index].model_copy(update=split_too)}, by_time=True)
        for warning in gathered(writer.warnings):
            warn(warning)
    return writer.faults


def _shared_borders(
    record: Record, timed: list[Record], offsets_s: dict[tuple[str, str], float]
) -> Borders:
    """A take that shares a moment with one that is split by time is split at the same moments."""
    for other in timed:
        is_same = other.recording == record.recording
        offset_s = 0.0 if is_same else offsets_s.get((other.name, record.name))
        if other.borders_s and offset_s is not None:
            first_s, second_s = (round(border_s + offset_s, 3) for border_s in other.borders_s)
            return first_s, second_s
    return None


class _Writer:
    def __init__(
        self,
        dataset: Path,
        pairs: list[tuple[Take, Record]],
        settings: Settings,
        workers: Workers | None,
        progress: Progress,
    ) -> None:
        self._dataset, self._pairs, self._settings = dataset, pairs, settings
        self._workers, self._progress = workers, progress
        self.faults, self.warnings = list[Finding](), list[Finding]()

    def write(self, plans: dict[int, Record], *, by_time: bool) -> None:
        """Each take is tracked and written in one go, so that only one is in memory at a time.

        Those whose octave is in doubt wait until all takes of their vehicle have been tracked.
        """
        jobs, pairs = {}, self._pairs
        for index, plan in plans.items():
            take, kept = pairs[index][0], finished_earlier(self._dataset, plan)
            if kept and not by_time and kept.borders_s == plan.borders_s:
                pairs[index] = take, kept
            elif self._workers:
                dataset = self._dataset.absolute()
                jobs[index] = Job(with_absolute_paths(take), plan, dataset, self._settings, by_time)
            else:
                jobs[index] = Job(take, plan, self._dataset, self._settings, by_time)
        waiting = self._run(jobs, {})
        for vehicle in dict.fromkeys(pairs[index][0].vehicle for index in waiting):
            company = [
                index
                for index, (take, record) in enumerate(pairs)
                if take.vehicle == vehicle and (record.sound_s or index in waiting)
            ]
            tracked = track_on(
                self._workers, [pairs[i][0] for i in company], progress=self._progress
            )
            outcomes = dict(zip(company, tracked, strict=True))
            self._run({index: jobs[index] for index in company if index in waiting}, outcomes)

    def _run(self, jobs: dict[int, Job], outcomes: dict[int, Outcome]) -> list[int]:
        """Returns the takes that wait for others."""
        sizes = Counter(take.vehicle for take, _ in self._pairs)
        tasks = [(job, outcomes.get(i), sizes[job.take.vehicle] > 1) for i, job in jobs.items()]
        names = [job.record.source for job in jobs.values()]
        if self._workers:
            results = on_workers(
                self._workers, write_take, tasks, names=names, stage="writing the takes",
                progress=self._progress,
            )  # fmt: skip
        else:
            results = [
                write_take(*task, for_take(self._progress, name, len(self._pairs)))
                for task, name in zip(tasks, names, strict=True)
            ]
        for index, result in zip(jobs, results, strict=True):
            if isinstance(result, Written):
                self._pairs[index] = self._pairs[index][0], result.record
                self.warnings += result.warnings
            elif result is not None:
                self.faults.append(result)
        return [index for index, result in zip(jobs, results, strict=True) if result is None]
