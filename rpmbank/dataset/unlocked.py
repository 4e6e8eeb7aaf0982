"""Check that a take whose gauge is not locked to its sound has an engine in that sound at all."""

import numpy as np

from rpmbank.building.hearing import hear
from rpmbank.building.take import labels_of
from rpmbank.building.track_cache import kept_track, track_entry
from rpmbank.building.tracked import Outcome, failure
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.findings import Finding
from rpmbank.progress import Progress
from rpmbank.tracking.result import RUNNING_RPM

LEAST_HEARD = 0.5  # of the time in which the gauge shows a running engine
REVVED = 0.05  # A gauge whose log RPM spreads this far shows more than its own trembling.
LEAST_SPREAD = 0.25  # of the gauge's. A fan's hum may pass for an idle, but it does not rev.


def if_engine_is_heard(outcome: Outcome, progress: Progress) -> Outcome:
    """The outcome, or a failure if its gauge would label a room's noise as an engine."""
    if isinstance(outcome, Finding) or outcome.take.lock or outcome.take.log:
        return outcome
    if any(span.include for span in labels_of(outcome.take).spans):
        return outcome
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
