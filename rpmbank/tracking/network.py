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
CHUNK_FRAMES = 80  # keeps the working arrays in the processor's cache
RUN_FRAMES = 160  # at once through the network, which takes 0.2 MB for each
PART_FRAMES = 10 * RUN_FRAMES  # for a thread, between reports of progress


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

    def shown(chunk: range) -> tuple[Array, Array, Array]:
        maps, tops = spacing_maps(even, chunk.start, len(chunk))
        speeds = by_speed(maps, columns, firings_per_turn=cylinders * 2 / strokes)
        frames = np.hstack([tops, levels[chunk]], dtype=np.float32)[:, None]
        return speeds, frames, maps[:, :4, ::CELL].max(axis=1)

    def measure(part: range) -> None:
        start, end = max(part.start - REACH_FRAMES, 0), min(part.stop + REACH_FRAMES, count)
        seen: list[Array] = []  # what is shown of the frames from `start` on
        for own in _cut(part, RUN_FRAMES):
            first, stop = max(own.start - REACH_FRAMES, 0), min(own.stop + REACH_FRAMES, end)
            fresh = _cut(range(start + (len(seen[0]) if seen else 0), stop), CHUNK_FRAMES)
            pieces = [[one[first - start :] for one in seen]] * bool(seen) + [
                shown(c) for c in fresh
            ]
            seen, start = [np.concatenate(ones) for ones in zip(*pieces, strict=True)], first
            inputs = {"speeds": seen[0][None], "frames": seen[1][None], "places": where[None]}
            kept = slice(own.start - first, own.stop - first)
            logits, rest = (one[0, kept] for one in network.run(None, inputs))
            chances[own] = special.log_softmax(np.hstack([logits, rest[:, : len(OTHERS)]]), axis=1)
            outputs[:, own], lines[own] = rest[:, len(OTHERS) :].T, seen[2][kept]

    threads = thread_count()
    rounds = -(-count // (threads * PART_FRAMES))
    parts = _cut(range(count), max(-(-count // (threads * rounds)), RUN_FRAMES))
    # The cores are filled by parts, which BLAS's own threads would only fight over.
    with threadpool_limits(1):
        for done in range(0, len(parts), threads):
            progress("finding the engine's orders", done / len(parts))
            side_by_side(measure, parts[done : done + threads])
    log_rpm, (voiced, step, spread) = np.log(60 * GRID_HZ[columns]), outputs
    return Salience(log_rpm, chances, CELL * step, np.exp(spread), voiced > SURE_VOICE, lines)


def _cut(frames: range, size: int) -> list[range]:
    return [frames[first : first + size] for first in range(0, len(frames), size)]


@cache
def _network() -> Any:
    return open_network(WEIGHTS)
