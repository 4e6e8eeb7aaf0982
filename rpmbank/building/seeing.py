"""What a take's picture shows: its display, found if need be, and the reading of that."""

from typing import TYPE_CHECKING

import numpy as np

from rpmbank.arrays import Array
from rpmbank.building.results import Stored, entry_for, kept
from rpmbank.building.take import Take, labels_of, sound_of
from rpmbank.errors import warn
from rpmbank.files import checksum
from rpmbank.labels import DISPLAY_FIELDS, Labels
from rpmbank.media.video import Video, has_picture
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Trace

if TYPE_CHECKING:
    from rpmbank.gauge.finding.choice import Choice
    from rpmbank.gauge.reader import Reading

HELD_FIELDS = (*DISPLAY_FIELDS, "marker")
_TRACE, _POSES = ("time_s", "rpm", "confidence"), ("angle_deg", "needle_xy", "homography")


def found_dial(take: Take, progress: Progress = quiet) -> Labels:
    """`calibrate`, once for a video. Raises `DialNotFound`."""
    return candidates_of(take, progress)[0].labels(take.recording, take.gauge)


def candidates_of(take: Take, progress: Progress = quiet) -> tuple["Choice", list[Array]]:
    """What may be the take's rev counter; and if none wins, a small BGR picture of each."""
    from rpmbank.gauge.finding.choice import Choice

    labels = labels_of(take)
    engine = take.cylinders or labels.cylinders, take.strokes or labels.strokes
    hearing = repr((engine, take.audio and checksum(take.audio), take.channels))

    def work() -> Stored:
        progress("finding the dial", 0.0)
        from rpmbank.gauge.finding.listening import Listener
        from rpmbank.gauge.finding.report import thumbnails
        from rpmbank.gauge.reading import find_gauges

        listener = Listener(lambda: sound_of(take), *engine)
        choice = find_gauges(take.recording, listener, detector=take.detector, progress=progress)
        pictures = [] if choice.winner else thumbnails(take.recording, choice)
        facts = {"choice": choice.model_dump(mode="json"), "hearing": hearing}
        return facts, {"pictures": np.array(pictures)}

    # Most searches never need the sound, and so hold whatever is said of the engine.
    facts, arrays = kept(entry_for("dials", take.recording), work)
    if facts["choice"]["listened"] and facts["hearing"] != hearing:
        facts, arrays = kept(entry_for("dials", take.recording, hearing), work)
    return Choice(**facts["choice"]), list(arrays["pictures"])


def with_dial_of(labels: Labels, other: Labels) -> Labels:
    return labels.model_copy(update={name: getattr(other, name) for name in HELD_FIELDS})


def with_dial(take: Take, progress: Progress = quiet) -> Take:
    """With the display in its labels, if it is a video that has none there. See `found_dial`."""
    labels = labels_of(take)
    if labels.has_dial or not has_picture(take.recording):
        return take
    return take.model_copy(update={"labels": with_dial_of(labels, found_dial(take, progress))})


def reading_of(
    take: Take, progress: Progress = quiet, *, span_s: tuple[float, float] | None = None
) -> "Reading | None":
    """What the labelled display shows, where there is one; with `span_s`, only then."""
    labels = labels_of(take)
    if not labels.has_dial:
        return None
    if not has_picture(take.recording):
        if take.labels:
            warn(f"{take.recording} has no picture, so the dial in its labels is not used.")
        return None
    from rpmbank.gauge.displays import display_of
    from rpmbank.gauge.reader import Reading, corrected, read_dial

    plain = with_dial_of(Labels(), labels)

    def work() -> Stored:
        progress("reading the dial", 0.0)
        read = read_dial(
            take.recording, plain, detector=take.detector, span_s=span_s, progress=progress
        )
        arrays = {name: getattr(read.trace, name) for name in _TRACE}
        return {}, arrays | {name: getattr(read, name) for name in _POSES} | read.display.learnt()

    entry = entry_for("readings", take.recording, take.detector, plain.as_text(), span_s)
    arrays, video = kept(entry, work)[1], Video(take.recording)
    trace, poses = Trace(*map(arrays.pop, _TRACE)), {name: arrays.pop(name) for name in _POSES}
    display = display_of(plain, (video.width, video.height)).having_learnt(arrays)
    return corrected(Reading(trace, display=display, **poses), labels)
