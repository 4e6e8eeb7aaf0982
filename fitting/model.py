"""The network: convolutions over time and speed, beside others over time alone."""

import torch
from torch import nn
from torch.nn import functional as F

from rpmbank.tracking.features import CELL
from rpmbank.tracking.salience import OTHERS

WIDTH, FRAME_WIDTH = 32, 48
DILATIONS = ((1, 1, 1), (1, 3, 2), (2, 5, 4), (4, 2, 8), (8, 1, 12))  # in time, in cells, and alone


class Block(nn.Module):
    """Each frame learns the strongest of its speeds' features, and tells all the speeds."""

    def __init__(self, time, cells, alone):
        super().__init__()
        self.across = nn.Conv2d(WIDTH, WIDTH, 3, padding=(time, cells), dilation=(time, cells))
        self.up = nn.Conv2d(WIDTH, FRAME_WIDTH, 1)
        self.along = nn.Conv2d(FRAME_WIDTH, FRAME_WIDTH, (3, 1), padding=(alone, 0), dilation=alone)
        self.down = nn.Conv2d(FRAME_WIDTH, WIDTH, 1)

    def forward(self, speeds, frames):
        frames = frames + F.relu(self.along(frames + self.up(strongest(speeds)))) / 2
        return speeds + F.relu(self.across(speeds) + self.down(frames)), frames


def strongest(speeds):
    return (
        F.max_pool2d(speeds, (1, speeds.shape[3])) if speeds.requires_grad else speeds.amax(3, True)
    )


class Network(nn.Module):
    """Inputs and outputs are as `rpmbank.tracking.network` has them."""

    def __init__(self, channels, frame_channels, place_channels):
        super().__init__()
        self.speeds = nn.Conv2d(channels, WIDTH, 1)
        self.places = nn.Sequential(
            nn.Conv2d(place_channels, 64, 1), nn.ReLU(), nn.Conv2d(64, WIDTH, 1)
        )
        self.frames = nn.Conv2d(frame_channels, FRAME_WIDTH, (3, 1), padding=(1, 0))
        self.blocks = nn.ModuleList(Block(*dilations) for dilations in DILATIONS)
        self.speed_logits = nn.Conv2d(WIDTH, CELL, 1)
        self.frame_outputs = nn.Sequential(
            nn.Conv2d(FRAME_WIDTH + WIDTH, FRAME_WIDTH, (3, 1), padding=(1, 0)),
            nn.ReLU(),
            nn.Conv2d(FRAME_WIDTH, len(OTHERS) + 3, 1),
        )

    def forward(self, speeds, frames, places):
        speeds, frames, places = (one.permute(0, 3, 1, 2) for one in (speeds, frames, places))
        speeds, frames = F.relu(self.speeds(speeds) + self.places(places)), self.frames(frames)
        for block in self.blocks:
            speeds, frames = block(speeds, frames)
        logits = self.speed_logits(speeds).permute(0, 2, 3, 1).flatten(2)
        outputs = self.frame_outputs(torch.cat([frames, strongest(speeds)], 1))
        return 2 * logits, outputs[..., 0].transpose(1, 2)
