"""Run the fitted network, which says how likely each speed is in each frame of a sound."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound
from rpmbank.networks import open_network
from rpmbank.progress import Progress
from rpmbank.threads import side_by_side, thread_count
from rpmbank.tracking.combs import STEP
from rpmbank.tracking.features import (
    CELL,
    GRID_HZ,
    USUAL_COLUMNS,
    band_levels,
    by_speed,
    places,
    spacing_maps,
)
from rpmbank.tracking.levelling import levelled
from rpmbank.tracking.salience import OTHERS, Salience

WEIGHTS = Path(__file__).with_name("network.onnx")
REACH_FRAMES = 30  # how far the network looks each way
SURE_VOICE = 1.0  # as a logarithm of odds
CHUNK_FRAMES = 100  # keeps the working arrays in the processor's cache
PART_FRAMES = 7 * CHUNK_FRAMES


def measure_salience(
    sound: Sound, cylinders: int, strokes: int, rpms: tuple[float, float], progress: Progress
) -> Salience:
    """Over the usual speeds, and as far beyond them as `rpms` reach."""
    low, high = np.log(np.divide(rpms, 60 * GRID_HZ[0])) / STEP // CELL * CELL
    columns = range(int(min(low, USUAL_COLUMNS.start)), int(max(high + CELL, USUAL_COLUMNS.stop)))
    even, levels, network = levelled(sound), band_levels(sound), _network()
    count, where = len(levels), places(columns, cylinders, strokes)
    chances = np.empty((count, len(columns) + len(OTHERS)), np.float16)
    outputs, lines = (
        np.empty((3, count), np.float32),
        np.empty((count, len(GRID_HZ) // CELL), np.float16),
    )

    def shown(first: int, stop: int) -> tuple[Array, Array, Array]:
        maps, tops = spacing_maps(even, first, stop - first)
        speeds = by_speed(maps, columns, firings_per_turn=cylinders * 2 / strokes)
        frames = np.hstack([tops, levels[first:stop]], dtype=np.float32)[:, None]
        return speeds, frames, maps[:, :4, ::CELL].max(axis=1)

    def measure(own: range) -> None:
        first, stop = max(own.start - REACH_FRAMES, 0), min(own.stop + REACH_FRAMES, count)
        chunks = (
            shown(at, min(at + CHUNK_FRAMES, stop)) for at in range(first, stop, CHUNK_FRAMES)
        )
        speeds, frames, heard = map(np.concatenate, zip(*chunks, strict=True))
        inputs = {"speeds": speeds[None], "frames": frames[None], "places": where[None]}
        kept = slice(own.start - first, own.stop - first)
        logits, rest = (one[0, kept] for one in network.run(None, inputs))
        chances[own] = special.log_softmax(np.hstack([logits, rest[:, : len(OTHERS)]]), axis=1)
        outputs[:, own], lines[own] = rest[:, len(OTHERS) :].T, heard[kept]

    threads = thread_count()
    size = max(-(-count // (threads * -(-count // (threads * PART_FRAMES)))), CHUNK_FRAMES)
    parts = [range(first, min(first + size, count)) for first in range(0, count, size)]
    # The cores are filled by parts, which BLAS's own threads would only fight over.
    with threadpool_limits(1):
        for done in range(0, len(parts), threads):
            progress("finding the engine's orders", done / len(parts))
            side_by_side(measure, parts[done : done + threads])
    log_rpm, (voiced, step, spread) = np.log(60 * GRID_HZ[columns]), outputs
    return Salience(log_rpm, chances, CELL * step, np.exp(spread), voiced > SURE_VOICE, lines)


@cache
def _network() -> Any:
    return open_network(WEIGHTS)
