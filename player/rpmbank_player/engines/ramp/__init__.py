"""`ramp`: the recording itself, piece by piece, joined in phase (Skoczylas, section 3.4).

The crank advances at the target RPM and the sound is read at that angle, so pitch is exact whatever
piece is playing. This package prepares a layer of cycles, and the core chooses and joins them.
"""

from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank, as_bank
from rpmbank.errors import RpmbankError
from rpmbank.files import RECORDING_SUFFIXES
from rpmbank.limits import MAX_RPM
from rpmbank_player.controls import Controls
from rpmbank_player.engines.base import CoreEngine
from rpmbank_player.engines.ramp.budget import fitted
from rpmbank_player.engines.ramp.material import prepare
from rpmbank_player.engines.ramp.pace import Chaser
from rpmbank_player.engines.ramp.tuning import FRESH_S

PACES = ("script", "recorded")


class PacedEngine(CoreEngine):
    """Tells the core the RPM that the recording would have reached, and the group to play."""

    def __init__(self, program: bytes, bank: Bank, *, rate_hz: int, seed: int) -> None:
        super().__init__(program, rate_hz=rate_hz, seed=seed)
        self._chaser = Chaser(bank, rate_hz=rate_hz / self.voice.tick_frames, seed=seed)

    def _synthesize(self, controls: Controls, block: Array) -> None:
        wanted = np.nan_to_num(controls.rpm).clip(0, MAX_RPM)
        rpm, groups = self._chaser.chase(wanted, np.clip(controls.load, 0, 1))
        self.voice.follow(block, np.column_stack([rpm, *controls[1:], groups]))


def create(
    source: Bank | Path,
    *,
    rate_hz: int,
    seed: int,
    pace: str = "script",
    size_mb: float | None = None,
    fresh_s: float = FRESH_S,
) -> CoreEngine:
    """A hold plays nothing again within `fresh_s`."""
    if pace not in PACES:
        raise RpmbankError(f"There is no pace {pace!r}. Choose {' or '.join(PACES)}.")
    if isinstance(source, Path) and source.suffix.lower() in RECORDING_SUFFIXES:
        raise RpmbankError(
            f"{source} is not a bank, which is all that ramp plays. "
            "Make one with `rpmbank build`, or choose another --engine."
        )
    bank = as_bank(source)
    program = fitted(prepare(bank, fresh_s=fresh_s), size_mb)
    if pace == "recorded":
        return PacedEngine(program, bank, rate_hz=rate_hz, seed=seed)
    return CoreEngine(program, rate_hz=rate_hz, seed=seed)
