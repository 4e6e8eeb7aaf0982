"""Read a rev counter's needle in every frame of a video."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import warn
from rpmbank.files import PathLike
from rpmbank.gauge.dial.batches import BatchReader, rows_of
from rpmbank.gauge.dial.flow import Sighting
from rpmbank.gauge.dial.motion import out_of_reach, reachable
from rpmbank.gauge.dial.needle import MIN_CONFIDENCE
from rpmbank.gauge.dial.oval import plane_of_rings
from rpmbank.gauge.dial.parallax import shown_angle
from rpmbank.gauge.dial.scale import Scale, project
from rpmbank.gauge.dial.snapping import snapped
from rpmbank.gauge.dial.stabilizer import Stabilizer
from rpmbank.gauge.dial.still import stabilizer_for
from rpmbank.labels import Labels
from rpmbank.media.flicker import without_flicker
from rpmbank.media.video import Frame, Video
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Trace

BATCH = 300  # frames; the views of two batches, 66 MB, are held at once
DECODED_AHEAD = 6
CORRECTION_REACH_S = 0.5  # how long after the last frame a correction still applies
_LOST = np.full((3, 3), np.nan)


@dataclass(frozen=True, eq=False)
class Reading:
    """What the needle showed, with a row per frame."""

    trace: Trace
    angle_deg: Array
    """The angle that the needle shows on `scale`; NaN where it is not known."""
    needle_xy: Array
    """(frames, 2, 2): the needle's line from hub to rim, in the reference frame's pixels."""
    homography: Array
    """(frames, 3, 3): from the reference frame's pixels to each frame's; NaN where it was lost."""
    scale: Scale
    """The labels' scale, with the pivot that the needle turned about."""


def read_dial(
    video_path: PathLike,
    labels: Labels | PathLike,
    *,
    detector: str = "sift",
    progress: Progress = quiet,
) -> Reading:
    """Follow the labelled dial through a video, or a photo, and read its needle."""
    video = without_flicker(video_path)
    labels = labels if isinstance(labels, Labels) else Labels.load(labels)
    stabilizer = stabilizer_for(video, labels, detector)
    view, reader = stabilizer.view, BatchReader(stabilizer.view)
    with _opencv_on_one_thread():
        time_s, homography = _read_through(video, stabilizer, reader, progress)
        _read_again(reader, video, time_s, homography, progress)
    rows, scale = reader.rows(), _refined_scale(labels, stabilizer, reader)
    confidence = rows["confidence"]
    needle_xy = view.scale.line_to_pixels(rows["origin"], rows["angle_deg"])
    angle_deg = shown_angle(needle_xy, homography, scale)
    angle_deg[confidence < MIN_CONFIDENCE] = np.nan
    kept = reachable(time_s, angle_deg, confidence)
    angle_deg[~kept], needle_xy[~kept] = np.nan, np.nan
    trace = Trace(time_s, scale.rpm_of(angle_deg), confidence * kept)
    return corrected(Reading(trace, angle_deg, needle_xy, homography, scale), labels)


def corrected(reading: Reading, labels: Labels) -> Reading:
    """The reading with the labels' corrections of the needle, each in the frame nearest to it.

    Readings nearby that the needle cannot have shown as well are dropped.
    """
    time_s, scale = reading.trace.time_s, reading.scale
    rpm, confidence = reading.trace.rpm.copy(), np.array(reading.trace.confidence)
    angle_deg, needle_xy = reading.angle_deg.copy(), reading.needle_xy.copy()
    given = _corrections(time_s, labels)
    for frame, shown in given.items():
        wrong = out_of_reach(time_s - time_s[frame], angle_deg - scale.angle_of(shown))
        rpm[wrong], confidence[wrong] = np.nan, 0.0
        angle_deg[wrong], needle_xy[wrong] = np.nan, np.nan
    for frame, shown in given.items():
        rpm[frame], confidence[frame], angle_deg[frame] = shown, 1.0, scale.angle_of(shown)
        needle_xy[frame] = scale.needle_at(angle_deg[frame])
    trace = Trace(time_s, rpm, confidence)
    return replace(reading, trace=trace, angle_deg=angle_deg, needle_xy=needle_xy)


def _corrections(time_s: Array, labels: Labels) -> dict[int, float]:
    """The RPM that is given for the needle, by frame."""
    given = {}
    for one in labels.corrections:
        if one.of == "needle" and one.time_s > time_s[-1] + CORRECTION_REACH_S:
            warn(f"The correction at {one.time_s:g} s is after the video's end. It is ignored.")
        elif one.of == "needle":
            given[int(np.abs(time_s - one.time_s).argmin())] = one.rpm
    return given


def _refined_scale(labels: Labels, stabilizer: Stabilizer, reader: BatchReader) -> Scale:
    """The labels' scale, with what the picture and the needle's own lines add to them."""
    view, reference = stabilizer.view, stabilizer.reference
    labels = snapped(labels, reference, view.frame_size)
    if reader.needle:
        pivot = tuple(project(view.scale.to_pixels, reader.needle.pivot))
        labels = labels.model_copy(update={"pivot": pivot})
    scale = Scale.from_labels(labels)
    if len(labels.ticks) > 2:
        return scale
    return Scale.from_labels(labels, to_dial=plane_of_rings(scale, reference, view.frame_size))


def _read_through(
    video: Video, stabilizer: Stabilizer, reader: BatchReader, progress: Progress
) -> tuple[Array, Array]:
    """Each frame's time and homography. One batch is read while the next is being tracked."""
    times, poses, batch = [], [], list[Sighting | None]()
    with closing(_decoded_ahead(video)) as frames, ThreadPoolExecutor(1) as worker:
        last: Future[None] | None = None
        for frame, sighting in stabilizer.follow(frames):
            progress("reading the dial", min(frame.time_s / max(video.duration_s, 1e-9), 1.0))
            times.append(frame.time_s)
            poses.append(sighting.homography if sighting else _LOST)
            batch.append(sighting)
            if len(batch) == BATCH:
                if last:
                    last.result()
                last, batch = worker.submit(reader.add, batch), []
        if last:
            last.result()
    reader.add(batch)
    return np.array(times), np.array(poses)


@contextmanager
def _opencv_on_one_thread() -> Iterator[None]:
    """Views are too small to share out: OpenCV's threads would only spin and starve the decoder."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        cv2.setNumThreads(before)


def _read_again(
    reader: BatchReader, video: Video, time_s: Array, homography: Array, progress: Progress
) -> None:
    """Go back over the batches that were misread before the needle first moved."""
    misread = reader.misread()
    for done, batch in enumerate(misread):
        assert reader.needle is not None
        progress("reading the idle again", done / len(misread))
        rows, first = reader.batches[batch], batch * BATCH
        with closing(video.frames(time_s[first])) as frames:
            for index, frame in zip(range(len(rows)), frames, strict=False):
                if np.isfinite(pose := homography[first + index]).all():
                    rows[index] = rows_of([reader.needle.read(reader.view.cut(frame, pose))])[0]


def _decoded_ahead(video: Video) -> Generator[Frame, None, None]:
    """The video's frames, decoded on another thread while the last ones are being read."""
    with closing(video.frames()) as frames, ThreadPoolExecutor(1) as decoder:
        # In the caller's context, so that it is the one to hear of a damaged file.
        decode = partial(copy_context().run, lambda: next(frames, None))
        coming = deque(decoder.submit(decode) for _ in range(DECODED_AHEAD))
        while (frame := coming.popleft().result()) is not None:
            coming.append(decoder.submit(decode))
            yield frame
