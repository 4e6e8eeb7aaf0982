"""What a take's picture shows: its display, found if need be, and the reading of that."""

from typing import TYPE_CHECKING

from rpmbank.building.results import Stored, entry_for, kept
from rpmbank.building.take import Take, labels_of
from rpmbank.errors import DialNotFound, warn
from rpmbank.labels import DISPLAY_FIELDS, Labels
from rpmbank.media.video import Video, has_picture
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Trace

if TYPE_CHECKING:
    from rpmbank.gauge.reader import Reading

HELD_FIELDS = (*DISPLAY_FIELDS, "marker")
_TRACE, _POSES = ("time_s", "rpm", "confidence"), ("angle_deg", "needle_xy", "homography")


def found_dial(take: Take, progress: Progress = quiet) -> Labels:
    """`calibrate`, once for a video. Raises `DialNotFound`."""

    def work() -> Stored:
        progress("finding the dial", 0.0)
        from rpmbank.gauge.reading import find_gauge

        try:
            found = find_gauge(take.recording, detector=take.detector, progress=progress)
        except DialNotFound as error:
            return {
                "fault": error.cause.replace(str(take.recording), "{}"),
                "remedy": error.remedy,
            }, {}
        return found.model_dump(mode="json"), {}

    facts = kept(entry_for("dials", take.recording), work)[0]
    if "fault" in facts:
        raise DialNotFound(
            facts["fault"].replace("{}", str(take.recording)), remedy=facts["remedy"]
        )
    return Labels(**facts)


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
