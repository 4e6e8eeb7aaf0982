"""Banks of a simulated engine, cut at its true crank angle, so that no tracker is involved."""

from functools import cache

import numpy as np

from rpmbank.building.cut import cut
from rpmbank.synthetic.engine import engine_sound, script_turns
from rpmbank.trace import Trace
from rpmbank.tracking.result import ROWS_PER_S, Status, Track

DRIVE = Trace(
    time_s=[0, 2, 2.1, 6, 6.1, 7.5, 7.6, 11, 12],
    rpm=[850, 850, 870, 5900, 6000, 6000, 5950, 850, 850],
    throttle=[0, 0, 0.9, 0.9, 0.35, 0.35, 0, 0, 0],
)


def exact_track(script, *, cylinders=4, strokes=4):
    time_s = np.arange(int(script.duration_s * ROWS_PER_S)) / ROWS_PER_S
    trace = Trace(time_s, np.interp(time_s, script.time_s, script.rpm), np.ones(len(time_s)))
    return Track(
        trace, script_turns(script, time_s), strokes, cylinders, np.full(len(time_s), Status.LOCKED)
    )


@cache
def simulated_bank(script=DRIVE, *, rate_hz=24_000, cylinders=4, strokes=4, load=None, seed=0):
    sound = engine_sound(script, rate_hz=rate_hz, cylinders=cylinders, strokes=strokes, seed=seed)
    track = exact_track(script, cylinders=cylinders, strokes=strokes)
    return cut(sound, track, name="simulated", load=load)
