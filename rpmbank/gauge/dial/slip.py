"""Check that a dial's print lies where it should.

Ticks repeat round a dial, so a view that has slipped by some of them still looks much like the
reference. The numerals and the gap in the scale do not repeat.
"""

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.scale import direction
from rpmbank.gauge.dial.view import DialView

RADII = np.linspace(0.55, 1.05, 14)  # where numerals and ticks are printed
ANGLES = 256
SLACK = 3  # of those angles, about 4 degrees
BETTER = 1.1  # times the fit in place: another turn that fits so well is the true one


class PrintedRing:
    """The ring of print in the reference frame's view."""

    def __init__(self, reference: Array, view: DialView) -> None:
        plane = RADII[:, None, None] * direction(np.arange(ANGLES) * 360 / ANGLES)
        self._places = view.pixels(plane).astype(np.float32)
        self._shown = np.all((self._places >= 0) & (self._places < view.size), axis=-1)
        self._spectrum = np.conj(self._spectrum_of(reference))

    def is_in_place(self, image: Array) -> bool:
        """Whether a BGR view fits the reference as it is, and not better when it is turned."""
        fits = np.fft.irfft((self._spectrum * self._spectrum_of(image)).sum(axis=0))
        fits = np.roll(fits, SLACK)
        return bool(fits.max() <= BETTER * fits[: 2 * SLACK + 1].max())

    def _spectrum_of(self, image: Array) -> Array:
        ring = cv2.remap(image, self._places, np.empty(0), cv2.INTER_LINEAR)
        grey = cv2.cvtColor(ring, cv2.COLOR_BGR2GRAY).astype(np.float32)
        marks = (grey - cv2.blur(grey, (9, 1))) * self._shown
        # The root keeps one bright stroke, such as the needle, from outweighing the print.
        return np.fft.rfft(np.sign(marks) * np.sqrt(np.abs(marks)))
