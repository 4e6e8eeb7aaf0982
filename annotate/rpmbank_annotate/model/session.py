"""The take that is being worked on: its recording, and what has been worked out from its labels.

What is slow to import is imported by the step that needs it, so that the window opens first.
"""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import cv2

from rpmbank.arrays import Array
from rpmbank.building.keyframes import Readings, plain_readings
from rpmbank.building.seeing import found_dial, with_dial_of
from rpmbank.building.take import Take, sound_of
from rpmbank.building.tracked import track_takes
from rpmbank.errors import DialNotFound, RpmbankError, message
from rpmbank.findings import Finding
from rpmbank.labels import Labels
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import Dropped
from rpmbank_annotate.model import edits, keyframes, review
from rpmbank_annotate.model.axis import spectrogram_axis
from rpmbank_annotate.model.entry import (
    Entry,
    Known,
    recall,
    tracking,
    unless_unsettled,
)
from rpmbank_annotate.model.recording import Recording
from rpmbank_annotate.model.steps import Result, Step, post

if TYPE_CHECKING:
    from rpmbank.building.spectrogram import BandSpectrogram, Spectrogram

MOST_COLUMNS = 15_000  # over ten minutes, that is still five to the length of a window


class Goal(IntEnum):
    """How far to go. `TRACK` includes finding and reading the display."""

    DIAL = 1
    TRACK = 2


class Session:
    """`keyframe` is the number of the gauge that is being worked on; 0 for the first."""

    def __init__(self, recording: Recording, entry: Entry) -> None:
        self.recording, self.entry, self.document = recording, entry, entry.document
        self._keyframe = 0
        self._shown: tuple[Labels, int, Labels] | None = None
        self.reading: Result[Readings | None] = Result(
            lambda: keyframes.gauges_only(self.document.labels)
        )
        self.track = entry.track
        self.sound: Result[Sound] = Result(lambda: (entry.listed.audio, entry.listed.channels))
        self.spectrogram: Result[Spectrogram] = Result(lambda: (self.sound.latest, self._axis()))
        self.whole_band: Result[BandSpectrogram] = Result(lambda: self.sound.latest)

    @property
    def keyframe(self) -> int:
        return min(self._keyframe, len(self.document.labels.keyframes))

    @keyframe.setter
    def keyframe(self, number: int) -> None:
        self._keyframe = number

    @property
    def labels(self) -> Labels:
        """The take's labels, with the gauge that is being worked on in the first one's place."""
        labels, number = self.document.labels, self.keyframe
        if not (self._shown and self._shown[0] is labels and self._shown[1] == number):
            self._shown = labels, number, keyframes.showing(labels, number)
        return self._shown[2]

    def edit(self, labels: Labels) -> None:
        """Take up an edit of `labels`."""
        self.document.edit(keyframes.put_back(self.document.labels, self.keyframe, labels))

    def follow(self, index: int) -> None:
        """Work on the gauge that holds in this frame, unless the present one is labelled on it."""
        if not (edits.has_points(self.labels) and index == self.reference_index):
            self.keyframe = keyframes.number_at(self.document.labels, self.recording.times_s[index])

    @property
    def reference_index(self) -> int:
        """The frame that the dial is labelled on."""
        return self.recording.index_at(self.labels.reference_time)

    @property
    def needle(self) -> Readings | None:
        """The reading with its corrections, if the dial has been read as it is now labelled."""
        reading = self.reading.fresh
        return reading.corrected(self.document.labels) if reading else None

    @property
    def dial_not_found(self) -> bool:
        return self.entry.found == Labels()

    @property
    def needs_reading(self) -> bool:
        """Whether tracking would have to go through the picture first, which takes long."""
        take = self.entry.listed
        if not self.recording.has_picture:
            return False
        if self.document.labels.has_gauge:
            return self.reading.fresh is None
        return not (self.dial_not_found or self.labels.keyframes or take.log or take.base_rpm)

    @property
    def doubts(self) -> list[Dropped]:
        return review.unsettled(review.doubts_in(self.track.latest, self.needle), self.labels.spans)

    @property
    def warnings(self) -> list[Finding]:
        """Those that hold for as long as what they came with."""
        lost = self.dial_not_found and not self.document.labels.has_gauge
        said = [f"No rev counter was found in {self.entry.listed.name}."] * lost
        silent = f"{self.entry.listed.name} has no sound, so it gives a dataset only pictures."
        said = [silent] * bool(self.recording.no_sound) + said
        return [message(one) for one in (*said, *self.reading.standing)]

    def reach(self, goal: Goal, *, progress: Progress = quiet) -> None:
        """Do all that `goal` takes, on this thread."""
        while step := self.next_step(goal):
            step.keep(step.work(progress))
            if goal is Goal.DIAL:
                break

    def next_step(self, goal: Goal, index: int = 0) -> Step | None:
        """What is to be done next: the same calls as `rpmbank build` makes, in the same order.

        Where there are keyframes, a gauge is looked for in the frame at `index` alone.
        """
        take = self.entry.take
        if goal is Goal.DIAL and self.labels.keyframes:
            return self._frame_step(index)
        if goal is Goal.DIAL or (self.needs_reading and not self.document.labels.has_gauge):
            return Step("dial", lambda progress: _find_dial(take, progress), self._keep_dial)
        if self.needs_reading:
            return self.reading.step(lambda progress: plain_readings(take, progress))
        if self.recording.no_sound:
            return None
        if self.track.fresh is None:
            return self._track_step()
        if self.entry.awaits_others:
            inputs = [one.tracked_from() for one in self.entry.company]
            return Step(inputs, tracking(self.entry.company), lambda _: None)
        return None

    def _frame_step(self, index: int) -> Step:
        number, time_s = self.keyframe, max(round(float(self.recording.times_s[index]), 6), 0.0)

        def work(progress: Progress) -> Labels:
            found = _find_in_picture(self.recording.image(index), progress)
            return edits.changed(found, reference_time=time_s)

        def keep(found: Labels) -> None:
            labels = self.document.labels
            if found.has_dial and number <= len(labels.keyframes):
                shown = keyframes.showing(labels, number).with_gauge_of(found)
                self.document.edit(keyframes.put_back(labels, number, shown))

        return Step("dial", work, keep)

    def _track_step(self) -> Step:
        """This take by itself, which is quick. The project's other takes have their say next."""
        take, inputs = self.entry.take, self.entry.tracked_from()

        def work(progress: Progress) -> Known:
            (outcome,) = track_takes([take], progress=progress)
            if isinstance(outcome, Finding):
                post(lambda: self.entry.learn(inputs, Known(None, self.needle, outcome)))
                raise RpmbankError(outcome)
            return Known(outcome=outcome)

        def keep(known: Known) -> None:
            self.entry.learn(inputs, replace(known, reading=self.needle))
            self.entry.settled.set(None)

        return Step(inputs, work, keep)

    def recall_step(self) -> Step:
        """Take up what a build or an earlier window has worked out."""
        take, inputs = self.entry.take, self.entry.tracked_from()

        def keep(known: Known) -> None:
            if inputs == self.entry.tracked_from():
                is_new = self.track.fresh is None
                self.entry.learn(
                    inputs, unless_unsettled(known, self.entry) if is_new else Known(known.found)
                )
                if known.reading and self.document.labels.has_gauge and self.reading.fresh is None:
                    self.reading.set(known.reading)
                self.note_doubts()

        return Step(object(), lambda _: recall(take), keep)

    def note_doubts(self) -> None:
        """For the project's lists, once the take has been read as far as it can be."""
        is_over = self.recording.no_sound or self.entry.failure.fresh
        if self.track.fresh is not None or (is_over and self.reading.fresh):
            self.entry.doubts.set(review.doubts_in(self.track.fresh, self.needle))

    def picture_step(self, *, whole_band: bool = False) -> Step | None:
        """Read the sound, and then draw its spectrogram, unless the one there is still fits."""
        take, sound, axis = self.entry.take, self.sound.fresh, self._axis()
        if self.recording.no_sound:
            return None
        if sound is None:
            return self.sound.step(
                lambda progress: sound_of(take, progress=progress).read(mono=True)
            )

        def draw(_: Progress) -> Spectrogram:
            from rpmbank.building.spectrogram import rpm_spectrogram

            return rpm_spectrogram(
                sound, firings_per_turn=axis[0], top_rpm=axis[1], most_columns=MOST_COLUMNS
            )

        def draw_band(_: Progress) -> BandSpectrogram:
            from rpmbank.building.spectrogram import band_spectrogram

            return band_spectrogram(sound, most_columns=MOST_COLUMNS // 2)

        if whole_band:
            return None if self.whole_band.fresh else self.whole_band.step(draw_band)
        return None if self.spectrogram.fresh else self.spectrogram.step(draw)

    def _axis(self) -> tuple[float, float]:
        return spectrogram_axis(self.entry.take, self.track.latest, self.reading.fresh)

    def _keep_dial(self, found: Labels) -> None:
        self.entry.found = found
        if found.has_dial:
            self.document.edit(with_dial_of(self.document.labels, found))


def _find_dial(take: Take, progress: Progress) -> Labels:
    try:
        return found_dial(take, progress)
    except DialNotFound:
        return Labels()


def _find_in_picture(image: Array, progress: Progress) -> Labels:
    with TemporaryDirectory() as folder:
        (photo := Path(folder, "frame.png")).write_bytes(cv2.imencode(".png", image)[1].tobytes())
        return _find_dial(Take(recording=photo), progress)
