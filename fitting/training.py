"""Fit the network to a corpus, and write it as an ONNX file."""

import numpy as np
import torch
from torch.nn import functional as F

from fitting.corpus import FRAMES, PER_UNIT
from fitting.model import Network
from rpmbank.files import atomic_file
from rpmbank.tracking.combs import STEP
from rpmbank.tracking.features import GRID_HZ, USUAL_COLUMNS, by_speed, places
from rpmbank.tracking.salience import OTHERS

BATCH = 10
SHIFT = 8  # of speeds, by which a scene is moved up or down
TARGET_WIDTH = 0.8  # of speeds
LEARNING_RATE, MATRIX_RATE = 3e-3, 8e-3


def load(folder):
    examples = []
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            arrays = dict(file)
        examples += [
            dict(zip(arrays, one, strict=True)) for one in zip(*arrays.values(), strict=True)
        ]
    return examples


def batch_of(examples, random, frames=FRAMES):
    parts = []
    for one in examples:
        start, shift = random.integers(FRAMES - frames + 1), random.integers(-SHIFT, SHIFT + 1)
        own, (cylinders, strokes) = slice(start, start + frames), one["engine"]
        columns = range(USUAL_COLUMNS.start + shift, USUAL_COLUMNS.stop + shift)
        speeds = by_speed(one["maps"][own], columns, firings_per_turn=cylinders * 2 / strokes)
        rpm, other, speech = one["truth"][:, own]
        place = np.where(rpm < 0, np.nan, np.log(rpm.clip(1) / (60 * GRID_HZ[columns[0]])) / STEP)
        truth = np.float32([place, other, speech]).T
        parts.append(
            [speeds, one["frames"][own, None], places(USUAL_COLUMNS, cylinders, strokes), truth]
        )
    speeds, *rest = (torch.from_numpy(np.array(arrays)) for arrays in zip(*parts, strict=True))
    return speeds.bfloat16().div_(PER_UNIT), *(one.float() for one in rest)


def losses(network, speeds, frames, where, truth):
    """Of the speed or what else is heard, of the step since the frame before, and of speech."""
    with torch.autocast("cpu", torch.bfloat16):
        outputs = network(speeds, frames, where)
    logits, outputs = (one.float() for one in outputs)
    place, other, speech = truth.unbind(2)
    known, place = place.isfinite(), place.nan_to_num(-1e3)
    running = place >= 0
    apart = (torch.arange(logits.shape[2]) - place[..., None]) / TARGET_WIDTH
    target = (-(apart**2) / 2).softmax(2) * running[..., None]
    target = torch.cat([target, F.one_hot(other.long(), len(OTHERS)) * ~running[..., None]], 2)
    heard = torch.cat([logits, outputs[..., : len(OTHERS)]], 2).log_softmax(2)
    voiced, step, spread = outputs[..., len(OTHERS) :].unbind(2)
    off = (place.diff(dim=1) - 4 * step[:, 1:]).abs() + 0.3  # A path moves by whole speeds.
    stepping = (off * (-spread[:, 1:]).exp() + spread[:, 1:]) * running[:, 1:] * running[:, :-1]
    speaking = F.binary_cross_entropy_with_logits(voiced, speech)
    return torch.stack(
        [-((target * heard).sum(2) * known).mean(), stepping.mean(), speaking.mean()]
    )


class Muon(torch.optim.Optimizer):
    """Momentum whose steps are made orthogonal, which learns in far fewer of them than Adam."""

    def __init__(self, parameters, lr):
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self):
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            step = weight.grad.lerp(momentum.lerp_(weight.grad, 0.05), 0.95).reshape(
                len(weight), -1
            )
            step /= step.norm() + 1e-9
            for _ in range(5):
                square = step @ step.T
                step = 3.4445 * step + (-4.775 * square + 2.0315 * square @ square) @ step
            weight.mul_(1 - 0.02 * group["lr"]).sub_(step.view(weight.shape), alpha=group["lr"])


def fit(corpora, shares, steps, network=None):
    """Each batch draws on the corpora by these shares."""
    random = np.random.default_rng(steps)
    torch.manual_seed(0)
    sizes = (one.shape[3] for one in batch_of(corpora[0][:1], random)[:3])
    network = (network or Network(*sizes)).requires_grad_().to(memory_format=torch.channels_last)
    inner = {one for one in network.parameters() if one.ndim > 1 and len(one) >= 32}
    optimizers = [
        Muon([one for one in network.parameters() if one in inner], MATRIX_RATE),
        torch.optim.Adam([one for one in network.parameters() if one not in inner], LEARNING_RATE),
    ]

    def pace(step):
        return min((step + 1) / 50, 1, 1.5 * (1 - step / steps) + 0.01)

    schedules, recent = [torch.optim.lr_scheduler.LambdaLR(one, pace) for one in optimizers], []
    for step in range(steps):
        chosen = (corpora[index] for index in random.choice(len(corpora), BATCH, p=shares))
        examples = [corpus[random.integers(len(corpus))] for corpus in chosen]
        batch = batch_of(examples, random, 16 if step % 8 == 7 else 56)
        recent.append(losses(network, *batch))
        network.zero_grad()
        (recent[-1] @ torch.tensor([1, 0.3, 1])).backward()
        recent[-1] = recent[-1].detach()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3)
        for one in (*optimizers, *schedules):
            one.step()
        if len(recent) == 200:
            print(
                f"step {step + 1}: losses", torch.stack(recent).mean(0).numpy().round(3), flush=True
            )
            recent = []
    return network


def export(network, example, path):
    inputs = tuple(one.float() for one in batch_of([example], np.random.default_rng(0))[:3])
    axes = {"speeds": {1: "time", 2: "cells"}, "frames": {1: "time"}, "places": {2: "cells"}}
    network = network.requires_grad_(False).to(memory_format=torch.contiguous_format)
    with atomic_file(path) as draft:
        torch.onnx.export(
            network,
            inputs,
            draft,
            input_names=list(axes),
            output_names=["logits", "outputs"],
            dynamic_axes=axes,
            dynamo=False,
        )
