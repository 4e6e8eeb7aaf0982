"""The doubtful spans and the tags of a project's takes, in the order of going through them."""

from collections.abc import Sequence
from typing import NamedTuple

from rpmbank.arrays import uncovered
from rpmbank_annotate.model import review
from rpmbank_annotate.model.entry import Entry
from rpmbank_annotate.model.session import Session


class Item(NamedTuple):
    """`place` is that of its take in the project. A doubt that is judged leaves the list."""

    place: int
    start_s: float
    end_s: float
    text: str
    is_tag: bool
    entry: Entry

    @property
    def is_judged(self) -> bool:
        spans = self.entry.document.labels.spans
        reviewed = [(span.start_s, span.end_s) for span in spans if span.is_reviewed]
        return not uncovered(self.start_s, self.end_s, reviewed)


def items_of(entries: Sequence[Entry], session: Session | None) -> list[Item]:
    items = []
    for place, entry in enumerate(entries):
        labels = entry.document.labels
        if session and session.entry is entry and (session.track.latest or session.reading.fresh):
            doubts = session.doubts
        else:
            doubts = review.unsettled(entry.doubts.latest or [], labels.spans)
        items += [Item(place, d.start_s, d.end_s, d.reason, False, entry) for d in doubts]
        items += [Item(place, t.start_s, t.end_s, t.text, True, entry) for t in labels.tagged]
    return sorted(items, key=lambda item: item[:5])


def next_item(
    items: Sequence[Item], place: int, time_s: float, *, backward: bool = False
) -> Item | None:
    """The first that starts after this moment, or the last before it; round the end if need be."""
    if backward:
        earlier = [item for item in items if item[:2] < (place, time_s)]
        return (earlier or items)[-1] if items else None
    return next((item for item in items if item[:2] > (place, time_s)), items[0] if items else None)
