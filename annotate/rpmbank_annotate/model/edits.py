"""What a person can do to labels. Each edit gives new labels, and keeps keys it doesn't know."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from rpmbank.labels import DISPLAY_FIELDS, Correction, Labels, Span, Tick
from rpmbank.limits import MAX_RPM

DIAL_FIELDS = (*DISPLAY_FIELDS, "marker")
USUAL_STEP_RPM = 1000.0
WIDEST_STEP_RPM = 2000.0  # between numerals; a wider gap means that ticks were passed over
SAME_PIN_S = 0.05  # an engine has one speed within this, so a second pin replaces the first
SAME_FRAME_S = 0.002  # under a frame at 240 a second, and over the rounding of a saved time

Kind = Literal["needle", "engine"]


def changed(labels: Labels, **fields: Any) -> Labels:
    return labels.model_copy(update=fields)


def has_points(labels: Labels) -> bool:
    """Whether anything has been placed, which ties the labels to their reference frame."""
    return bool(labels.pivot or labels.ticks or labels.box or labels.marker)


def with_dial_of(labels: Labels, other: Labels) -> Labels:
    return changed(labels, **{name: getattr(other, name) for name in DIAL_FIELDS})


def as_display(labels: Labels, display: str) -> Labels:
    """Labels for another kind of display, with those points that it has a use for."""
    pivot, box = (
        labels.pivot if display == "dial" else None,
        labels.box if display == "digits" else None,
    )
    ticks = () if display == "digits" else labels.ticks
    return changed(labels, display=display, pivot=pivot, ticks=ticks, box=box)


def pixels(values: Iterable[float], old: tuple[float, ...] | None = None) -> tuple[float, ...]:
    """Coordinates as the file holds them. Those that have not moved from `old` stay exact."""
    new = tuple(float(value) for value in values)
    return old if old and np.allclose(new, old, 0, 1e-3) else tuple(round(v, 2) for v in new)


def with_ticks(labels: Labels, points: Iterable[Sequence[float]], rpms: Iterable[float]) -> Labels:
    ticks = []
    for xy, rpm in zip(points, rpms, strict=True):
        same = [tick for tick in labels.ticks if pixels(xy, tick.xy) == tick.xy]
        same += [tick for tick in labels.ticks if tick.rpm == rpm]
        old = same[0] if same else Tick(xy=(0, 0), rpm=0)
        ticks.append(old.model_copy(update={"xy": pixels(xy, old.xy), "rpm": float(rpm)}))
    return changed(labels, ticks=tuple(ticks))


def next_tick_rpm(labels: Labels) -> float:
    """The value to propose: on from the last tick by the dial's step, past those placed."""
    rpms = [tick.rpm for tick in labels.ticks]
    if not rpms:
        return 0.0
    step = float(np.diff(np.unique(rpms)).min(initial=np.inf))
    step = step if step <= WIDEST_STEP_RPM else USUAL_STEP_RPM
    step *= -1 if len(rpms) > 1 and rpms[-1] < rpms[-2] else 1
    proposed = rpms[-1] + step
    while proposed in rpms:
        proposed += step
    return proposed if 0 <= proposed <= MAX_RPM else min(max(rpms) + USUAL_STEP_RPM, MAX_RPM)


def pinned(labels: Labels, time_s: float, rpm: float, *, of: Kind = "engine") -> Labels:
    rpm = round(float(np.clip(rpm, 0, MAX_RPM)), 1)
    pin = Correction(time_s=round(max(float(time_s), 0.0), 4), rpm=rpm, of=of)
    reach_s = SAME_FRAME_S if of == "needle" else SAME_PIN_S
    others = [c for c in labels.corrections if c.of != of or abs(c.time_s - time_s) > reach_s]
    return changed(labels, corrections=tuple(sorted([*others, pin], key=lambda c: c.time_s)))


def unpinned(labels: Labels, pin: Correction) -> Labels:
    return changed(labels, corrections=tuple(c for c in labels.corrections if c != pin))


def marked(labels: Labels, start_s: float, end_s: float, **fields: Any) -> Labels:
    """Set `exclude`, `state` or `load` over a stretch. What else was set there stays."""
    start_s, end_s = round(max(float(start_s), 0.0), 3), round(float(end_s), 3)
    outside, inside = [], []
    for span in labels.spans:
        outside += _part(span, 0.0, start_s) + _part(span, end_s, np.inf)
        inside += _part(span, start_s, end_s)
    reached_s = start_s
    for low, high in [*sorted((span.start_s, span.end_s) for span in inside), (end_s, end_s)]:
        if low > reached_s:
            inside.append(Span(start_s=reached_s, end_s=low))
        reached_s = max(reached_s, high)
    inside = [span.model_copy(update=fields) for span in inside]
    spans = sorted(filter(_content, outside + inside), key=lambda span: span.start_s)
    return changed(labels, spans=tuple(_joined(spans)))


def cleared(labels: Labels, start_s: float, end_s: float) -> Labels:
    """Without the pins in a stretch, and with nothing set there."""
    kept = tuple(c for c in labels.corrections if not start_s <= c.time_s <= end_s)
    labels = marked(labels, start_s, end_s, exclude=False, state=None, load=None)
    return changed(labels, corrections=kept)


def _part(span: Span, low_s: float, high_s: float) -> list[Span]:
    start_s, end_s = max(span.start_s, low_s), min(span.end_s, high_s)
    return [span.model_copy(update={"start_s": start_s, "end_s": end_s})] if end_s > start_s else []


def _content(span: Span) -> dict[str, Any]:
    return span.model_dump(exclude={"start_s", "end_s"}, exclude_defaults=True)


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in spans:
        if joined and joined[-1].end_s == span.start_s and _content(joined[-1]) == _content(span):
            joined[-1] = joined[-1].model_copy(update={"end_s": span.end_s})
        else:
            joined.append(span)
    return joined
