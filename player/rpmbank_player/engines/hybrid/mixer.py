"""The sample loops: the orders at the crank's angle, and GLOLA's stream at the output's rate."""

import cmath
import math

from rpmbank.arrays import Array
from rpmbank.jit import jit
from rpmbank_player.interpolation import kernel_for, read


@jit(nogil=True)
def add_orders(
    out: Array, cycles: float, steps: Array, amplitudes: Array, first: int, hop: int
) -> float:
    """Add multiples 1, 2 and so on of the cycle's rate, and give the angle that the crank reaches.

    `steps` are in cycles. Over a hop, of which `out` starts at sample `first`, the complex
    `amplitudes` go from their first row to their second.
    """
    for i in range(len(out)):
        turn, before, after = cmath.exp(2j * math.pi * (cycles % 1)), 0j, 0j
        for k in range(amplitudes.shape[1] - 1, -1, -1):
            before, after = (before + amplitudes[0, k]) * turn, (after + amplitudes[1, k]) * turn
        out[i] += before.real + (after.real - before.real) * (first + i) / hop
        cycles += steps[i]
    return cycles


@jit(nogil=True, fastmath=True)
def read_hop(
    out: Array, stream: Array, start: int, speed: float, kernels: Array, layout: Array
) -> None:
    kernel = kernel_for(speed, layout)
    for i in range(len(out)):
        out[i] = read(stream, 0, start + i * speed, kernels, kernel)
