"""Words that hang from the top of a plot, each at the start of its span."""

import pyqtgraph as pg

from rpmbank_annotate.window import look

LINE_PX = 16
MOST_NAMES = 30  # more would hide the traces


class SpanNames:
    """Where two names would touch at the present zoom, the one that was given first is shown."""

    def __init__(self, box: pg.ViewBox) -> None:
        self._box = box
        self._spans: list[tuple[float, float, str, str]] = []
        self._items: list[pg.TextItem] = []
        box.sigRangeChanged.connect(self._place)
        box.sigResized.connect(self._place)

    def show(self, spans: list[tuple[float, float, str, str]]) -> None:
        """Each has its start, its end, a colour and its name."""
        self._spans = spans
        self._place()

    def _place(self, *_signal: object) -> None:
        (low_s, high_s), (_, top) = self._box.viewRange()
        line_s = LINE_PX * (high_s - low_s) / max(self._box.width(), 1)
        placed: dict[float, tuple[str, str]] = {}
        for start_s, end_s, colour, text in self._spans:
            at_s = min(max(start_s, low_s), high_s - 1.3 * line_s)
            in_view = start_s < high_s and end_s > low_s and len(placed) < MOST_NAMES
            if in_view and all(abs(at_s - other_s) > line_s for other_s in placed):
                placed[at_s] = text, colour if colour in (look.TAG, look.SCALE) else "w"
        while len(self._items) < len(placed):
            self._items.append(
                pg.TextItem(angle=90, anchor=(1, 0), fill=look.translucent("k", 130))
            )
            self._box.addItem(self._items[-1], ignoreBounds=True)
        for item, (at_s, name) in zip(self._items, placed.items(), strict=False):
            item.setText(*name)
            item.setPos(at_s, top)
        for index, item in enumerate(self._items):
            item.setVisible(index < len(placed))
