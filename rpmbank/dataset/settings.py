"""What a dataset holds of each take. An update keeps these choices unless it is given others."""

from dataclasses import dataclass

from rpmbank.errors import RpmbankError
from rpmbank.limits import MAX_RATE_HZ, MIN_RATE_HZ, check_range

SPLITS = ("train", "validation", "test")
SHORTEST_CLIP_S = 0.25  # about two cycles at idle
LONGEST_CLIP_S = 600.0


@dataclass(frozen=True)
class Settings:
    """Clips last at most `length_s`, or exactly `window_s` if that is given.

    `rate_hz` and `channels` are None until the first export takes the highest of its takes.
    """

    length_s: float = 2.0
    window_s: float | None = None
    rate_hz: int | None = None
    channels: int | None = None
    whole: bool = False
    video: bool = False
    images: bool = False
    frames: bool = False
    reviewed_only: bool = False

    def __post_init__(self) -> None:
        lengths = ("length", self.length_s, 2 * SHORTEST_CLIP_S), ("window", self.window_s, 0.1)
        for option, length_s, least_s in lengths:
            if length_s is not None and not least_s <= length_s <= LONGEST_CLIP_S:
                raise RpmbankError(
                    f"A clip cannot last {length_s:g} s.",
                    remedy=f"Set {{{option}}} from {least_s:g} to {LONGEST_CLIP_S:g}.",
                )
        if self.rate_hz is not None:
            check_range("rate", self.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)

    @property
    def has_pictures(self) -> bool:
        return self.video or self.images or self.frames
