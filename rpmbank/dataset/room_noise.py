"""Check that there is an engine in a take's sound at all, where no lock has proved it."""

import numpy as np

from rpmbank.building.hearing import hear
from rpmbank.building.take import labels_of
from rpmbank.building.track_cache import kept_track, track_entry
from rpmbank.building.tracked import Outcome, Tracked, failure
from rpmbank.errors import RpmbankError, collected_warnings, warn
from rpmbank.findings import Finding
from rpmbank.progress import Progress
from rpmbank.tracking.result import RUNNING_RPM, Status

DRONING = 0.01  # An idle hunts by more than this spread of log RPM, and a mains motor by less.
LEAST_HEARD = 0.5  # of the time in which the gauge shows a running engine
REVVED = 0.05  # A gauge whose log RPM spreads this far shows more than its own trembling.
LEAST_SPREAD = 0.25  # of the gauge's. A fan's hum may pass for an idle, but it does not rev.


def if_engine_is_heard(outcome: Outcome, progress: Progress) -> Outcome:
    """The outcome, or a failure if a room's noise would be labelled as an engine.

    A person overrules this by including a span, or for a drone also by accepting one.
    """
    if isinstance(outcome, Finding) or outcome.take.log:
        return outcome
    spans, is_locked = labels_of(outcome.take).spans, outcome.take.lock
    # In a video, what was accepted may be only the gauge's reading.
    if any(span.include or (is_locked and span.is_reviewed and not span.exclude) for span in spans):
        return outcome
    return _if_sure_or_revved(outcome) if is_locked else _if_it_follows(outcome, progress)


def _if_sure_or_revved(outcome: Tracked) -> Outcome:
    rpm = outcome.track.trace.rpm[outcome.track.trace.rpm > RUNNING_RPM]
    if not len(rpm) or outcome.track.status.max() >= Status.STATED or np.log(rpm).std() > DRONING:
        return outcome
    for remark in outcome.remarks:  # Such as that no gauge was found, which may be the real cause.
        warn(remark)
    unsure = RpmbankError(
        f"{outcome.name} holds a steady drone, which may be a fan or a hum.",
        remedy="If it is an engine, give {base_rpm}, or accept it in {labelling}.",
    )
    return failure(unsure, outcome.name)


def _if_it_follows(outcome: Tracked, progress: Progress) -> Outcome:
    """For a gauge that is not locked to the sound."""
    take = outcome.take.model_copy(update={"lock": True})
    entry = track_entry(take)
    try:
        with collected_warnings():
            by_sound = kept_track(
                entry.with_stem(f"{entry.stem}-sound"),
                lambda: hear(take, None, progress=progress),
                progress,
            )
    except RpmbankError as error:
        return failure(error, outcome.name)
    shown, heard = outcome.track.trace.rpm, by_sound.trace.rpm
    running = shown > RUNNING_RPM
    both = running & (heard > RUNNING_RPM)
    if both.sum() > LEAST_HEARD * running.sum():
        shown_spread, heard_spread = (np.log(rpm[both]).std() for rpm in (shown, heard))
        if shown_spread < REVVED or heard_spread > LEAST_SPREAD * shown_spread:
            return outcome
    return failure(RpmbankError("The sound does not follow the gauge."), outcome.name)
