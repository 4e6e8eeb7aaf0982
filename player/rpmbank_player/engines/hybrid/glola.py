"""GLOLA: Griffin-Lim a frame at a time, with overlap-add (Li, Wang and Li, algorithm 1).

The FFT is OpenCV's: on frames this short, NumPy's and SciPy's spend most of their time on the call.
Its spectra are packed: bin 0, then the real and the imaginary part of each bin, then the last bin.
"""

import math

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.jit import jit

# The frames to come are not known, so this one stands in for them: partly as it was first guessed,
# and partly as it is now. With all guess a gap in phase is never bridged, and with none the pitch
# drifts by 1 or 2 %.
GUESS_SHARE = 0.3
_INVERSE = cv2.DFT_INVERSE | cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT


class Glola:
    """Gives each frame's magnitudes the phases with which it continues the frames before it.

    Call `begin`, `iterate` as often as there is time for, and `finish`.
    """

    def __init__(self, hop: int, overlaps: int) -> None:
        self.hop, self.size = hop, hop * overlaps
        self._window = np.hanning(self.size + 1)[:-1].astype(np.float32)
        squares = np.square(self._window).reshape(overlaps, hop)
        self._synthesis = self._window / squares[:, 0].sum()
        # At each sample, the share of the output that frames yet to come will bring.
        missing = (np.cumsum(squares, axis=0) - squares).ravel() / squares[:, 0].sum()
        self._guess_share = GUESS_SHARE * missing
        self._own_share = self._window * self._synthesis + missing - self._guess_share
        self._overlap, self._others, self._frame, self._spectrum, self._wanted = (
            np.zeros((1, self.size), np.float32) for _ in range(5)
        )
        self._iterations = 0

    def begin(self, samples: Array, gains: Array | None = None) -> None:
        """The magnitudes are those of `samples`, and its phases the first guess.

        `gains` filter it first, and have a value for each bin.
        """
        np.multiply(samples, self._window, out=self._frame)
        cv2.dft(self._frame, self._wanted)
        if gains is not None:
            self._wanted *= np.repeat(gains, 2)[1:-1]
            cv2.dft(self._wanted, self._frame, _INVERSE)
        self._others = self._window * self._overlap + self._guess_share * self._frame
        self._iterations = 0

    def iterate(self, total: int) -> None:
        """Go on until this frame has had so many iterations."""
        for _ in range(self._iterations, total):
            _overlay(self._frame, self._others, self._own_share)
            cv2.dft(self._frame, self._spectrum)
            _project(self._spectrum, self._wanted)
            cv2.dft(self._spectrum, self._frame, _INVERSE)
        self._iterations = total

    def finish(self) -> Array:
        """Add the frame to those before it, and give the hop that is now whole."""
        added = self._overlap[0] + self._synthesis * self._frame[0]
        self._overlap[0, : -self.hop] = added[self.hop :]
        return added[: self.hop]


@jit(nogil=True)
def _overlay(frame: Array, others: Array, own_share: Array) -> None:
    """The frame as it would be cut from the output (the paper's step 3)."""
    for i in range(len(own_share)):
        frame[0, i] = others[0, i] + own_share[i] * frame[0, i]


@jit(nogil=True, fastmath=True, error_model="numpy")
def _project(spectrum: Array, wanted: Array) -> None:
    """Keep the phases and put the magnitudes back (the paper's equation 3)."""
    have, want = spectrum[0], wanted[0]
    for k in range(1, len(have) // 2):
        real, imaginary = 2 * k - 1, 2 * k
        power = have[real] ** 2 + have[imaginary] ** 2 + np.float32(1e-24)
        scale = math.sqrt((want[real] ** 2 + want[imaginary] ** 2) / power)
        have[real] *= scale
        have[imaginary] *= scale
    have[0], have[-1] = math.copysign(want[0], have[0]), math.copysign(want[-1], have[-1])
