"""Choose the RPMs at which loops are made."""

import math
from collections.abc import Sequence

from rpmbank.errors import RpmbankError, warn
from rpmbank.limits import MAX_RPM
from rpmbank_player.engines.base import AUDIBLE_RPM
from rpmbank_player.rendering import RANGE_SLACK
from rpmbank_player.runtime.program import USUAL_RPM_RANGE

STEP_RPM = 500
ROUND_RPM = 50  # the lowest and the highest loop are at multiples of this
CROWDED = 0.35  # of a step: an end of the range this near a step needs no loop of its own
SEMITONE = 0.06  # unless it is this share of itself away, as an idle often is
MOST_STEPS = 200


def rpm_steps(
    rpm_range: tuple[float, float] | None, *, rpms: Sequence[int] | None, step_rpm: int
) -> list[int]:
    """Rising: `rpms` if given, else the multiples of the step and the ends of the range."""
    low, high = rpm_range or USUAL_RPM_RANGE
    roots = sorted({round(rpm) for rpm in rpms}) if rpms else _spread(low, high, step_rpm)
    if roots[0] < AUDIBLE_RPM or roots[-1] > MAX_RPM:
        raise RpmbankError(f"A loop's RPM must lie from {AUDIBLE_RPM:.0f} to {MAX_RPM:,.0f}.")
    if len(roots) > MOST_STEPS:
        raise RpmbankError(
            f"That makes {len(roots):,} steps, of at most {MOST_STEPS}.",
            remedy="Make {step} larger.",
        )
    if rpm_range and (roots[0] < low * (1 - RANGE_SLACK) or roots[-1] > high * (1 + RANGE_SLACK)):
        warn(
            f"some loops are outside the sound's range of {low:,.0f} to "
            f"{high:,.0f} rpm; the nearest sound is resampled."
        )
    return roots


def _spread(rpm_min: float, rpm_max: float, step_rpm: int) -> list[int]:
    if step_rpm < 1:
        raise RpmbankError(
            f"A step of {step_rpm} rpm leads nowhere.", remedy="Set {step} to 500 or so."
        )
    low = math.ceil(max(rpm_min, AUDIBLE_RPM) / ROUND_RPM) * ROUND_RPM
    high = math.floor(rpm_max / ROUND_RPM) * ROUND_RPM
    steps = list(range(math.ceil(low / step_rpm) * step_rpm, high + 1, step_rpm))
    if not steps and high - low < CROWDED * step_rpm:  # a bank of one speed, such as idle
        return [round((rpm_min + rpm_max) / 2)]

    def least(end: int) -> float:
        return min(CROWDED * step_rpm, SEMITONE * end)

    ends = [end for end in (low, high) if all(abs(end - s) >= least(end) for s in steps)]
    return sorted([*steps, *ends])
