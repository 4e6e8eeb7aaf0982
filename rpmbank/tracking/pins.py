"""Lead a path through the corrections, and bend a trace to those that the sound denies."""

from collections.abc import Sequence

import numpy as np

from rpmbank.arrays import Array, runs
from rpmbank.labels import Correction
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.path import Guide
from rpmbank.tracking.result import ROWS_PER_S
from rpmbank.tracking.salience import RATIOS, Salience, nearest_ratio

RIDGE_SLACK = 0.05  # in log RPM: how far a click, or an earlier trace, may be off its ridge
PIN_SLACK, PIN_S = 0.008, 0.06
TOLERANCE = 0.02  # nearer than this, the sound is taken to be more exact than the pin
REACH_ROWS = 30  # each way, or as far as the next pin


def pinned(salience: Salience, path: Array, pins: Sequence[Correction]) -> Guide:
    """A guide through the pins. One on another ridge moves its whole unbroken stretch there."""
    guide, time_s = Guide.none(len(path)), salience.time_s
    unbroken = salience.running > 0.5
    nearest = np.abs(time_s[:, None] - [pin.time_s for pin in pins]).argmin(axis=1)
    for index, pin in enumerate(pins):
        frame = min(round(pin.time_s / FRAME_S), len(path) - 1)
        shift = np.log(pin.rpm) - path[frame]
        multiple = np.log(nearest_ratio(shift, RATIOS))
        for start, stop in runs(unbroken & (nearest == index)):
            if start <= frame < stop and abs(shift - multiple) < RIDGE_SLACK:
                guide.log_rpm[start:stop] = path[start:stop] + multiple
                guide.slack[start:stop] = RIDGE_SLACK
        if salience.score[frame, np.abs(salience.log_rpm - np.log(pin.rpm)) < TOLERANCE].any():
            near = np.abs(time_s - time_s[frame]) <= PIN_S
            guide.log_rpm[near], guide.slack[near] = path[near] + shift, PIN_SLACK
    return guide


def through_pins(rpm: Array, pins: Sequence[Correction]) -> tuple[Array, Array]:
    """The bent RPM, and the rows that moved."""
    rpm, moved = rpm.copy(), np.zeros(len(rpm), bool)
    rows = np.array([min(round(pin.time_s * ROWS_PER_S), len(rpm) - 1) for pin in pins])
    for row, pin in zip(rows, pins, strict=True):
        if abs(rpm[row] - pin.rpm) <= TOLERANCE * pin.rpm:
            continue
        reach = np.abs(rows[rows != row] - row).min(initial=REACH_ROWS)
        near = np.arange(max(row - reach + 1, 0), min(row + reach, len(rpm)))
        pull = np.cos(np.pi / 2 * (near - row) / reach) ** 2
        rpm[near] = np.nan_to_num(rpm[near] + pull * (pin.rpm - rpm[row]), nan=pin.rpm).clip(0)
        moved[near] = True
    return rpm, moved
