"""What the meters of a bar and of a number share."""

from abc import abstractmethod

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.display import Display, Followed, Meter, Shown
from rpmbank.gauge.stabilizing.flow import Sighting

SAMPLES = 16  # views of a batch from which the look is learnt, with as many from those before


class ScreenMeter(Meter):
    def __init__(self, display: Display) -> None:
        self._display = display
        self._samples: list[Array] = []
        self._rows: list[Array] = []

    @abstractmethod
    def read(self, images: list[Array], samples: list[Array]) -> Array:
        """An angle and a confidence for each of a run of views. `samples` are from any time."""

    def read_apart(self, images: list[Array]) -> Array:
        """The same for views from all over a video, of which none bears on the next."""
        return self.read(images, _some(images))

    def add(self, sightings: list[Sighting | None]) -> None:
        rows = np.tile([np.nan, 0.0], (len(sightings), 1))
        if images := [sighting.image for sighting in sightings if sighting]:
            self._samples = _some(self._samples) + _some(images)
            rows[[sighting is not None for sighting in sightings]] = self.read(
                images, self._samples
            )
        self._rows.append(rows)

    def finish(self, followed: Followed) -> Shown:
        angle_deg, confidence = np.concatenate(self._rows).T.copy()
        needle_xy = np.array([self._display.needle_at(angle) for angle in angle_deg])
        return Shown(angle_deg, confidence, needle_xy, self._display)


def _some(images: list[Array]) -> list[Array]:
    return images[:: len(images) // (SAMPLES + 1) + 1]
