"""Read a labelled rev counter in every frame of a video."""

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
from rpmbank.findings import Finding, Kind
from rpmbank.gauge.display import MIN_CONFIDENCE, Display, Followed, Meter
from rpmbank.gauge.motion import out_of_reach, reachable
from rpmbank.gauge.stabilizing.flow import Sighting
from rpmbank.gauge.stabilizing.stabilizer import Stabilizer
from rpmbank.gauge.still import hold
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
    """What the display showed, with a row per frame."""

    trace: Trace
    angle_deg: Array
    """The reading as an angle of `display`; NaN where it is not known."""
    needle_xy: Array
    """(frames, 2, 2): the line that marks the reading, in the reference frame's pixels."""
    homography: Array
    """(frames, 3, 3): from the reference frame's pixels to each frame's; NaN where it was lost."""
    display: Display
    """As it was labelled, with what the video added, such as the pivot that a needle turned on."""


def read_dial(
    video_path: PathLike,
    labels: Labels | PathLike,
    *,
    detector: str = "sift",
    span_s: tuple[float, float] | None = None,
    progress: Progress = quiet,
) -> Reading:
    """Follow the labelled display through a video, or a photo, and read it.

    With `span_s`, only the frames from its start up to its end are read.
    """
    video = without_flicker(video_path, span_s)
    labels = labels if isinstance(labels, Labels) else Labels.load(labels)
    display, stabilizer = hold(video, labels, detector)
    meter = display.meter()
    with _opencv_on_one_thread():
        time_s, homography = _read_through(video, stabilizer, meter, progress)
        shown = meter.finish(Followed(video, stabilizer.reference, time_s, homography, progress))
    angle_deg, needle_xy, display = shown.angle_deg, shown.needle_xy, shown.display
    angle_deg[shown.confidence < MIN_CONFIDENCE] = np.nan
    kept = reachable(time_s, angle_deg, shown.confidence, held_deg=display.held_deg)
    angle_deg[~kept], needle_xy[~kept] = np.nan, np.nan
    trace = Trace(time_s, display.rpm_of(angle_deg), shown.confidence * kept)
    return corrected(Reading(trace, angle_deg, needle_xy, homography, display), labels)


def corrected(reading: Reading, labels: Labels) -> Reading:
    """The reading with the labels' corrections of the needle, each in the frame nearest to it.

    Readings nearby that the needle cannot have shown as well are dropped.
    """
    time_s, display = reading.trace.time_s, reading.display
    rpm, confidence = reading.trace.rpm.copy(), np.array(reading.trace.confidence)
    angle_deg, needle_xy = reading.angle_deg.copy(), reading.needle_xy.copy()
    given = _corrections(time_s, labels)
    for frame, shown in given.items():
        wrong = out_of_reach(time_s - time_s[frame], angle_deg - display.angle_of(shown))
        rpm[wrong], confidence[wrong] = np.nan, 0.0
        angle_deg[wrong], needle_xy[wrong] = np.nan, np.nan
    for frame, shown in given.items():
        rpm[frame], confidence[frame], angle_deg[frame] = shown, 1.0, display.angle_of(shown)
        needle_xy[frame] = display.needle_at(angle_deg[frame])
    trace = Trace(time_s, rpm, confidence)
    return replace(reading, trace=trace, angle_deg=angle_deg, needle_xy=needle_xy)


def _corrections(time_s: Array, labels: Labels) -> dict[int, float]:
    """The RPM that is given for the needle, by frame."""
    given = {}
    for one in labels.corrections:
        if one.of == "needle" and one.time_s > time_s[-1] + CORRECTION_REACH_S:
            warn(Finding(Kind.LATE_CORRECTION, {"time_s": one.time_s}))
        elif one.of == "needle":
            given[int(np.abs(time_s - one.time_s).argmin())] = one.rpm
    return given


def _read_through(
    video: Video, stabilizer: Stabilizer, meter: Meter, progress: Progress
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
                last, batch = worker.submit(meter.add, batch), []
        if last:
            last.result()
    meter.add(batch)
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


def _decoded_ahead(video: Video) -> Generator[Frame, None, None]:
    """The video's frames, decoded on another thread while the last ones are being read."""
    with closing(video.frames()) as frames, ThreadPoolExecutor(1) as decoder:
        # In the caller's context, so that it is the one to hear of a damaged file.
        decode = partial(copy_context().run, lambda: next(frames, None))
        coming = deque(decoder.submit(decode) for _ in range(DECODED_AHEAD))
        while (frame := coming.popleft().result()) is not None:
            coming.append(decoder.submit(decode))
            yield frame
