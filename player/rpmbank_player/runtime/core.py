"""Call the C core, through the library that the install built."""

import ctypes
from ctypes import c_char_p, c_double, c_int, c_int64, c_size_t, c_uint32, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank_player.runtime import building, sources
from rpmbank_player.runtime.program import FACTS, Facts

# For each function, the type of its result and then those of its arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "rpmbank_open": (c_int, c_void_p, c_void_p, c_size_t),
    "rpmbank_describe": (c_char_p, c_int),
    "rpmbank_bank_size": (c_size_t,),
    "rpmbank_voice_size": (c_size_t, c_void_p, c_int, c_int),
    "rpmbank_start_in": (c_int, c_void_p, c_size_t, c_void_p, c_int, c_int, c_uint32),
    "rpmbank_tick_frames": (c_int, c_void_p),
    "rpmbank_follow": (None, c_void_p, c_void_p, c_int, c_void_p, c_int),
    "words_spoken": (c_uint32, c_void_p),
    "interpolate": (None, c_void_p, c_int64, *[c_void_p] * 3, c_int64, c_int64),
    "add_wave": (None, c_void_p, c_int64, *[c_void_p] * 3, *[c_double] * 4),
    "drive": (None, *[c_void_p, c_void_p, c_int64] * 2, c_double, c_double, c_void_p),
}


@cache
def library() -> Any:
    """In a checkout whose C has changed, it is built again first."""
    path = Path(__file__).with_name(building.library_name(sources()))
    if not path.exists():
        if not building.can_build():
            raise RpmbankError(
                "The player's core is not built for this version. Install rpmbank again."
            )
        building.build_library(sources(), path.parent)
    loaded = ctypes.CDLL(str(path))
    # This one keeps the interpreter's lock: in a sound callback, getting it back takes longer.
    loaded.drive = ctypes.PyDLL(str(path)).drive  # type: ignore[attr-defined]
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


def pointer(array: Array) -> Any:
    """To a contiguous array that can be written. It takes a fraction of `array.ctypes`'s time."""
    return ctypes.byref(ctypes.c_char.from_buffer(array.data))


class Voice:
    """A program that is playing, with all of its channels. It can be copied and pickled."""

    def __init__(self, program: bytes, *, rate_hz: int, seed: int, name: object = "A program"):
        self.program = program
        self._open(name)
        numbers = np.frombuffer(self._bank.raw, FACTS, 1)[0].item()
        self.facts = Facts(*numbers)
        size = library().rpmbank_voice_size(self._bank, int(rate_hz), self.facts.channels)
        self._memory = ctypes.create_string_buffer(size)
        settings = int(rate_hz), self.facts.channels, int(seed) % 2**32
        if not library().rpmbank_start_in(self._memory, size, self._bank, *settings):
            raise RpmbankError(f"{name} cannot be played at {rate_hz:,} Hz.")
        self.tick_frames: int = library().rpmbank_tick_frames(self._memory)
        self.frames_to_tick = 0

    @property
    def words(self) -> int:
        return int(library().words_spoken(self._memory))

    def follow(self, block: Array, rows: Array) -> None:
        """Fill a contiguous float32 block. `rows` has the controls of each tick in it."""
        rows = np.ascontiguousarray(rows, np.float64)
        assert len(rows) == len(range(self.frames_to_tick, len(block), self.tick_frames))
        library().rpmbank_follow(
            self._memory, block.ctypes.data, len(block), rows.ctypes.data, rows.shape[1]
        )
        self.frames_to_tick = (self.frames_to_tick - len(block)) % self.tick_frames

    def _open(self, name: object) -> None:
        self._bank = ctypes.create_string_buffer(library().rpmbank_bank_size())
        if status := library().rpmbank_open(self._bank, self.program, len(self.program)):
            cause = library().rpmbank_describe(status).decode()
            raise RpmbankError(f"{name} cannot be played. {cause}")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bank": None, "_memory": self._memory.raw}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A voice holds one address, its bank's, at its start."""
        vars(self).update(state)
        self._open("A program")
        self._memory = ctypes.create_string_buffer(state["_memory"], len(state["_memory"]))
        c_void_p.from_buffer(self._memory).value = ctypes.addressof(self._bank)
