"""Apply the values that a person has typed for stretches of a take to its track."""

from dataclasses import replace

import numpy as np

from rpmbank.arrays import runs, uncovered
from rpmbank.building.rows import rows_in
from rpmbank.building.take import Take, labels_of, sound_of
from rpmbank.labels import Correction
from rpmbank.trace import Trace
from rpmbank.tracking.result import (
    ASSUMED_CYLINDERS,
    LEAST_CONFIDENCE,
    ROWS_PER_S,
    RUNNING_RPM,
    Dropped,
    Status,
    Track,
)

ENGINE_OFF = "engine off"
AGREEMENT = 0.1  # Within this share of a typed value, the sound is taken to be the more exact.
FOR_WANT_OF_RPM = ("no lock", "no reading", ENGINE_OFF)  # the reasons that a typed value removes


def with_typed_pins(take: Take) -> Take:
    """With a pin amid each typed stretch, which leads the tracker to the right multiple."""
    labels = labels_of(take)
    pins = [
        Correction(time_s=(start_s + end_s) / 2, rpm=rpm)
        for start_s, end_s, rpm in labels.typed
        if rpm > RUNNING_RPM
    ]
    pinned = labels.model_copy(update={"corrections": (*labels.corrections, *pins)})
    return take.model_copy(update={"labels": pinned}) if pins else take


def with_typed_values(take: Take, track: Track) -> Track:
    """The track with each typed value, except where it has locked to nearly that speed."""
    if not (typed := labels_of(take).typed):
        return track
    rpm, confidence = track.trace.rpm.copy(), np.array(track.trace.confidence)
    status, turns, dropped = track.status.copy(), track.turns.copy(), list(track.dropped)
    for start_s, end_s, value in typed:
        stated, span = np.zeros(len(rpm), bool), Dropped(start_s, end_s, ENGINE_OFF)
        stated[rows_in(track, span)] = True
        stated &= (status < Status.DOUBTFUL) | ~(np.abs(rpm - value) <= AGREEMENT * value)
        rpm[stated], status[stated] = value, Status.STATED
        confidence[stated] = LEAST_CONFIDENCE[Status.STATED]
        dropped = [
            Dropped(*part, one.reason)
            for one in dropped
            for part in uncovered(
                one.start_s, one.end_s, [(start_s, end_s)] * (one.reason in FOR_WANT_OF_RPM)
            )
        ]
        if value <= RUNNING_RPM:
            dropped.append(replace(span, end_s=min(end_s, len(rpm) / ROWS_PER_S)))
            continue
        for start, stop in runs(stated):
            # What follows moves by whole cycles, so that it keeps its phase.
            cycle, last = track.strokes // 2, min(stop, len(turns) - 1)
            had, wanted = turns[last] - turns[start], (last - start) * value / 60 / ROWS_PER_S
            more = cycle * max(round((wanted - had) / cycle), 1 - np.ceil(had / cycle))
            turns[last:] += more
            turns[start:last] = np.linspace(turns[start], turns[last], last - start + 1)[:-1]
    dropped = sorted((one for one in dropped if one.end_s > one.start_s), key=lambda d: d.start_s)
    trace = replace(track.trace, rpm=rpm, confidence=confidence)
    return replace(track, trace=trace, status=status, turns=turns, dropped=tuple(dropped))


def switched_off(take: Take) -> Track | None:
    """For a take in which no engine is heard: the stretches typed as 0, if there are any."""
    labels = labels_of(take)
    stopped = tuple(span for span in labels.spans if span.rpm is not None and span.rpm == 0)
    if not stopped:
        return None
    time_s = np.arange(int(sound_of(take).duration_s * ROWS_PER_S) + 1) / ROWS_PER_S
    strokes = take.strokes or labels.strokes or 4
    cylinders = take.cylinders or labels.cylinders or ASSUMED_CYLINDERS[strokes]
    trace = Trace(time_s, np.full(len(time_s), np.nan), np.zeros(len(time_s)))
    status, unheard = np.full(len(time_s), Status.UNKNOWN), Dropped(0, time_s[-1], "no lock")
    blank = Track(trace, time_s, strokes, cylinders, status, (unheard,))
    only_stopped = labels.model_copy(update={"spans": stopped})
    return with_typed_values(take.model_copy(update={"labels": only_stopped}), blank)
