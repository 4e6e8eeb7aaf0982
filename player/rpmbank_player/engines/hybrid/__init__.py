"""`hybrid`: a second of idle, resampled, and a small network's amplitudes (Li, Wang and Li).

A frame lasts 100 ms, so what goes through GLOLA must be made for an RPM that is yet to come. With
the paper's settings everything does. By default the orders are added after it, at the crank's true
angle, and so follow any change at once.
"""

import math
from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.progress import Progress, quiet
from rpmbank_player.controls import Controls
from rpmbank_player.engines.base import Engine
from rpmbank_player.engines.hybrid.frames import Frames
from rpmbank_player.engines.hybrid.idle import idle_of
from rpmbank_player.engines.hybrid.mixer import add_orders, move_orders
from rpmbank_player.engines.hybrid.network import HISTORY, Network, inputs_of, load_network
from rpmbank_player.engines.hybrid.recorded import recorded_idle
from rpmbank_player.engines.hybrid.settings import DEFAULT, HOP_S, PAPER, Settings
from rpmbank_player.engines.hybrid.training import level_curve, trained
from rpmbank_player.engines.parts.sources import refuse_for_bank
from rpmbank_player.engines.parts.spectra import balance

TREND_STEPS = 5  # the RPM's trend is the median of this many deltas, so a step has none


class HybridEngine(Engine):
    """With no `network`, this is the paper's sample-based method alone."""

    def __init__(
        self,
        bank: Bank,
        network: Network | None,
        settings: Settings,
        *,
        rate_hz: int,
        seed: int,
        rpm_range: tuple[float, float] | None = None,
    ) -> None:
        super().__init__(
            rate_hz=rate_hz,
            channels=bank.sound.samples.shape[1],
            rpm_range=network.rpm_range if network else rpm_range,
            firings_per_turn=bank.firings_per_turn,
            turns_per_cycle=bank.turns_per_cycle,
        )
        self._network, self._paper = network, settings.paper
        self._multiples = network.multiples if network else settings.multiples(bank.cylinders)
        self._level_curve = network.level_curve if network else level_curve(bank)
        self._cycle_hz_per_rpm = 1 / (60 * bank.turns_per_cycle)
        idle = idle_of(bank, self._multiples, white=bool(network) and not settings.paper, seed=seed)
        self._orders = np.exp(1j * np.angle(idle.orders)) if network else idle.orders
        self._hop = round(HOP_S * rate_hz)
        self._made = np.zeros(settings.hops * self._hop, np.float32)  # up to the next frame
        self._frames = Frames(idle.rest, settings, hop=len(self._made), rate_hz=rate_hz, seed=seed)
        self._amplitudes = np.zeros((2, self._multiples.max()), np.complex128)
        self._history = np.full((2, HISTORY), np.nan)  # of RPM and pedal
        self._balance = balance(bank)
        self._cycles, self._played = 0.0, 0

    def _synthesize(self, controls: Controls, block: Array) -> None:
        hop, steps = self._hop, controls.rpm * (self._cycle_hz_per_rpm / self.rate_hz)
        amplitudes = self._amplitudes[:, :0] if self._paper else self._amplitudes
        start, mono = 0, np.empty(len(block), np.float32)
        while start < len(block):
            first, made = self._played % hop, self._played % len(self._made)
            if first == 0:
                throttle, load = controls.throttle[start], controls.load[start]
                self._step(controls.rpm[start], load if math.isnan(throttle) else throttle)
            stop = min(start + hop - first, len(block))
            part = mono[start:stop]
            part[:] = self._made[made : made + len(part)]
            self._cycles = add_orders(part, self._cycles, steps[start:stop], amplitudes, first, hop)
            self._frames.work((made + len(part)) / len(self._made))
            start, self._played = stop, self._played + len(part)
        np.multiply(mono[:, None], self._balance, out=block)

    def _step(self, rpm: float, pedal: float) -> None:
        """Set the orders on their way. If a frame is due, take up what was made, and begin it."""
        history, network = self._history, self._network
        history[:, :-1] = history[:, 1:]
        history[:, -1 if self._played else 0 :] = [[rpm], [pedal]]
        cycle_hz, count = rpm * self._cycle_hz_per_rpm, len(self._multiples)
        if network is None:
            sizes = np.full(count, np.interp(rpm, *self._level_curve))
        else:
            given = inputs_of(history[:1], history[1:], rpm_range=network.rpm_range)
            sizes = np.exp(network.outputs(given)[0])
        rate_hz = self._frames.rate_hz if self._paper else self.rate_hz
        wanted = sizes[:count] * self._orders
        move_orders(self._amplitudes, self._multiples, wanted, cycle_hz / rate_hz)
        if self._played % len(self._made):
            return
        self._frames.finish(self._made)
        if network is None or self._paper:
            level, gains = float(np.interp(rpm, *self._level_curve)), None
        else:  # the idle is white, at a power of 1 in each `cycle_hz`
            gains = np.interp(self._frames.bins_hz, network.bands_hz, sizes[count:], right=0)
            level = math.sqrt(cycle_hz)
        amplitudes = self._amplitudes if self._paper else None
        self._frames.begin(*self._ahead(cycle_hz), level=level, gains=gains, amplitudes=amplitudes)

    def _ahead(self, cycle_hz: float) -> tuple[float, Array]:
        """If the trend holds: the crank's angle as the frame starts, and its speed at each end."""
        recent = self._history[0, -TREND_STEPS - 1 :]
        delta = sorted(recent[1:] - recent[:-1])[TREND_STEPS // 2]
        span_s = self._frames.span_s
        ends_hz = np.maximum(cycle_hz + delta / HOP_S * self._cycle_hz_per_rpm * span_s, 0)
        return self._cycles + (cycle_hz + ends_hz[0]) / 2 * span_s[0], ends_hz


def create(
    source: Bank | Path,
    *,
    rate_hz: int,
    seed: int,
    base_rpm: float | None = None,
    paper: bool = False,
    weights: PathLike | None = None,
    network: bool = True,
    progress: Progress = quiet,
) -> HybridEngine:
    """`network=False` leaves the network out, as a recording with no `weights` must."""
    loaded = load_network(weights) if weights is not None and network else None
    if loaded and paper and not loaded.paper:
        raise RpmbankError(f"{weights} is not for --paper. Train with --paper, or leave it out.")
    settings = PAPER if paper or (loaded and loaded.paper) else DEFAULT
    cylinders, strokes = (int(loaded.cylinders), int(loaded.strokes)) if loaded else (4, 4)
    if not isinstance(source, Bank):
        idle = recorded_idle(source, base_rpm=base_rpm, cylinders=cylinders, strokes=strokes)
        return HybridEngine(idle, loaded, settings, rate_hz=rate_hz, seed=seed)
    refuse_for_bank(base_rpm=base_rpm)
    if loaded and (cylinders, strokes) != (source.cylinders, source.strokes):
        raise RpmbankError(
            f"{weights} is for a {cylinders}-cylinder {strokes}-stroke engine, which this bank is "
            "not. Train on this bank, or leave --weights out."
        )
    chosen = (loaded or trained(source, settings, progress)) if network else None
    rpm_range = source.rpm_min, source.rpm_max
    return HybridEngine(source, chosen, settings, rate_hz=rate_hz, seed=seed, rpm_range=rpm_range)
