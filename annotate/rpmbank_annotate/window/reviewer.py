"""Going through the takes: visiting its doubts, and judging and tagging the selection."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rpmbank.audacity import read_tags
from rpmbank.building.rows import rows_in
from rpmbank.labels import Labels
from rpmbank.tracking.result import Dropped
from rpmbank_annotate.model import agenda, edits
from rpmbank_annotate.model.agenda import Item
from rpmbank_annotate.model.entry import Entry
from rpmbank_annotate.window.workspace import Workspace

OVERRUN_S = 1.0  # by which a sound may outlast its picture


class Reviewer:
    """`show_take` opens another take. `visited` is the doubt or the tag that was last gone to."""

    def __init__(self, workspace: Workspace, show_take: Callable[[Entry], object]) -> None:
        self._workspace, self._show_take = workspace, show_take
        self.visited: Item | None = None
        self._left: tuple[Item, Entry, Labels] | None = None  # and where that led, as it was then

    @property
    def items(self) -> list[Item]:
        project = self._workspace.project
        return agenda.items_of(project.entries, self._workspace.session) if project else []

    @property
    def current(self) -> Item | None:
        """The visited item, for as long as it is the selection."""
        item, workspace = self.visited, self._workspace
        is_selected = item and item.entry is workspace.entry and workspace.selection == item[1:3]
        return item if is_selected else None

    def go_to(self, item: Item) -> None:
        workspace = self._workspace
        if item.entry is not workspace.entry:
            self._show_take(item.entry)
        if workspace.session is None:
            return
        self.visited, alike = item, [one for one in self.items if one.is_tag == item.is_tag]
        number = 1 + sum(one[:5] < item[:5] for one in alike)
        workspace.say(
            f"{'Tag' if item.is_tag else 'Doubtful span'} {number} of {len(alike)}: {item.text}. "
            "A accepts, I includes, E excludes, V types a value."
        )
        workspace.select(item.start_s, item.end_s)

    def go_to_doubt(self, *, backward: bool = False) -> None:
        workspace, project = self._workspace, self._workspace.project
        if project is None or workspace.entry is None:
            return
        doubts, time_s = [item for item in self.items if not item.is_tag], workspace.time_s
        place = project.entries.index(workspace.entry)
        here = [d for d in doubts if d.place == place and d.start_s <= time_s < d.end_s]
        if here and not workspace.selection:
            self.go_to(here[0])
        elif doubt := agenda.next_item(doubts, place, time_s, backward=backward):
            self.go_to(doubt)
        elif any(entry.doubts.latest is not None for entry in project.entries):
            workspace.say("No doubtful span is left.")
        else:
            workspace.say("Read the recording first: until then nothing is doubtful.")

    def judge(self, verdict: str) -> None:
        """`exclude`, `include` or `accept` the selection. With none, the whole take is accepted.

        If the selection is a doubt or a tag that was visited, the next of its kind follows.
        """
        workspace, session, item = self._workspace, self._workspace.session, self.current
        if session is None or (workspace.selection is None and verdict != "accept"):
            return
        start_s, end_s = workspace.selection or (0.0, session.recording.duration_s + OVERRUN_S)
        workspace.edit(edits.judged(session.labels, start_s, end_s, verdict))
        track = session.track.latest
        rpm = track.trace.rpm[rows_in(track, Dropped(start_s, end_s, ""))] if track else np.zeros(0)
        if workspace.selection is None:
            workspace.say("The whole take is accepted.")
        elif verdict == "include" and np.isnan(rpm).any():
            workspace.say("Where it has no RPM it stays out. Type one (V), or double-click to pin.")
        elif item is not None:
            self._move_on(item)

    def undo(self) -> None:
        """Undo the open take's last edit, or the judgement that has just led here."""
        left, self._left = self._left, None
        if left and left[1] is self._workspace.entry and left[1].document.labels is left[2]:
            if left[0].entry is not left[1]:
                self._show_take(left[0].entry)
            self._workspace.undo()
            self.go_to(left[0])
        else:
            self._workspace.undo()

    @property
    def can_undo(self) -> bool:
        entry = self._workspace.entry
        return bool(entry and (entry.document.can_undo or (self._left and self._left[1] is entry)))

    def _move_on(self, item: Item) -> None:
        waiting = [
            one
            for one in self.items
            if one.is_tag == item.is_tag and one != item and not one.is_judged
        ]
        if following := agenda.next_item(waiting, item.place, item.start_s):
            self._left = item, following.entry, following.entry.document.labels
            self.go_to(following)
        else:
            self._workspace.say(f"No {'tag' if item.is_tag else 'doubtful span'} is left to judge.")

    def give_value(self, text: str) -> None:
        """Give the selection the RPM that was typed. An empty text takes its value away."""
        with self._workspace.reporting():
            self.mark(rpm=edits.typed_rpm(text) if text.strip() else None)

    def mark(self, **fields: Any) -> None:
        """Set the `state`, the `load` or the `rpm` of the selection."""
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
