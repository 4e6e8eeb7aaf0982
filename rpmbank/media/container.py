"""Open a recording with FFmpeg, and decode what there is of it, even if it is damaged."""

import re
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Discard, Disposition, Stream

from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PHOTO_SUFFIXES
from rpmbank.limits import MAX_FRAME_PIXELS, MAX_RECORDING_S
from rpmbank.media.heif import as_bitmap, is_heif

_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}  # FFmpeg would draw these as a terminal does.
_LIST_FORMATS = {"concat", "hls", "dash", "imf"}  # These only name other files.
_SHORTFALL_S = 0.5  # A stream may end this long before its stated length, and be whole.
_OGG_PAGE_BYTES = 65_307  # the largest page
_UNSET_SIZES = (0, 2**31 - 1, 2**32 - 1)  # what a program writes in a header it cannot go back to
# Cameras write tags in any encoding. From version 19 on, PyAV bears that unasked.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)


@contextmanager
def opened(path: Path) -> Iterator[InputContainer]:
    with ExitStack() as stack:
        try:
            container = av.open(
                source := stack.enter_context(_source(path)),
                "r",
                container_options={"protocol_whitelist": "file", **_as_one_file(source)},
                options={"max_pixels": str(MAX_FRAME_PIXELS)},  # Opening decodes a few frames.
                **_ANY_TAGS,
            )
        except PermissionError as error:
            raise RpmbankError(f"{path} cannot be read. Check its permissions.") from error
        except av.FFmpegError as error:
            raise _unreadable(path) from error
        stack.enter_context(container)
        if format_of(container) in _TEXT_FORMATS | _LIST_FORMATS:
            raise _unreadable(path)
        yield container


@contextmanager
def _source(path: Path) -> Iterator[str]:
    """A name for FFmpeg. It would read a file object by calling into Python, and lose a Ctrl-C."""
    if is_heif(path):
        with tempfile.TemporaryDirectory() as folder:
            (bitmap := Path(folder, "photo.ppm")).write_bytes(as_bitmap(path))
            yield str(bitmap)
    else:
        yield str(path.absolute())  # Or FFmpeg takes "10:30.mp4" for an address.


def _as_one_file(name: str) -> dict[str, str]:
    """FFmpeg would take "dial %d.png" for a series. For other files, it has no such option."""
    is_series = Path(name).suffix.lower() in PHOTO_SUFFIXES and re.search(r"%\d*d", name)
    return {"pattern_type": "none"} if is_series else {}


def format_of(container: InputContainer) -> str:
    return container.format.name.split(",")[0]


def picture_streams(container: InputContainer) -> list[av.VideoStream]:
    """The pictures, without cover art and thumbnails, the main one first."""
    stills = Disposition.attached_pic | Disposition.timed_thumbnails
    streams = [stream for stream in container.streams.video if not stream.disposition & stills]
    return sorted(streams, key=pixels_of, reverse=True)


def pixels_of(stream: av.VideoStream) -> int:
    """In a frame, as the header says; 0 for a format that cannot be decoded."""
    codec = stream.codec_context
    return codec.width * codec.height if codec else 0


def stated_duration_s(container: InputContainer, stream: Stream) -> float:
    """The length that the header gives, or 0. It may be an estimate."""
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    duration_s = (container.duration or 0) / av.time_base
    if format_of(container) == "matroska":  # It gives the time at which the last stream ends.
        duration_s -= _start_s(stream)
    return max(duration_s, 0.0)


def check_length(path: Path, duration_s: float) -> None:
    if duration_s > MAX_RECORDING_S:
        raise RpmbankError(
            f"{path} lasts over the limit of {MAX_RECORDING_S / 3600:g} hours, or its clock is "
            "damaged. Cut it into shorter takes."
        )


def _start_s(stream: Stream) -> float:
    return float((stream.start_time or 0) * (stream.time_base or 0))


class Demuxer:
    """One stream's packets, and the account of what was wrong with them."""

    def __init__(self, path: Path, container: InputContainer, stream: Stream) -> None:
        self.path, self.container, self.stream = path, container, stream
        self._damaged, self._end_s = False, 0.0
        # AVI gives only the order of decoding, which is that of showing unless there are B-frames.
        is_avi_picture = format_of(container) == "avi" and isinstance(stream, av.VideoStream)
        self.hides_order = is_avi_picture and bool(stream.codec_context.has_b_frames)  # type: ignore[attr-defined]
        self._shown_as_decoded = is_avi_picture and not self.hides_order
        if stream.duration:  # Otherwise only the longest stream shows whether the file is whole.
            for other in container.streams:
                other.discard = Discard.default if other.index == stream.index else Discard.all

    def packets(self) -> Iterator[av.Packet]:
        """From where the container stands to its end, or as far as it can be read."""
        try:
            for packet in self.container.demux():
                if packet.pts is None and self._shown_as_decoded:
                    packet.pts = packet.dts
                if packet.pts is not None and packet.time_base:
                    tick_s = packet.time_base.numerator / packet.time_base.denominator
                    self._end_s = max(self._end_s, (packet.pts + (packet.duration or 0)) * tick_s)
                if not packet.size or packet.stream_index != self.stream.index:
                    continue
                if packet.is_corrupt and self.stream.type == "video":
                    self._damaged = True
                    # Half a packet, at a cut, would cost the frames that decoding threads hold.
                    # MPEG-TS flags a whole frame for one lost byte, and that is worth decoding.
                    if format_of(self.container) != "mpegts":
                        continue
                yield packet
        except av.FFmpegError:
            self._damaged = True

    def decode(self, packet: av.Packet | None) -> list:
        """The frames that a packet gives, none if it is damaged. None gives those held back."""
        try:
            return self.stream.codec_context.decode(packet)  # type: ignore[attr-defined]
        except av.FFmpegError:
            self._damaged = True
            return []

    def warn_of_damage(self) -> None:
        """Call when the packets have run out."""
        if self._ends_early() or _lacks_bytes(self.path, format_of(self.container)):
            warn(f"{self.path} is cut short. What is there is used; copy it again for the rest.")
        elif self._damaged:
            warn(f"{self.path} is damaged in places. What can be decoded is used.")

    def _ends_early(self) -> bool:
        stream, name = self.stream, format_of(self.container)
        if name == "mov" and len(index := stream.index_entries):
            return index[-1].pos + index[-1].size > self.path.stat().st_size
        # Other lengths are estimates. An MP3 that states its encoder's delay states its length.
        is_stated = name in ("matroska", "flac") or (name == "mp3" and bool(stream.start_time))
        stated_s = _start_s(stream) + stated_duration_s(self.container, stream)
        return is_stated and self._end_s < stated_s - _SHORTFALL_S


def _lacks_bytes(path: Path, format_name: str) -> bool:
    """Whether the file's own framing shows that its end is missing, which FFmpeg passes over."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(64).ljust(64)
        if format_name == "ogg":
            file.seek(max(size - _OGG_PAGE_BYTES, 0))
            page = file.read().rpartition(b"OggS\0")[2]
            return not page or not page[0] & 4  # The last page of a stream says that it is.
    if format_name == "mpegts":
        return all(size % packet_bytes for packet_bytes in (188, 192, 204))
    if head.startswith(b"RF64"):
        return bool(struct.unpack_from("<Q", head, 20)[0] > size)
    stated = struct.unpack_from("<I", head, 4)[0]
    return head.startswith(b"RIFF") and stated not in _UNSET_SIZES and stated > size


def _unreadable(path: Path) -> RpmbankError:
    with path.open("rb") as file:
        head = file.read(12)
    if head[4:8] == b"ftyp":
        return RpmbankError(
            f"{path} has no index, so it was cut short or its recording was never finished. "
            "Copy it again, or mend it with a tool such as untrunc."
        )
    return RpmbankError(
        f"{path} is not a video, a photo or a sound file that can be read. "
        "Check that it plays elsewhere, and copy or convert it again."
    )
