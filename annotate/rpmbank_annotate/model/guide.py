"""The one line that says what to do next."""

from enum import StrEnum

from rpmbank.errors import RpmbankError
from rpmbank_annotate.model import edits
from rpmbank_annotate.model.drawing import labelled_display
from rpmbank_annotate.model.entry import TakeState
from rpmbank_annotate.model.project import Project
from rpmbank_annotate.model.session import Session
from rpmbank_annotate.model.wording import control

START = "Open or drop a video of the rev counter, a recording of the engine, or a folder of takes."
FINDING = "Looking for the rev counter. This takes a few seconds."
WORKING = "Working. Meanwhile, Space plays the recording."
LISTEN = "Drag the RPM slider to hear your engine. Export makes loops or a dataset of it."
SEVERAL = "Name the takes' vehicles, and give any its log or recorder. Then press Read all."
ONE_ENGINE = "Takes with no vehicle share this count. For other engines, name the vehicles."
KEYFRAME = "From here, no gauge is read. To read one, press Find or label it on a sharp frame."
EXPORT = "Press Export to write the dataset, or Build bank to hear this vehicle."
TAG_KEYS = {"G": "gear change", "M": "misfire", "L": "limiter", "P": "pops", "O": "window open"}


class Tool(StrEnum):
    """What a click on the picture adds. Points and the needle can be dragged with any, or none."""

    PIVOT = "Pivot"
    TICKS = "Ticks"
    BOX = "Box"
    MARKER = "Marker"


TOOLS = {
    "dial": (Tool.PIVOT, Tool.TICKS, Tool.MARKER),
    "bar": (Tool.TICKS, Tool.MARKER),
    "digits": (Tool.BOX, Tool.MARKER),
}
"""Those that each kind of display is labelled with, in the order of their use."""


def next_hint(
    project: Project, session: Session, tool: Tool | None, *, tick_rpm: float = 0.0
) -> str:
    is_untouched = tool is None and not (session.document.can_undo or session.labels.keyframes)
    is_unread = any(entry.state is TakeState.NEW for entry in project.entries)
    if project.entries[1:] and is_untouched and is_unread and project.bank.latest is None:
        return SEVERAL
    if session.labels.keyframes and tool is None and not edits.has_points(session.labels):
        return KEYFRAME
    if labelling := session.recording.has_picture and _labelling_hint(session, tool, tick_rpm):
        return labelling
    if session.recording.no_sound or session.entry.gives_only_pictures:
        return "No engine is heard in this take, so it gives a dataset its frames, and no bank."
    if not session.recording.has_picture and session.track.latest is None:
        return "Press Read to find the RPM from the sound. Set the cylinders if you know them."
    if session.track.fresh is None:
        return "Press Read to track the engine."
    if project.bank.fresh is not None:
        return LISTEN
    if project.is_fleet:
        return EXPORT if not session.doubts else "Press N to go through the doubtful spans."
    if project.bank.latest is not None:
        return "Press Build bank to hear your changes."
    if count := len(session.doubts):
        spans = "1 doubtful span" if count == 1 else f"{count} doubtful spans"
        return f"Press Build bank, or N to look at {spans} first."
    return "Press Build bank."


def _labelling_hint(session: Session, tool: Tool | None, tick_rpm: float) -> str | None:
    labels = session.labels
    if tool is Tool.MARKER:
        return "Drag a box round something beside the dial that never changes, such as a logo."
    if tool is Tool.PIVOT and labels.pivot is not None:
        return "Click to put the pivot elsewhere, or press Ticks."
    if tool is Tool.BOX:
        return "Drag a box round the number, with room for its longest value."
    if not labels.has_dial:
        if tool is Tool.TICKS and (labels.pivot or len(labels.ticks) < 2):
            return f"Click the tick for {tick_rpm:,.0f} rpm, or type another value first."
        if (session.track.fresh or session.entry.listed.log) and tool is not Tool.PIVOT:
            return None
        if labels.display == "digits":
            return "Press Find, or press Box to mark the number yourself."
        if labels.pivot is not None or labels.display == "bar":
            return f"Press Ticks, and click at least two of the {labels.display}'s ticks."
        if tool is not Tool.PIVOT:
            return "Press Find, or press Pivot to label the dial yourself."
        if session.dial_not_found:
            return "Click the pivot that the needle turns about. With no dial, press Read."
        return "Click the pivot that the needle turns about. The wheel zooms."
    try:
        labelled_display(labels, session.recording.size)
    except RpmbankError as error:
        return error.findings[0].worded(control)
    if session.reading.fresh is not None:
        return None
    if tool is Tool.TICKS:
        return f"Click the tick for {tick_rpm:,.0f} rpm, or press Read if the scale fits."
    if labels.display == "digits":
        return "Press Read if the number is read right. If not, check the box and its multiplier."
    return "Press Read if the scale fits. If not, drag its points."
