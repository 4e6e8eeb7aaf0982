"""A take in the list. It holds no picture and no sound, so a project may have any number."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from rpmbank.building.hearing import Rough, hear, prepared, rough_of, with_loads
from rpmbank.building.results import NotKept, only_kept
from rpmbank.building.seeing import reading_of, with_dial_of
from rpmbank.building.take import Take, labels_of, sound_of
from rpmbank.building.track_cache import kept_track, track_entry
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.labels import Labels
from rpmbank.progress import Progress
from rpmbank.tracking.result import Dropped, Track
from rpmbank_annotate.model import edits, review
from rpmbank_annotate.model.document import Document
from rpmbank_annotate.model.steps import Result, Step

if TYPE_CHECKING:
    from rpmbank.gauge.reader import Reading


class TakeState(StrEnum):
    MISSING = "missing"
    NEW = "new"
    READ = "read"
    IN_DOUBT = "in doubt"
    REVIEWED = "reviewed"


@dataclass(eq=False)
class Known:
    """What the cache has of a take. `found` is empty labels where no display could be found."""

    found: Labels | None = None
    reading: "Reading | None" = None
    track: Track | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def doubts(self) -> list[Dropped] | None:
        return review.doubts_in(self.track, self.reading) if self.track else None


class Entry:
    """`listed` is the take as the project gives it, and `found` the display found in it."""

    def __init__(self, listed: Take, document: Document) -> None:
        self.listed, self.document = listed, document
        self.found: Labels | None = None
        self.doubts: Result[list[Dropped]] = Result(self.tracked_from)

    @property
    def take(self) -> Take:
        """With the labels as they are now, saved or not."""
        return self.listed.model_copy(update={"labels": self.document.labels})

    @property
    def state(self) -> TakeState:
        doubts, spans = self.doubts.fresh, self.document.labels.spans
        if doubts is None:
            return TakeState.NEW if self.listed.recording.exists() else TakeState.MISSING
        if review.unsettled(doubts, spans):
            return TakeState.IN_DOUBT
        return TakeState.REVIEWED if any(span.is_reviewed for span in spans) else TakeState.READ

    def built_from(self) -> tuple[Take, Labels]:
        """All that its part of a bank depends on. A display that was found adds nothing."""
        labels = edits.changed(self.document.labels, recording_name=None)
        if self.found is not None and with_dial_of(labels, self.found) == labels:
            labels = with_dial_of(labels, Labels())
        return self.listed.model_copy(update={"labels": None}), labels

    def tracked_from(self) -> object:
        take, labels = self.built_from()
        return take.model_copy(update={"clean": True}), edits.changed(labels, spans=(), tagged=())

    def learn(self, found: Labels | None, doubts: list[Dropped] | None) -> None:
        if found is not None:
            self.found = found
            self.document.rewrite(
                lambda labels: labels if edits.has_points(labels) else with_dial_of(labels, found),
                needs_saving=False,
            )
        if doubts is not None:
            self.doubts.set(doubts)


def recall(take: Take) -> Known:
    """Look the take up in the cache, which the command line shares. No work is done."""
    known, unknown = Known(), (NotKept, RpmbankError, OSError)
    with collected_warnings() as known.warnings, suppress(*unknown):
        with collected_warnings() as not_found:
            ready = prepared(take, only_kept)
        if ready is not take or not_found:
            known.found = with_dial_of(Labels(), labels_of(ready))
        with suppress(*unknown):
            known.reading = plain_reading(ready, only_kept)
        known.track = tracked(ready, None, only_kept)
    return known


def survey_step(entries: Sequence[Entry]) -> Step:
    """Find out which of the takes have been read."""
    asked = [(one, one.take, one.tracked_from()) for one in entries if one.doubts.fresh is None]

    def work(progress: Progress) -> list[tuple[Labels | None, list[Dropped] | None]]:
        answers = []
        for done, (_, take, _) in enumerate(asked):
            progress("looking up the takes", done / len(asked))
            known = recall(take)
            answers.append((known.found, known.doubts))
        return answers

    def keep(answers: list[tuple[Labels | None, list[Dropped] | None]]) -> None:
        for (entry, _, inputs), answer in zip(asked, answers, strict=True):
            if inputs == entry.tracked_from():
                entry.learn(*answer)

    return Step(object(), work, keep)


def plain_reading(take: Take, progress: Progress) -> "Reading | None":
    """Without the corrections, which are quick to add and change often."""
    labels = edits.changed(labels_of(take), corrections=())
    return reading_of(take.model_copy(update={"labels": labels}), progress)


def tracked(take: Take, shown: Rough | None, progress: Progress) -> Track:
    """As `rpmbank track` does it. What the display has `shown` is looked up, unless it is given."""

    def work() -> Track:
        rough = shown if shown and not (take.log or take.base_rpm) else rough_of(take, progress)
        return hear(take, sound_of(take, progress=progress), rough, progress=progress)

    return with_loads([take], [kept_track(track_entry(take), work, progress)])[0]
