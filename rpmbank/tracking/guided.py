"""Lock to an engine near what a display or a log shows."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from rpmbank.errors import RpmbankError
from rpmbank.findings import Finding, Kind
from rpmbank.progress import quiet
from rpmbank.tracking.cylinders import COUNTS, count_cylinders
from rpmbank.tracking.faults import level_db
from rpmbank.tracking.orders import rows_of
from rpmbank.tracking.path import best_path
from rpmbank.tracking.response import Response, describe, fit_response, guide_from, search_response
from rpmbank.tracking.result import ROWS_PER_S, RUNNING_RPM, spans_of
from rpmbank.tracking.rough import Readings, remedy
from rpmbank.tracking.salience import RATIOS, Salience
from rpmbank.tracking.search import Lock, Search

LEAST_LOCKED = 0.15  # of the time that the rough trace shows it running
LEAST_HEARD = {"display": 0.7, "log": 0.85}  # of the engine's sound, that must be at their speed
MOST_MISFIT = {"display": 0.09, "log": 0.04}  # which four readings in five must beat
LATEST_S = {"needle": 0.85, "bar": 0.85, "number": 2.0, "log": np.inf}  # twice what real ones trail
STOPPED_ROWS = 30  # a needle that drops to 0 more briefly is misread
STAND_IN_S = 0.3  # readings further apart than this cannot stand in for a lost lock
STAND_IN_STEP = 0.1  # nor can those whose steps are a greater share of them
EXCERPT_ROWS = 40 * ROWS_PER_S  # enough to line a log up and to count cylinders by


def lock_near(search: Search, readings: Readings) -> Lock:
    found, fits = _lock_near(search, readings)
    kind = readings.kind
    if fits and found.late_s > LATEST_S[kind]:
        raise RpmbankError(
            f"The {kind} seems {found.late_s:.1f} s late, which a real one is not. This looks like "
            "slow motion, whose sound is too low.",
            remedy="Use a video at normal speed. If it is one, and its sound is out of step, "
            f"keep the {kind}'s values with {{no_lock}}.",
        )
    if fits:
        return found
    counted = infer_cylinders(search, readings) or search.cylinders
    if counted != search.cylinders and _lock_near(replace(search, cylinders=counted), readings)[1]:
        figures = {"source": kind, "counted": counted, "given": search.cylinders}
        raise RpmbankError(Finding(Kind.MISCOUNTED, figures))
    if kind == "log":
        raise RpmbankError("The log does not fit the sound at any offset.", remedy=remedy(kind))
    raise RpmbankError(
        f"No engine is heard at the RPM that the {kind} shows.",
        remedy="Check the dial's labels and {cylinders}, and that the video is not in slow "
        f"motion; or keep the {kind}'s values with {{no_lock}}.",
    )


def miscounted(search: Search, readings: Readings, found: Lock) -> list[Finding]:
    """A warning if the orders at the locked speed are those of a multiple or a part of the count.

    Any other count would not have locked. A single or a twin may stress any order.
    """
    given, cycle_hz = search.cylinders, search.cycle_hz(found.rpm)
    counted = count_cylinders(search.sound, cycle_hz, found.locked, given) if given > 2 else None
    if counted is None or counted in (1, given) or max(counted, given) % min(counted, given):
        return []
    return [Finding(Kind.MISCOUNTED, {"source": readings.kind, "counted": counted, "given": given})]


def infer_cylinders(search: Search, readings: Readings) -> int | None:
    """Lock to the liveliest part at any count's multiple, and count. None if nothing tells."""
    whole = replace(search, cylinders=search.strokes // 2, pins=(), progress=quiet)
    rows = _liveliest(search)
    part = replace(whole, sound=rows_of(search.sound, rows), silent=search.silent[rows])
    earlier = replace(readings, time_s=readings.time_s - search.row_s[rows][0])
    found, fits = _lock_near(part, earlier, any_count=True)
    if not fits and len(part.silent) < len(search.silent):
        part, found = whole, _lock_near(whole, readings, any_count=True)[0]
    return count_cylinders(part.sound, part.cycle_hz(found.rpm), found.locked)


def keep_rough(search: Search, readings: Readings) -> Lock:
    """The readings as they are. A log must still be lined up, which takes a lock."""
    late_s = lock_near(search, readings).late_s if readings.kind == "log" else 0.0
    rpm = readings.at(search.row_s + late_s)
    if np.isnan(rpm).all():
        raise RpmbankError(
            f"The {readings.kind} is never read while there is sound.", remedy=remedy(readings.kind)
        )
    nowhere = np.zeros(len(rpm), bool)
    return Lock(rpm, np.zeros(len(rpm)), nowhere, nowhere, late_s, exact=False)


def _liveliest(search: Search) -> slice:
    """The rows of an excerpt around the loudest seconds, where the engine is likely to rev."""
    level = level_db(search.sound)
    start = int(ndimage.uniform_filter1d(level, 3 * ROWS_PER_S).argmax()) - EXCERPT_ROWS // 2
    start = max(min(start, len(search.silent) - EXCERPT_ROWS), 0)
    return slice(start, start + EXCERPT_ROWS)


def _lock_near(search: Search, readings: Readings, *, any_count: bool = False) -> tuple[Lock, bool]:
    """The lock, and whether the readings fit it well enough to believe."""
    salience, believed = search.salience(readings.rpm).without_hum(), RATIOS[:3]
    if any_count:
        salience, believed = _at_best_count(search, salience, readings), RATIOS
    response = _first_response(search, salience, readings)
    guide = guide_from(readings, response, salience.time_s)
    path = search.path(salience, guide).log_rpm
    found = search.lock(salience, guide, path)
    stopped = response.undo(readings, search.row_s) <= RUNNING_RPM
    locked = found.locked & ~ndimage.binary_opening(stopped, np.ones(STOPPED_ROWS))
    response, misfits = fit_response(readings, found.rpm, locked, response)
    shown = response.undo(readings, search.row_s)

    running = (shown > RUNNING_RPM) & ~search.silent
    near, anywhere = (
        search.by_row(chance)[running].sum()
        for chance in (salience.chance_near(path, believed), salience.running)
    )
    # A display is on the sound's own clock, so it needs less proof than a log.
    sort = "log" if readings.kind == "log" else "display"
    fits = (
        (locked & running).sum() > LEAST_LOCKED * running.sum()
        and near > LEAST_HEARD[sort] * anywhere
        and np.percentile(misfits, 80) < MOST_MISFIT[sort]
    )
    findings = [describe(readings, response, found.rpm[locked])] if fits else []
    unread = locked & np.isnan(shown)
    if unread.sum() >= ROWS_PER_S:
        figures = {"seconds": unread.sum() / ROWS_PER_S, "source": readings.kind}
        findings.append(Finding(Kind.UNREAD, figures, spans_of(unread)))
    coarse = readings.step_rpm > STAND_IN_STEP * shown
    unsure = (shown > RUNNING_RPM) & (search.silent | (readings.interval_s > STAND_IN_S) | coarse)
    rpm = np.where(locked, found.rpm, np.where(unsure, np.nan, shown))
    found = replace(found, rpm=rpm, locked=locked, late_s=response.late_s, findings=tuple(findings))
    return found, bool(fits)


def _first_response(search: Search, salience: Salience, readings: Readings) -> Response:
    """Found on a grid, and then fitted to the path that it leads to."""
    response = search_response(salience, readings)
    path = best_path(salience, guide_from(readings, response, salience.time_s)).log_rpm
    heard = search.by_row(salience.chance_near(path)) > 0.5
    return fit_response(readings, np.exp(search.by_row(path)), heard, response)[0]


def _at_best_count(search: Search, salience: Salience, readings: Readings) -> Salience:
    """At the count that fits best. Told too few cylinders, the network hears too high a speed."""
    counts = np.array([1, *COUNTS]) / search.cylinders
    response = search_response(replace(salience, ratios=counts), readings)
    shown = np.log(response.undo(readings, salience.time_s).clip(RUNNING_RPM))
    best = max(counts, key=lambda count: salience.chance_near(shown, count * RATIOS[:1]).sum())
    return replace(salience, log_rpm=salience.log_rpm - np.log(best))
