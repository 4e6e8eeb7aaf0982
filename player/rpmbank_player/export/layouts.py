"""Write loops as WAV files: with a table for FMOD and Wwise, or as a BeamNG blend."""

import json
import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rpmbank.media.marks import Mark
from rpmbank.media.wav import comment_chunk
from rpmbank.tables.writer import write_table
from rpmbank_player.export.loops import LOADS, Loop

ROOT_NOTE = 60  # middle C, at which a sampler plays the file as it is
INTAKE_GAIN_DB = -12  # Two copies of one sound at one level would beat with each other.
_PCM, _FORWARD, _FOR_EVER = 1, 0, 0


def write_plain(folder: Path, name: str, loops: list[Loop]) -> None:
    files = write_wavs(folder, name, loops)
    below, above = zip(*(neighbours(loop, loops) for loop in loops), strict=True)
    columns: dict[str, Sequence[object]] = {
        "file": files,
        "load": [loop.load for loop in loops],
        "root_rpm": [loop.rpm for loop in loops],
        "fade_in_start_rpm": below,
        "fade_in_end_rpm": [rpm and loop.rpm for rpm, loop in zip(below, loops, strict=True)],
        "fade_out_start_rpm": [rpm and loop.rpm for rpm, loop in zip(above, loops, strict=True)],
        "fade_out_end_rpm": above,
        "cycles": [loop.cycles for loop in loops],
        "frames": [len(loop.samples) for loop in loops],
    }
    write_table(folder / "loops.csv", columns)


def write_beamng(folder: Path, name: str, loops: list[Loop]) -> None:
    inside = f"art/sound/engine/{name}"
    files = list(zip(write_wavs(folder / inside, name, loops), loops, strict=True))
    blend = {
        "header": {"version": 1},
        "eventName": "event:>Engine>default",
        "samples": [
            [[f"{inside}/{file}", loop.rpm] for file, loop in files if loop.load == load]
            for load in LOADS
        ],
    }
    blends = folder / "art" / "sound" / "blends"
    blends.mkdir()
    (blends / f"{name}.sfxBlend2D.json").write_text(json.dumps(blend, indent=2) + "\n", "utf-8")


def write_jbeam(folder: Path, name: str, *, firings_per_turn: float) -> None:
    """What an engine's part must say, or the stock exhaust is still heard."""
    shared = {"sampleName": name, "fundamentalFrequencyCylinderCount": round(2 * firings_per_turn)}
    shared |= {"onLoadGain": 1, "offLoadGain": 1}  # The loops have their own levels.
    sections = {
        "soundConfig": shared | {"mainGain": INTAKE_GAIN_DB},
        "soundConfigExhaust": shared | {"mainGain": 0},
    }
    lines = [f'"{key}": {json.dumps(section, indent=4)},' for key, section in sections.items()]
    advice = "// Put these in the engine's part, in place of its two sections of the same names."
    (folder / f"{name}.jbeam.txt").write_text("\n".join([advice, *lines, ""]), "utf-8")


def neighbours(loop: Loop, loops: list[Loop]) -> tuple[int | None, int | None]:
    """The RPM of the loop below and of the one above, between which this one is heard."""
    below = max((other.rpm for other in loops if other.rpm < loop.rpm), default=None)
    return below, min((other.rpm for other in loops if other.rpm > loop.rpm), default=None)


def write_wavs(folder: Path, name: str, loops: list[Loop]) -> list[str]:
    """Write a file per loop, and give their names."""
    folder.mkdir(parents=True, exist_ok=True)
    files = [f"{name}_{loop.load}_{loop.rpm}.wav" for loop in loops]
    for file, loop in zip(files, loops, strict=True):
        (folder / file).write_bytes(_wav(loop))
    return files


def _wav(loop: Loop) -> bytes:
    """16-bit mono under the plain 44-byte header, which is all that some games can read."""
    rate_hz, last = loop.rate_hz, len(loop.samples) - 1
    sampler = 0, 0, round(1e9 / rate_hz), ROOT_NOTE, 0, 0, 0, 1, 0
    chunks = (
        _chunk(b"fmt ", struct.pack("<HHIIHH", _PCM, 1, rate_hz, 2 * rate_hz, 2, 16)),
        _chunk(b"data", np.rint(loop.samples * 2**15).astype("<i2").tobytes()),
        _chunk(b"smpl", struct.pack("<15I", *sampler, 0, _FORWARD, 0, last, 0, _FOR_EVER)),
        comment_chunk(Mark.PLAYED),
    )
    return _chunk(b"RIFF", b"WAVE" + b"".join(chunks))


def _chunk(kind: bytes, content: bytes) -> bytes:
    return kind + struct.pack("<I", len(content)) + content
