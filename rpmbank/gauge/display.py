"""What a kind of display must do to be read. The kinds are listed in `displays`.

Every kind tells its reading as an angle: a dial that of its needle, the others that of a needle
which showed the same. So one check over time, one correction and one drawing serve them all.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from numpy.typing import ArrayLike

from rpmbank.arrays import Array
from rpmbank.gauge.stabilizing.flow import Sighting
from rpmbank.gauge.stabilizing.view import Landmarks, Picture, Size, View
from rpmbank.labels import Labels
from rpmbank.media.video import Video
from rpmbank.progress import Progress
from rpmbank.trace import Source

MIN_CONFIDENCE = 0.3  # below it a frame is left empty


@dataclass(frozen=True, eq=False)
class Followed:
    """A video that has been gone through once. `homography` is NaN where the display was lost."""

    video: Video
    reference: Picture
    time_s: Array
    homography: Array
    progress: Progress


@dataclass(frozen=True, eq=False)
class Shown:
    """A row per frame, before the checks over time."""

    angle_deg: Array
    confidence: Array
    needle_xy: Array
    """(frames, 2, 2): the line that marks the reading, in the reference frame's pixels."""
    display: "Display"
    """With what the video has added to the labels."""


class Meter(ABC):
    """Reads one video, and may learn the display's look as it goes."""

    @abstractmethod
    def add(self, sightings: list[Sighting | None]) -> None:
        """The next batch of frames."""

    @abstractmethod
    def finish(self, followed: Followed) -> Shown: ...


class Display(ABC):
    """A labelled display. Points are in the reference frame's pixels."""

    name: ClassVar[str]
    """In labels."""
    source: ClassVar[Source]
    """What shows the RPM, as messages call it."""
    held_deg: ClassVar[float | None] = None
    """For a screen, which keeps a value until it is refreshed: within this, readings are one."""
    view: View

    @abstractmethod
    def __init__(self, labels: Labels, frame_size: Size) -> None:
        """Raises `RpmbankError` if the labels make no such display."""

    @abstractmethod
    def landmarks(self, reference: Array) -> Landmarks:
        """What to hold it still by, given the reference frame's view."""

    @abstractmethod
    def meter(self) -> Meter: ...

    @abstractmethod
    def glance(self, image: Array, homography: Array) -> tuple[float, float]:
        """The angle in one frame's view, and a confidence, with no help from other frames."""

    @abstractmethod
    def rpm_of(self, angle_deg: ArrayLike) -> Array: ...

    @abstractmethod
    def angle_of(self, rpm: ArrayLike) -> Array: ...

    @abstractmethod
    def scale_lines(self) -> Array:
        """(lines, 2, 2) that draw what was labelled."""

    @abstractmethod
    def needle_at(self, angle_deg: float) -> Array:
        """The ends (2, 2) of the line that marks a reading."""

    def learnt(self) -> dict[str, Array]:
        """What a video has added to the labels, for a cache to keep."""
        return {}

    def having_learnt(self, arrays: dict[str, Array]) -> Self:
        return self

    def grips(self, xy: Array, angle_deg: float) -> bool:
        """Whether a press here takes hold of that line, or of the scale if the angle is NaN."""
        return False

    def angle_towards(self, xy: Array) -> float:
        """The reading of a line that is gripped and dragged here."""
        raise NotImplementedError
