"""The timeline's picture: traces over the spectrogram, and under it the groups and confidence."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QRectF, Qt

from rpmbank.bank.cycles import STATES
from rpmbank.building import rows
from rpmbank.building.keyframes import Readings
from rpmbank.building.spectrogram import WHITE_RANGE_DB, BandSpectrogram, Spectrogram
from rpmbank.plots import DROPPED_COLOUR, STATE_COLOURS
from rpmbank_annotate.model import keyframes, review
from rpmbank_annotate.model.session import Session
from rpmbank_annotate.window import look
from rpmbank_annotate.window.span_names import SpanNames
from rpmbank_annotate.window.timeline_mouse import TimeBox

AXIS_PX = 50
LANE_PX = 56
HEADROOM = 1.22
SHOWN_DB = 50.0
BRIGHTEST = 150  # of 255, so that the traces stand out from the loudest line


class TimelinePlot(pg.GraphicsLayoutWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setBackground(look.PLOT_BACKGROUND)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ci.setContentsMargins(0, 4, 8, 0)
        self.ci.setSpacing(2)
        self.box, self.lane_box = TimeBox(), TimeBox()
        self.main = look.plain_plot(self.addPlot(0, 0, viewBox=self.box))
        self.lane = look.plain_plot(self.addPlot(1, 0, viewBox=self.lane_box))
        self.ci.layout.setRowFixedHeight(1, LANE_PX)
        self.main.hideAxis("bottom")
        self.main.getAxis("left").setStyle(maxTextLevel=0, maxTickLevel=1)
        self.lane.getAxis("left").setTicks([[(0.5, "groups")]])
        self.lane.getAxis("bottom").tickStrings = _seconds
        self.main.getAxis("left").tickStrings = look.rpm_strings
        for plot in (self.main, self.lane):
            plot.getAxis("left").setWidth(AXIS_PX)
        self.lane_box.setXLink(self.box)
        self.lane_box.setYRange(0, 1.45, padding=0)
        self.lane_box.setMouseEnabled(y=False)

        self.image = pg.ImageItem(axisOrder="row-major", autoDownsample=True)
        self.dropped, self.groups, self.tags = _bars(), _bars(), _bars()
        self.unread, self.unread_lane, self.keyframes = _bars(), _bars(), _curve(look.SCALE, 1)
        self.needle = _curve(look.NEEDLE_TRACE, 1)
        self.unkept = _curve(DROPPED_COLOUR, 2)
        self.locked = {state: _curve(colour, 2) for state, colour in STATE_COLOURS.items()}
        self.confidence = _curve("w", 1)
        self.pins = pg.ScatterPlotItem(size=11, pen=pg.mkPen("k"))
        self._in_rpm = self.keyframes, self.needle, self.unkept, *self.locked.values(), self.pins
        for item in (self.image, self.dropped, self.unread, *self._in_rpm):
            self.main.addItem(item)
        for item in (self.groups, self.unread_lane, self.tags, self.confidence):
            self.lane.addItem(item)
        self.cursors = [pg.InfiniteLine(pen=pg.mkPen(look.CURSOR, width=2)) for _ in range(2)]
        self.selection = pg.LinearRegionItem(brush=look.translucent("w", 40), movable=False)
        for edge in self.selection.lines:
            edge.setPen("w")
            edge.setMovable(True)
            edge.setCursor(Qt.CursorShape.SizeHorCursor)
        self.cursors[0].setMovable(True)
        self.cursors[0].setCursor(Qt.CursorShape.SplitHCursor)
        self.main.addItem(self.selection, ignoreBounds=True)
        for plot, cursor in zip((self.main, self.lane), self.cursors, strict=True):
            cursor.setZValue(10)
            plot.addItem(cursor, ignoreBounds=True)
        self._names = SpanNames(self.box)
        self._spectrogram: object = None
        self._drawn: object = None
        self._duration_s, self._top_rpm, self._top_hz = 1.0, 9000.0, 0.0

    def start(self, session: Session | None) -> None:
        self._duration_s = max(session.recording.duration_s, 0.1) if session else 1.0
        self._top_rpm = 9000.0
        for box in (self.box, self.lane_box):
            box.setLimits(xMin=0, xMax=self._duration_s, minXRange=min(0.25, self._duration_s))
        self.box.setLimits(yMin=0, minYRange=200)
        self.show_all()

    def show_all(self) -> None:
        top = self._top_hz or self._top_rpm
        self.box.setRange(xRange=(0, self._duration_s), yRange=(0, top), padding=0)

    def reveal(self, start_s: float, end_s: float) -> None:
        """Bring a stretch into view, at a zoom where it can be seen."""
        (low_s, high_s), length_s = self.box.viewRange()[0], end_s - start_s
        width_s = float(np.clip(high_s - low_s, 1.5 * length_s, max(20 * length_s, 40)))
        if width_s != high_s - low_s or start_s < low_s or end_s > high_s:
            middle_s = (start_s + end_s) / 2
            self.box.setXRange(middle_s - width_s / 2, middle_s + width_s / 2, padding=0)

    def set_cursor(self, time_s: float) -> None:
        for cursor in self.cursors:
            cursor.setValue(time_s)
        low_s, high_s = self.box.viewRange()[0]
        if not low_s <= time_s <= high_s:  # Turn the page.
            self.box.translateBy(x=time_s - low_s - 0.1 * (high_s - low_s))

    def draw(self, session: Session | None, *, whole_band: bool) -> None:
        band = session.whole_band.latest if session and whole_band else None
        self._draw_spectrogram(band or (session.spectrogram.latest if session else None))
        wanted = session and (session.labels, session.reading.fresh, session.track.latest)
        if wanted == self._drawn:
            return
        self._drawn = wanted
        for item in (*self._in_rpm, self.confidence):
            item.setData([], [])
        self._names.show([])
        for bars in (self.groups, self.dropped, self.tags, self.unread, self.unread_lane):
            _set_bars(bars, [])
        if session is not None:
            self._draw_traces(session)
            self._draw_spans(session)

    def _draw_spectrogram(self, picture: Spectrogram | BandSpectrogram | None) -> None:
        if picture is self._spectrogram:
            return
        self._spectrogram, was_hz = picture, self._top_hz
        self._top_hz = picture.top_hz if isinstance(picture, BandSpectrogram) else 0.0
        for item in self._in_rpm:
            item.setVisible(not self._top_hz)
        axis = self.main.getAxis("left")
        axis.tickStrings, axis.picture = _kilohertz if self._top_hz else look.rpm_strings, None
        if picture is None:
            self.image.clear()
        else:
            if isinstance(picture, BandSpectrogram):
                top, shade = picture.top_hz, np.interp(picture.level_db, WHITE_RANGE_DB, (0, 1))
                colours = pg.colormap.get("magma").getLookupTable(nPts=256)
            else:
                top, shade = picture.top_rpm, np.clip(1 + picture.level_db / SHOWN_DB, 0, 1) ** 1.5
                colours = np.linspace(0, BRIGHTEST, 256).astype(np.uint8)
            self.image.setImage((255 * shade).astype(np.uint8), levels=(0, 255), lut=colours)
            # A row is a frequency, not a band, so the first is centred on 0.
            self.image.setRect(QRectF(0, -top / len(shade) / 2, picture.duration_s, top))
            self.box.setLimits(yMax=self._top_hz or max(top, self._top_rpm))
        if was_hz != self._top_hz:
            self.box.setYRange(0, self._top_hz or self._top_rpm, padding=0)

    def _draw_traces(self, session: Session) -> None:
        labels, needle, track = session.labels, _needle_of(session), session.track.latest
        traces = [result.trace for result in (needle, track) if result]
        if needle is not None:
            self.needle.setData(needle.trace.time_s, needle.trace.rpm)
        if track is not None:
            time_s, rpm = track.trace.time_s, track.trace.rpm
            states = review.kept_states(track, labels)
            for index, curve in enumerate([self.unkept, *(self.locked[s] for s in STATES)], -1):
                on = states == index
                on[1:] |= on[:-1].copy()  # up to where the next colour starts
                curve.setData(time_s, np.where(on, rpm, np.nan))
            stretches = review.stretches(track, labels)
            _set_bars(self.groups, [(a, b, STATE_COLOURS[s]) for a, b, s in stretches], 1.1, 190)
        if traces and traces[-1].confidence is not None:
            self.confidence.setData(traces[-1].time_s, traces[-1].confidence)
        self.pins.setData(
            [
                {"pos": (pin.time_s, pin.rpm), "data": pin, **_PIN_LOOKS[pin.of]}
                for pin in labels.corrections
            ]
        )
        highest = max((np.nanmax(trace.rpm, initial=0.0) for trace in traces), default=0.0)
        if highest and not 0.9 < HEADROOM * highest / self._top_rpm < 1.1:
            self._top_rpm = HEADROOM * highest
            if not self._top_hz:
                most = self.box.state["limits"]["yLimits"][1] or 0
                self.box.setLimits(yMax=max(most, self._top_rpm))
                self.box.setYRange(0, self._top_rpm, padding=0)

    def _draw_spans(self, session: Session) -> None:
        track, labels = session.track.latest, session.labels
        left_out = sorted(
            rows.left_out(track, labels.spans) if track else [], key=lambda d: d.start_s - d.end_s
        )
        spans = [(d.start_s, d.end_s, DROPPED_COLOUR, d.reason) for d in left_out]
        spans = [
            (s.start_s, s.end_s, DROPPED_COLOUR if s.exclude else look.ACCENT, review.span_text(s))
            for s in labels.spans
            if not (s.exclude and track)
        ] + spans
        _set_bars(self.dropped, [span[:3] for span in spans], 1e5, 70)
        tags = [(tag.start_s, tag.end_s, look.TAG, tag.text) for tag in labels.tagged]
        _set_bars(self.tags, [tag[:3] for tag in tags], 0.25, bottom=1.18)
        unread = [
            (d.start_s, d.end_s, look.UNREAD, d.reason)
            for d in review.unread_in(_needle_of(session))
        ]
        _set_bars(self.unread, [span[:3] for span in unread], 1e5, 60)
        _set_bars(self.unread_lane, [span[:3] for span in unread], 0.22)
        starts = [
            (start_s, start_s + 1e-3, look.SCALE, keyframes.kind_of(gauge))
            for gauge, (start_s, _) in labels.gauges[1:]
        ]
        lines_s = np.repeat([start[0] for start in starts], 3)
        self.keyframes.setData(lines_s, np.resize([0, 1e5, np.nan], len(lines_s)))
        self._names.show(starts + tags + spans + unread)


_PIN_LOOKS = {
    "engine": {"symbol": "o", "brush": look.PIN},
    "needle": {"symbol": "d", "brush": look.NEEDLE_TRACE},
}


def _needle_of(session: Session) -> Readings | None:
    """While keyframes are being set, the last reading shows where the next one is needed."""
    return session.needle or (session.reading.latest if session.labels.keyframes else None)


def _curve(colour: str, width_px: int) -> pg.PlotDataItem:
    return pg.PlotDataItem(pen=pg.mkPen(colour, width=width_px), connect="finite")


def _bars() -> pg.BarGraphItem:
    return pg.BarGraphItem(x0=[], x1=[], height=1, pen=pg.mkPen(None))


def _set_bars(
    item: pg.BarGraphItem,
    bars: list[tuple[float, float, str]],
    height: float = 1,
    alpha: int = 255,
    *,
    bottom: float = 0,
) -> None:
    item.setVisible(bool(bars))
    if bars:
        starts, ends, colours = zip(*bars, strict=True)
        brushes = [look.translucent(colour, alpha) for colour in colours]
        item.setOpts(x0=starts, x1=ends, y0=bottom, height=height, brushes=brushes)


def _seconds(values: list[float], *_: Any) -> list[str]:
    return [f"{round(value, 3):g} s" for value in values]


def _kilohertz(values: list[float], *_: Any) -> list[str]:
    return [f"{value / 1000:g} kHz" for value in values]
