"""Lock to an engine of which nothing is known but its cylinders, or what other takes have shown."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, bridged, runs
from rpmbank.findings import Finding, Kind
from rpmbank.trace import Trace
from rpmbank.tracking.gaps import bridge_gaps
from rpmbank.tracking.kinship import DOUBTFUL_MARGIN, nearest_ratio
from rpmbank.tracking.lattice import halvedness
from rpmbank.tracking.octave import follow
from rpmbank.tracking.path import Guide, Rivalled
from rpmbank.tracking.pins import RIDGE_SLACK
from rpmbank.tracking.presence import engine_rows
from rpmbank.tracking.result import Rival, spans_of
from rpmbank.tracking.salience import Salience
from rpmbank.tracking.search import Lock, Search

LEAST_DOUBT_ROWS = 40  # a rival that is briefer is a turn taken a little sooner or later
ISLAND_ROWS = 50  # a lock that is briefer, and in doubt, is on a resonance amid crackle
HOLD_SPREAD, HALF_ORDER_VOTE = 0.15, 30.0  # in log RPM, and in the score of a path
LEAST_FOREIGN_ROWS = 100  # fewer have had no say in the multiple


@dataclass(frozen=True, eq=False)
class Settled:
    """A take's earlier trace at the multiple that all the takes agree on, and its rival."""

    trace: Trace
    rival: Rival


def lock_alone(search: Search, settled: Settled | None, *, loop: bool) -> Lock:
    """A `loop` may be as steady as a hum."""
    salience = search.salience(settled.trace.rpm if settled else ())
    found, path = _lock(search, salience, settled)
    score = search.by_row(salience.along(path.log_rpm))
    locked, foreign = engine_rows(search, found, score, loop=loop)
    if foreign.sum() >= LEAST_FOREIGN_ROWS:  # It has voted, and has passed for the idle.
        salience.score[np.interp(salience.time_s, search.row_s, foreign) > 0] = 0
        found, path = _lock(search, replace(salience), settled)
        score = search.by_row(salience.along(path.log_rpm))
        locked = engine_rows(search, found, score, loop=loop)[0] & ~foreign
    margin = search.by_row(path.margin.clip(max=1e6))
    ratio = search.by_row(path.rival - path.log_rpm)
    for start, stop in runs(locked)[1:-1]:
        if stop - start < ISLAND_ROWS and margin[start:stop].max() < DOUBTFUL_MARGIN:
            locked[start:stop] = False
    rpm, bridges = bridge_gaps(found.rpm, locked, score, barred=foreign | search.silent)

    rival = Rival(nearest_ratio(np.exp(np.median(ratio[locked]))), float(np.median(margin[locked])))
    doubtful = (margin < DOUBTFUL_MARGIN) & (locked | bridges) & (not search.pins)
    doubtful = ndimage.binary_opening(doubtful, np.ones(min(LEAST_DOUBT_ROWS, len(rpm) // 2)))
    for start, stop in runs(doubtful):  # Where no line is heard, any speed is a rival.
        doubtful[start:stop] = locked[start:stop].mean() > 0.5
    engine = {"cylinders": search.cylinders, "strokes": search.strokes}
    findings = [Finding(Kind.SOUND_ALONE, engine)] + [Finding(Kind.SETTLED)] * bool(settled)
    if doubtful.any():
        findings.append(_doubt(doubtful, rpm, nearest_ratio(np.exp(np.median(ratio[doubtful])))))
    return replace(
        found,
        rpm=rpm,
        doubtful=doubtful | bridges,
        locked=locked | bridges,
        findings=tuple(findings),
        foreign=foreign,
        rival=Rival() if search.pins or search.rpm_range else rival,
    )


def _lock(search: Search, salience: Salience, settled: Settled | None) -> tuple[Lock, Rivalled]:
    free = Guide.none(len(salience.score))
    if settled:
        log_rpm = bridged(salience.time_s, settled.trace.time_s, np.log(settled.trace.rpm))
        crest = follow(salience, Guide.around(log_rpm, RIDGE_SLACK)).log_rpm
        margin = np.full(len(crest), settled.rival.margin)
        path = Rivalled(crest, crest + np.log(settled.rival.ratio), margin)
    else:
        path = follow(salience, free, search.pins)
    found = search.lock(salience, free, path.log_rpm)
    if settled or search.pins or search.strokes == 2 or not _is_hold(path.log_rpm):
        return found, path
    # One speed casts few votes, but its lines are sharp enough for a finer test.
    ratio = nearest_ratio(np.exp(np.median(path.rival - path.log_rpm)))
    if ratio in (2, 0.5):
        slower_hz = search.cycle_hz(found.rpm * min(ratio, 1))
        halved = halvedness(search.sound, slower_hz, cylinders=search.cylinders)
        path = path._replace(margin=path.margin - HALF_ORDER_VOTE * halved * np.log2(ratio))
    if (lead := float(np.median(path.margin))) < 0:
        other = Settled(Trace(search.row_s, found.rpm * ratio), Rival(1 / ratio, -lead))
        return _lock(search, salience, other)
    return found, path


def _is_hold(log_rpm: Array) -> bool:
    return bool(np.ptp(np.percentile(log_rpm, [5, 95])) < HOLD_SPREAD)


def _doubt(doubtful: Array, rpm: Array, ratio: float) -> Finding:
    low, high = np.percentile(rpm[doubtful], [1, 99])
    figures = {"low": low, "high": high, "rival_low": low * ratio, "rival_high": high * ratio}
    return Finding(Kind.OCTAVE, figures, spans_of(doubtful))
