"""Write a program: the content of a `.rpmrt` file, which the core plays (docs/runtime-format.md).

Each record here, and in the engines' packing, is the twin of a struct in `player/runtime/core/`.
"""

import math
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike

SUFFIX, MAGIC, VERSION = ".rpmrt", b"RPMBNKRT", 2
HEADER_SIZE = 20
MAX_BYTES = 2_700_000_000  # the core counts up to 1.4 billion samples
SIZE_MB, MOST_SIZE_MB = 8.0, 2000.0  # of an export
USUAL_RPM_RANGE = (800.0, 6500.0)  # where revs are low and high, for a source with no range

TAPS, KERNEL_SIZE, KERNEL_UNIT = 32, 8192, 16_384
# For each top speed of reading, how many times its kernel's taps are doubled.
KERNELS = {
    1.02: 0, 1.1: 0, 1.22: 0, 1.45: 0, 1.72: 1, 2.05: 1, 2.44: 1, 2.9: 1, 4.1: 2, 5.8: 2,
    8.2: 3, 11.6: 3, 23.0: 4, 46.0: 5, 93.0: 6,
}  # fmt: skip
FEW_KERNELS, SMALL_MB = (1.1, 1.45, 2.9, 5.8, 11.6), 2.0  # for a file that is smaller than that
KAISER_BETA = 6.0  # 63 dB of stop band, which starts 1.9 / taps above the cut-off
STOP_BAND = 0.525  # of the output's rate: what aliases lies above 0.475 of it
PADDING = (TAPS << max(KERNELS.values())) // 2  # frames that a kernel reads beyond a clip's ends


def record(whole: str = "", real: str = "") -> np.dtype:
    """Fields of uint32, and then fields of float32, by their names."""
    fields = [(name, "<u4") for name in whole.split()] + [(name, "<f4") for name in real.split()]
    return np.dtype(fields)


FACTS = record(
    "channels firings turns_per_cycle is_recorded", "low_rpm high_rpm kmh_per_rpm standstill_rpm"
)
KERNEL = record("widening", "top_speed")
SEND = record(real="gain delay_s")


class Facts(NamedTuple):
    """What all the layers share. The defaults are those of a four-cylinder four-stroke.

    A tone that is given a speed and no RPM turns at `kmh_per_rpm`, and at least `standstill_rpm`.
    """

    channels: int
    firings: int = 4  # in a cycle
    turns_per_cycle: int = 2
    is_recorded: bool = False  # whether the range is that of a recording
    low_rpm: float = USUAL_RPM_RANGE[0]
    high_rpm: float = USUAL_RPM_RANGE[1]
    kmh_per_rpm: float = 0.0
    standstill_rpm: float = 0.0


class Layer(NamedTuple):
    """`tables` are by their tags. `sends` has a row per source, and a column per channel."""

    kind: str
    tables: Mapping[str, Array]
    sound: Array  # int16
    sends: Array


def is_program(path: PathLike) -> bool:
    """Whether the file is meant as a `.rpmrt`, by its name or its first bytes."""
    path = Path(path)
    if path.suffix.lower() == SUFFIX or not path.is_file():
        return path.suffix.lower() == SUFFIX
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def straight_sends(channels: int) -> Array:
    """Each source goes to the channel of its own number."""
    sends = np.zeros((channels, channels), SEND)
    sends["gain"] = np.eye(channels)
    return sends


def tuning_table(tuning: Sequence[float]) -> Array:
    return np.array(tuning, "<f4")


def quantized(samples: Array) -> tuple[Array, float]:
    """Samples that fill 16 bits, and what to multiply them by."""
    scale = max(float(samples.max()), -float(samples.min()), 1e-9) / 32_767
    scaled = samples * np.float32(1 / scale)
    return np.rint(scaled, out=scaled).astype("<i2"), scale


def program_bytes(facts: Facts, layers: Sequence[Layer], *, size_mb: float | None = None) -> bytes:
    """`size_mb` is the budget that the layers were cut for, if there is one."""
    speeds: Iterable[float] = FEW_KERNELS if size_mb and size_mb < SMALL_MB else KERNELS
    if all(layer.kind == "TABL" for layer in layers):  # Wave tables need no resampling.
        speeds = ()
    body = _chunk("FACT", [np.array(tuple(facts), FACTS)])
    body += _chunk("KERN", [np.array([(KERNELS[speed], speed) for speed in speeds], KERNEL)])
    # The core reads the taps more quickly if they start at a multiple of 16 bytes.
    body += _chunk("FILL", [np.zeros(-(HEADER_SIZE + _size(body)) % 16, np.uint8)])
    body += _chunk("TAPS", list(map(_kernel, speeds)))
    for layer in layers:
        tables = {**layer.tables, "SEND": layer.sends, "SOND": layer.sound}
        body += _chunk(layer.kind, [p for tag, one in tables.items() for p in _chunk(tag, [one])])
    size, checksum = HEADER_SIZE + _size(body), 0
    if size > MAX_BYTES:
        raise RpmbankError("This source has too much sound to play. Use fewer or shorter takes.")
    for part in body:
        checksum = zlib.crc32(part.data, checksum)
    return b"".join([MAGIC, struct.pack("<3I", VERSION, size, checksum), *(p.data for p in body)])


def first_that_fits(versions: Iterable[tuple[bytes, list[str]]], size_mb: float | None) -> bytes:
    """Of ever smaller programs, each with what it has lost, the first within the budget."""
    for program, losses in versions:
        if size_mb is None or len(program) <= size_mb * 1e6:
            if losses:
                warn(
                    f"to fit {size_mb:g} MB, it {' and '.join(losses)}.",
                    remedy="To keep more, make {size} larger.",
                )
            return program
    raise RpmbankError(
        f"This sound does not fit {size_mb:g} MB.",
        remedy=f"Set {{size}} to {math.ceil(len(program) / 1e5) / 10:g} or more.",
    )


def treble_loss(rate_hz: float) -> list[str]:
    """What to say of a lowered rate. From 30 kHz on, it holds every third octave that is heard."""
    return [f"ends at {0.45 * rate_hz / 1000:.0f} kHz"] if rate_hz < 30_000 else []


def _chunk(tag: str, parts: list[Any]) -> list[Array]:
    """The arrays of bytes that make up a chunk. They are joined once, since sound may be large."""
    content = [np.ascontiguousarray(part).reshape(-1).view(np.uint8) for part in parts]
    size = _size(content)
    head = np.frombuffer(tag.encode() + struct.pack("<I", size), np.uint8)
    return [head, *content, np.zeros(-size % 4, np.uint8)]


def _size(parts: list[Array]) -> int:
    return sum(part.nbytes for part in parts)


@cache
def _kernel(top_speed: float) -> Array:
    """A row for the middle of each phase. Each adds up exactly, or a bass would hiss."""
    taps = TAPS << KERNELS[top_speed]
    phases = KERNEL_SIZE // taps
    lag = np.arange(taps) - (taps // 2 - 1) - (np.arange(phases)[:, None] + 0.5) / phases
    window = np.i0(KAISER_BETA * np.sqrt(1 - (2 * lag / taps) ** 2))
    rows = np.sinc(2 * (STOP_BAND / top_speed - 1.9 / taps) * lag) * window
    sums = np.rint(KERNEL_UNIT * (rows / rows.sum(axis=1, keepdims=True)).cumsum(axis=1))
    return np.diff(sums, axis=1, prepend=0).astype("<i2")
