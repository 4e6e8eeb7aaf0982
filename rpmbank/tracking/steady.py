"""Lock to a steady loop whose speed is stated, by an option or by its file's name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rpmbank.findings import Finding, Kind
from rpmbank.tracking.path import Guide, best_path
from rpmbank.tracking.salience import RATIOS, Salience
from rpmbank.tracking.search import Lock, Search

NAME_SLACK = 0.06  # in log RPM: names are rounded, and loops wander
NAME_CHANCE = 0.01  # the least that the sound must give to the multiple that a name says
MOST_ASTRAY_FRAMES = 5  # A take that leaves its speed for longer is no loop.
BASE_SLACK = 0.02  # nearer than this, the sound is taken to be more exact than the option
LOCKED_SHARE = 0.8  # of a loop, from end to end, that must be heard at its speed


def lock_stated(search: Search, base_rpm: float) -> Lock:
    """The sound's own speed where that agrees, and else exactly `base_rpm`."""
    found = _near(search, search.salience([base_rpm]).without_hum(), base_rpm)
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
    salience = search.salience(named_rpms).without_hum()
    free = best_path(salience, Guide.none(len(salience.time_s))).log_rpm
    heard, middle = salience.chance_near(free) > 0.5, float(np.median(free))
    astray = heard & (np.abs(free - middle) > NAME_SLACK)
    if astray.sum() > MOST_ASTRAY_FRAMES or heard.mean() < LOCKED_SHARE:
        return None
    # A name may choose among the multiples that the sound leaves open, and no more.
    chances = [salience.chance_near(free, np.array([ratio])).mean() for ratio in RATIOS]
    borne_out = [
        (chance, rpm)
        for rpm in named_rpms
        for ratio, chance in zip(RATIOS, chances, strict=True)
        if abs(np.log(rpm / ratio) - middle) < NAME_SLACK and chance > NAME_CHANCE
    ]
    if not borne_out:
        return None
    found = _near(search, salience, rpm := max(borne_out)[1])
    figures = {"rpm": rpm, "heard_rpm": float(np.median(found.rpm))}
    return _throughout(search, found, Finding(Kind.NAMED, figures))


def _near(search: Search, salience: Salience, rpm: float) -> Lock:
    guide = Guide.around(np.full(len(salience.time_s), np.log(rpm)), NAME_SLACK / 1.5)
    return search.lock(salience, guide, best_path(salience, guide).log_rpm)


def _throughout(search: Search, found: Lock, finding: Finding) -> Lock:
    return replace(
        found,
        rpm=np.where(search.silent, np.nan, found.rpm),
        locked=~search.silent,
        doubtful=False,
        foreign=False,
        findings=(finding,),
    )
