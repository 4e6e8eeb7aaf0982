"""Turn a script into controls, sample by sample."""

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.storage import is_bank
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.limits import MAX_RENDER_S, MAX_RPM
from rpmbank.tables.reader import read_trace
from rpmbank.trace import Trace
from rpmbank_player.controls import Controls
from rpmbank_player.runtime.program import is_program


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

    def controls(self, start: int, frames: int, step: int = 1) -> Controls:
        """Every `step`th sample of the block that begins at `start`. The last row is held."""
        samples = np.arange(start, start + frames, step, dtype=np.float64)
        controls = [np.full(len(samples), np.nan)] * len(Controls._fields)
        for index, (at, values) in self._columns.items():
            controls[index] = np.interp(samples, at, values)
        return Controls(*controls)


def read_script(path: PathLike, **options: str | None) -> Trace:
    """A file's trace, once it is known that it can be played. The options are `read_trace`'s."""
    if is_bank(path):
        raise RpmbankError(f"{path} is a bank. Give the bank first, and then a script.")
    if is_program(path):
        raise RpmbankError(f"{path} is an exported sound. Give it first, and then a script.")
    trace = read_trace(path, **options)
    _check(trace, str(path))
    return trace


def is_given(column: Array | None) -> bool:
    return column is not None and bool(np.isfinite(column).any())


def _check(trace: Trace, name: str) -> None:
    rpm = trace.rpm[np.isfinite(trace.rpm)]
    if not any(map(is_given, (trace.rpm, trace.throttle, trace.speed_kmh))):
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
