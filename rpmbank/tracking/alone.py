"""Lock to an engine of which nothing is known but its cylinders, or what other takes have shown."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, bridged
from rpmbank.errors import RpmbankError
from rpmbank.findings import Finding, Kind
from rpmbank.trace import Trace
from rpmbank.tracking.path import Guide, best_path
from rpmbank.tracking.pins import RIDGE_SLACK
from rpmbank.tracking.presence import SHORTEST_ROWS
from rpmbank.tracking.result import DOUBTFUL_MARGIN, Rival, spans_of
from rpmbank.tracking.salience import OTHERS, RATIOS, Salience, nearest_ratio
from rpmbank.tracking.search import RANGE_MARGIN, Lock, Search


@dataclass(frozen=True, eq=False)
class Settled:
    """A take's earlier trace at the multiple that all the takes agree on, and its rival."""

    trace: Trace
    rival: Rival


def lock_alone(search: Search, settled: Settled | None, *, loop: bool) -> Lock:
    """A `loop` may be as steady as a hum."""
    salience = search.salience(settled.trace.rpm if settled else ())
    salience = salience.without_hum() if loop else salience
    guide = free = Guide.none(len(salience.time_s))
    if settled:
        log_rpm = bridged(salience.time_s, settled.trace.time_s, np.log(settled.trace.rpm))
        guide = Guide.around(log_rpm, RIDGE_SLACK)
    elif search.rpm_range:
        guide = _within_range(salience, search.rpm_range)
    path = search.path(salience, guide)
    found = search.lock(salience, free, path.log_rpm)
    locked = found.locked
    proven_rows = np.count_nonzero(locked & ~found.doubtful & ~found.speech)
    if proven_rows < min(SHORTEST_ROWS, len(locked) / 2):
        raise RpmbankError(
            f"No engine is heard, only what seems {OTHERS[salience.others.sum(axis=0).argmax()]}.",
            remedy="Give a few seconds of a running engine, and check {cylinders} and "
            "{rpm_range}. For a steady loop, give its speed with {base_rpm}.",
        )
    rpm, ratio = np.where(locked, found.rpm, np.nan), search.by_row(path.rival - path.log_rpm)
    margin = search.by_row(path.margin.clip(max=1e6))
    rival = Rival(nearest_ratio(np.median(ratio[locked])), float(np.median(margin[locked])))
    if settled or search.pins:
        rival = settled.rival if settled else Rival()
        margin[:], ratio[:] = rival.margin, np.log(rival.ratio)
    doubtful = ndimage.grey_opening((margin < DOUBTFUL_MARGIN) & locked, SHORTEST_ROWS)
    engine = {"cylinders": search.cylinders, "strokes": search.strokes}
    findings = [Finding(Kind.SOUND_ALONE, engine)] + [Finding(Kind.SETTLED)] * bool(settled)
    if doubtful.any():
        other = nearest_ratio(np.median(ratio[doubtful]))
        low, high = search.rpm_range or (0, np.inf)
        if low < other * np.nanpercentile(rpm, 5) and other * np.nanpercentile(rpm, 95) < high:
            findings.append(_doubt(doubtful, rpm, other))
        else:  # The range that the user gave rules the rival out.
            doubtful[:] = False
    return replace(
        found,
        rpm=rpm,
        doubtful=doubtful | found.doubtful,
        findings=tuple(findings),
        rival=Rival() if search.rpm_range else rival,
    )


def _within_range(salience: Salience, rpm_range: tuple[float, float]) -> Guide:
    """Around the sound's own path at the multiple that the range holds, if it holds just one."""
    free = Guide.none(len(salience.time_s))
    path = best_path(salience, free).log_rpm
    heard = np.exp(path[salience.chance_near(path) > 0.5]) * RATIOS[:, None]
    inside = (heard * RANGE_MARGIN > rpm_range[0]) & (heard < rpm_range[1] * RANGE_MARGIN)
    fitting = RATIOS[inside.all(axis=1)]
    return Guide.around(path + np.log(fitting[0]), RIDGE_SLACK) if len(fitting) == 1 else free


def _doubt(doubtful: Array, rpm: Array, ratio: float) -> Finding:
    low, high = np.percentile(rpm[doubtful], [1, 99])
    figures = {"low": low, "high": high, "rival_low": low * ratio, "rival_high": high * ratio}
    return Finding(Kind.OCTAVE, figures, spans_of(doubtful))
