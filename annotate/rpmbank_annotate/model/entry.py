"""A take in the list. It holds no picture and no sound, so a project may have any number."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

from rpmbank.building.keyframes import Readings, plain_readings
from rpmbank.building.results import NotKept, only_kept
from rpmbank.building.seeing import with_dial_of
from rpmbank.building.take import DATASET_FIELDS, Take, labels_of
from rpmbank.building.tracked import Outcome, Tracked, failure, track_takes, with_gauge
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.findings import Finding, Kind
from rpmbank.labels import Labels
from rpmbank.media.sound import SoundSource
from rpmbank.progress import Progress
from rpmbank.tracking.result import Dropped, Track
from rpmbank_annotate.model import edits, review
from rpmbank_annotate.model.document import Document
from rpmbank_annotate.model.steps import Result, Step, post


class TakeState(StrEnum):
    MISSING = "missing"
    NEW = "new"
    FAILED = "failed"
    PICTURES = "pictures"
    READ = "read"
    IN_DOUBT = "in doubt"
    REVIEWED = "reviewed"


@dataclass(eq=False)
class Known:
    """What the cache has of a take. `found` is empty labels where no display could be found."""

    found: Labels | None = None
    reading: Readings | None = None
    outcome: Outcome | None = None


class Entry:
    """`listed` is the take as the project gives it, and `found` the display found in it.

    `company` is all the takes of its vehicle. Where they have a say in this one's track, `settled`
    is fresh once they have had it.
    """

    def __init__(self, listed: Take, document: Document) -> None:
        self.listed, self.document = listed, document
        self.found: Labels | None = None
        self.company, self.needs_others = [self], False
        self.track: Result[Track] = Result(self.tracked_from)
        self.settled: Result[bool] = Result(lambda: [one.tracked_from() for one in self.company])
        self.failure: Result[Finding] = Result(self.built_from)
        self.doubts: Result[list[Dropped]] = Result(self.tracked_from)

    @property
    def take(self) -> Take:
        """With the labels as they are now, saved or not."""
        return self.listed.model_copy(update={"labels": self.document.labels})

    @property
    def state(self) -> TakeState:
        doubts, spans = self.doubts.fresh, self.document.labels.spans
        if doubts is None and not self.listed.recording.exists():
            return TakeState.MISSING
        if doubts is None or (self.failure.fresh and not self.gives_only_pictures):
            return TakeState.FAILED if self.failure.fresh else TakeState.NEW
        if review.unsettled(doubts, spans):
            return TakeState.IN_DOUBT
        if any(span.is_reviewed for span in spans):
            return TakeState.REVIEWED
        return TakeState.PICTURES if self.gives_only_pictures else TakeState.READ

    @property
    def gives_only_pictures(self) -> bool:
        """Whether its gauge was read, but no engine could be tracked."""
        return self.doubts.fresh is not None and self.track.fresh is None

    @property
    def awaits_others(self) -> bool:
        return self.needs_others and len(self.company) > 1 and not self.settled.fresh

    def built_from(self) -> tuple[Take, Labels]:
        """All that its part of a bank depends on. A display that was found adds nothing."""
        labels = edits.changed(self.document.labels, recording_name=None)
        if (
            self.found is not None
            and not labels.keyframes
            and with_dial_of(labels, self.found) == labels
        ):
            labels = with_dial_of(labels, Labels())
        return self.listed.model_copy(update=dict.fromkeys(("labels", *DATASET_FIELDS))), labels

    def tracked_from(self) -> object:
        take, labels = self.built_from()
        plain = edits.changed(labels, spans=(), tagged=())
        return take.model_copy(update={"clean": True}), plain, labels.typed

    def learn(self, inputs: object, known: Known) -> None:
        """Take up what was worked out from `inputs`, unless the take has been edited since."""
        if inputs != self.tracked_from():
            return
        if (found := known.found) is not None:
            self.found = found
            self.document.rewrite(
                partial(_unless_labelled, found=found),
                needs_saving=False,
            )
        if isinstance(outcome := known.outcome, Tracked):
            # The window has its own line for a display that was not found.
            told = [one for one in outcome.warnings if one.kind is not Kind.NO_DISPLAY]
            self.track.set(outcome.track, told)
            self.doubts.set(review.doubts_in(outcome.track, known.reading))
            self.needs_others = outcome.needs_others
        elif outcome is not None and known.reading:
            self.doubts.set(review.doubts_in(None, known.reading))
        if outcome is not None:
            self.failure.set(outcome if isinstance(outcome, Finding) else None)


def _unless_labelled(labels: Labels, *, found: Labels) -> Labels:
    return labels if edits.has_points(labels) or labels.keyframes else with_dial_of(labels, found)


def recall(take: Take, outcome: Outcome | None = None) -> Known:
    """Look the take up in the cache, which the command line shares. No work is done."""
    known, unknown = Known(outcome=outcome), (NotKept, RpmbankError, OSError)
    with collected_warnings() as not_found, suppress(*unknown):
        ready = with_gauge(take, only_kept)
        if ready is not take or any(one.kind is Kind.NO_DISPLAY for one in not_found):
            known.found = with_dial_of(Labels(), labels_of(ready))
        with suppress(*unknown):
            known.reading = plain_readings(ready, only_kept)
        if outcome is None:
            known.outcome = _kept_outcome(take, has_reading=known.reading is not None)
    return known


def _kept_outcome(take: Take, *, has_reading: bool) -> Outcome | None:
    """A failure counts only beside a reading, where it means that the take gives only pictures."""
    if has_reading:
        try:
            SoundSource(take.audio or take.recording)
        except RpmbankError as error:
            return failure(error, take.name)
    (outcome,) = track_takes([take], progress=only_kept)
    return outcome if has_reading or isinstance(outcome, Tracked) else None


def unless_unsettled(known: Known, entry: Entry) -> Known:
    """Without a track that the project's other takes may yet change."""
    waits = isinstance(known.outcome, Tracked) and known.outcome.needs_others
    return replace(known, outcome=None) if waits and len(entry.company) > 1 else known


def tracking(entries: Sequence[Entry]) -> Callable[..., list[Outcome]]:
    """`track_takes` for a vehicle, with each entry told its outcome as soon as there is one."""
    takes, inputs = [one.take for one in entries], [one.tracked_from() for one in entries]

    def first(index: int, known: Known) -> None:
        if entries[index].track.fresh is None:
            entries[index].learn(inputs[index], known)

    def last(knowns: list[Known]) -> None:
        if entries[0].company == entries and inputs == [one.tracked_from() for one in entries]:
            for entry, own, known in zip(entries, inputs, knowns, strict=True):
                entry.learn(own, known)
                entry.settled.set(True)

    def work(progress: Progress, *, to_cut: bool = False) -> list[Outcome]:
        knowns: list[Known] = []

        def done(index: int, outcome: Outcome) -> None:
            knowns.append(recall(takes[index], outcome))
            if progress is not only_kept:
                post(partial(first, index, knowns[-1]))

        outcomes = track_takes(takes, progress=progress, done=done, to_cut=to_cut)
        post(partial(last, [replace(k, outcome=o) for k, o in zip(knowns, outcomes, strict=True)]))
        return outcomes

    return work


def survey_step(entries: Sequence[Entry]) -> Step:
    """Find out which of the takes have been read."""
    unknown = [one for one in entries if one.track.fresh is None and not one.gives_only_pictures]
    asked = [(one, one.take, one.tracked_from()) for one in unknown]
    together = [tracking(c) for c in companies_of(entries) if c[1:] and not c[0].settled.fresh]

    def work(progress: Progress) -> None:
        for done, (entry, take, inputs) in enumerate(asked):
            progress("looking up the takes", done / len(asked))
            post(partial(entry.learn, inputs, unless_unsettled(recall(take), entry)))
        for track in together:
            with suppress(NotKept):
                track(only_kept)

    return Step(object(), work, lambda _: None)


def reading_step(entries: Sequence[Entry], names: Sequence[str]) -> Step:
    """Find, read and track every take, a vehicle at a time."""
    companies = [(tracking(company), company) for company in companies_of(entries)]
    titles = dict(zip(entries, names, strict=True))

    def work(progress: Progress) -> None:
        for done, (track, company) in enumerate(companies):
            # A take that has company is named in its stages already.
            title = "" if company[1:] else f"{titles[company[0]]}: "
            count = f"{done + 1} of {len(companies)}, " * bool(companies[1:])
            track(lambda stage, part, lead=count + title: progress(lead + stage, part))

    return Step(object(), work, lambda _: None)


def companies_of(entries: Sequence[Entry]) -> list[list[Entry]]:
    return [entry.company for entry in entries if entry is entry.company[0]]
