"""Write sound files, whole or not at all."""

import errno
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import numpy as np
import soundfile

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, atomic_file, checked_suffix
from rpmbank.limits import MAX_RATE_HZ, MIN_RATE_HZ
from rpmbank.media.marks import Mark
from rpmbank.media.ogg import set_serial
from rpmbank.media.sound import Sound
from rpmbank.media.wav import wav_stream

SOUND_SUFFIXES = (".wav", ".flac", ".ogg")
Write = Callable[[Array], object]

_PIECE_FRAMES = 16_384  # libvorbis takes a write's size on the stack, and crashes on a large one
_MAX_VORBIS_RATE_HZ = 192_000  # Above this the encoder has no mode, and libsndfile can crash.


@contextmanager
def sound_writer(
    path: PathLike,
    *,
    rate_hz: int,
    channels: int,
    bits: Literal[16, 24] = 16,
    mark: Mark = Mark.NONE,
) -> Iterator[Write]:
    """Give a function that appends float blocks of shape (frames, channels), clipped to ±1.

    The suffix chooses WAV, FLAC or OGG (which has no `bits`). The same blocks give the same bytes.
    """
    path = Path(path)
    suffix = checked_suffix(path, SOUND_SUFFIXES)
    highest_hz = _MAX_VORBIS_RATE_HZ if suffix == ".ogg" else MAX_RATE_HZ
    if not MIN_RATE_HZ <= rate_hz <= highest_hz:
        raise RpmbankError(
            f"{path} cannot be written at {rate_hz:,} Hz. "
            f"Choose a rate from {MIN_RATE_HZ:,} to {highest_hz:,} Hz."
        )
    if suffix != ".wav" and channels > 8:
        raise RpmbankError(f"{path} cannot hold {channels} channels. Write a .wav file.")
    stream = wav_stream if suffix == ".wav" else _compressed_stream
    with (
        atomic_file(path) as draft,
        stream(draft, rate_hz=rate_hz, channels=channels, bits=bits, comment=mark) as append,
    ):

        def write(block: Array) -> None:
            block = np.asarray(block, np.float32).reshape(len(block), channels)
            for start in range(0, len(block), _PIECE_FRAMES):
                append(_quantized(block[start : start + _PIECE_FRAMES], bits))

        yield write


def write_sound(
    path: PathLike, sound: Sound, *, bits: Literal[16, 24] = 16, mark: Mark = Mark.NONE
) -> None:
    channels = sound.samples.shape[1] if sound.samples.ndim > 1 else 1
    with sound_writer(
        path, rate_hz=sound.rate_hz, channels=channels, bits=bits, mark=mark
    ) as write:
        write(sound.samples)


def _quantized(samples: Array, bits: int) -> Array:
    full_scale = 2 ** (bits - 1)
    scaled = np.clip(samples, -1.0, 1.0 - 1.0 / full_scale, order="C")
    scaled[np.isnan(scaled)] = 0.0
    scaled *= full_scale
    return np.rint(scaled, out=scaled).astype(np.int32)


@contextmanager
def _compressed_stream(
    path: Path, *, rate_hz: int, channels: int, bits: int, comment: str
) -> Iterator[Write]:
    """Like `wav_stream`, for FLAC and Ogg Vorbis."""
    is_ogg = path.suffix.lower() == ".ogg"
    subtype = "VORBIS" if is_ogg else f"PCM_{bits}"
    frames = fingerprint = 0

    def append(samples: Array) -> None:
        nonlocal frames, fingerprint
        frames, fingerprint = frames + len(samples), zlib.crc32(samples.data, fingerprint)
        # Vorbis takes floats; libsndfile reads integers as fractions of 32 bits.
        file.write(samples / 2 ** (bits - 1) if is_ogg else samples << (32 - bits))

    try:
        with soundfile.SoundFile(path, "w", rate_hz, channels, subtype) as file:
            if comment:
                file.comment = comment
            yield append
        whole = frames == 0 or _ends_at(path, frames)
    except soundfile.LibsndfileError:
        whole = False
    if not whole:
        raise OSError(errno.ENOSPC, "the disk did not take all of it")
    if is_ogg:
        set_serial(path, fingerprint)


def _ends_at(path: Path, frames: int) -> bool:
    """Read the last frame back, as libsndfile does not report a write that fails on closing."""
    with soundfile.SoundFile(path) as file:
        if file.frames != frames:
            return False
        file.seek(frames - 1)
        return len(file.read(1)) == 1
