"""Decode a file's sound track into blocks of floats, on the clock of its picture."""

import itertools
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.stream import Stream

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from rpmbank.media.container import (
    Demuxer,
    check_length,
    format_of,
    opened,
    picture_streams,
    stated_duration_s,
)
from rpmbank.media.video import Video

BLOCK_FRAMES = 65_536
_GAP_S = 0.1  # Phones' sound timestamps wander by a few packets. FFmpeg too calls more a dropout.
_LASTING_GAP_S, _LASTING_FRAMES = 0.01, 32  # A smaller step is one too, if it never goes back.
_MOST_DRIFT = 0.01  # between a phone's two clocks; beyond it, packets are not all of one length
_TRIAL_PACKETS = 100  # A track that gives no sound in this many cannot be decoded.
_VORBIS_PACKET_FRAMES = 4096  # the longest
_LOUDEST = 1e6  # Float files may pass full scale, but a sample beyond this is damage.
_EXCERPTS, _EXCERPT_S = 32, 0.5  # enough to tell how the channels relate


class SoundTrack:
    """The first sound track of a file that can be decoded.

    `clock_hz` counts its samples in a second of the picture's clock. It is mostly `rate_hz`.
    """

    rate_hz: int
    clock_hz: float
    channels: int
    duration_s: float
    _start_s: float

    def __init__(self, path: Path) -> None:
        self.path = path
        with opened(path) as container:
            indices = [stream.index for stream in container.streams.audio]
            pictures = picture_streams(container)
            is_video, is_ogg = bool(pictures), format_of(container) == "ogg"
            for picture in pictures[:1]:
                check_length(path, stated_duration_s(container, picture))
        if not indices:
            raise RpmbankError(f"{path} has no sound. Give a recording of the engine.")
        if not any(self._try(index) for index in indices):
            raise RpmbankError(
                f"{path} has no sound that can be decoded. Convert it to WAV or AAC, "
                "or copy it again."
            )
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ or self.channels > MAX_CHANNELS:
            raise RpmbankError(
                f"{path} has {self.channels} channels at {self.rate_hz:,} Hz. Convert it to at "
                f"most {MAX_CHANNELS} channels at {MIN_RATE_HZ:,} to {MAX_RATE_HZ:,} Hz."
            )
        self._zero_s = _first_frame_s(path) if is_video else None
        if self._zero_s is not None:
            self.duration_s = max(self.duration_s + self._start_s - self._zero_s, 0.0)
        check_length(path, self.duration_s)
        # FFmpeg leaves the last packet's padding on an Ogg file of a single page, such as a loop.
        is_short = is_ogg and not is_video and 0 < self.duration_s * self.rate_hz < BLOCK_FRAMES
        self._frames = round(self.duration_s * self.rate_hz) if is_short else None

    def blocks(self) -> Iterator[Array]:
        """float32 blocks of shape (frames, channels), unbroken from time 0."""
        position = 0
        with opened(self.path) as container:
            demuxer = self._demuxer(container)
            for start, block in self._runs(demuxer, zero_s=self._zero_s):
                check_length(self.path, (start + len(block)) / self.rate_hz)
                yield from silence(start - position, self.channels)
                if self._frames and 0 < start + len(block) - self._frames < _VORBIS_PACKET_FRAMES:
                    block = block[: max(self._frames - start, 0)]
                block = block[max(position - start, 0) :]
                position = max(position, start) + len(block)
                if len(block):
                    yield block
            demuxer.warn_of_damage()

    def excerpts(self) -> Iterator[Array]:
        """Short blocks from all over the track, without decoding the whole of a long one."""
        with opened(self.path) as container:
            demuxer = self._demuxer(container)
            if self.duration_s <= 2 * _EXCERPTS * _EXCERPT_S:
                yield from (block for _, block in itertools.islice(self._runs(demuxer), 200))
                return
            for time_s in np.linspace(0, self.duration_s, _EXCERPTS, endpoint=False):
                try:
                    container.seek(int((self._start_s + time_s) * av.time_base))
                except av.FFmpegError:
                    if time_s:
                        return
                runs = self._runs(demuxer, frames=int(_EXCERPT_S * self.rate_hz))
                yield from (block for _, block in itertools.islice(runs, 1))

    def _demuxer(self, container: InputContainer) -> Demuxer:
        return Demuxer(self.path, container, container.streams[self._index])

    def _try(self, index: int) -> bool:
        """Adopt this track if it decodes. Its frames tell the truth where headers may not."""
        self._index = index
        with opened(self.path) as container:
            demuxer = self._demuxer(container)
            if demuxer.stream.codec_context is None:
                return False
            packets = itertools.chain(itertools.islice(demuxer.packets(), _TRIAL_PACKETS), [None])
            # MPEG's decoder labels its first frame with the header's rate, so the second is asked.
            frames = list(itertools.islice((f for p in packets for f in demuxer.decode(p)), 2))
            if frames:
                self.rate_hz = frames[-1].sample_rate
                self.channels = frames[-1].layout.nb_channels
                self.duration_s = stated_duration_s(container, demuxer.stream)
                self._layout, self._start_s = frames[-1].layout, frames[0].time or 0.0
                self.clock_hz = self.rate_hz / (1 + _drift(container, demuxer.stream, frames[-1]))
        return bool(frames)

    def _runs(
        self, demuxer: Demuxer, *, zero_s: float | None = None, frames: int = BLOCK_FRAMES
    ) -> Iterator[tuple[int, Array]]:
        """Blocks with the sample at which each starts: by timestamps from `zero_s`, or in a row."""
        tick_s = float(demuxer.stream.time_base or 0)
        start = 0 if zero_s is None else round((self._start_s - zero_s) * self.rate_hz)
        queue, form = av.AudioFifo(), None
        packets = itertools.chain(demuxer.packets(), [None])
        for frame, follows_gap in _with_gaps(f for p in packets for f in demuxer.decode(p)):
            due = stamped = start + queue.samples * self.rate_hz // (form[0] if form else 1)
            if zero_s is not None and frame.pts is not None:
                stamped = round((frame.pts * tick_s - zero_s) * self.clock_hz)
            jumps = abs(stamped - due) > _GAP_S * self.rate_hz or (follows_gap and stamped > due)
            own_form = frame.sample_rate, frame.layout.name, frame.format.name
            if jumps or own_form != form or queue.samples >= frames:
                if held := queue.read():
                    block = self._floats(held)
                    yield start, block
                    start += len(block)
                queue = queue if own_form == form else av.AudioFifo()
                start, form = stamped if jumps else start, own_form
            frame.pts = None  # The queue would insist on timestamps without any wander.
            queue.write(frame)
        if held := queue.read():
            yield start, self._floats(held)

    def _floats(self, frame: av.AudioFrame) -> Array:
        # Broadcast and joined files change their rate or their channels on the way.
        same_channels = frame.layout.nb_channels == self.channels
        layout = frame.layout if same_channels else self._layout
        converter = av.AudioResampler("flt", layout, self.rate_hz)
        parts = converter.resample(frame) + converter.resample(None)
        planes = [memoryview(p.planes[0])[: 4 * p.samples * self.channels] for p in parts if p]
        samples = np.frombuffer(bytearray().join(planes), np.float32)
        if not (valid := np.abs(samples) <= _LOUDEST).all():
            warn(f"{self.path} has samples that are not numbers, or not sound. They are silenced.")
            samples[~valid] = 0.0
        return samples.reshape(-1, self.channels)


def silence(frames: int, channels: int) -> Iterator[Array]:
    for start in range(0, frames, BLOCK_FRAMES):
        yield np.zeros((min(frames - start, BLOCK_FRAMES), channels), np.float32)


def _with_gaps(frames: Iterator[av.AudioFrame]) -> Iterator[tuple[av.AudioFrame, bool]]:
    """Each frame, and whether the timestamps step forward at it and stay there."""
    held, leads_s = deque[av.AudioFrame](), deque[float](maxlen=2 * _LASTING_FRAMES)
    played_s = 0.0
    for frame in frames:
        held.append(frame)
        leads_s.append((frame.time or 0.0) - played_s)
        played_s += frame.samples / frame.sample_rate
        if len(held) == _LASTING_FRAMES:
            *before_s, first_s = itertools.islice(leads_s, len(leads_s) - len(held) + 1)
            level_s = max(before_s, default=first_s) + _LASTING_GAP_S
            yield held.popleft(), first_s > level_s and min([*leads_s][len(before_s) :]) > level_s
    yield from ((frame, False) for frame in held)


def _drift(container: InputContainer, stream: Stream, frame: av.AudioFrame) -> float:
    """How much longer a phone stamps its sound than it lasts, if that adds up to a dropout."""
    if format_of(container) != "mov" or not picture_streams(container):
        return 0.0
    stamps_s = np.array([entry.timestamp for entry in stream.index_entries]) * float(
        stream.time_base or 0
    )
    packet_s = frame.samples / frame.sample_rate
    excess_s = np.diff(stamps_s) - packet_s
    excess_s = excess_s[np.abs(excess_s) < _GAP_S]
    if abs(excess_s.sum()) < _GAP_S or abs(np.median(excess_s)) > _MOST_DRIFT * packet_s:
        return 0.0
    drift = float(excess_s.mean() / packet_s)
    return drift if abs(drift) < _MOST_DRIFT else 0.0


def _first_frame_s(path: Path) -> float | None:
    try:
        return Video(path).zero_s
    except RpmbankError:  # The sound is still of use where the picture cannot be decoded.
        return None
