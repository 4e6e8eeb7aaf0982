"""Cut one tracked recording into engine cycles."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from rpmbank.arrays import runs
from rpmbank.bank.cycles import CYCLE, LEAST_RUN_CYCLES, STEPS
from rpmbank.bank.model import Bank
from rpmbank.building.ring import as_ring
from rpmbank.building.rows import covered_rows, left_out, row_loads, row_states
from rpmbank.errors import RpmbankError
from rpmbank.labels import Span
from rpmbank.media.sound import Sound
from rpmbank.tracking.result import Track

LEAST_RPM = 200.0  # the players fade below this, so not even an included span is kept there
MARGIN_S = 0.02  # sound kept around a run, for the reach of an interpolator


def cut(
    sound: Sound, track: Track, *, name: str, load: float | None = None, spans: Sequence[Span] = ()
) -> Bank:
    """A bank of the whole, fit cycles of one recording."""
    trace, states, loads = track.trace, row_states(track, spans), row_loads(track, load, spans)
    fit = (trace.rpm >= LEAST_RPM) & (trace.time_s < sound.duration_s - 1 / sound.rate_hz)
    fit &= ~covered_rows(track, left_out(track, spans))
    rows, clock_s, turns = np.arange(len(fit)), trace.time_s, track.turns
    if ring := as_ring(sound, track, fit):
        sound, rows, clock_s, turns = ring
        fit = np.ones(len(rows), bool)

    parts, logged = [], track.logged_throttle
    for start, stop in runs(fit):
        angle = turns[start:stop] / (track.strokes // 2)
        whole = np.arange(np.ceil(angle[0]), np.floor(angle[-1]))
        if len(whole) < LEAST_RUN_CYCLES:
            continue
        time_at = PchipInterpolator(angle, clock_s[start:stop])
        times_s = time_at(whole[:, None] + np.linspace(0, 1, STEPS + 1))
        own = rows[np.searchsorted(clock_s, times_s[:, STEPS // 2])]
        part = np.zeros(len(whole), CYCLE)
        part["marks"] = times_s * sound.rate_hz
        part["time_s"] = times_s[:, 0] % track.trace.time_s[-1] if ring else times_s[:, 0]
        part["state"], part["load"] = states[own], loads[own]
        part["throttle"] = np.nan if logged is None else np.clip(logged[own], 0, 1)
        part["confidence"] = 1.0 if trace.confidence is None else trace.confidence[own].clip(0, 1)
        parts.append(part)
    if not parts:
        reasons = sorted({dropped.reason for dropped in left_out(track, spans)}) or ["too short"]
        raise RpmbankError(
            f"{name} has no usable stretch of engine sound ({', '.join(reasons)}). "
            "Record a few seconds of the running engine, without overload or talk."
        )
    whole_take = Bank(sound, np.concatenate(parts), (name,), track.firings_per_cycle, track.strokes)
    return _trimmed(whole_take)


def _trimmed(bank: Bank) -> Bank:
    """Without the sound between runs: what was left out, talk above all, stays out of the file."""
    margin = round(MARGIN_S * bank.sound.rate_hz)
    cycles, pieces, length = bank.cycles.copy(), [], 0
    for start, stop in bank.runs:
        first = max(int(bank.marks[start, 0]) - margin, 0)
        pieces.append(bank.sound.samples[first : int(bank.marks[stop - 1, -1]) + margin])
        cycles["marks"][start:stop] += length - first
        length += len(pieces[-1])
    return replace(bank, sound=Sound(np.concatenate(pieces), bank.sound.rate_hz), cycles=cycles)
