"""The C player, compiled as a library and called from Python."""

import ctypes
import subprocess
from ctypes import c_float, c_int, c_size_t, c_uint32, c_void_p

import numpy as np
from scipy import signal

from rpmbank_player import measures
from rpmbank_player.runtime import sources

ROOM_BYTES = 16_000  # for a voice or a bank: what the header promises


def compile_library(folder, flags="-O2"):
    path, flags = folder / "rpmbank.so", f"{flags} -shared -fPIC -DRPMBANK_IMPLEMENTATION -x c"
    subprocess.run(["cc", *flags.split(), sources() / "rpmbank.h", "-lm", "-o", path], check=True)
    library = ctypes.CDLL(path)
    library.rpmbank_open.argtypes = c_void_p, c_void_p, c_size_t
    library.rpmbank_start.argtypes = c_void_p, c_void_p, c_int, c_int, c_uint32
    library.rpmbank_render.argtypes = c_void_p, c_void_p, c_int, *[c_float] * 3
    library.rpmbank_mix.argtypes = c_void_p, c_void_p, c_int, *[c_float] * 4
    return library


class Voice:
    def __init__(self, library, content, *, rate_hz=48_000, channels=1, seed=0, is_sized=False):
        self.library, self.rate_hz, self.channels = library, rate_hz, channels
        self._content = np.frombuffer(content, np.uint8).copy()
        self._bank, self.state = (ctypes.create_string_buffer(ROOM_BYTES) for _ in range(2))
        self.status = library.rpmbank_open(self._bank, self._content.ctypes.data, len(content))
        settings = self._bank, rate_hz, channels, seed
        if is_sized and (size := library.rpmbank_voice_size(self._bank, rate_hz, channels)):
            self.state = ctypes.create_string_buffer(size)
            self.is_ready = library.rpmbank_start_in(self.state, c_size_t(size), *settings)
        else:
            self.is_ready = library.rpmbank_start(self.state, *settings)

    def render(self, frames, rpm, throttle=np.nan, load=np.nan):
        block = np.zeros((frames, self.channels), np.float32)
        self.library.rpmbank_render(self.state, block.ctypes.data, frames, rpm, throttle, load)
        return block

    def play(self, script, *, block_frames=240):
        ends_s = np.arange(block_frames, script.duration_s * self.rate_hz + 1, block_frames)
        columns = (
            np.full(len(ends_s), np.nan)
            if column is None
            else np.interp(ends_s / self.rate_hz, script.time_s, column)
            for column in (script.rpm, script.throttle, script.load)
        )
        return np.concatenate([self.render(block_frames, *at) for at in zip(*columns, strict=True)])


def thirds_db(samples, rate_hz):
    """The mean level in each third octave from 50 Hz to 12.5 kHz, or as high as the rate goes."""
    hz, power = signal.welch(samples.mean(axis=1), rate_hz, nperseg=rate_hz // 2)
    edges = np.searchsorted(hz, measures.THIRDS_HZ[0.45 * rate_hz > measures.THIRDS_HZ])
    return 10 * np.log10(np.add.reduceat(power, edges)[:-1])
