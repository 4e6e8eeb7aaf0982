"""How a take becomes a track: by its log, its dial, its stated speed, or its sound alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rpmbank.building.clipped import drop_clipped
from rpmbank.building.names import Named, read_name
from rpmbank.building.seeing import reading_of, with_dial
from rpmbank.building.take import Take, as_take, labels_of, sound_of
from rpmbank.errors import DialNotFound, RpmbankError, warn
from rpmbank.files import PathLike
from rpmbank.media.sound import Sound, SoundSource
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


def track(take: Take | PathLike, *, progress: Progress = quiet) -> Track:
    """How fast the engine turned: by the log, else the dial, else the sound alone."""
    take = as_take(take)
    return track_with(take, sound_of(take, progress=progress), progress=progress)


def track_with(take: Take, source: SoundSource, *, progress: Progress = quiet) -> Track:
    """`track`, for a caller that has opened the sound already."""
    take = prepared(take, progress)
    return with_loads([take], [hear(take, source, rough_of(take, progress), progress=progress)])[0]


def prepared(take: Take, progress: Progress = quiet) -> Take:
    """With the display found, if that is what the take must be tracked by."""
    try:
        return take if take.log or take.base_rpm else with_dial(take, progress)
    except DialNotFound as error:
        warn(f"{error} For now, the RPM is tracked from the sound alone.")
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
    take: Take,
    source: SoundSource,
    rough: Rough | None,
    *,
    settled: "Settled | None" = None,
    progress: Progress = quiet,
) -> Track:
    """The costly part of a track, which does not depend on the load."""
    from rpmbank.tracking.tracker import ANALYSIS_RATE_HZ

    sound = source.read(rate_hz=ANALYSIS_RATE_HZ, mono=True, progress=progress)
    try:
        tracked = _tracked(take, sound, rough, settled, progress)
    except RpmbankError as error:
        with_log = f" with {take.log}" if take.log else ""
        raise RpmbankError(f"{take.recording}{with_log}: {error}") from error
    findings = tracked.findings
    if lined_up := source.alignment:
        start = f"{abs(lined_up.offset_s):.3f} s {'before' if lined_up.offset_s > 0 else 'after'}"
        clock = f"{abs(lined_up.drift) * 1e6:.0f} ppm {'fast' if lined_up.drift > 0 else 'slow'}"
        findings = (f"recorder started {start} the camera, clock {clock}", *findings)
    clipped = tuple(find_clipping(source.blocks(), source.rate_hz))
    return replace(tracked, clipped=clipped, findings=findings)


def with_loads(takes: Sequence[Take], tracks: Sequence[Track]) -> list[Track]:
    """With the load that a loop's name gives, and what follows for clipped sound."""
    loaded = []
    for take, track in zip(takes, tracks, strict=True):
        load, (low, high) = named(take).load, np.nanpercentile(track.trace.rpm, [5, 95])
        if load is not None and high < STEADY_SPREAD * low:
            track = replace(track, is_loop=True)
            if take.load is None:
                trace = replace(track.trace, load=np.full(len(track.turns), load))
                findings = (*track.findings, f"load {load:g} by its name")
                track = replace(track, trace=trace, findings=findings)
        loaded.append(track)
    return drop_clipped(loaded, [take.load for take in takes])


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
            warn(
                f"Its name suggests {rpms[-1]:,.0f} rpm, which the sound does not bear out, so it "
                "is tracked by the sound alone. If the name is right, give --base-rpm."
            )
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
