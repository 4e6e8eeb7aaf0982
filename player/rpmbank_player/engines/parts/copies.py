"""Store cyclic waves so that the core can read them at any speed without aliasing.

A wave is stored as copies with fewer and fewer partials, and the speed picks the fullest that stay
under half the rate. That only works on a cycle, but costs a fraction of a sinc at any speed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from rpmbank.arrays import Array
from rpmbank_player.engines.parts.waves import Wave
from rpmbank_player.runtime.program import quantized, record

POINTS_PER_CYCLE = 8  # of the highest partial: a cubic B-spline's images are then 67 dB down
LEAST_POINTS = 256
NOISY_PARTIALS = 4096  # a copy with more is of noise or a long sound, which hides its images

COPY = record("first points", "scale")
STORED = record("first_copy copies", "top_partial copies_per_octave")


class Detail(NamedTuple):
    """How finely waves are stored. Only an export asks for less."""

    noisy_points_per_cycle: int = POINTS_PER_CYCLE
    copies_per_octave: int = 3  # partials are then whole up to 0.31 of the rate, and gone at 0.5
    band_share: float = 1.0  # of a noisy wave's partials


def store(waves: Sequence[Wave], detail: Detail) -> tuple[Array, Array, Array]:
    """A `STORED` per wave, which is a slice of the `COPY`s, which are slices of the points."""
    copies: list[tuple[int, int, float]] = []
    stored, tables, length = [], [np.zeros(0, "<i2")], 0
    for wave in waves:
        present = np.flatnonzero(wave.partials) + 1
        if len(present) > NOISY_PARTIALS:
            present = present[: int(detail.band_share * len(present))]
        top, first, kept = int(present.max(initial=1)), len(copies), 0
        while True:
            octaves = (len(copies) - first) / detail.copies_per_octave
            if not len(present := present[present <= top * 2**-octaves]):
                break
            if present[-1] != kept:
                kept = present[-1]
                is_noisy = len(present) > NOISY_PARTIALS
                per_cycle = detail.noisy_points_per_cycle if is_noisy else POINTS_PER_CYCLE
                points, scale = quantized(_spline_points(wave.partials[:kept], per_cycle))
                tables.append(points)
                length += len(points)
            copies.append((length - len(points), len(points) - 4, scale))
        stored.append((first, len(copies) - first, top, detail.copies_per_octave))
    return np.array(stored, STORED), np.array(copies, COPY), np.concatenate(tables)


def _spline_points(partials: Array, per_cycle: int) -> Array:
    """Points whose B-spline is the wave, with the ends repeated so that no index needs wrapping."""
    size = fft.next_fast_len(max(per_cycle * len(partials), LEAST_POINTS), real=True)
    droop = np.sinc(np.arange(1, len(partials) + 1) / size) ** 4
    spectrum = np.concatenate([[0], partials * (size / 2) / droop]).astype(np.complex64)
    return np.pad(fft.irfft(spectrum, size), (1, 3), "wrap")
