"""Lock to a steady loop whose speed is stated, by an option or by its file's name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rpmbank.findings import Finding, Kind
from rpmbank.tracking.path import Guide, best_path
from rpmbank.tracking.salience import Salience
from rpmbank.tracking.search import Lock, Search

NAME_SLACK = 0.06  # in log RPM: names are rounded, and loops wander
NAME_SHARE, NAME_SCORE = 0.6, 4.5  # of the best path's score, and the least, that bear a name out
BASE_SLACK = 0.02  # nearer than this, the sound is taken to be more exact than the option
LOCKED_SHARE = 0.6


def lock_stated(search: Search, base_rpm: float) -> Lock:
    """The sound's own speed where that agrees, and else exactly `base_rpm`."""
    found = _near(search, search.salience([base_rpm]), base_rpm)[0]
    heard_rpm = float(np.median(found.rpm))
    if found.locked.mean() > LOCKED_SHARE and abs(heard_rpm / base_rpm - 1) < BASE_SLACK:
        return _throughout(
            search, found, Finding(Kind.STATED, {"rpm": base_rpm, "heard_rpm": heard_rpm})
        )
    nowhere = np.zeros(len(found.rpm), bool)
    flat = Lock(np.full(len(nowhere), base_rpm), 0.0 * nowhere, nowhere, nowhere, exact=False)
    return _throughout(search, flat, Finding(Kind.STATED_UNHEARD, {"rpm": base_rpm}))


def lock_named(search: Search, named_rpms: Sequence[float]) -> Lock | None:
    """At the one of these speeds that the sound bears out from end to end, if there is one."""
    salience = search.salience(named_rpms)
    best = salience.along(best_path(salience, Guide.none(len(salience.score)))).mean()
    tried = [(*_near(search, salience, rpm), rpm) for rpm in named_rpms]
    found, score, rpm = max(tried, key=lambda one: one[1])
    heard_rpm = float(np.median(found.rpm))
    if score < max(NAME_SCORE, NAME_SHARE * best) or abs(np.log(heard_rpm / rpm)) > NAME_SLACK:
        return None
    return _throughout(search, found, Finding(Kind.NAMED, {"rpm": rpm, "heard_rpm": heard_rpm}))


def _near(search: Search, salience: Salience, rpm: float) -> tuple[Lock, float]:
    """The lock near a speed, and the score that its path earns in the worse of its halves."""
    guide = Guide.around(np.full(len(salience.score), np.log(rpm)), NAME_SLACK / 1.5)
    path = best_path(salience, guide)
    score = min(half.mean() for half in np.array_split(salience.along(path), 2))
    return search.lock(salience, guide, path), float(score)


def _throughout(search: Search, found: Lock, finding: Finding) -> Lock:
    return replace(
        found,
        rpm=np.where(search.silent, np.nan, found.rpm),
        locked=~search.silent,
        findings=(finding,),
    )
