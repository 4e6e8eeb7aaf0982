"""The network (Li, Wang and Li, section 3): its inputs, its three products, and its file."""

import math
import zipfile
import zlib
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, atomic_file, existing_file
from rpmbank.jit import jit
from rpmbank.throttle import FULL_THROTTLE_RPM_PER_S, HOLDING_THROTTLE
from rpmbank_player.engines.hybrid.settings import HOP_S, MOST_MULTIPLES

# These loops do not allocate, so `_nrt=False` spares the counting of references.
_LEAN: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}
compiled, inner = jit(nogil=True, **_LEAN), njit(**_LEAN)

VERSION = 1
STEPS = 11
SLOPE_STEPS = 8  # over which the RPM's change is judged, to estimate a pedal
HISTORY = STEPS + 1 + SLOPE_STEPS
INPUTS, HIDDEN = 4 * STEPS, 128
GENTLE_RPM_PER_S = 500.0  # deltas count by difference under this, and by ratio over it
MAX_FILE_BYTES = 2**23  # unpacked: thirty times what is written


class Network(NamedTuple):
    """Several networks side by side, or one. The outputs are logarithms of amplitudes.

    First come those of `multiples`, then the noise's, per root Hz, at `bands_hz`.
    """

    cylinders: Array
    strokes: Array
    multiples: Array
    bands_hz: Array
    level_curve: Array  # the bank's RPMs, and the output's RMS at each
    input_bounds: Array  # what training saw: beyond that, a network says anything
    output_bounds: Array
    weights_1: Array  # (networks, inputs, outputs)
    biases_1: Array  # (networks, 1, outputs)
    weights_2: Array
    biases_2: Array
    weights_3: Array
    biases_3: Array

    @property
    def rpm_range(self) -> tuple[float, float]:
        return float(self.level_curve[0, 0]), float(self.level_curve[0, -1])

    @property
    def paper(self) -> bool:
        return not len(self.bands_hz)

    def outputs(self, inputs: Array) -> Array:
        """A row for each row of `inputs_of`."""
        outputs = np.empty((len(inputs), self.output_bounds.shape[1]), np.float32)
        _run(inputs, outputs, np.empty((3, HIDDEN), np.float32), *self[-8:])
        return outputs

    def save(self, path: PathLike) -> None:
        with atomic_file(path) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, version=VERSION, **self._asdict())


def inputs_of(rpm: Array, pedal: Array, *, rpm_range: tuple[float, float]) -> Array:
    """`STEPS` each of RPM, pedal and their deltas, from `HISTORY`. A NaN pedal is estimated."""
    inputs = np.empty((len(rpm), INPUTS), np.float32)
    _fill(inputs, np.ascontiguousarray(rpm), np.ascontiguousarray(pedal), *rpm_range)
    return inputs


@compiled
def _fill(inputs: Array, rpms: Array, pedals: Array, low_rpm: float, high_rpm: float) -> None:
    for row in range(len(inputs)):
        rpm, given, last = rpms[row], inputs[row], 0.0
        for step in range(-1, STEPS):
            at = SLOPE_STEPS + 1 + step
            pedal = pedals[row, at]
            if math.isnan(pedal):
                rpm_per_s = (rpm[at] - rpm[at - SLOPE_STEPS]) / (SLOPE_STEPS * HOP_S)
                revs = min(max((rpm[at] - low_rpm) / max(high_rpm - low_rpm, 1.0), 0.0), 1.0)
                pedal = HOLDING_THROTTLE * revs + rpm_per_s / FULL_THROTTLE_RPM_PER_S
                pedal = min(max(pedal, 0.0), 1.0)
            if step >= 0:
                change = (rpm[at] - rpm[at - 1]) / (HOP_S * GENTLE_RPM_PER_S)
                given[step], given[STEPS + step] = math.log1p(rpm[at]), pedal
                given[2 * STEPS + step], given[3 * STEPS + step] = math.asinh(change), pedal - last
            last = pedal


@compiled
def _run(
    inputs: Array, outputs: Array, room: Array, input_bounds: Array, output_bounds: Array,
    weights_1: Array, biases_1: Array, weights_2: Array, biases_2: Array, weights_3: Array,
    biases_3: Array,
) -> None:  # fmt: skip
    each = weights_3.shape[2]
    for row in range(len(inputs)):
        for k in range(INPUTS):
            room[0, k] = min(max(inputs[row, k], input_bounds[0, k]), input_bounds[1, k])
        for n in range(len(weights_1)):
            _layer(room[0], weights_1[n], biases_1[n, 0], room[1], -np.inf)
            _layer(room[1], weights_2[n], biases_2[n, 0], room[2], 0.0)
            _layer(room[2], weights_3[n], biases_3[n, 0], outputs[row, n * each :], 0.0)
        for k in range(outputs.shape[1]):
            outputs[row, k] = min(max(outputs[row, k], output_bounds[0, k]), output_bounds[1, k])


@inner
def _layer(given: Array, weights: Array, biases: Array, out: Array, threshold: float) -> None:
    """Inputs under the `threshold` count for nothing: at 0, that is the last layer's rectifier."""
    for k in range(len(biases)):
        out[k] = biases[k]
    for i in range(len(weights)):
        value, row = given[i], weights[i]
        if value > threshold:
            for k in range(len(row)):
                out[k] += value * row[k]


def load_network(path: PathLike) -> Network:
    """The file is untrusted: it holds numbers only, and their shapes and sizes are checked."""
    path = existing_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
                raise ValueError("too large")
            if int(_array(archive, "version")) > VERSION:
                raise RpmbankError(f"{path} is from a newer rpmbank. Upgrade, or train again.")
            network = Network(*(_array(archive, name) for name in Network._fields))
        _check(network)
    except (
        zipfile.BadZipFile, zlib.error, EOFError, LookupError, MemoryError, RuntimeError, TypeError,
        ValueError,
    ) as error:  # fmt: skip
        raise RpmbankError(
            f"{path} is not a file of weights, or is damaged. Make one with `rpmbank train`."
        ) from error
    return network


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
    whole = name in ("version", "cylinders", "strokes", "multiples")
    if array.dtype.kind != ("i" if whole else "f") or not np.all(np.abs(array) < 1e6):
        raise ValueError(f"{name} holds other numbers than it should")
    return array.astype(np.int64 if whole else np.float32, order="C")


def _check(network: Network) -> None:
    count, outputs = len(network.weights_1), len(network.multiples) + len(network.bands_hz)
    each = outputs // max(count, 1)
    shapes = [
        (), (), (len(network.multiples),), (len(network.bands_hz),),
        (2, network.level_curve.shape[1]), (2, INPUTS), (2, outputs),
        (count, INPUTS, HIDDEN), (count, 1, HIDDEN), (count, HIDDEN, HIDDEN), (count, 1, HIDDEN),
        (count, HIDDEN, each), (count, 1, each),
    ]  # fmt: skip
    if not (
        [array.shape for array in network] == shapes
        and each * count == outputs
        and 1 <= network.cylinders <= 32
        and network.strokes in (2, 4)
        and 1 <= network.multiples.min() <= network.multiples.max() <= MOST_MULTIPLES
        and network.level_curve.min() > 0
        and np.abs(network.output_bounds).max() < 40
    ):
        raise ValueError("its arrays do not fit together")
