"""The `.rpmbank` file (docs/formats.md). It is untrusted: all is checked, nothing is extracted."""

import _thread
import io
import json
import zipfile
import zlib
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
import soundfile
from pydantic import BaseModel, Field, FiniteFloat

from rpmbank.arrays import Array
from rpmbank.bank.cycles import CYCLE, STATES, runs_of
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, atomic_file, existing_file
from rpmbank.limits import MAX_BANK_BYTES, MAX_BANK_CYCLES, MAX_RATE_HZ, MAX_RPM
from rpmbank.media.sound import Sound

SUFFIX = ".rpmbank"
VERSION = 1
FULL_SCALE = 2**23  # the sound is stored in 24 bits
LEAST_RPM = 30.0
LEAST_CYCLES = 3  # in one run at least: one to enter at, and two to fade in and out over
_MAX_MANIFEST_BYTES = 2**22
_MAX_CYCLES_BYTES = (MAX_BANK_CYCLES + 10) * CYCLE.itemsize  # and room for the header
_FRAMES_AT_ONCE = 2**18
T = TypeVar("T")


class Note(NamedTuple):
    """A person's word on a stretch of a take, on the clock of its recording."""

    take: int
    start_s: FiniteFloat
    end_s: FiniteFloat
    text: str = ""


class Contents(NamedTuple):
    """What the file holds: the fields of a `Bank`."""

    sound: Sound
    cycles: Array
    takes: tuple[str, ...]
    cylinders: int
    strokes: int
    repaired: tuple[str, ...]
    tags: tuple[Note, ...]
    reviewed: tuple[Note, ...]
    synthesized: tuple[str, ...]


class _Manifest(BaseModel):
    format: Literal["rpmbank"]
    version: int = Field(ge=1)
    cylinders: int = Field(ge=1, le=32)
    strokes: Literal[2, 4]
    takes: tuple[str, ...] = Field(min_length=1)
    repaired: tuple[str, ...] = ()
    tags: tuple[Note, ...] = ()
    reviewed: tuple[Note, ...] = ()
    synthesized: tuple[str, ...] = ()


def is_bank(path: PathLike) -> bool:
    """Whether the file is meant as a bank, by its name or its first bytes."""
    path = Path(path)
    if path.suffix.lower() == SUFFIX or not path.is_file():
        return path.suffix.lower() == SUFFIX
    with path.open("rb") as file:
        return file.read(64)[30:].startswith(b"manifest.json")


def storable_rate(rate_hz: int) -> int:
    """FLAC counts rates over 16 bits in tens."""
    return rate_hz if rate_hz < 2**16 else round(rate_hz, -1)


def write(path: PathLike, bank: Contents) -> None:
    manifest = {"format": "rpmbank", "version": VERSION, "cylinders": bank.cylinders}
    manifest |= {"strokes": bank.strokes, "takes": bank.takes, "repaired": bank.repaired}
    optional = "tags", "reviewed", "synthesized"
    manifest |= {name: entries for name in optional if (entries := getattr(bank, name))}
    text = json.dumps(manifest, indent=1)
    if len(text) > _MAX_MANIFEST_BYTES:
        raise RpmbankError(f"{path} would hold too many tags to be opened. Build from fewer takes.")
    with atomic_file(path) as draft:
        draft.write_bytes(_on_a_thread(_packed, text, bank))


def _packed(manifest: str, bank: Contents) -> bytes:
    content, cycles = io.BytesIO(), io.BytesIO()
    np.save(cycles, bank.cycles, allow_pickle=False)
    with zipfile.ZipFile(content, "w") as archive:
        # A bare ZipInfo has a fixed date, so that one bank is always the same bytes.
        archive.writestr(zipfile.ZipInfo("manifest.json"), manifest)
        archive.writestr(zipfile.ZipInfo("cycles.npy"), cycles.getvalue(), zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo("sound.flac"), _encoded(bank.sound))
    return content.getvalue()


def read(path: PathLike) -> Contents:
    return _on_a_thread(_unpacked, existing_file(path))


def _unpacked(path: Path) -> Contents:
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = _manifest(_member(archive, "manifest.json", _MAX_MANIFEST_BYTES), path)
            cycles = _cycles(_member(archive, "cycles.npy", _MAX_CYCLES_BYTES))
            sound = _decoded(_member(archive, "sound.flac", MAX_BANK_BYTES), cycles)
        bank = Contents(sound, cycles, *(getattr(manifest, f) for f in Contents._fields[2:]))
        _check(bank)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        cause = str(error).partition("\n")[0] if type(error) is ValueError else "it cannot be read"
        raise RpmbankError(
            f"{path} is not a bank, or is damaged or cut short: {cause}. "
            "Copy it again, or make one with `rpmbank build`."
        ) from error
    return bank


def _member(archive: zipfile.ZipFile, name: str, limit_bytes: int) -> bytes:
    if name not in archive.namelist():
        raise ValueError(f"it has no {name}")
    entry = archive.getinfo(name)
    # Sound is compressed already. Stored as it is, it cannot unpack to more than the file's size.
    packings = [zipfile.ZIP_STORED] + ([] if name.endswith(".flac") else [zipfile.ZIP_DEFLATED])
    if entry.file_size > limit_bytes:
        raise ValueError(f"its {name} unpacks to over the limit of {limit_bytes >> 20:,} MB")
    if entry.compress_type not in packings:
        raise ValueError(f"its {name} is packed in another way than banks are")
    with archive.open(entry) as member:
        return member.read(entry.file_size)


def _manifest(content: bytes, path: Path) -> _Manifest:
    fields = json.loads(content)
    version = fields.get("version") if isinstance(fields, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise RpmbankError(
            f"{path} is from a newer rpmbank (format {version}; this one reads up to {VERSION}). "
            "Upgrade rpmbank to open it."
        )
    return _Manifest.model_validate(fields)


def _cycles(content: bytes) -> Array:
    # The header is compared, not parsed: what it claims is never allocated or evaluated.
    header, _, body = content[10:].partition(b"\n")
    count = len(body) // CYCLE.itemsize
    expected = io.BytesIO()
    fields = {"descr": CYCLE.descr, "fortran_order": False, "shape": (count,)}
    np.lib.format.write_array_header_1_0(expected, fields)
    if not count or header.strip() != expected.getvalue()[10:].strip():
        raise ValueError("its table of cycles is not whole")
    return np.frombuffer(body, CYCLE, count).copy()


def _on_a_thread(work: Callable[..., T], *arguments: Any) -> T:
    """libsndfile calls back into Python to reach a BytesIO, and drops what is raised there.

    zipfile may turn it into another error. Python raises Ctrl-C on its main thread only, so it
    cannot be lost on another.
    """
    outcomes: SimpleQueue[Future[T]] = SimpleQueue()

    def run() -> None:
        outcome: Future[T] = Future()
        try:
            outcome.set_result(work(*arguments))
        except Exception as error:
            outcome.set_exception(error)
        outcomes.put(outcome)

    _thread.start_new_thread(run, ())  # An executor that is interrupted may hang the exit.
    return outcomes.get().result()


def _encoded(sound: Sound) -> bytes:
    content, channels = io.BytesIO(), sound.samples.shape[1]
    with soundfile.SoundFile(content, "w", sound.rate_hz, channels, "PCM_24", format="FLAC") as out:
        for start in range(0, len(sound.samples), _FRAMES_AT_ONCE):
            steps = np.round(sound.samples[start : start + _FRAMES_AT_ONCE] * FULL_SCALE)
            out.write(np.clip(steps, -FULL_SCALE, FULL_SCALE - 1).astype(np.int32) << 8)
    return content.getvalue()


def _decoded(content: bytes, cycles: Array) -> Sound:
    with soundfile.SoundFile(io.BytesIO(content)) as file:
        if file.format != "FLAC" or file.channels > 2 or file.samplerate > MAX_RATE_HZ:
            raise ValueError("its sound is not mono or stereo FLAC at a usual rate")
        if file.frames * file.channels * 4 > MAX_BANK_BYTES:
            raise ValueError(f"its sound unpacks to over the limit of {MAX_BANK_BYTES >> 20:,} MB")
        # Hours of silence pack into a few kilobytes. A bank holds little besides its cycles.
        if not file.frames <= 4 * np.ptp(cycles["marks"], axis=1).sum() + 60 * file.samplerate:
            raise ValueError("its cycles do not fit its sound")
        return Sound(file.read(dtype="float32", always_2d=True), file.samplerate)


def _check(bank: Contents) -> None:
    """The engines index the sound by these numbers in compiled code, with no check of their own."""
    cycles, marks = bank.cycles, bank.cycles["marks"]
    shortest, longest = (
        30 * bank.strokes * bank.sound.rate_hz / r for r in (2 * MAX_RPM, LEAST_RPM)
    )
    fractions = [cycles["load"], cycles["confidence"], np.nan_to_num(cycles["throttle"])]
    if not (
        np.all((marks >= 0) & (marks <= len(bank.sound.samples)))
        and np.all(np.diff(marks) > 0)
        and np.all(marks[1:, 0] >= marks[:-1, -1])
        and np.all((np.ptp(marks, axis=1) >= shortest) & (np.ptp(marks, axis=1) <= longest))
        and np.all(np.isfinite(cycles["time_s"]))
        and np.all((cycles["take"] >= 0) & (cycles["take"] < len(bank.takes)))
        and np.all((cycles["state"] >= 0) & (cycles["state"] < len(STATES)))
        and all(np.all((column >= 0) & (column <= 1)) for column in fractions)
    ):
        raise ValueError("its cycles do not fit its sound")
    if not all(0 <= note.take < len(bank.takes) for note in bank.tags + bank.reviewed):
        raise ValueError("its tags do not fit its takes")
    if max(stop - start for start, stop in runs_of(marks)) < LEAST_CYCLES:
        raise ValueError("its cycles are too few to play")
