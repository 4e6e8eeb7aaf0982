"""The times of an MP4's or a MOV's frames from its index, without reading the frames.

FFmpeg's index tells when each frame is decoded. How much later it is shown, FFmpeg tells only with
the frame's bytes, so that is taken from the track's `ctts` box (ISO/IEC 14496-12, 8.6.1.3).
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from rpmbank.arrays import Array
from rpmbank.media.container import Demuxer, format_of

_Span = tuple[int, int]  # where a box's content starts and ends in the file


def indexed_stamps(demuxer: Demuxer) -> Array | None:
    """When each frame is shown, in the stream's ticks; None where only the packets can tell.

    That is in other formats, in files that are in fragments or cut short, and where an edit list
    has left out or repeated some of the stored frames.
    """
    stream, size = demuxer.stream, demuxer.path.stat().st_size
    if format_of(demuxer.container) != "mov" or len(stream.index_entries) != stream.frames:
        return None
    rows = [
        (entry.timestamp, not entry.is_discard)
        for entry in stream.index_entries
        if entry.size and entry.pos + entry.size <= size
    ]
    if not rows or len(rows) != stream.frames:
        return None
    with demuxer.path.open("rb") as file:
        delays = _delays(file, size, stream.index, len(rows))
    if delays is None:
        return None
    first = next(demuxer.packets(), None)  # Only now, as the caller may need every packet.
    if first is None or first.pts is None:
        return None
    decoded, is_shown = np.array(rows).T
    stamps = decoded + delays
    return (stamps + first.pts - stamps[0])[is_shown > 0]


def _delays(file: BinaryIO, size: int, track: int, frames: int) -> Array | None:
    """From each frame's decoding to its showing. The box holds them in runs: a count, a delay."""
    tracks = list(_boxes(file, (0, size), b"moov", b"trak"))
    if track >= len(tracks):
        return None
    for start, end in _boxes(file, tracks[track], b"mdia", b"minf", b"stbl", b"ctts"):
        file.seek(start)
        table = file.read(min(end - start, 8 + 8 * frames))
        counts, delays = np.frombuffer(table, ">i4", len(table) // 8 * 2).reshape(-1, 2)[1:].T
        return np.repeat(delays, counts) if counts.sum() == frames and counts.min() >= 0 else None
    return np.zeros(frames, int)


def _boxes(file: BinaryIO, within: _Span, name: bytes, *inner: bytes) -> Iterator[_Span]:
    """The boxes at a path of names."""
    at, end = within
    while at + 8 <= end:
        file.seek(at)
        size, kind, long_size = struct.unpack(">I4sQ", file.read(16).ljust(16))
        header, size = (16, long_size) if size == 1 else (8, size or end - at)
        if not header <= size <= end - at:
            return
        if kind == name:
            content = at + header, at + size
            yield from _boxes(file, content, *inner) if inner else [content]
        at += size
