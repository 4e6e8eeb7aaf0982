"""The sample-based half (Li, Wang and Li, section 2): the idle, resampled, through GLOLA."""

import numpy as np
from scipy.fft import next_fast_len

from rpmbank.arrays import Array
from rpmbank_player.engines.hybrid.glola import Glola
from rpmbank_player.engines.hybrid.mixer import add_orders, read_hop
from rpmbank_player.engines.hybrid.settings import HOP_S, HOPS_PER_FRAME, Settings
from rpmbank_player.engines.parts.copies import Detail, store
from rpmbank_player.engines.parts.waves import Wave
from rpmbank_player.interpolation import TAPS, taps_at
from rpmbank_player.runtime.core import library, pointer

REACH = TAPS // 2 + 4  # frames that the reader needs ahead of it, at about the stream's own speed


class Frames:
    """Makes the next hop while this one plays, so that the work is spread over the blocks."""

    def __init__(
        self, loop: Wave, settings: Settings, *, hop: int, rate_hz: int, seed: int
    ) -> None:
        self._overlaps = HOPS_PER_FRAME // settings.hops
        most = round(settings.most_rate_hz * HOP_S * settings.hops)
        self._glola = Glola(next_fast_len(min(hop, most), real=True), self._overlaps)
        self._speed, self._iterations = self._glola.hop / hop, settings.iterations
        self.rate_hz = rate_hz * self._speed
        self.bins_hz = np.fft.rfftfreq(self._glola.size, 1 / self.rate_hz)
        # When a frame starts and ends, from the moment at which it is begun.
        self.span_s = (self._glola.hop + REACH + np.array([0, self._glola.size])) / self.rate_hz
        self._wave = [table.tobytes() for table in reversed(store([loop], Detail()))]
        self._loop_cycles = round(loop.period_s)
        self._random = np.random.default_rng(seed)
        self._begun = self._shift = 0
        self._stream = np.zeros(2 * REACH + self._glola.hop, np.float32)
        self._taps = taps_at(REACH + np.arange(hop) * self._speed)

    def begin(
        self,
        cycles: float,
        cycle_hz: Array,
        *,
        level: float = 1.0,
        gains: Array | None = None,
        amplitudes: Array | None = None,
    ) -> None:
        """Start on a frame, at an angle and with a speed at each end.

        `level` is the idle's, `amplitudes` are those of orders to add to it, and `gains` filter
        the two, per bin.
        """
        # Read straight through, the loop would be heard to repeat. GLOLA hides the jumps.
        if self._begun % self._overlaps == 0:
            self._shift = int(self._random.integers(self._loop_cycles))
        self._begun += 1
        samples = np.zeros(self._glola.size, np.float32)
        first, last = (cycle_hz / self.rate_hz / self._loop_cycles).tolist()
        phase = (cycles + self._shift) / self._loop_cycles % 1
        library().add_wave(pointer(samples), len(samples), *self._wave, phase, first, last, level)
        if amplitudes is not None:
            steps = np.linspace(first, last, len(samples), endpoint=False) * self._loop_cycles
            add_orders(samples, cycles, steps, amplitudes, 0, len(samples))
        self._glola.begin(samples, gains)

    def work(self, share: float) -> None:
        """Iterate as far as is due when this share of the hop has been played."""
        self._glola.iterate(int(share * self._iterations))

    def finish(self, out: Array) -> None:
        """Fill `out` with the next hop, at the output's rate."""
        self._stream[: 2 * REACH] = self._stream[-2 * REACH :]
        self._stream[2 * REACH :] = self._glola.finish()
        read_hop(out, self._stream, *self._taps)
