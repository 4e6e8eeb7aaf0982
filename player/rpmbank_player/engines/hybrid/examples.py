"""What the network learns from: every 10 ms of a bank, the controls and how the engine sounded."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rpmbank.arrays import Array
from rpmbank.bank.cycles import STEPS
from rpmbank.bank.model import Bank
from rpmbank.progress import Progress
from rpmbank_player.engines.hybrid.network import HISTORY
from rpmbank_player.engines.hybrid.settings import HOP_S
from rpmbank_player.engines.parts.banks import bank_gain
from rpmbank_player.engines.parts.spectra import (
    AVERAGED_CYCLES,
    HANN_BINS,
    by_angle,
    known_pedals,
    spectra,
)

PIECE_CYCLES = 32  # analysed at once
MOST_PIECES = 128  # a few minutes of sound: a longer bank is sampled evenly over its RPM
SMOOTHING_CYCLES = 1.5  # Gaussian sigma: one spectrum of noise is as uncertain as it is large
RPM_SMOOTHING_S = 0.1  # Gaussian sigma: a network would know each moment by the tracker's jitter
LEAST_SHARE = 0.05  # of the noise at a multiple: what a line counts as that is lost in it
LEAST_POWER = 1e-17  # keeps the logarithm of an empty band within reach
LOWEST_HZ, TOP_HZ = 5.0, 20_000.0
BAND_KNEE_HZ = 100.0  # bands are about equal in Hz below this, and in octaves above


class Examples(NamedTuple):
    rpm: Array  # (steps, HISTORY)
    pedal: Array  # the same, NaN where it is not known
    targets: Array  # (steps, outputs of the network)


def band_edges(bank: Bank, count: int) -> Array:
    top_hz = min(TOP_HZ, bank.sound.rate_hz / 2)
    return np.geomspace(LOWEST_HZ + BAND_KNEE_HZ, top_hz + BAND_KNEE_HZ, count + 1) - BAND_KNEE_HZ


def examples_of(bank: Bank, multiples: Array, edges_hz: Array, progress: Progress) -> Examples:
    pieces = sorted(_pieces(bank), key=lambda piece: bank.rpm[piece[1]].mean())
    chosen = np.unique(np.linspace(0, len(pieces) - 1, MOST_PIECES).round().astype(int))
    hop, pedals, parts = HOP_S * bank.sound.rate_hz, known_pedals(bank), []
    for done, index in enumerate(chosen):
        progress("measuring the bank", done / len(chosen))
        run, piece = pieces[index]
        centres, measured = _measure(bank, piece, multiples, edges_hz)
        steps = np.arange(centres[0], centres[-1] + 1, hop)
        history = steps[:, None] + hop * np.arange(1 - HISTORY, 1)
        middles = bank.marks[run, STEPS // 2]
        smoothing = RPM_SMOOTHING_S / bank.cycle_s[piece].mean()
        rpm = np.interp(history, middles, gaussian_filter1d(bank.rpm[run], smoothing))
        pedal = np.interp(history, middles, pedals[run])
        targets = np.transpose([np.interp(steps, centres, column) for column in measured.T])
        parts.append((rpm, pedal, targets))
    rpm, pedal, targets = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Examples(rpm, pedal, np.log(targets * bank_gain(bank) ** 2 + LEAST_POWER) / 2)


def _pieces(bank: Bank) -> Iterator[tuple[slice, slice]]:
    """Each with its run. They overlap, so that every few cycles in a row are in one of them."""
    for start, stop in bank.runs:
        for first in range(start, max(stop - AVERAGED_CYCLES, start + 1), PIECE_CYCLES):
            yield (
                slice(start, stop),
                slice(first, min(first + PIECE_CYCLES + AVERAGED_CYCLES, stop)),
            )


def _measure(bank: Bank, piece: slice, multiples: Array, edges_hz: Array) -> tuple[Array, Array]:
    """For each few cycles: their middle, in frames; squared amplitudes; and power per Hz."""
    cycles = by_angle(bank, piece.start, piece.stop, least=2 * multiples.max() + 4)
    power = gaussian_filter1d(np.abs(spectra(cycles)) ** 2, SMOOTHING_CYCLES, axis=0)
    marks = bank.marks[piece]
    first, last = marks[: len(power), 0], marks[-len(power) :, -1]
    cycle_hz = min(len(marks), AVERAGED_CYCLES) * bank.sound.rate_hz / (last - first)

    bins = AVERAGED_CYCLES * multiples
    floor = np.sqrt(power[:, bins - 2] * power[:, bins + 2])
    lines = np.maximum(power[:, bins] - floor, LEAST_SHARE * floor)
    for offset in (-1, 0, 1):
        power[:, bins + offset] = floor
    # Summed from the top down, so that the treble is not lost in the rounding of the bass.
    above = np.cumsum(power[:, ::-1], axis=1)[:, ::-1] / (2 * HANN_BINS)
    lower_edges = (np.arange(power.shape[1]) - 0.5) / AVERAGED_CYCLES
    noise = [
        -np.diff(np.interp(edges_hz / hz, lower_edges, row)) / np.diff(edges_hz)
        for hz, row in zip(cycle_hz, above, strict=True)
    ]
    return (first + last) / 2, np.hstack([lines, np.maximum(noise, 0)])
