"""Programs for the tests, and a reader and writer of chunks that follows the manual alone."""

import struct
import zlib
from pathlib import Path

import numpy as np

from rpmbank_player import measures, open_engine

TESTS = Path(__file__).parent.parent
STORED = {n: TESTS / "formats" / f"runtime-v{n}" / "car.rpmrt" for n in (1, 2)}
WARNINGS = ["-Wall", "-Wextra", "-pedantic", "-Werror"]


def exported(source, engine=None, *, size_mb=8, **options):
    return open_engine(source, engine, size_mb=size_mb, **options).voice.program


def pitch_error(samples, script, rate_hz):
    errors = measures.pitch_errors(np.array(samples), script, rate_hz=rate_hz, firings_per_turn=2)
    return np.median(errors)


def chunks_of(content):
    """The (tag, content) of each chunk in a row of them."""
    chunks, at = [], 0
    while at < len(content):
        tag, size = struct.unpack_from("<4sI", content, at)
        chunks.append((tag, content[at + 8 : at + 8 + size]))
        at += 8 + size + -size % 4
    return chunks


def joined(chunks):
    return b"".join(
        struct.pack("<4sI", tag, len(one)) + one + bytes(-len(one) % 4) for tag, one in chunks
    )


def file_of(chunks):
    body = joined(chunks)
    return struct.pack("<8s3I", b"RPMBNKRT", 2, 20 + len(body), zlib.crc32(body)) + body
