"""Fit the order network, which tells from an order spectrum which multiple is the speed."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

from fitting.chance import RATE_HZ, ROW_S, ROWS_PER_S, Chance
from rpmbank.arrays import bridged
from rpmbank.files import atomic_file
from rpmbank.media.sound import Sound
from rpmbank.tracking.levelling import levelled
from rpmbank.tracking.order_spectrum import order_features
from rpmbank.tracking.orders import rows_of
from rpmbank.tracking.refine import refine
from rpmbank.tracking.salience import RATIOS

WIDTH, BATCH, STEPS = 24, 64, 3000
EXCERPTS = 4  # of each scene
PATH_MULTIPLES = {1: 5, 2: 2, 1 / 2: 1.5, 3 / 2: 0.5, 2 / 3: 0.5}  # true speed over the path's


def examples(make_scene, seeds):
    """The features of some excerpts of each scene, each with the index of its true multiple."""
    return [example for seed in seeds for example in _excerpts(make_scene, Chance(seed))]


def _excerpts(make_scene, chance):
    """The path starts a little off and at any multiple, and is refined as the tracker does it."""
    scene = make_scene(chance)
    running, ratio = scene.rpm > 400, chance.pick(PATH_MULTIPLES)
    if running.sum() < ROWS_PER_S:
        return []
    rpm = bridged(ROW_S, ROW_S, np.where(running, scene.rpm, np.nan))
    rpm *= 1 + chance.scale(0.001, 0.01) * chance.wander(0.08)
    sound = Sound(scene.samples[:, None], RATE_HZ)
    cycle_hz, even = refine(sound, rpm / (30 * scene.strokes * ratio))[0], levelled(sound)
    found = []
    for _ in range(EXCERPTS):
        length = min(round(chance.scale(0.7, 16) * ROWS_PER_S), len(rpm))
        start = chance.integers(len(rpm) - length + 1)
        rows = slice(start, start + length)
        if running[rows].mean() > 0.5:
            engine = scene.cylinders, scene.strokes
            features = order_features(rows_of(even, rows), cycle_hz[rows], running[rows], *engine)
            found.append((features.astype(np.float16), int(np.abs(RATIOS - ratio).argmin())))
    return found


class OrderNetwork(nn.Module):
    """Weighs each harmonic alike, and pools them into one score for each multiple."""

    def __init__(self, channels):
        super().__init__()
        self.harmonic = nn.Sequential(
            nn.Linear(channels, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU()
        )
        self.pooled = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))

    def forward(self, features):
        each = self.harmonic(features)
        return self.pooled(torch.cat([each.mean(-2), each.amax(-2)], -1))[..., 0].log_softmax(-1)


def fit(*corpora):
    """Each batch draws on the corpora in equal parts."""
    torch.manual_seed(0)
    corpora = [
        [torch.from_numpy(np.array(part)) for part in zip(*one, strict=True)] for one in corpora
    ]
    network = OrderNetwork(corpora[0][0].shape[-1])
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 1e-2, total_steps=STEPS)
    for _ in range(STEPS):
        optimizer.zero_grad()
        for features, truths in corpora:
            chosen = torch.randint(len(truths), (BATCH // len(corpora),))
            F.nll_loss(network(features[chosen].float()), truths[chosen]).backward()
        optimizer.step()
        schedule.step()
    return network.requires_grad_(False)


def export(network, features, path):
    with atomic_file(path) as draft:
        inputs = (torch.from_numpy(features).float(),)
        torch.onnx.export(network, inputs, draft, input_names=["features"], dynamo=False)
