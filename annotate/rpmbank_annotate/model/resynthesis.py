"""A take as its bank plays it, to hear beside the recording."""

import numpy as np

from rpmbank.arrays import rms
from rpmbank.bank.model import Bank
from rpmbank.errors import collected_warnings
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress
from rpmbank.trace import Trace
from rpmbank_player.engines import open_engine
from rpmbank_player.engines.base import CEILING
from rpmbank_player.rendering import render


def resynthesis(
    bank: Bank, engine: str, trace: Trace, recorded: Sound, progress: Progress
) -> Sound:
    """Mono, on the recording's clock and as loud as it, since the louder would seem the better."""
    player = open_engine(bank, engine, progress=progress)
    with collected_warnings():  # That a take leaves the bank's range in places is no news.
        samples = render(player, trace, progress=progress).mean(axis=1, keepdims=True)
    gain = rms(recorded.samples) / (rms(samples) or 1)
    samples *= np.float32(min(gain, CEILING / np.abs(samples).max(initial=1e-9)))
    return Sound(samples, player.rate_hz)
