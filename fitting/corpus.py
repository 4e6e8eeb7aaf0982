"""Write scenes to disk as the network is shown them."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.chance import RATE_HZ, ROWS_PER_S, Chance
from rpmbank.media.sound import Sound
from rpmbank.tracking.features import band_levels, spacing_maps
from rpmbank.tracking.levelling import levelled
from rpmbank.tracking.looks import FRAME_S

FRAMES = 72  # of each scene. Many short scenes teach more than a few long ones.
PER_UNIT = 40  # Maps are kept as bytes.
PER_FILE = 250


def example(make_scene, seed):
    chance = Chance(seed)
    scene = make_scene(chance)
    sound = Sound(scene.samples[:, None], RATE_HZ)
    levels = band_levels(sound)
    first = int(np.clip(chance.integers(-15, len(levels) - FRAMES + 15), 0, len(levels) - FRAMES))
    maps, tops = spacing_maps(levelled(sound), first, FRAMES)
    rows = (first + np.arange(FRAMES)) * round(FRAME_S * ROWS_PER_S)
    return {
        "maps": np.rint(maps * PER_UNIT).astype(np.int8),
        "frames": np.hstack([tops, levels[first : first + FRAMES]]).astype(np.float16),
        "engine": np.array([scene.cylinders, scene.strokes]),
        "truth": np.array([scene.rpm[rows], scene.other[rows], scene.speech[rows]], np.float32),
    }


def write(folder, make_scene, seeds):
    """Files that are there already are kept, so that an interrupted run can go on."""
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        list(pool.map(partial(_write_file, folder, make_scene), seeds[::PER_FILE]))


def _write_file(folder, make_scene, first):
    if not (path := folder / f"{first}.npz").exists():
        with threadpool_limits(1):
            examples = [example(make_scene, first + index) for index in range(PER_FILE)]
        with path.with_suffix(".part").open("wb") as file:
            np.savez(file, **{key: [one[key] for one in examples] for key in examples[0]})
        path.with_suffix(".part").rename(path)
