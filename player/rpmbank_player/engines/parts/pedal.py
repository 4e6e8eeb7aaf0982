"""How hard an engine works where the controls do not say, for compiled code."""

import math

from rpmbank.bank.features import FULL_THROTTLE_RPM_PER_S, HOLDING_THROTTLE
from rpmbank_player.compiling import inlined

USUAL_RPM_RANGE = (800.0, 6500.0)  # where revs are low and high, for a source with no range
SHELF_HZ = 800.0  # the treble, which a throttle brightens, starts about here


def shelf_share(rate_hz: int) -> float:
    """The share of the way to each sample that a one-pole filter at `SHELF_HZ` goes."""
    return -math.expm1(-2 * math.pi * min(SHELF_HZ / rate_hz, 0.1))


@inlined
def revs_of(rpm: float, low_rpm: float, high_rpm: float) -> float:
    """From 0 at the bottom of the range to 1 at its top."""
    return min(max((rpm - low_rpm) / max(high_rpm - low_rpm, 1.0), 0.0), 1.0)


@inlined
def estimated_pedal(revs: float, rpm_per_s: float) -> float:
    """`effort.guessed_effort` for one moment, with no load."""
    return min(max(HOLDING_THROTTLE * revs + rpm_per_s / FULL_THROTTLE_RPM_PER_S, 0.0), 1.0)
