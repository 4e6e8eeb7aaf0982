"""`ramp`: the recording itself, piece by piece, joined in phase (Skoczylas, section 3.4).

The crank advances at the target RPM and the sound is read at that angle, so pitch is exact whatever
piece is playing. `choice` decides which piece that is, and `mixer` plays and joins them.
"""

from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank, as_bank
from rpmbank.errors import RpmbankError
from rpmbank.files import RECORDING_SUFFIXES
from rpmbank_player.controls import Controls
from rpmbank_player.engines.base import Engine
from rpmbank_player.engines.ramp.material import prepare
from rpmbank_player.engines.ramp.mixer import mix, new_mixer
from rpmbank_player.engines.ramp.pace import Chaser

PACES = ("script", "recorded")
FRESH_S = 1.1  # a hold plays nothing again within this: the ear would hear the copy


class RampEngine(Engine):
    def __init__(
        self, bank: Bank, *, rate_hz: int, seed: int, pace: str = "script", fresh_s: float = FRESH_S
    ) -> None:
        super().__init__(
            rate_hz=rate_hz,
            channels=bank.sound.samples.shape[1],
            rpm_range=(bank.rpm_min, bank.rpm_max),
            firings_per_turn=bank.firings_per_turn,
        )
        self._material = prepare(bank, fresh_s=fresh_s)
        self._mixer = new_mixer(self._material, rate_hz=rate_hz, seed=seed, fresh_s=fresh_s)
        self._chaser = Chaser(bank, rate_hz=rate_hz, seed=seed) if pace == "recorded" else None

    @property
    def joins(self) -> int:
        """How many times the engine has moved to another piece."""
        return int(self._mixer["joins"][0])

    def _synthesize(self, controls: Controls, block: Array) -> None:
        rpm, throttle, load, _ = controls
        groups = np.empty(0, np.int64)
        if self._chaser:
            rpm, groups = self._chaser.chase(rpm, load)
        mix(block, rpm, throttle, load, groups, self._mixer, self._material)


def create(source: Bank | Path, *, rate_hz: int, seed: int, pace: str = "script") -> RampEngine:
    if pace not in PACES:
        raise RpmbankError(f"There is no pace {pace!r}. Choose {' or '.join(PACES)}.")
    if isinstance(source, Path) and source.suffix.lower() in RECORDING_SUFFIXES:
        raise RpmbankError(
            f"{source} is not a bank, which is all that ramp plays. "
            "Make one with `rpmbank build`, or choose another --engine."
        )
    return RampEngine(as_bank(source), rate_hz=rate_hz, seed=seed, pace=pace)
