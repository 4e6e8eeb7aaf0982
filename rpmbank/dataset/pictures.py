"""Write what a video gives, in one pass through it: clips of the gauge, crops, and full frames."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.building.keyframes import Readings
from rpmbank.dataset.clips import Clip, Row, cells
from rpmbank.dataset.geometry import geometry_of
from rpmbank.dataset.part import Part
from rpmbank.dataset.settings import SPLITS, Settings
from rpmbank.dataset.splits import NONE
from rpmbank.gauge.stabilizing.view import resample, to_square
from rpmbank.media.flicker import without_flicker
from rpmbank.media.marks import Mark
from rpmbank.media.seeking import showing_at
from rpmbank.media.video import Frame, Video
from rpmbank.media.video_writer import write_video
from rpmbank.progress import Progress

SIDE_PX = 256
STILLS_PER_S = 5  # Frames closer than this are near copies.
JPEG_QUALITY = 95
# A thin needle stays sharp. The quickest encoders take half the time, for a third more bytes.
ENCODING: dict[str, Any] = {"crf": 18, "preset": "ultrafast", "aac_coder": "fast"}
LEAST_SHOWN_S = 0.002  # A frame that is replaced this soon after a clip's start is left out.


def write_pictures(
    part: Part,
    video: Video,
    readings: Readings,
    *,
    splits: Array,
    clips: Sequence[tuple[Clip, Row]],
    describe: Callable[[float], Row],
    settings: Settings,
    progress: Progress,
) -> float:
    """Returns the seconds of the video that gave something.

    `splits` has an index into `SPLITS` for each frame, or `NONE` if it may give no still.
    `describe` gives the columns of a still that follow from its time.
    """
    time_s, located = readings.trace.time_s, readings.located
    wanted = np.isfinite(readings.trace.rpm) & (splits != NONE) & (located | settings.frames)
    wanted &= settings.images or settings.frames
    slots = np.floor(time_s[wanted] * STILLS_PER_S + 1e-6)
    stills = set(np.flatnonzero(wanted)[np.unique(slots, return_index=True)[1]].tolist())
    filmed_s = 0.0

    def passing(index: int, frame: Frame) -> None:
        progress("writing pictures", index / len(time_s))
        if index in stills:
            row = _shown(readings, index) | describe(frame.time_s)
            name, split = f"{round(1000 * frame.time_s):07}.jpg", SPLITS[splits[index]]
            if settings.images and located[index]:
                _write_jpeg(part, "dial", name, film.held_still(index), row, split)
            if settings.frames:
                row |= geometry_of(readings, index, (video.width, video.height))
                # As it was filmed: only the crops have a lamp's flicker evened out.
                _write_jpeg(part, "frames", name, Frame.image(frame), row, split)

    with closing(without_flicker(video.path).frames()) as frames:
        film = _Film(frames, readings, (video.width, video.height), passing)
        for clip, row in sorted(clips, key=lambda pair: pair[0].start_s):
            shown = _showing(time_s, clip.start_s, clip.end_s)
            if len(read := shown[located[shown] & np.isfinite(readings.trace.rpm[shown])]):
                _write_clip(part, clip, row, film, read[0], shown)
                filmed_s += row["duration_s"]
        film.go_to(max(stills, default=0))
    return max(filmed_s, len(stills) / STILLS_PER_S)


class _Film:
    """A video's frames, asked for in order. `passing` is shown each as it is decoded."""

    def __init__(
        self,
        frames: Iterator[Frame],
        readings: Readings,
        size: tuple[int, int],
        passing: Callable[[int, Frame], None],
    ) -> None:
        self.readings, self._frames, self._size, self._passing = readings, frames, size, passing
        self._index, self._frame = -1, next(frames)
        self._crop: Array | None = None

    def go_to(self, index: int) -> None:
        while self._index < index:
            self._frame = next(self._frames) if self._index >= 0 else self._frame
            self._index, self._crop = self._index + 1, None
            self._passing(self._index, self._frame)

    def held_still(self, index: int) -> Array:
        """The gauge from the front, or black where it was lost."""
        self.go_to(index)
        if self._crop is None:
            to_frame = np.full((3, 3), np.nan)
            if found := self.readings.at(index):
                reading, row = found[0].reading, found[1]
                to_reference = np.linalg.inv(to_square(reading.display.view, SIDE_PX))
                to_frame = reading.homography[row] @ to_reference
            self._crop = resample(self._frame, self._size, to_frame, (SIDE_PX, SIDE_PX))
        return self._crop


def _write_clip(part: Part, clip: Clip, row: Row, film: _Film, seen: int, shown: Array) -> None:
    trace = film.readings.trace
    time_s = np.r_[0.0, trace.time_s[shown[1:]] - clip.start_s]
    engine_rpm = clip.curve(clip.of.rpm, time_s) if clip.of else time_s * math.nan
    columns = {
        "clip": part.file_name(f"{clip.name}.wav") if clip.of else "",
        "display": _shown(film.readings, seen)["display"],
        "frame_time_s": time_s.round(6).tolist(),
        "frame_rpm": cells(engine_rpm, 1),
        "frame_shown_rpm": cells(trace.rpm[shown], 1),
        "frame_confidence": cells(np.asarray(trace.confidence)[shown], 3),
    }
    with part.adding("video", f"{clip.name}.mp4", row | columns, clip.split) as path:
        pictures = zip(time_s, map(film.held_still, shown), strict=True)
        write_video(path, pictures, sound=clip.sound, mark=Mark.COPIED, **ENCODING)


def _shown(readings: Readings, index: int) -> dict[str, Any]:
    display, angle_deg = "", math.nan
    if found := readings.at(index):
        reading = found[0].reading
        display = reading.display.name
        angle_deg = reading.angle_deg[found[1]] if reading.display.source == "needle" else math.nan
    return {
        "angle_deg": cells(np.array([angle_deg]), 2)[0],
        "display": display,
        "rpm": round(float(readings.trace.rpm[index]), 1),
        "confidence": round(float(np.asarray(readings.trace.confidence)[index]), 3),
    }


def _write_jpeg(part: Part, table: str, name: str, image: Array, row: Row, split: str) -> None:
    with part.adding(table, name, row, split) as path:
        jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
        path.write_bytes(jpeg.tobytes())


def _showing(times_s: Array, start_s: float, end_s: float) -> Array:
    """The frames that are on the screen in this span; none once the picture has ended."""
    first = showing_at(times_s, start_s + LEAST_SHOWN_S)
    return np.arange(first, np.searchsorted(times_s, end_s) if start_s <= times_s[-1] else 0)
