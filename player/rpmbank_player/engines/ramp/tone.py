"""How a bank should sound at each RPM. Whatever piece plays is brought to that.

So the level and the treble go smoothly from one piece to the next, and from shut to open, also
where the bank has sound of one kind only. One table goes by effort. The other, for when no pedal is
known, goes by how the RPM moves, and sounds as the recording did wherever that moved alike.
"""

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.effort import Efforts, full_load, guessed_effort
from rpmbank.bank.model import Bank
from rpmbank_player.engines.ramp.pieces import slope_of

BY_EFFORT, BY_MOTION = 0, 1
TONE_STEP, TONE_COLUMNS = 0.02, 9  # rows lie this far apart in log RPM; columns go from 0 to 1
LEVEL_WIDTH, FIRING_WIDTH, FINE_WIDTH = 0.09, 0.04, 0.015  # Gaussian sigmas in log RPM,
EFFORT_WIDTH, MOTION_WIDTH = 0.14, 0.15  # and across the columns
TAIL, TAIL_WIDTH = 1e-4, 0.1  # by which the nearest sound reaches into a hole
DWELL_S = 1.5  # a row with more sound than this counts no more among its neighbours
FINE_S = 0.25  # with more sound than this close by, a boom is told from chance
TELLING_S = 0.15  # with less of a motion than this, the effort that it suggests has more to say
LEAST_LEVEL_GAIN, LEAST_TREBLE_GAIN = 0.25, 0.65  # from shut to open, at every RPM
OVERRUN_SHARE = 0.7  # of what that lacks is taken from the one, and the rest given to the other
AGREEMENT = (0.3, 0.7)  # of cycles on the phase of the firing order: from noise to a true tone
_COLUMNS = np.linspace(0, 1, TONE_COLUMNS)

TONE = np.dtype(
    [
        ("level", "f4"),  # the log level of all but the firing order
        ("treble", "f4"),
        ("firing", "c8"),  # the amplitude and phase of the firing order, as far as it is steadied
        ("steadying", "f4"),  # the share of a piece's own that gives way to it
        ("effort", "f4"),
    ]
)


def tone_tables(
    bank: Bank, efforts: Efforts, *, level: Array, firing: Array, motion: Array, load: float
) -> Array:
    """(table, row from the bank's lowest RPM, column), from these values of each cycle."""
    row = np.rint(np.log(bank.rpm / bank.rpm_min) / TONE_STEP).astype(int)
    weight = bank.cycle_s * (0.1 + bank.cycles["confidence"]) ** 2
    cell = 3 * row + np.rint(2 * efforts.effort).astype(int)
    weight /= 1 + np.bincount(cell, weight)[cell] / DWELL_S

    change = _COLUMNS[:, None] - efforts.effort
    louder, brighter = change * efforts.level_gain, change * efforts.treble_gain
    near = weight * _kernel(np.abs(change) / EFFORT_WIDTH, 1)
    driven, _ = _table(
        row, near, level + louder, efforts.treble + brighter, firing * np.exp(louder)
    )
    heard, driven["effort"] = driven["level"].copy(), _COLUMNS
    driven["level"] = _rising(heard, LEAST_LEVEL_GAIN)
    driven["treble"] = _rising(driven["treble"], LEAST_TREBLE_GAIN)
    driven["firing"] *= np.exp(driven["level"] - heard)

    near = weight * _kernel(np.abs(_COLUMNS[:, None] - motion) / MOTION_WIDTH, 1)
    near *= np.where(bank.cycles["load"] == load, 1, TAIL)
    moved, seconds = _table(row, near, level, efforts.treble, firing)
    moved["effort"] = _mean(row, near, efforts.effort, LEVEL_WIDTH)[0]
    rows = np.arange(len(moved))[:, None]
    rpm = bank.rpm_min * np.exp(rows * TONE_STEP)
    guess = guessed_effort(bank, rpm, slope_of(_COLUMNS), load / full_load(bank))
    lower, part = np.divmod(np.minimum(guess, 0.999) * (TONE_COLUMNS - 1), 1)
    below, above = driven[rows, lower.astype(int)], driven[rows, lower.astype(int) + 1]
    for name in TONE.names or ():
        guessed = below[name] + part * (above[name] - below[name])
        moved[name] += (guessed - moved[name]) / (1 + (seconds / TELLING_S) ** 2)
    return np.stack([driven, moved])


def extended(tones: Array, log_ratio: float, trends: Array) -> Array:
    """The tables with rows for so much more log RPM, in which `beyond.trends` go on."""
    rises = TONE_STEP * np.arange(1, log_ratio / TONE_STEP)[:, None]
    above = tones[:, -1:].repeat(len(rises), axis=1)
    above["level"] += trends[0] * rises
    above["treble"] += trends.sum() * rises
    # No recording says how strong the firing order is there, so the made sound keeps its own.
    above["steadying"] *= np.exp(-rises / FIRING_WIDTH)
    above["firing"] *= np.exp(-rises / FIRING_WIDTH)
    return np.concatenate([tones, above], axis=1)


def _table(
    row: Array, near: Array, level: Array, treble: Array, firing: Array
) -> tuple[Array, Array]:
    """The means under weights of shape (columns, cycles), and the seconds of sound in each."""
    table = np.zeros((row.max() + 2, TONE_COLUMNS), TONE)
    table["level"], seconds = _mean(row, near, level, LEVEL_WIDTH)
    table["treble"] = _mean(row, near, treble, LEVEL_WIDTH)[0]
    real, imaginary, strength = (
        _mean(row, near, part, FIRING_WIDTH)[0] for part in (firing.real, firing.imag, abs(firing))
    )
    table["steadying"] = np.interp(
        np.hypot(real, imaginary) / (strength + 1e-30), AGREEMENT, (0, 1)
    )
    table["firing"] = table["steadying"] * strength * np.exp(1j * np.arctan2(imaginary, real))
    return table, seconds


def _mean(row: Array, near: Array, values: Array, width: float) -> tuple[Array, Array]:
    rows = np.arange(row.max() + 2)
    sums = np.array(
        [[np.bincount(row, one, len(rows)) for one in x] for x in (near * values, near)]
    )
    apart = np.abs(rows[:, None] - rows) * TONE_STEP
    total, seconds = sums @ _kernel(apart / width, TAIL_WIDTH / width)
    fine_total, fine_s = sums @ np.exp(-((apart / FINE_WIDTH) ** 2) / 2)
    share = fine_s / (fine_s**2 + FINE_S**2)
    return (total / seconds * (1 - share * fine_s) + share * fine_total).T, seconds.T


def _kernel(sigmas: Array, tail_sigmas: float) -> Array:
    return np.exp(-(sigmas**2) / 2) + TAIL * np.exp(-sigmas / tail_sigmas)


def _rising(levels: Array, least_gain: float) -> Array:
    levels = np.sort(levels, axis=1)
    lacking = np.maximum(least_gain - np.ptp(levels, axis=1, keepdims=True), 0)
    return levels + lacking * (_COLUMNS - OVERRUN_SHARE)
