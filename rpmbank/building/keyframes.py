"""Read a video whose labels change on the way: each keyframe's gauge over its own stretch."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.building.seeing import reading_of
from rpmbank.building.take import Take, labels_of
from rpmbank.labels import Gauge, Labels
from rpmbank.media.video import TIME_SLACK_S, Video, has_picture
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Source, Trace

if TYPE_CHECKING:
    from rpmbank.gauge.reader import Reading


class Section(NamedTuple):
    """One gauge, the stretch of the video in which it holds, and its reading there."""

    gauge: Gauge
    span_s: tuple[float, float]
    reading: "Reading"


@dataclass(frozen=True, eq=False)
class Readings:
    """What a video's gauges showed. `trace` has a row for every frame, read or not."""

    trace: Trace
    sections: tuple[Section, ...]

    @property
    def source(self) -> Source:
        """What showed the RPM for the most frames."""
        counts = [np.isfinite(section.reading.trace.rpm).sum() for section in self.sections]
        return self.sections[int(np.argmax(counts))].reading.display.source

    @property
    def located(self) -> Array:
        """For each frame, whether a gauge was found in it."""
        return np.isfinite(self.homography.sum(axis=(1, 2)))

    @cached_property
    def homography(self) -> Array:
        """(frames, 3, 3): from the reference frame of each frame's gauge; NaN where it was lost."""
        homography = np.full((len(self.trace.time_s), 3, 3), np.nan)
        for _, span_s, reading in self.sections:
            homography[_rows_in(self.trace.time_s, span_s)] = reading.homography
        return homography

    def at(self, index: int) -> tuple[Section, int] | None:
        """The section that holds a frame, and the frame's row in its reading."""
        for section in self.sections:
            rows = _rows_in(self.trace.time_s, section.span_s)
            if rows.start <= index < rows.stop:
                return section, index - rows.start
        return None

    def corrected(self, labels: Labels) -> "Readings":
        """With the labels' corrections of the needle, and the values typed for stretches."""
        sections = [one._replace(reading=_corrected(one, labels)) for one in self.sections]
        joined = _joined(self.trace.time_s, sections)
        assert joined.trace.confidence is not None
        for start_s, end_s, rpm in labels.typed:
            rows = _rows_in(joined.trace.time_s, (start_s, end_s))
            joined.trace.rpm[rows], joined.trace.confidence[rows] = rpm, 1.0
        return joined


def readings_of(take: Take, progress: Progress = quiet) -> Readings | None:
    """What the labelled gauges show, with the corrections. None if no gauge is labelled."""
    readings = plain_readings(take, progress)
    return readings and readings.corrected(labels_of(take))


def plain_readings(take: Take, progress: Progress = quiet) -> Readings | None:
    """Without the corrections, which are quick to add and change often."""
    labels, sections = labels_of(take), []

    def with_only(gauge: Gauge) -> Take:
        return take.model_copy(update={"labels": Labels().with_gauge_of(gauge)})

    if not has_picture(take.recording):
        reading_of(take, progress)  # It warns if labels with a dial were given for a sound.
        return None
    if not labels.keyframes:
        if (reading := reading_of(with_only(labels), progress)) is None:
            return None
        return Readings(reading.trace, (Section(*labels.gauges[0], reading),))
    times_s = Video(take.recording).frame_times()
    for gauge, span_s in labels.gauges:
        # A gauge that was labelled outside its stretch is followed there through the whole video.
        is_within = span_s[0] - TIME_SLACK_S <= gauge.reference_time < span_s[1] - TIME_SLACK_S
        if len(times_s[_rows_in(times_s, span_s)]) and (
            reading := reading_of(with_only(gauge), progress, span_s=span_s if is_within else None)
        ):
            sections.append(Section(gauge, span_s, _within(reading, span_s)))
    if not sections:
        return None
    # A damaged frame has a time in the file's index, but no row in a reading.
    for _, span_s, reading in sections:
        rows = _rows_in(times_s, span_s)
        times_s = np.r_[times_s[: rows.start], reading.trace.time_s, times_s[rows.stop :]]
    return _joined(times_s, sections)


def _joined(times_s: Array, sections: list[Section]) -> Readings:
    rpm, confidence = np.full(len(times_s), np.nan), np.zeros(len(times_s))
    for _, span_s, reading in sections:
        rows = _rows_in(times_s, span_s)
        rpm[rows], confidence[rows] = reading.trace.rpm, reading.trace.confidence
    return Readings(Trace(times_s, rpm, confidence), tuple(sections))


def _within(reading: "Reading", span_s: tuple[float, float]) -> "Reading":
    trace, rows = reading.trace, _rows_in(reading.trace.time_s, span_s)
    return replace(
        reading,
        trace=Trace(trace.time_s[rows], trace.rpm[rows], np.asarray(trace.confidence)[rows]),
        angle_deg=reading.angle_deg[rows],
        needle_xy=reading.needle_xy[rows],
        homography=reading.homography[rows],
    )


def _corrected(section: Section, labels: Labels) -> "Reading":
    from rpmbank.gauge.reader import corrected

    start_s, end_s = section.span_s
    rounding_s = 1e-4  # of a correction's time, as the window saves it
    own = tuple(one for one in labels.corrections if start_s <= one.time_s + rounding_s < end_s)
    reading = corrected(section.reading, labels.model_copy(update={"corrections": own}))
    angle_deg, needle_xy = reading.angle_deg.copy(), reading.needle_xy.copy()
    shown, confidence = reading.trace.rpm.copy(), np.array(reading.trace.confidence)
    for start_s, end_s, rpm in labels.typed:
        rows = _rows_in(reading.trace.time_s, (start_s, end_s))
        shown[rows], confidence[rows], angle = rpm, 1.0, reading.display.angle_of(rpm)
        angle_deg[rows], needle_xy[rows] = angle, reading.display.needle_at(float(angle))
    trace = Trace(reading.trace.time_s, shown, confidence)
    return replace(reading, trace=trace, angle_deg=angle_deg, needle_xy=needle_xy)


def _rows_in(times_s: Array, span_s: tuple[float, float]) -> slice:
    start, stop = np.searchsorted(times_s, np.subtract(span_s, TIME_SLACK_S)).tolist()
    return slice(start, stop)
