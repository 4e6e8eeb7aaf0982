"""Bring a sound to an even level, with its pops held down.

Otherwise the loudest moment in a window speaks for all of it: the top of a blip, or a bang.
"""

import numpy as np
from scipy import ndimage

from rpmbank.media.sound import Sound
from rpmbank.tracking.orders import blocks, row_count
from rpmbank.tracking.result import ROWS_PER_S

CELLS_PER_ROW = 2
LEVELLING_ROWS = 5.0  # a Gaussian sigma
POP_POWER, POP_HOLD = 2.0, 0.7  # over this much of the usual power, the gain falls as this power
DEEPEST = 1e-4  # of the power in the seconds around: silence is not raised to the engine's level
AROUND_ROWS = 500


def levelled(sound: Sound) -> Sound:
    rows = row_count(sound)
    even = np.empty_like(sound.samples)
    per_row = sound.rate_hz // ROWS_PER_S
    cell = per_row // CELLS_PER_ROW
    for piece, span, own in blocks(sound, rows):
        samples = piece.samples[:, 0]
        treble = np.diff(samples, prepend=samples[:1])  # throttle brightens more than it booms
        treble = np.pad(treble, (0, (span.stop - span.start) * per_row - len(treble)), "reflect")
        power = np.square(treble).reshape(-1, cell).mean(axis=1, dtype=np.float64)
        around = np.abs(ndimage.uniform_filter1d(power, AROUND_ROWS * CELLS_PER_ROW))
        power = ndimage.gaussian_filter1d(power, 1) + DEEPEST * around + 1e-16
        usual = np.exp(ndimage.gaussian_filter1d(np.log(power), LEVELLING_ROWS * CELLS_PER_ROW))
        gain = usual**-0.5 * np.minimum(POP_POWER * usual / power, 1) ** POP_HOLD
        kept = np.arange(own.start * per_row, min(own.stop * per_row, len(samples)))
        gain = np.interp(kept, (np.arange(len(gain)) + 0.5) * cell, gain)
        even[span.start * per_row + kept, 0] = samples[kept] * gain
    return Sound(even, sound.rate_hz)
