"""The sample loops: the orders at the crank's angle, and GLOLA's stream at the output's rate."""

import math

import numpy as np

from rpmbank.arrays import Array
from rpmbank.jit import jit

FOLLOWING = 0.5  # the share of the way to its new value that an amplitude goes in a hop
FADED = (0.4, 0.47)  # shares of the rate between which an order fades out


@jit(nogil=True)
def add_orders(
    out: Array, cycles: float, steps: Array, amplitudes: Array, first: int, hop: int
) -> float:
    """Add multiples 1, 2 and so on of the cycle's rate, and give the angle that the crank reaches.

    `steps` are in cycles. Over a hop, of which `out` starts at sample `first`, the complex
    `amplitudes` go from their first row to their second.
    """
    # Each order's phasor is the last one's, turned once more. Samples go side by side in vectors.
    turn_re, turn_im, re, im, share = np.empty((5, len(out)), np.float32)
    for i in range(len(out)):
        angle = np.float32(2 * math.pi * (cycles - np.rint(cycles)))
        turn_re[i], turn_im[i], share[i] = math.cos(angle), math.sin(angle), (first + i) / hop
        re[i], im[i] = turn_re[i], turn_im[i]
        cycles += steps[i]
    for k in range(amplitudes.shape[1]):
        before = np.complex64(amplitudes[0, k])
        change = np.complex64(amplitudes[1, k]) - before
        for i in range(len(out)):
            a, b, t = re[i], im[i], share[i]
            out[i] += (before.real + t * change.real) * a - (before.imag + t * change.imag) * b
            re[i], im[i] = a * turn_re[i] - b * turn_im[i], a * turn_im[i] + b * turn_re[i]
    return cycles


@jit(nogil=True)
def move_orders(
    amplitudes: Array, multiples: Array, wanted: Array, cycles_per_sample: float
) -> None:
    """Set where the amplitudes go in this hop: toward those `wanted`, unless they would alias."""
    amplitudes[0] = amplitudes[1]
    for k, multiple in enumerate(multiples):
        heard = min(max((FADED[1] - multiple * cycles_per_sample) / (FADED[1] - FADED[0]), 0), 1)
        last = amplitudes[0, multiple - 1]
        moved = last + FOLLOWING * (heard * wanted[k] - last)
        is_faint = abs(moved.real) + abs(moved.imag) < 1e-12  # Denormal numbers are slow.
        amplitudes[1, multiple - 1] = 0 if is_faint else moved


@jit(nogil=True, fastmath=True)
def read_hop(out: Array, stream: Array, firsts: Array, weights: Array) -> None:
    for i in range(len(out)):
        samples, row, total = stream[firsts[i] :], weights[i], np.float32(0)
        for k in range(len(row)):
            total += samples[k] * row[k]
        out[i] = total
