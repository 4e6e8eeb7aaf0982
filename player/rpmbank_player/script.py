"""Turn a script into controls, sample by sample."""

import math

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.storage import is_bank
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.jit import jit
from rpmbank.limits import MAX_RENDER_S, MAX_RPM
from rpmbank.tables.reader import read_trace
from rpmbank.trace import Trace
from rpmbank_player.controls import Controls


class Script:
    """A trace on a sample clock. Time counts from its first row, and empty cells are bridged."""

    def __init__(self, trace: Trace, *, rate_hz: int) -> None:
        _check(trace, "The script")
        self.frames = round(trace.duration_s * rate_hz)
        at = (trace.time_s - trace.time_s[0]) * rate_hz
        self._columns = {}
        for index, name in enumerate(Controls._fields):
            column = getattr(trace, name)
            if column is not None and (known := np.isfinite(column)).any():
                self._columns[index] = at[known], column[known]

    def controls(self, start: int, frames: int) -> Controls:
        """The block that begins at sample `start`. Past the end, the last row is held."""
        controls = [np.full(frames, np.nan)] * len(Controls._fields)
        for index, (at, values) in self._columns.items():
            controls[index] = _sampled(at, values, start, frames)
        return Controls(*controls)


def read_script(path: PathLike, **options: str | None) -> Trace:
    """A file's trace, once it is known that it can be played. The options are `read_trace`'s."""
    if is_bank(path):
        raise RpmbankError(f"{path} is a bank. Give the bank first, and then a script.")
    trace = read_trace(path, **options)
    _check(trace, str(path))
    return trace


@jit(nogil=True)
def _sampled(at: Array, values: Array, start: int, frames: int) -> Array:
    """`numpy.interp` at whole samples, several times as fast because it goes row by row."""
    block, done = np.empty(frames), 0
    while done < frames:
        following = int(np.searchsorted(at, start + done, side="right"))
        row, slope, stop = max(following - 1, 0), 0.0, frames
        if following < len(at):
            stop = min(math.ceil(at[following]) - start, frames)
            if following > 0:
                slope = (values[following] - values[row]) / (at[following] - at[row])
        part, value, since = block[done:stop], values[row], at[row]
        for i in range(len(part)):
            part[i] = value + slope * (start + done + i - since)
        done = stop
    return block


def _check(trace: Trace, name: str) -> None:
    rpm = trace.rpm[np.isfinite(trace.rpm)]
    if not len(rpm) and (trace.throttle is None or np.isnan(trace.throttle).all()):
        raise RpmbankError(f"{name} has no RPM. Give it an rpm column, or a throttle column.")
    if not np.all(np.diff(trace.time_s) >= 0):
        raise RpmbankError(f"{name} runs backward in time. Put its rows in order.")
    if not trace.duration_s > 0:
        raise RpmbankError(f"{name} takes no time. Give it at least two rows, at two times.")
    if trace.duration_s > MAX_RENDER_S:
        raise RpmbankError(
            f"{name} lasts {trace.duration_s:,.0f} s, over the limit of {MAX_RENDER_S:,.0f} s. "
            "Check that its time is in seconds."
        )
    if np.any((rpm < 0) | (rpm > MAX_RPM)):
        raise RpmbankError(f"{name} has an RPM outside 0 to {MAX_RPM:,.0f}. Check its rpm column.")
