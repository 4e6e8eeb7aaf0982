"""Find the engine's speed and crank angle in a sound, with or without a rough trace."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import soxr
from scipy import ndimage

from rpmbank.arrays import Array, bridged, runs
from rpmbank.errors import RpmbankError
from rpmbank.findings import Finding, Kind
from rpmbank.labels import Correction
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Source, Trace
from rpmbank.tracking.alone import Settled, lock_alone
from rpmbank.tracking.crank import lock_cycles
from rpmbank.tracking.cylinders import describe_firing
from rpmbank.tracking.faults import find_knocks, find_silence
from rpmbank.tracking.guided import infer_cylinders, keep_rough, lock_near, miscounted
from rpmbank.tracking.orders import integrate, row_count
from rpmbank.tracking.pedal import estimate_throttle
from rpmbank.tracking.pins import through_pins
from rpmbank.tracking.result import (
    ASSUMED_CYLINDERS,
    LEAST_CONFIDENCE,
    ROWS_PER_S,
    RUNNING_RPM,
    Dropped,
    Status,
    Track,
)
from rpmbank.tracking.rough import Readings
from rpmbank.tracking.search import Lock, Search
from rpmbank.tracking.steady import lock_named, lock_stated

ANALYSIS_RATE_HZ = 8000
SHORTEST_S = 0.24  # a loop of a quarter of a second, less a codec's rounding
WRAP_S = 1  # a loop is heard with this much of its own other end on either side
POPPING_RPM_PER_S = -500.0  # bursts that keep coming while it falls faster are the exhaust's
SLIVER_ROWS = 5


def track_sound(
    sound: Sound,
    *,
    rough: Trace | None = None,
    rough_kind: Source = "needle",
    cylinders: int | None = None,
    strokes: int | None = None,
    rpm_range: tuple[float, float] | None = None,
    pins: Sequence[Correction] = (),
    lock: bool = True,
    loop: bool = False,
    settled: Settled | None = None,
    progress: Progress = quiet,
) -> Track:
    """Track an engine through mono sound of any rate. See docs/tracking.md.

    `rough` is a display's trace on the sound's clock, or a log on a clock of its own, whose other
    columns come out lined up. The trace passes through the `pins` that are of the engine.
    `lock=False` keeps the rough values. With no rough trace, `loop` says that the sound may be
    very steady, and `settled` gives its multiple. Errors do not name the file: the caller knows it.
    """
    if rough is None and not lock:
        raise RpmbankError(
            "There is no needle or log whose RPM could be kept.",
            remedy="Give one, or do without {no_lock}.",
        )
    pins = [p for p in pins if p.of == "engine" and p.time_s <= sound.duration_s]
    search = _search(sound, cylinders, strokes, rpm_range, pins, progress)
    if rough is None:
        found = lock_alone(search, settled, loop=loop)
        firing = [Finding(Kind.ASSUMED, {"cylinders": search.cylinders})] * (cylinders is None)
    else:
        readings, firing = Readings.of(rough, rough_kind), []
        if cylinders is None and (lock or rough_kind == "log"):
            if counted := infer_cylinders(search, readings):
                search = replace(search, cylinders=counted)
                firing = [describe_firing(counted, search.strokes)]
            else:
                firing = [Finding(Kind.UNCOUNTED, {"cylinders": search.cylinders})]
        found = lock_near(search, readings) if lock else keep_rough(search, readings)
        if cylinders and lock:
            firing = miscounted(search, readings, found)
    found = replace(found, findings=(*found.findings, *firing))
    track = _finished(search, found, pins, lock=lock)
    columns = _other_columns(rough, search.row_s + found.late_s)
    track = replace(track, trace=replace(track.trace, **columns))
    return track if "throttle" in columns else _with_estimated_throttle(search, track)


def track_loop(
    sound: Sound,
    rpms: Sequence[float],
    *,
    believed: bool,
    cylinders: int | None = None,
    strokes: int | None = None,
    progress: Progress = quiet,
) -> Track | None:
    """Track a steady loop at the first of `rpms` if `believed`, else at one that it bears out."""
    search = _search(sound, cylinders, strokes, None, (), progress)
    rows, margin = row_count(search.sound), WRAP_S * ROWS_PER_S
    ring = np.pad(search.sound.samples, ((WRAP_S * ANALYSIS_RATE_HZ,) * 2, (0, 0)), "wrap")
    ring_sound = Sound(ring, ANALYSIS_RATE_HZ)
    search = replace(search, sound=ring_sound, silent=np.pad(search.silent, margin, "wrap"))
    found = lock_stated(search, rpms[0]) if believed else lock_named(search, rpms)
    if found is None:
        return None
    track, own = _finished(search, found, (), lock=True), slice(margin, margin + rows)
    columns = (c[own] for c in (track.trace.rpm, track.trace.confidence) if c is not None)
    dropped = [
        Dropped(max(s.start_s - WRAP_S, 0), min(s.end_s - WRAP_S, sound.duration_s), s.reason)
        for s in track.dropped
        if s.end_s > WRAP_S and s.start_s < WRAP_S + sound.duration_s
    ]
    trace = Trace(search.row_s[:rows], *columns)
    track = replace(track, trace=trace, turns=track.turns[own], status=track.status[own])
    return replace(track, dropped=tuple(dropped), is_loop=True)


def _search(
    sound: Sound,
    cylinders: int | None,
    strokes: int | None,
    rpm_range: tuple[float, float] | None,
    pins: Sequence[Correction],
    progress: Progress,
) -> Search:
    _check(sound, rpm_range)
    sound = _for_analysis(sound)
    silent = find_silence(sound)
    if silent.all():
        raise RpmbankError("The sound is silent. Give a recording in which the engine is heard.")
    strokes, running = strokes or 4, [pin for pin in pins if pin.rpm > RUNNING_RPM]
    cylinders = cylinders or ASSUMED_CYLINDERS[strokes]
    return Search(sound, silent, cylinders, strokes, rpm_range, running, progress)


def _finished(search: Search, found: Lock, pins: Sequence[Correction], *, lock: bool) -> Track:
    """The lock with its pins, its crank angle and the spans to drop."""
    sound, cylinders = search.sound, search.cylinders
    search.progress("checking the sound", 0)
    rpm, moved = through_pins(found.rpm, pins)
    cycle_hz, knocks = search.cycle_hz(rpm), find_knocks(sound)
    slope = ndimage.gaussian_filter1d(cycle_hz, 10, order=1) * ROWS_PER_S * 30 * search.strokes
    pops = ndimage.binary_propagation(knocks & (slope < POPPING_RPM_PER_S), mask=knocks)
    faults = {
        "silence": search.silent,
        "engine off": rpm <= RUNNING_RPM,
        "speech": found.speech,
        "no engine": np.broadcast_to(found.foreign, len(rpm)),
        "pop": pops & (len(runs(pops)) > 1),
        "knock": knocks,
        **({"no lock": ~found.locked | moved} if lock else {"no reading": np.isnan(rpm)}),
    }
    search.progress("checking the sound", 0.7)
    cycles = (
        lock_cycles(sound, cycle_hz, cylinders=cylinders) if found.exact else integrate(cycle_hz)
    )
    search.progress("checking the sound", 1)

    status = np.select(
        [
            np.isnan(rpm),
            moved | found.speech | ~found.locked,
            np.broadcast_to(found.doubtful, len(rpm)),
        ],
        [Status.UNKNOWN, Status.ROUGH, Status.DOUBTFUL],
        Status.LOCKED if found.exact else Status.STATED,
    )
    confidence = np.maximum(LEAST_CONFIDENCE[status], found.confidence * (status == Status.LOCKED))
    trace, turns = Trace(search.row_s, rpm, confidence), cycles * search.strokes / 2
    said = _spans(faults), found.findings, found.rival, found.prints
    return Track(trace, turns, search.strokes, cylinders, status, *said)


def _with_estimated_throttle(search: Search, track: Track) -> Track:
    rpm, fit = track.trace.rpm, np.ones(len(track.turns), bool)
    for span in track.dropped:
        fit[round(span.start_s * ROWS_PER_S) : round(span.end_s * ROWS_PER_S)] = False
    throttle = estimate_throttle(search.sound, rpm, search.cycle_hz(rpm) * search.cylinders, fit)
    return replace(track, trace=replace(track.trace, throttle=throttle), throttle_is_estimated=True)


def _check(sound: Sound, rpm_range: tuple[float, float] | None) -> None:
    if rpm_range and rpm_range[1] <= RUNNING_RPM:
        raise RpmbankError(
            f"No engine runs at {rpm_range[1]:g} rpm or less.",
            remedy="Set {rpm_range} to the lowest RPM and then the highest, such as 700 7000.",
        )
    if sound.duration_s < SHORTEST_S:
        raise RpmbankError(
            f"The sound lasts {sound.duration_s:.2f} s, too short to track. Give a few seconds."
        )


def _for_analysis(sound: Sound) -> Sound:
    samples = sound.samples.mean(axis=1, keepdims=True, dtype=np.float32)
    samples[~np.isfinite(samples)] = 0
    offset = np.float32(samples.mean(dtype=np.float64))
    np.subtract(samples, offset, out=samples, where=samples != 0)  # digital silence stays silent
    if sound.rate_hz != ANALYSIS_RATE_HZ:
        samples = soxr.resample(samples, sound.rate_hz, ANALYSIS_RATE_HZ)
    return Sound(samples, ANALYSIS_RATE_HZ)


def _other_columns(rough: Trace | None, time_s: Array) -> dict[str, Array]:
    """The rough trace's throttle, load, speed and gear at these times on its clock."""
    columns = {}
    for name in ("throttle", "load", "speed_kmh", "gear"):
        values = getattr(rough, name, None)
        if rough is not None and values is not None and np.isfinite(values).any():
            column = bridged(time_s, rough.time_s, values, hold=name == "gear")
            column[(time_s < rough.time_s[0] - 1) | (time_s > rough.time_s[-1] + 1)] = np.nan
            columns[name] = column
    return columns


def _spans(faults: dict[str, Array]) -> tuple[Dropped, ...]:
    """Spans in order of time. A row with several faults goes under the first."""
    reasons, table = list(faults), np.array(list(faults.values()))
    spans: list[Dropped] = []
    for start, stop in runs(np.count_nonzero(table[:, :-1], axis=0) > 0):
        first = table[:, start:stop].argmax(axis=0)
        # A sliver beside a longer fault is part of it, and not worth a line of its own.
        first = ndimage.median_filter(first, 2 * SLIVER_ROWS + 1, mode="mirror")
        edges = start + np.flatnonzero(np.diff(first, prepend=-1, append=-1))
        spans += [
            Dropped(a / ROWS_PER_S, b / ROWS_PER_S, reasons[first[a - start]])
            for a, b in pairwise(edges.tolist())
        ]
    return tuple(spans)
