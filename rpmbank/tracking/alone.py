"""Lock to an engine of which nothing is known but its cylinders, or what other takes have shown."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, bridged
from rpmbank.errors import RpmbankError
from rpmbank.findings import Finding, Kind
from rpmbank.trace import Trace
from rpmbank.tracking.multiple import decide_multiple
from rpmbank.tracking.path import Guide, best_path
from rpmbank.tracking.pins import RIDGE_SLACK
from rpmbank.tracking.presence import SHORTEST_ROWS
from rpmbank.tracking.result import DOUBTFUL_MARGIN, Rival, spans_of
from rpmbank.tracking.salience import OTHERS, RATIOS, Salience, nearest_ratio
from rpmbank.tracking.search import Lock, Search


@dataclass(frozen=True, eq=False)
class Settled:
    """A take's earlier trace at the multiple that all the takes agree on, and its rival."""

    trace: Trace
    rival: Rival


def lock_alone(search: Search, settled: Settled | None, *, loop: bool) -> Lock:
    """Lock by the sound alone. A `loop` may be as steady as a hum."""
    salience = search.salience(settled.trace.rpm if settled else ())
    salience = salience.without_hum() if loop else salience
    if (told := _told_path(search, salience, settled)) is not None:
        found, rival = _lock_along(search, salience, told), settled.rival if settled else Rival()
        ratio, margin = (np.full(len(found.rpm), one) for one in (rival.ratio, rival.margin))
    else:
        found, ratio, margin = _lock_and_decide(search, salience)
        typical = np.median(np.log(ratio[found.locked])), np.median(margin[found.locked])
        rival = Rival(nearest_ratio(typical[0]), float(typical[1]))
    rpm = np.where(found.locked, found.rpm, np.nan)
    doubtful = ndimage.grey_opening((margin < DOUBTFUL_MARGIN) & found.locked, SHORTEST_ROWS)
    engine = {"cylinders": search.cylinders, "strokes": search.strokes}
    findings = [Finding(Kind.SOUND_ALONE, engine)] + [Finding(Kind.SETTLED)] * bool(settled)
    if doubtful.any():
        findings.append(_doubt(doubtful, rpm, nearest_ratio(np.median(np.log(ratio[doubtful])))))
    doubtful |= found.doubtful
    return replace(found, rpm=rpm, doubtful=doubtful, findings=tuple(findings), rival=rival)


def _lock_and_decide(search: Search, salience: Salience) -> tuple[Lock, Array, Array]:
    """The lock, and for each row its rival's ratio to it and the log odds against that rival."""
    free = Guide.none(len(salience.time_s))
    path = search.path(salience, free)
    found = _heard(salience, search.lock(salience, free, path.log_rpm))
    factor, rival, margin = decide_multiple(search, salience, path, found)
    if (factor != 1).any():
        found = _lock_along(search, salience, path.log_rpm + np.log(factor))
    return found, search.by_row(rival / factor), search.by_row(margin.clip(max=1e6))


def _told_path(search: Search, salience: Salience, settled: Settled | None) -> Array | None:
    """The log RPM in each frame, if other takes, a range or pins leave no multiple to decide."""
    if settled:
        return bridged(salience.time_s, settled.trace.time_s, np.log(settled.trace.rpm))
    if search.rpm_range:
        path = best_path(salience, Guide.none(len(salience.time_s))).log_rpm
        fitting = RATIOS[search.in_range(np.exp(path[salience.chance_near(path) > 0.5]), RATIOS)]
        if len(fitting) == 1:
            return path + np.log(fitting[0])
    if search.pins:  # They correct what the user saw, which was the trace without them.
        with suppress(RpmbankError):
            rpm = _lock_and_decide(replace(search, pins=()), salience)[0].rpm
            return np.interp(salience.time_s, search.row_s, np.log(rpm))
        return np.full(len(salience.time_s), np.nan)
    return None


def _lock_along(search: Search, salience: Salience, log_rpm: Array) -> Lock:
    """Lock to the ridge nearest to these speeds, unless a pin leads elsewhere."""
    path = search.path(salience, Guide.around(log_rpm, RIDGE_SLACK)).log_rpm
    return _heard(salience, search.lock(salience, Guide.none(len(path)), path))


def _heard(salience: Salience, found: Lock) -> Lock:
    """The lock itself, if an engine is plainly heard on some of it. Otherwise it is refused."""
    proven_rows = np.count_nonzero(found.locked & ~found.doubtful & ~found.speech)
    if proven_rows < min(SHORTEST_ROWS, len(found.locked) / 2):
        raise RpmbankError(
            f"No engine is heard, only what seems {OTHERS[salience.others.sum(axis=0).argmax()]}.",
            remedy="Give a few seconds of a running engine, and check {cylinders} and "
            "{rpm_range}. For a steady loop, give its speed with {base_rpm}.",
        )
    return found


def _doubt(doubtful: Array, rpm: Array, ratio: float) -> Finding:
    low, high = np.percentile(rpm[doubtful], [1, 99])
    figures = {"low": low, "high": high, "rival_low": low * ratio, "rival_high": high * ratio}
    return Finding(Kind.OCTAVE, figures, spans_of(doubtful))
