"""Write all that one take gives. This is the work that is shared out among workers."""

import gc
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rpmbank.arrays import runs, uncovered
from rpmbank.audacity import label_track
from rpmbank.building.keyframes import Readings, readings_of
from rpmbank.building.seeing import with_dial
from rpmbank.building.take import Take, labels_of
from rpmbank.building.tracked import Outcome, Tracked, by_itself, failure
from rpmbank.dataset.clips import Clip, Row, cut_by_time, describe, find_clips, whole_takes
from rpmbank.dataset.labelled import STATE_NAMES, Labelled, Note, allowed, of_take
from rpmbank.dataset.manifest import Record
from rpmbank.dataset.part import CLIPS, Part
from rpmbank.dataset.room_noise import if_engine_is_heard
from rpmbank.dataset.settings import SHORTEST_CLIP_S, SPLITS, Settings
from rpmbank.dataset.splits import NONE, borders_for, splits_at
from rpmbank.errors import DialNotFound, RpmbankError, collected_warnings, warn
from rpmbank.findings import Finding, Kind
from rpmbank.media.marks import Mark, mark_of
from rpmbank.media.video import Video, has_picture
from rpmbank.media.writer import write_sound
from rpmbank.progress import Progress, quiet
from rpmbank.tracking.result import ROWS_PER_S

_GUESSED = (Kind.ASSUMED, Kind.UNCOUNTED)


class Job(NamedTuple):
    """`by_time` asks for a split by time, at the record's borders if it has them."""

    take: Take
    record: Record
    dataset: Path
    settings: Settings
    by_time: bool = False


class Written(NamedTuple):
    record: Record
    warnings: list[Finding]


def write_take(
    job: Job, outcome: Outcome | None, has_company: bool, progress: Progress = quiet
) -> Written | Finding | None:
    """Track a take, unless its `outcome` is given, and write its part.

    Gives None if other takes of its vehicle must first have their say in its track, and a finding
    for a failure that another try may not meet, such as a full disk.
    """
    take, source = job.take, job.record.source
    try:
        with collected_warnings() as warnings:
            part = Part(job.dataset, job.record.model_copy(deep=True))
            labels = labels_of(take)
            if job.settings.reviewed_only and not any(span.is_reviewed for span in labels.spans):
                return Written(part.finish(), [])
            if outcome is None:
                outcome = by_itself(take, source, True, progress)
                if isinstance(outcome, Tracked) and outcome.needs_others and has_company:
                    return None
            _write(part, job, if_engine_is_heard(outcome, progress), progress)
            return Written(part.finish(), [replace(one, take=source) for one in warnings])
    except (RpmbankError, OSError) as error:
        return failure(error, source)
    finally:
        # PyAV's filters refer to each other and hold megabytes, in too few objects to be collected.
        gc.collect(1)


def write_part(
    part: Part,
    sounds: Sequence[Labelled],
    video: tuple[Take, Readings] | None,
    settings: Settings,
    *,
    by_time: bool,
    progress: Progress,
) -> None:
    """Write a take's labelled sound, and the pictures of its video if one is given."""
    record = part.record
    if by_time and record.borders_s is None:
        moments = [one.time_s[np.isfinite(one.rpm)] for one in sounds]
        if not sounds and video:
            moments = [video[1].trace.time_s[np.isfinite(video[1].trace.rpm)]]
        record.borders_s = borders_for(np.concatenate([np.zeros(0), *moments]))
    clips = [clip for one in sounds for clip in find_clips(one, settings, record.borders_s)]
    wholes = [c for one in sounds for c in whole_takes(one, record.borders_s) if settings.whole]
    rows = []
    for done, clip in enumerate([*clips, *wholes]):
        progress("writing clips", done / len(clips + wholes))
        assert clip.of is not None and clip.sound is not None
        rows.append(describe(clip, tags=[], reviewed=clip.of.reviewed))
        table = CLIPS if done < len(clips) else "takes"
        with part.adding(table, f"{clip.name}.wav", rows[-1], clip.split) as path:
            mark = Mark.PLAYED if record.synthesized else Mark.COPIED
            write_sound(path, clip.sound, bits=24, mark=mark)
    record.sound_s = round(sum(clip.end_s - clip.start_s for clip in clips or wholes), 3)
    record.has_throttle = any("throttle" in row for row in rows)
    if rows:
        with part.adding("labels", ".txt", None) as path:
            path.write_text(_label_track(sounds), "utf-8")
    if video:
        _write_video(part, *video, sounds, list(zip(clips, rows, strict=False)), settings, progress)


def gauge_readings(take: Take, progress: Progress) -> Readings | None:
    """What the take's gauge shows, with the gauge found if it is not labelled."""
    if not has_picture(take.recording):
        return None
    try:
        return readings_of(
            take if labels_of(take).keyframes else with_dial(take, progress), progress
        )
    except DialNotFound:
        return None


def _write(part: Part, job: Job, outcome: Outcome, progress: Progress) -> None:
    take, settings, record, sounds = job.take, job.settings, part.record, []
    labels = labels_of(take)
    record.cylinders = take.cylinders or labels.cylinders or 0
    record.strokes = take.strokes or labels.strokes or 0
    if isinstance(outcome, Tracked):
        for warning in outcome.warnings:
            warn(warning)
        track = outcome.track
        record.cylinders, record.strokes = track.firings_per_cycle, track.strokes
        record.cylinders_assumed = any(note.kind in _GUESSED for note in track.notes)
        record.synthesized = mark_of(take.audio or take.recording) is Mark.PLAYED
        progress("preparing the sound", 0.0)
        with collected_warnings():  # Tracking has given them.
            sounds = [of_take(take, track, settings)]
    else:
        settings = replace(settings, frames=True)  # They are all that this take has to give.
    readings = None
    if settings.has_pictures:
        try:
            with collected_warnings():
                readings = gauge_readings(take, progress)
        except RpmbankError:
            if isinstance(outcome, Tracked):
                raise
        if readings is None and sounds and has_picture(take.recording):
            warn(f"{record.source} shows no rev counter, so it gives no pictures.")
    video = (take, readings) if readings else None
    write_part(part, sounds, video, settings, by_time=job.by_time, progress=progress)
    if isinstance(outcome, Finding) and record.files:
        warn(
            Finding(
                Kind.ONLY_PICTURES, {"reason": outcome.text.partition(". Give ")[0].rstrip(".")}
            )
        )
    elif isinstance(outcome, Finding):
        record.failure = outcome.text, outcome.remedy
    elif not record.files and not settings.reviewed_only:
        least = (
            f"{settings.window_s:g} s"
            if settings.window_s
            else f"{SHORTEST_CLIP_S:g} s in one state"
        )
        cause = f"{record.source} has no usable stretch of {least}, so it gives no clips."
        record.failure = cause, "Choose a shorter {window}." if settings.window_s else ""


def _write_video(
    part: Part,
    take: Take,
    readings: Readings,
    sounds: Sequence[Labelled],
    clips: list[tuple[Clip, Row]],
    settings: Settings,
    progress: Progress,
) -> None:
    from rpmbank.dataset.pictures import write_pictures  # OpenCV is slow to import.

    labels, time_s = labels_of(take), readings.trace.time_s
    tags = [Note("tag", tag.text, tag.start_s, tag.end_s) for tag in labels.tagged]
    reviewed = [(s.start_s, s.end_s) for s in labels.spans if s.is_reviewed and not s.exclude]
    is_allowed = allowed(labels, time_s, reviewed_only=settings.reviewed_only)
    splits = np.where(is_allowed, splits_at(time_s, part.record.borders_s), NONE)
    if not sounds:
        silent = [
            Clip(None, split, *span)
            for index, split in enumerate(SPLITS)
            for start, stop in runs((splits == index) & readings.located)
            for span in cut_by_time(time_s[start], time_s[min(stop, len(time_s) - 1)], settings)
        ]
        clips = [(clip, describe(clip, tags=tags, reviewed=reviewed)) for clip in silent]

    def describe_still(at_s: float) -> Row:
        heard = (
            one.rpm[round((at_s - one.start_s) * ROWS_PER_S) :][:1]
            for one in sounds
            if one.start_s <= at_s
        )
        rpm = next((round(float(x[0]), 1) for x in heard if np.isfinite(x).any()), None)
        return {
            "time_s": round(float(at_s), 6),
            "engine_rpm": rpm,
            "reviewed": not uncovered(at_s, at_s + 1e-6, reviewed),
            "tags": "; ".join(sorted({t.text for t in tags if t.start_s <= at_s <= t.end_s})),
        }

    picture_s = write_pictures(
        part, Video(take.recording), readings, splits=splits, clips=clips if settings.video else [],
        describe=describe_still, settings=settings, progress=progress,
    )  # fmt: skip
    part.record.picture_s = round(picture_s, 3)


def _label_track(sounds: Sequence[Labelled]) -> str:
    """For Audacity: the stretches of one state and load, and the tags, on the recording's clock."""
    labels = {(n.start_s, n.end_s, n.text) for one in sounds for n in one.notes if n.kind == "tag"}
    for one in sounds:
        known = np.isfinite(one.rpm)
        for state, load in set(zip(one.state[known], one.load[known], strict=True)):
            for start, stop in runs(known & (one.state == state) & (one.load == load)):
                speeds = f"{one.rpm[start]:.0f} to {one.rpm[stop - 1]:.0f} rpm"
                span_s = (min(one.start_s + row / ROWS_PER_S, one.end_s) for row in (start, stop))
                labels.add(
                    (next(span_s), next(span_s), f"{STATE_NAMES[state]} {speeds}, load {load:g}")
                )
    return label_track(labels)
