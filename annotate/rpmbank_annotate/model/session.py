"""One recording being worked on: its labels, and what has been worked out from them.

What is slow to import is imported by the step that needs it, so that the window opens first.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from rpmbank.bank.model import Bank
from rpmbank.building.hearing import Rough, track_from
from rpmbank.building.take import Take
from rpmbank.errors import DialNotFound, warn
from rpmbank.files import PathLike
from rpmbank.gauge.reader import Reading, corrected, read_dial
from rpmbank.labels import Labels, labels_path
from rpmbank.media.sound import Sound, SoundSource
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import Track
from rpmbank_annotate.model import edits
from rpmbank_annotate.model.document import Document
from rpmbank_annotate.model.recording import Recording

if TYPE_CHECKING:
    from rpmbank.building.spectrogram import Spectrogram

LEAST_TOP_RPM = 10_000.0
OCTAVE_ABOVE = 2.2  # the spectrogram reaches this far over the trace, which may be an octave low
MOST_COLUMNS = 15_000  # over ten minutes, that is still five to the length of a window

T = TypeVar("T")


class Goal(IntEnum):
    """How far to go. `TRACK` includes reading the needle, and `BANK` includes `TRACK`."""

    DIAL = 1
    TRACK = 2
    BANK = 3


@dataclass(frozen=True)
class Step:
    """Long work. `work` changes nothing, so it may run on any thread; `keep` takes its result."""

    key: object
    work: Callable[[Progress], Any]
    keep: Callable[[Any], None]


class Result(Generic[T]):
    """The latest value of something, and which of the labels it was worked out from."""

    def __init__(self, document: Document, fields: set[str]) -> None:
        self._document, self._fields = document, fields
        self._made_from: object = None
        self.latest: T | None = None

    @property
    def fresh(self) -> T | None:
        """The value, unless the labels that it depends on have changed since."""
        return self.latest if self._made_from == self._inputs() else None

    def step(self, work: Callable[[Progress], T]) -> Step:
        inputs = self._inputs()

        def keep(value: T) -> None:
            self.latest, self._made_from = value, inputs

        return Step(inputs, work, keep)

    def _inputs(self) -> object:
        return {name: getattr(self._document.labels, name) for name in self._fields}


class Session:
    def __init__(self, recording: Recording, labels: PathLike | None = None) -> None:
        self.recording = recording
        self.document = Document(Path(labels) if labels else labels_path(recording.path))
        dial = set(edits.DIAL_FIELDS)
        tracked = dial | {"cylinders", "strokes", "corrections"}
        self.reading: Result[Reading] = Result(self.document, dial)
        self.track: Result[Track] = Result(self.document, tracked)
        self.bank: Result[Bank] = Result(self.document, tracked | {"spans"})
        self.spectrogram: Spectrogram | None = None
        self.dial_not_found = False
        self._drawn_for: object = None

    @property
    def labels(self) -> Labels:
        return self.document.labels

    @property
    def reference_index(self) -> int:
        """The frame that the dial is labelled on."""
        return self.recording.index_at(self.labels.reference_time)

    @property
    def needle(self) -> Reading | None:
        """The reading with its corrections, if the dial has been read as it is now labelled."""
        reading = self.reading.fresh
        return reading and corrected(reading, self.labels)

    @property
    def needs_reading(self) -> bool:
        """Whether tracking would have to go through the picture first, which takes long."""
        if not self.recording.has_picture:
            return False
        return self.reading.fresh is None if self.labels.has_dial else not self.dial_not_found

    def reach(self, goal: Goal, *, progress: Progress = quiet) -> None:
        """Do all that `goal` takes, on this thread."""
        while step := self.next_step(goal):
            step.keep(step.work(progress))
            if goal is Goal.DIAL:
                break

    def next_step(self, goal: Goal) -> Step | None:
        """What is to be done next: the same calls as `rpmbank build` makes, in the same order."""
        path, labels = self.recording.path, self.labels
        if goal is Goal.DIAL or (self.needs_reading and not labels.has_dial):
            return Step("dial", lambda progress: _find_dial(path, progress), self._keep_dial)
        if self.needs_reading:
            plain = edits.changed(labels, corrections=())
            return self.reading.step(lambda progress: read_dial(path, plain, progress=progress))
        source = self.recording.source
        if source is None:
            return None
        take, track = Take(recording=path, labels=labels), self.track.fresh
        if track is None:
            shown = self.needle
            rough = Rough(shown.trace, shown.display.source) if shown else None
            return self.track.step(
                lambda progress: track_from(take, source, rough, progress=progress)
            )
        if goal is Goal.BANK and self.bank.fresh is None:

            def work(progress: Progress) -> Bank:
                self.recording.close()  # A long take needs the frame cache's memory.
                return _build(take, source, track, progress)

            return self.bank.step(work)
        return None

    def picture_step(self) -> Step | None:
        """Read the sound and draw its spectrogram, unless the one there is fits the engine."""
        track, shown = self.track.latest, self.spectrogram
        cylinders, strokes = self.labels.cylinders or 4, int(self.labels.strokes or 4)
        top_rpm = LEAST_TOP_RPM
        if track is not None:
            cylinders, strokes = track.firings_per_cycle, track.strokes
            highest = np.nanmax(track.trace.rpm, initial=0.0)
            top_rpm = max(top_rpm, float(np.ceil(OCTAVE_ABOVE * highest / 5000) * 5000))
        key = cylinders / (strokes / 2), top_rpm
        source = self.recording.source
        if source is None or (shown is not None and key == self._drawn_for):
            return None

        def work(progress: Progress) -> tuple[Sound, Spectrogram]:
            from rpmbank.building.spectrogram import rpm_spectrogram

            sound = self.recording.sound or source.read(mono=True, progress=progress)
            return sound, rpm_spectrogram(
                sound, firings_per_turn=key[0], top_rpm=top_rpm, most_columns=MOST_COLUMNS
            )

        def keep(result: tuple[Sound, Spectrogram]) -> None:
            (self.recording.sound, self.spectrogram), self._drawn_for = result, key

        return Step(key, work, keep)

    def _keep_dial(self, found: Labels | None) -> None:
        self.dial_not_found = found is None
        if found is not None:
            self.document.edit(edits.with_dial_of(self.labels, found))


def _find_dial(path: Path, progress: Progress) -> Labels | None:
    from rpmbank.gauge.finding.finder import calibrate

    try:
        return calibrate(path, progress=progress)
    except DialNotFound:
        warn(f"No rev counter was found in {path.name}.")
        return None


def _build(take: Take, source: SoundSource, track: Track, progress: Progress) -> Bank:
    from rpmbank.building.builder import cut_take
    from rpmbank.building.jobs import check_size
    from rpmbank.building.merge import merge

    check_size(take)
    progress("building the bank", 0.0)
    bank = cut_take(take, source, track)
    progress("building the bank", 0.8)
    return merge([bank])
