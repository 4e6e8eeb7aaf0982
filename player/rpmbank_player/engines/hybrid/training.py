"""Train the network on a bank (Li, Wang and Li, section 4.3), or find it trained in the cache."""

import hashlib
from contextlib import suppress
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank import features
from rpmbank.bank.model import Bank
from rpmbank.cache import cache_folder
from rpmbank.errors import RpmbankError, warn
from rpmbank.progress import Progress, quiet
from rpmbank_player.engines.hybrid.examples import Examples, band_edges, examples_of
from rpmbank_player.engines.hybrid.network import HIDDEN, STEPS, Network, inputs_of, load_network
from rpmbank_player.engines.hybrid.settings import DEFAULT, PAPER, Settings
from rpmbank_player.engines.parts.banks import bank_gain

RECIPE = 6  # raise it with any change to training, so that cached weights are made again
BATCH_ROWS, LEARNING_RATE = 128, 0.001
BINS_PER_OCTAVE = 4  # of RPM, between which the rows are evened out: most of a recording is idle
# In a bank the pedal and the RPM's trend go together, but in a script they need not. So some rows
# get another's trend, which teaches that the pedal decides. A few get any pedal too, which teaches
# the usual sound at that RPM for wherever the bank has not been.
FOREIGN_SHARES = np.repeat([0.4, 0.08, 0.4, 0.08], STEPS)
EMPHASIS = 8.0  # with none, the firing order is fitted no closer than a hundred faint outputs
RPM_DETAIL = 3.0  # the RPM's spread as an input: at 1, a cabin's narrow booms are smoothed over
AVERAGED_EPOCHS = 4  # the last, over which the weights are averaged: Adam never comes to rest
# For RPM, pedal and their deltas: the noise added to each step, so that a logger's jitter is not
# taken for news, and the least spread that is scaled to 1, for a bank in which one never changes.
JITTER = np.repeat([0.01, 0.08, 0.4, 0.02], STEPS)
LEAST_SPREAD = np.repeat([0.1, 0.4, 2.0, 0.1], STEPS)


def trained(bank: Bank, settings: Settings, progress: Progress = quiet) -> Network:
    """The bank's network from the cache, where it is put on first use."""
    key = hashlib.sha256(repr((RECIPE, settings, bank.summary())).encode())
    for content in (bank.cycles, bank.sound.samples):
        key.update(np.ascontiguousarray(content).view(np.uint8).data)
    path = cache_folder() / "hybrid" / f"{key.hexdigest()[:32]}.npz"
    with suppress(RpmbankError, OSError):
        return load_network(path)
    network = train(bank, paper=settings.paper, progress=progress)
    try:
        network.save(path)
    except (RpmbankError, OSError):
        warn(f"{path.parent} cannot be written, so training will be repeated. Set RPMBANK_CACHE.")
    return network


def train(
    bank: Bank, *, paper: bool = False, epochs: int | None = None, progress: Progress = quiet
) -> Network:
    """The paper has a network for each harmonic; the default is one for all outputs."""
    settings = PAPER if paper else DEFAULT
    multiples, edges_hz = settings.multiples(bank.cylinders), band_edges(bank, settings.bands)
    curve = level_curve(bank)
    examples = examples_of(bank, multiples, edges_hz, progress)
    inputs, targets = _draw(examples, settings.rows, (float(curve[0, 0]), float(curve[0, -1])))
    bounds = [[values.min(axis=0), values.max(axis=0)] for values in (inputs, targets)]
    widths = np.concatenate([np.full(len(multiples), 0.5), np.diff(edges_hz)])
    emphasis = _emphasis(targets, widths)
    groups = np.split(targets * emphasis, len(multiples) if paper else 1, axis=1)
    *hidden, weights, biases = _fit(inputs, groups, epochs or settings.epochs, progress)
    layers = *hidden, *(last / emphasis.reshape(len(groups), 1, -1) for last in (weights, biases))
    numbers = (edges_hz[1:] + edges_hz[:-1]) / 2, curve, *bounds, *layers
    network = Network(
        np.array(bank.cylinders),
        np.array(bank.strokes),
        multiples,
        *(np.array(array, np.float32, order="C") for array in numbers),
    )
    return _as_loud(network, inputs, targets, widths)


def level_curve(bank: Bank) -> Array:
    """A row of RPMs, and a row of the RMS with which the bank is played at each."""
    rpm, level = features.level_curve(bank)
    return np.array([rpm, level * bank_gain(bank)], np.float32)


def _emphasis(targets: Array, widths: Array) -> Array:
    """What each output's error is multiplied by: the louder it is, the more it is heard."""
    powers = np.exp(2 * targets) * widths
    shares = np.mean(powers / powers.sum(axis=1, keepdims=True), axis=0)
    return 1 + EMPHASIS * np.sqrt(shares)


def _as_loud(network: Network, inputs: Array, targets: Array, widths: Array) -> Network:
    """A fit to logarithms is too quiet in sum. `widths` turn squared amplitudes into powers."""
    wanted, given = (np.exp(2 * logs) @ widths for logs in (targets, network.outputs(inputs)))
    lift = np.float32(np.log(wanted.sum() / given.sum()) / 2)
    return network._replace(
        biases_3=network.biases_3 + lift, output_bounds=network.output_bounds + lift
    )


def _draw(examples: Examples, count: int, rpm_range: tuple[float, float]) -> tuple[Array, Array]:
    random = np.random.default_rng(0)
    bins = (np.log2(examples.rpm[:, -1]) * BINS_PER_OCTAVE).astype(int)
    chances = np.bincount(bins)[bins] ** -0.5
    rows = random.choice(len(bins), count, p=chances / chances.sum())
    rpm, pedal = examples.rpm[rows], examples.pedal[rows]
    pedal[::3] = np.nan  # many scripts have no pedal, so the estimate must be learnt too
    own = inputs_of(rpm, pedal, rpm_range=rpm_range)
    trends = random.permutation(rpm / rpm[:, -1:]) ** random.random((count, 1))
    any_pedal = np.broadcast_to(random.random((count, 1)), pedal.shape)
    foreign = inputs_of(rpm[:, -1:] * trends, any_pedal, rpm_range=rpm_range)
    inputs = np.where(random.random((count, 1)) < FOREIGN_SHARES, foreign, own)
    return inputs, examples.targets[rows]


def _fit(inputs: Array, groups: list[Array], epochs: int, progress: Progress) -> list[Array]:
    """A network per group of targets, as the six arrays that end a `Network`."""
    from sklearn.neural_network import MLPRegressor  # Slow to import, and not needed to play.
    from threadpoolctl import threadpool_limits

    random = np.random.default_rng(0)
    middle, spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), LEAST_SPREAD)
    spread[:STEPS] /= RPM_DETAIL
    options = {"batch_size": BATCH_ROWS, "learning_rate_init": LEARNING_RATE, "random_state": 0}
    models = [
        MLPRegressor(hidden_layer_sizes=(HIDDEN, HIDDEN), solver="adam", **options) for _ in groups
    ]
    scales, late = [(middle, spread, targets.mean(axis=0)) for targets in groups], []
    with threadpool_limits(1):  # with matrices this small, threads only wait for each other
        for epoch in range(epochs):
            progress("training", epoch / epochs)
            jittered = inputs + JITTER * random.standard_normal(inputs.shape)
            scaled = ((jittered - middle) / spread).astype(np.float32)
            for model, targets in zip(models, groups, strict=True):
                model.partial_fit(scaled, np.squeeze(targets - targets.mean(axis=0)).astype("f4"))
            if epochs - epoch <= AVERAGED_EPOCHS:
                late.append([_layers(m, *scale) for m, scale in zip(models, scales, strict=True)])
    return [
        np.mean([[network[index] for network in networks] for networks in late], axis=0)
        for index in range(6)
    ]


def _layers(model: Any, middle: Array, spread: Array, usual: Array) -> list[Array]:
    """Weights and biases in turn, for inputs and targets as they were before their scaling."""
    (first, second, third), biases = model.coefs_, model.intercepts_
    rows = biases[0] - middle / spread @ first, biases[1], biases[2] + usual
    weights = first / spread[:, None], second, third
    return [np.array(a, ndmin=2) for pair in zip(weights, rows, strict=True) for a in pair]
