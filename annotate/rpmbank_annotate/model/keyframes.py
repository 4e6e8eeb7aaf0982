"""Edits of keyframes. Gauges are numbered from 0, which is the one that holds from the start."""

from bisect import bisect_right

from rpmbank.labels import Gauge, Keyframe, Labels
from rpmbank.media.video import TIME_SLACK_S
from rpmbank_annotate.model import edits


def number_at(labels: Labels, time_s: float) -> int:
    """Of the gauge that holds in the frame that comes on at this time."""
    return bisect_right([keyframe.start_s for keyframe in labels.keyframes], time_s + TIME_SLACK_S)


def gauges_only(labels: Labels) -> Labels:
    """All that the reading of a video depends on."""
    return Labels(keyframes=labels.keyframes).with_gauge_of(labels)


def showing(labels: Labels, number: int) -> Labels:
    """The labels with this gauge in the first one's place, where the labelling tools work on it."""
    return labels.with_gauge_of(labels.keyframes[number - 1]) if number else labels


def put_back(labels: Labels, number: int, edited: Labels) -> Labels:
    """The labels after an edit of what `showing` gave."""
    if not number:
        return edited
    keyframes = list(labels.keyframes)
    keyframe = keyframes[number - 1].with_gauge_of(edited)
    if not edits.has_points(edited):
        keyframe = keyframe.model_copy(update={"reference_time": keyframe.start_s})
    keyframes[number - 1] = keyframe
    return edits.changed(edited.with_gauge_of(labels), keyframes=tuple(keyframes))


def added(labels: Labels, time_s: float) -> Labels:
    """With an empty keyframe at this frame's time, unless a gauge starts there already."""
    start_s = round(float(time_s), 6)
    if start_s <= 0 or start_s in (keyframe.start_s for keyframe in labels.keyframes):
        return labels
    keyframes = sorted([*labels.keyframes, Keyframe(start_s=start_s)], key=lambda k: k.start_s)
    return edits.changed(labels, keyframes=tuple(keyframes))


def removed(labels: Labels, number: int) -> Labels:
    """The gauge before it then holds on."""
    kept = labels.keyframes[: number - 1] + labels.keyframes[number:]
    return edits.changed(labels, keyframes=kept) if number else labels


def kind_of(gauge: Gauge) -> str:
    return gauge.display if gauge.has_dial else "no gauge"
