"""Fit the tracker's network, and write it into the package. It takes about an hour on two cores.

The first round sees only simulated scenes. Its network labels the real recordings for the second.
"""

import argparse
from functools import partial
from pathlib import Path

from fitting import corpus, recordings, scenes, training
from rpmbank.tracking import network

SIMULATED, REAL = range(23_000), range(10**6, 10**6 + 3000)  # the seeds of the scenes
STEPS = (11_000, 16_000)
REAL_SHARE = 0.2


def main():
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep the scenes, which take 16 GB")
    folder = parser.parse_args().folder
    corpus.write(folder / "simulated", scenes.simulated, SIMULATED)
    simulated = training.load(folder / "simulated")
    fitted = training.fit([simulated], [1], STEPS[0])
    training.export(fitted, simulated[0], network.WEIGHTS)

    labelled = list(recordings.labelled_recordings().values())
    corpus.write(folder / "real", partial(recordings.real_scene, labelled), REAL)
    both = [simulated, training.load(folder / "real")]
    fitted = training.fit(both, [1 - REAL_SHARE, REAL_SHARE], STEPS[1], fitted)
    training.export(fitted, simulated[0], network.WEIGHTS)


if __name__ == "__main__":
    main()
