"""Fit one of the tracker's two networks, and write it into the package."""

import argparse
from functools import partial
from pathlib import Path

from fitting import corpus, multiples, recordings, scenes, training
from rpmbank.tracking import multiple, network

SIMULATED, REAL = range(23_000), range(10**6, 10**6 + 3000)  # the seeds of the scenes
STEPS = (11_000, 16_000)
REAL_SHARE = 0.2
ORDER_SCENES, ORDER_SCENES_PER_RECORDING = 3500, 30


def fit_speeds(folder):
    """The first round sees only simulated scenes, and labels the recordings for the second."""
    corpus.write(folder / "simulated", scenes.simulated, SIMULATED)
    simulated = training.load(folder / "simulated")
    fitted = training.fit([simulated], [1], STEPS[0])
    training.export(fitted, simulated[0], network.WEIGHTS)

    labelled = list(recordings.labelled_recordings().values())
    corpus.write(folder / "real", partial(recordings.real_scene, labelled), REAL)
    both = [simulated, training.load(folder / "real")]
    fitted = training.fit(both, [1 - REAL_SHARE, REAL_SHARE], STEPS[1], fitted)
    training.export(fitted, simulated[0], network.WEIGHTS)


def fit_orders():
    """Each real recording has the same share of the scenes, however long it is."""
    simulated = multiples.examples(scenes.simulated, SIMULATED[:ORDER_SCENES])
    real = []
    for index, one in enumerate(recordings.labelled_recordings().values()):
        seeds = REAL[index * ORDER_SCENES_PER_RECORDING :][:ORDER_SCENES_PER_RECORDING]
        real += multiples.examples(partial(recordings.real_scene, [one]), seeds)
    multiples.export(multiples.fit(simulated, real), simulated[0][0], multiple.WEIGHTS)


def main():
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    networks = parser.add_subparsers(dest="network", required=True)
    speeds = networks.add_parser("speeds", help="the speed network: an hour or more")
    speeds.add_argument("folder", type=Path, help="where to keep the scenes, which take 16 GB")
    networks.add_parser("orders", help="the order network: about ten minutes")
    options = parser.parse_args()
    if options.network == "speeds":
        fit_speeds(options.folder)
    else:
        fit_orders()


if __name__ == "__main__":
    main()
