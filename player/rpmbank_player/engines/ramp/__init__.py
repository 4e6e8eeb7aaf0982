"""`ramp`: the recording itself, piece by piece, joined in phase (Skoczylas, section 3.4).

The crank advances at the target RPM and the sound is read at that angle, so pitch is exact whatever
piece is playing. This package prepares a layer of cycles, and the core chooses and joins them.
"""

import math
from pathlib import Path

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank, as_bank
from rpmbank.bank.supply import ZONE_WIDTH
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import RECORDING_SUFFIXES
from rpmbank.limits import MAX_RPM
from rpmbank_player.controls import Controls
from rpmbank_player.engines.base import CoreEngine
from rpmbank_player.engines.ramp.beyond import highest_red_line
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
    red_line: float | None = None,
    needed_rpm: float = 0.0,
    size_mb: float | None = None,
    fresh_s: float = FRESH_S,
) -> CoreEngine:
    """Sound is synthesized up to `red_line`, or else up to `needed_rpm` as far as it can be.

    A hold plays nothing again within `fresh_s`.
    """
    if pace not in PACES:
        raise RpmbankError(f"There is no pace {pace!r}. Choose {' or '.join(PACES)}.")
    if isinstance(source, Path) and source.suffix.lower() in RECORDING_SUFFIXES:
        raise RpmbankError(
            f"{source} is not a bank, which is all that ramp plays. "
            "Make one with `rpmbank build`, or choose another --engine."
        )
    bank = as_bank(source)
    if red_line is not None and not bank.rpm_min < red_line <= highest_red_line(bank):
        raise RpmbankError(
            f"A red line of {red_line:,.0f} rpm does not fit this bank, which was recorded at "
            f"{bank.rpm_min:,.0f} to {bank.rpm_max:,.0f} rpm.",
            remedy=f"Set {{red_line}} to between {bank.rpm_min + 1:,.0f} and "
            f"{highest_red_line(bank):,.0f}.",
        )
    red_line = red_line or min(max(needed_rpm, bank.rpm_max), highest_red_line(bank))
    program = fitted(prepare(bank, fresh_s=fresh_s, red_line=red_line), size_mb)
    if red_line > bank.rpm_max * math.exp(ZONE_WIDTH / 2):
        warn(
            f"The sound from {bank.rpm_max:,.0f} to {red_line:,.0f} rpm is invented. It is "
            "synthesized from the highest speeds that were recorded."
        )
    if pace == "recorded":
        return PacedEngine(program, bank, rate_hz=rate_hz, seed=seed)
    return CoreEngine(program, rate_hz=rate_hz, seed=seed)
