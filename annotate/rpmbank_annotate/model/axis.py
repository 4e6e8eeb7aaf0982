"""The RPM axis of the timeline's spectrogram."""

import numpy as np

from rpmbank.building.keyframes import Readings
from rpmbank.building.take import Take
from rpmbank.tracking.result import Track
from rpmbank_annotate.model import edits

LEAST_TOP_RPM = 10_000.0
OCTAVE_ABOVE = 2.2  # the spectrogram reaches this far over the trace, which may be an octave low
OVER_NEEDLE = 1.25


def spectrogram_axis(
    take: Take, track: Track | None, reading: Readings | None
) -> tuple[float, float]:
    """The spectrogram's firings per turn, and an RPM over all that is drawn on it."""
    firings, tops = edits.firings_per_turn(take), [LEAST_TOP_RPM]
    if reading is not None:
        tops.append(OVER_NEEDLE * np.nanmax(reading.trace.rpm, initial=0.0))
    if track is not None:
        firings = track.firings_per_cycle / (track.strokes / 2)
        tops.append(OCTAVE_ABOVE * np.nanmax(track.trace.rpm, initial=0.0))
    return firings, float(np.ceil(max(tops) / 5000) * 5000)
