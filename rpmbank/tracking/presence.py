"""Decide in which rows the engine is heard on a path, and carry its speed across short gaps."""

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, runs

SURE_SHARE = 0.8  # of the chance of any speed, that must lie on the path for a row to be sure
FAINT_CHANCE = 0.005  # With clear orders, this is enough beside a reading or a surer moment.
IDLE_MARGIN = 1.3  # An idle is hardly faster than the slowest of the rest.
SHORTEST_ROWS = 25  # of a lock, a doubt or a word
BRIDGED_ROWS = 40  # A crank has too much inertia to go far in so short a break.
COASTING_ROWS = 150  # Crackle may hide the lines of a fall for this long.


def heard_rows(
    rpm: Array, chance: Array, running: Array, clear: Array, guided: Array
) -> tuple[Array, Array]:
    """The rows that have an RPM, and those of them that are sure.

    `chance` is that the engine is on the path, and `running` that it is heard at all. `clear`
    marks rows whose orders stand out, and `guided` those for which there is a reading.
    """
    faint = clear & (chance > FAINT_CHANCE)
    chance, running = (ndimage.uniform_filter1d(one, SHORTEST_ROWS) for one in (chance, running))
    likely, on_path = chance > 0.5, chance > SURE_SHARE * running
    # The network hears a second each way, so it may take a quiet idle for a hum. But an engine
    # does not stop without running down, so a faint idle counts if it joins a likely one.
    idles = guided | (rpm < IDLE_MARGIN * rpm[likely].min(initial=np.inf))
    faint = ndimage.grey_opening(faint & idles & on_path & ~likely, BRIDGED_ROWS)
    joined = ndimage.grey_closing(likely | faint, BRIDGED_ROWS)
    heard = ndimage.binary_propagation(likely | (faint & guided), mask=joined)
    return ndimage.grey_opening(heard, SHORTEST_ROWS), heard & on_path


def bridge_falls(rpm: Array, heard: Array, sure: Array, running: Array) -> None:
    """Where a running engine's lines are lost in a fall, draw it straight. Works in place.

    Friction slows a crank about evenly, while the path wanders on the resonances of the crackle.
    """
    for start, stop in runs(~sure):
        if start > 0 and stop < min(len(rpm), start + COASTING_ROWS):
            lost = not heard[start:stop].all() and running[start:stop].mean() > 0.5
            if lost and rpm[stop] < rpm[start - 1]:
                rpm[start:stop] = np.linspace(rpm[start - 1], rpm[stop], stop - start + 2)[1:-1]
                heard[start:stop] = True
