"""Stream a video's frames, upright and with their true times. A photo is one frame."""

import itertools
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.video.frame import PictureType

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, existing_file
from rpmbank.limits import MAX_FRAME_PIXELS, MAX_RECORDING_S
from rpmbank.media.container import (
    Demuxer,
    check_length,
    opened,
    picture_streams,
    pixels_of,
    stated_duration_s,
)
from rpmbank.media.keyframes import packets_for
from rpmbank.media.mp4_index import indexed_stamps
from rpmbank.media.picture import Geometry, Region

TIME_SLACK_S = 1e-6  # A frame's time, rounded as tables and labels round it, still finds the frame.
_SEEK_LEADS_S = (0.0, 1.0, 4.0, 16.0)  # MPEG streams have no index, and seeking in them overshoots.
_REFRESH_S = 4.0  # A picture that is refreshed in strips is exact after two rounds of them.
_RESTART_S = 1.0  # A clock that goes back further than this belongs to another recording.

_Stamped = Iterator[tuple[int, av.VideoFrame]]  # with their times in the stream's ticks


@dataclass(frozen=True)
class Frame:
    """A decoded frame. Its pixels are converted only when asked for."""

    time_s: float
    _decoded: av.VideoFrame
    _geometry: Geometry

    def image(self, region: Region | None = None) -> Array:
        """Upright BGR pixels (height, width, 3), of `region` (x, y, width, height) if given."""
        return self._geometry.image(self._decoded, region)


def has_picture(path: PathLike) -> bool:
    """Whether the file is a video or a photo. A sound file's cover art does not count."""
    with opened(existing_file(path)) as container:
        return bool(picture_streams(container))


class Video:
    """A video or a photo. It holds no file open, so threads can share it.

    `width` and `height` are those of the upright picture. Time 0 is the first frame, whose time in
    the file's own clock is `zero_s`. With `span_s`, `frames` and `frame_at` give only the frames
    that come on within that stretch, with their true times.
    """

    def __init__(self, path: PathLike, span_s: tuple[float, float] | None = None) -> None:
        self.path, self.span_s = existing_file(path), span_s
        with opened(self.path) as container:
            stream = _main_picture(self.path, container)
            self._index, self._tick_s = stream.index, stream.time_base or Fraction(1, 25)
            demuxer = _demuxer(self.path, container, self._index)
            packets = demuxer.packets()
            start = list(itertools.islice(packets, 1))
            # AVI and bare streams do not say when a reordered frame is shown; it must be counted.
            self._counted = demuxer.hides_order or bool(start and start[0].pts is None)
            first = next(self._stamped(demuxer, itertools.chain(start, packets)), None)
            if first is None:
                raise RpmbankError(
                    f"{self.path} has no frame that can be decoded. It is damaged, or over the "
                    f"limit of {MAX_FRAME_PIXELS // 10**6} megapixels; copy or convert it again."
                )
            self._zero, self._geometry = first[0], Geometry.of(stream, first[1])
            self.zero_s = float(self._zero * self._tick_s)
            self.duration_s = stated_duration_s(container, stream)
        self.width, self.height = self._geometry.size
        check_length(self.path, self.duration_s)

    def frames(self, start_s: float = 0.0) -> Generator[Frame, None, None]:
        """The frames in order, from the one that is showing at `start_s`."""
        if self.span_s is None:
            yield from self._frames(start_s)
            return
        first_s, end_s = self.span_s[0] - TIME_SLACK_S, self.span_s[1] - TIME_SLACK_S
        start_s = max(min(start_s, end_s - 2 * TIME_SLACK_S), self.span_s[0])
        with closing(self._frames(start_s)) as frames:
            within = itertools.takewhile(lambda frame: frame.time_s < end_s, frames)
            yield from (frame for frame in within if frame.time_s >= first_s)

    def _frames(self, start_s: float) -> Generator[Frame, None, None]:
        start_s = min(start_s + TIME_SLACK_S, MAX_RECORDING_S)
        with self._from(start_s) as (demuxer, stamped):
            showing, latest_s = None, -np.inf
            for stamp, decoded in stamped:
                time_s = self._seconds(stamp)
                if time_s < latest_s - _RESTART_S:
                    warn(
                        f"{self.path}: the clock restarts at {latest_s:.1f} s. Reading ends there."
                    )
                    break
                if time_s <= latest_s or time_s < 0:
                    continue
                check_length(self.path, time_s)
                latest_s, frame = time_s, Frame(time_s, decoded, self._geometry)
                if time_s <= start_s:
                    showing = frame
                    continue
                if showing:
                    yield showing
                showing = None
                yield frame
            else:
                demuxer.warn_of_damage()
            if showing:
                yield showing

    def frame_at(self, time_s: float) -> Frame:
        """The frame that is showing at `time_s`; past either end, the one at that end."""
        with closing(self.frames(time_s)) as frames:
            frame = next(frames, None)
        if frame is None:
            raise RpmbankError(f"{self.path} is damaged at {time_s:.1f} s. Copy it again.")
        return frame

    def frame_times(self) -> Array:
        """Every frame's time, found without decoding where the file allows."""
        if self._counted:
            return np.array([frame.time_s for frame in self.frames()])
        with opened(self.path) as container:
            demuxer = Demuxer(self.path, container, container.streams[self._index])
            stamps = indexed_stamps(demuxer)
            shown = list(self._packet_stamps(demuxer)) if stamps is None else stamps.tolist()
        return np.unique([0.0, *(self._seconds(stamp) for stamp in shown if stamp > self._zero)])

    def _packet_stamps(self, demuxer: Demuxer) -> Iterator[int]:
        latest_s = -np.inf
        for packet in demuxer.packets():
            if packet.dts is not None:  # Unlike `pts`, it goes back only at a restart.
                if self._seconds(packet.dts) < latest_s - _RESTART_S:
                    return
                latest_s = self._seconds(packet.dts)
            if packet.pts is not None and not packet.is_discard:
                yield packet.pts

    def _seconds(self, stamp: int) -> float:
        return (stamp - self._zero) * self._tick_s.numerator / self._tick_s.denominator

    def _stamped(self, demuxer: Demuxer, packets: Iterator[av.Packet]) -> _Stamped:
        slots: deque[int] = deque()
        slot = stamp = 0
        for packet in itertools.chain(packets, [None]):
            if packet is not None and self._counted:
                slots.append(slot if packet.dts is None else packet.dts)
                slot = slots[-1] + (packet.duration or 1)
            for frame in demuxer.decode(packet):
                if slots:
                    stamp = slots.popleft()
                elif frame.pts is not None:
                    stamp = frame.pts
                yield stamp, frame
                stamp += frame.duration or 1

    @contextmanager
    def _from(self, start_s: float) -> Iterator[tuple[Demuxer, _Stamped]]:
        """Frames from one that is shown by `start_s`: by seeking if that works, else from 0."""
        if start_s > 2 * TIME_SLACK_S and not self._counted:
            with opened(self.path) as container:
                demuxer = _demuxer(self.path, container, self._index)
                if frames := self._sought(demuxer, self._zero + int(start_s / self._tick_s)):
                    yield demuxer, frames
                    return
        with opened(self.path) as container:
            demuxer = _demuxer(self.path, container, self._index)
            yield demuxer, self._stamped(demuxer, demuxer.packets())

    def _sought(self, demuxer: Demuxer, target: int) -> _Stamped | None:
        nearest = True
        for lead_s in _SEEK_LEADS_S:
            lead = int(max(lead_s, 0.0 if nearest else _REFRESH_S) / self._tick_s)
            if packets := packets_for(demuxer, target, lead=lead, nearest=nearest):
                frames = self._stamped(demuxer, packets)
                first = next(frames, None)
                is_whole = first and (first[1].pict_type == PictureType.I or not nearest)
                if first and is_whole and first[0] <= target:
                    return itertools.chain([first], frames)
                nearest = False  # Some key frames only start to refresh the picture, in strips.
        return None


def _main_picture(path: Path, container: InputContainer) -> av.VideoStream:
    streams = picture_streams(container)
    if not streams:
        raise RpmbankError(f"{path} has no picture. Give a video or a photo.")
    if streams[0].codec_context is None:
        raise RpmbankError(f"{path} is in a video format that cannot be read. Convert it to H.264.")
    if pixels_of(streams[0]) > MAX_FRAME_PIXELS:
        raise RpmbankError(
            f"{path} has {pixels_of(streams[0]):,} pixels in a frame, over the limit of "
            f"{MAX_FRAME_PIXELS // 10**6} megapixels. Scale it down."
        )
    return streams[0]


def _demuxer(path: Path, container: InputContainer, index: int) -> Demuxer:
    stream = container.streams[index]
    stream.codec_context.thread_type = "AUTO"
    stream.codec_context.options = {"max_pixels": str(MAX_FRAME_PIXELS)}
    return Demuxer(path, container, stream)
