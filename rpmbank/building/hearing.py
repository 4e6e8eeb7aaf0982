"""How a take becomes a track: by its log, its dial, its stated speed, or its sound alone."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rpmbank.building.names import Named, read_name
from rpmbank.building.seeing import reading_of, with_dial
from rpmbank.building.take import Take, labels_of, sound_of
from rpmbank.errors import DialNotFound, RpmbankError, warn
from rpmbank.findings import Finding, Kind
from rpmbank.media.sound import Sound
from rpmbank.media.video import has_picture
from rpmbank.progress import Progress, quiet
from rpmbank.tables.reader import read_trace
from rpmbank.trace import Source, Trace
from rpmbank.tracking.clipping import find_clipping
from rpmbank.tracking.result import Track

if TYPE_CHECKING:
    from rpmbank.tracking.alone import Settled

STEADY_SPREAD = 1.15  # the ratio of speeds within which a sound is a loop, whose name has its load


class Rough(NamedTuple):
    trace: Trace
    source: Source


def prepared(take: Take, progress: Progress = quiet) -> Take:
    """With the display found, if that is what the take must be tracked by."""
    try:
        return take if take.log or take.base_rpm else with_dial(take, progress)
    except DialNotFound as error:
        warn(Finding(Kind.NO_DISPLAY, {"reason": error.cause}, remedy=error.remedy))
        return take


def rough_of(take: Take, progress: Progress = quiet) -> Rough | None:
    """Of a take that is `prepared`."""
    if take.log:
        log = read_trace(
            take.log,
            rpm_column=take.rpm_column,
            time_column=take.time_column,
            time_unit=take.time_unit,
        )
        return Rough(log, "log")
    reading = None if take.base_rpm else reading_of(take, progress)
    return Rough(reading.trace, reading.display.source) if reading else None


def hear(
    take: Take, rough: Rough | None, *, settled: "Settled | None" = None, progress: Progress = quiet
) -> Track:
    """The costly part of a track, which does not depend on the load."""
    from rpmbank.tracking.tracker import ANALYSIS_RATE_HZ

    source = sound_of(take, progress=progress)
    sound = source.read(rate_hz=ANALYSIS_RATE_HZ, mono=True, progress=progress)
    try:
        tracked = _tracked(take, sound, rough, settled, progress)
    except RpmbankError as error:
        files = f"{take.recording} with {take.log}" if take.log else take.recording
        raise RpmbankError(f"{files}: {error.cause}", remedy=error.remedy) from error
    live = source.live
    clipped = tuple(find_clipping((block[:, live] for block in source.blocks()), source.rate_hz))
    return replace(tracked, clipped=clipped, notes=(*source.notes, *tracked.notes))


def with_named_load(take: Take, track: Track) -> Track:
    """A steady take whose name has a load is a loop, and has that load unless another is given."""
    load, (low, high) = named(take).load, np.nanpercentile(track.trace.rpm, [5, 95])
    if load is None or high >= STEADY_SPREAD * low:
        return track
    if take.load is None:
        trace = replace(track.trace, load=np.full(len(track.turns), load))
        notes = (*track.notes, Finding(Kind.NAMED_LOAD, {"load": load}))
        track = replace(track, trace=trace, notes=notes)
    return replace(track, is_loop=True)


def named(take: Take) -> Named:
    """A video's name is a camera's or a person's, and says nothing of this kind."""
    said = read_name(take.recording)
    return Named() if said == Named() or take.log or has_picture(take.recording) else said


def _tracked(
    take: Take, sound: Sound, rough: Rough | None, settled: "Settled | None", progress: Progress
) -> Track:
    from rpmbank.tracking.tracker import track_loop, track_sound

    labels, name = labels_of(take), named(take)
    pins = [pin for pin in labels.corrections if pin.of == "engine"]
    shared: dict[str, Any] = {
        "cylinders": take.cylinders or labels.cylinders,
        "strokes": take.strokes or labels.strokes,
        "progress": progress,
    }
    low, high = take.rpm_range or (0, np.inf)
    rpms = [take.base_rpm] if take.base_rpm else [r for r in name.rpms if low <= r <= high]
    if take.base_rpm or (rpms and take.lock and not pins and not settled):
        if looped := track_loop(sound, rpms, believed=bool(take.base_rpm), **shared):
            return looped
        if name.load is not None or "rpm" in take.recording.stem.lower():
            warn(Finding(Kind.NAME_UNHEARD, {"rpm": rpms[-1]}))
    return track_sound(
        sound,
        rough=rough.trace if rough else None,
        rough_kind=rough.source if rough else "needle",
        rpm_range=take.rpm_range,
        pins=pins,
        lock=take.lock,
        loop=name.load is not None,
        settled=settled,
        **shared,
    )
