"""Going through a take: visiting its doubts, and judging and tagging the selection."""

from pathlib import Path
from typing import Any

import numpy as np

from rpmbank.audacity import read_tags
from rpmbank.building.rows import rows_in
from rpmbank.tracking.result import Dropped
from rpmbank_annotate.model import edits, review
from rpmbank_annotate.window.workspace import Workspace

OVERRUN_S = 1.0  # by which a sound may outlast its picture


class Reviewer:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def go_to_doubt(self, *, backward: bool = False) -> None:
        workspace, session = self._workspace, self._workspace.session
        if session is None or not (session.track.latest or session.needle):
            workspace.say("Read the recording first: until then nothing is doubtful.")
            return
        found, time_s = session.doubts, workspace.time_s
        here = [d for d in found if d.start_s <= time_s < d.end_s and not workspace.selection]
        doubt = here[0] if here else review.next_doubt(found, time_s, backward=backward)
        if doubt is None:
            workspace.say("No doubtful span is left.")
            return
        workspace.say(
            f"Doubtful span {found.index(doubt) + 1} of {len(found)}, {doubt.start_s:.1f} to "
            f"{doubt.end_s:.1f} s: {doubt.reason}. Correct it, or press A to accept it as it is, "
            "I to include it in the bank, or E to exclude it."
        )
        workspace.select(doubt.start_s, doubt.end_s)

    def judge(self, verdict: str) -> None:
        """`exclude`, `include` or `accept` the selection. With none, the whole take is accepted."""
        workspace, session = self._workspace, self._workspace.session
        if session is None or (workspace.selection is None and verdict != "accept"):
            return
        start_s, end_s = workspace.selection or (0.0, session.recording.duration_s + OVERRUN_S)
        workspace.edit(edits.judged(session.labels, start_s, end_s, verdict))
        track = session.track.latest
        rpm = track.trace.rpm[rows_in(track, Dropped(start_s, end_s, ""))] if track else np.zeros(0)
        if workspace.selection is None:
            workspace.say("The whole take is accepted.")
        elif verdict == "include" and np.isnan(rpm).any():
            workspace.say("Where it has no RPM it stays out. Double-click there to pin one.")

    def mark(self, **fields: Any) -> None:
        """Set the `state` or the `load` of the selection."""
        if (session := self._workspace.session) and (span := self._workspace.selection):
            self._workspace.edit(edits.marked(session.labels, *span, **fields))

    def tag(self, text: str) -> None:
        if (session := self._workspace.session) and (span := self._workspace.selection):
            self._workspace.edit(edits.tagged(session.labels, *span, text))

    def reset(self) -> None:
        if (session := self._workspace.session) and (span := self._workspace.selection):
            self._workspace.edit(edits.cleared(session.labels, *span))

    def import_tags(self, path: Path) -> None:
        if session := self._workspace.session:
            with self._workspace.reporting():
                tags = read_tags(path)
                self._workspace.edit(edits.with_tags(session.labels, tags))
                self._workspace.say(f"Took {len(tags):,} tag{'s' * (len(tags) != 1)} from {path}.")
