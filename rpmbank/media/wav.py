"""Stream integer WAV whose length is not known at the start.

libsndfile must be told WAV or RF64 before the first sample. Here the header keeps room for
RF64's sizes in a JUNK chunk, as EBU Tech 3306 advises, and uses it if the sound passes 4 GB.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rpmbank.arrays import Array

RIFF_MAX_BYTES = 2**32 - 1
_PCM = 1


@contextmanager
def wav_stream(
    path: Path, *, rate_hz: int, channels: int, bits: int, comment: str
) -> Iterator[Callable[[Array], object]]:
    """Give a function that appends integer samples, of shape (frames, channels)."""
    with path.open("wb") as file:
        start = file.write(_header(0, rate_hz, channels, bits, comment))
        yield lambda samples: file.write(_packed(samples.ravel(), bits).data)
        data_bytes = file.tell() - start
        file.write(bytes(data_bytes % 2))
        file.seek(0)
        file.write(_header(data_bytes, rate_hz, channels, bits, comment))


def comment_chunk(comment: str) -> bytes:
    text = comment.encode().ljust(len(comment.encode()) // 2 * 2 + 2, b"\0")
    return struct.pack("<4sI4s4sI", b"LIST", 12 + len(text), b"INFO", b"ICMT", len(text)) + text


def _packed(samples: Array, bits: int) -> Array:
    if bits == 16:
        return samples.astype("<i2")
    packed = np.empty(len(samples), [("low", "<u2"), ("high", "u1")])
    packed["low"], packed["high"] = samples, samples >> 16
    return packed.view(np.uint8)


def _header(data_bytes: int, rate_hz: int, channels: int, bits: int, comment: str) -> bytes:
    frame_bytes = channels * bits // 8
    layout = _PCM, channels, rate_hz, rate_hz * frame_bytes, frame_bytes, bits
    fmt = struct.pack("<4sIHHIIHH", b"fmt ", 16, *layout)
    fmt += comment_chunk(comment) if comment else b""
    riff_bytes = 48 + len(fmt) + data_bytes + data_bytes % 2  # all but the file's first 8
    if riff_bytes <= RIFF_MAX_BYTES:
        head = struct.pack("<4sI4s4sI28x", b"RIFF", riff_bytes, b"WAVE", b"JUNK", 28)
        return head + fmt + struct.pack("<4sI", b"data", data_bytes)
    sizes = riff_bytes, data_bytes, data_bytes // frame_bytes
    head = struct.pack("<4si4s4sIQQQ4x", b"RF64", -1, b"WAVE", b"ds64", 28, *sizes)
    return head + fmt + struct.pack("<4si", b"data", -1)
