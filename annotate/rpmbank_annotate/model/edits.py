"""What a person can do to labels. Each edit gives new labels, and keeps keys it doesn't know."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from rpmbank.building.take import Take, labels_of
from rpmbank.errors import RpmbankError
from rpmbank.labels import Correction, Labels, Span, Tag, Tick
from rpmbank.limits import MAX_RPM
from rpmbank.tracking.result import ASSUMED_CYLINDERS

USUAL_STEP_RPM = 1000.0
WIDEST_STEP_RPM = 2000.0  # between numerals; a wider gap means that ticks were passed over
SAME_PIN_S = 0.05  # an engine has one speed within this, so a second pin replaces the first
SAME_FRAME_S = 0.002  # under a frame at 240 a second, and over the rounding of a saved time

Kind = Literal["needle", "engine"]
UNJUDGED = {"exclude": False, "include": False, "accept": False}


def changed(labels: Labels, **fields: Any) -> Labels:
    return labels.model_copy(update=fields)


def has_points(labels: Labels) -> bool:
    """Whether anything has been placed, which ties the labels to their reference frame."""
    return bool(labels.pivot or labels.ticks or labels.box or labels.marker)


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


def firings_per_turn(take: Take) -> float:
    """As given, or as the tracker assumes."""
    labels = labels_of(take)
    strokes = take.strokes or labels.strokes or 4
    return (take.cylinders or labels.cylinders or ASSUMED_CYLINDERS[strokes]) / (strokes / 2)


def firing_ratio(take: Take, key: str, value: int | None) -> float:
    """What the trace is multiplied by if the `cylinders` or `strokes` change. A gauge holds it."""
    labels = labels_of(take)
    if take.log or take.base_rpm or labels.has_gauge:
        return 1.0
    after = take.model_copy(update={key: value, "labels": changed(labels, **{key: value})})
    return firings_per_turn(take) / firings_per_turn(after)


def with_pins_times(labels: Labels, ratio: float) -> Labels:
    """So that each pin stays on its line of the sound."""
    pins = (
        c.model_copy(update={"rpm": min(c.rpm * ratio, MAX_RPM)}) if c.of == "engine" else c
        for c in labels.corrections
    )
    return changed(labels, corrections=tuple(pins))


def with_tags(labels: Labels, tags: Iterable[Tag]) -> Labels:
    new = [tag for tag in tags if tag not in labels.tagged]
    return changed(labels, tagged=tuple(sorted([*labels.tagged, *new], key=lambda t: t.start_s)))


def tagged(labels: Labels, start_s: float, end_s: float, text: str) -> Labels:
    """With this tag; or without, if the stretch has it already."""
    tag = Tag(start_s=round(max(start_s, 0.0), 3), end_s=round(end_s, 3), text=text.strip())
    if tag in labels.tagged or not tag.text:
        return changed(labels, tagged=tuple(other for other in labels.tagged if other != tag))
    return with_tags(labels, [tag])


def judged(labels: Labels, start_s: float, end_s: float, verdict: str) -> Labels:
    """To `exclude` or `include` a stretch replaces the other. To `accept` it leaves them."""
    others = {} if verdict == "accept" else UNJUDGED
    return marked(labels, start_s, end_s, **others | {verdict: True})


def marked(labels: Labels, start_s: float, end_s: float, **fields: Any) -> Labels:
    """Set fields of `Span` over a stretch. What else was set there stays."""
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


def typed_rpm(text: str) -> float:
    """A speed as a person types it: `3200`, `3,200 rpm`, `3.2k` or `off`."""
    text = re.sub(r"rpm|\s|[,.'](?=\d{3}\b)", "", text.lower().replace("rpm", " ")).replace(
        ",", "."
    )
    if text != "off" and not re.fullmatch(r"\d+(\.\d+)?k?", text):
        raise RpmbankError("That is not an RPM. Type a number such as 3200, or 0 for engine off.")
    rpm = 0.0 if text == "off" else float(text.rstrip("k")) * (1000 if text[-1] == "k" else 1)
    if rpm > MAX_RPM:
        raise RpmbankError(f"That is too fast. Type an RPM up to {MAX_RPM:,.0f}.")
    return rpm


def cleared(labels: Labels, start_s: float, end_s: float) -> Labels:
    """Without the pins and tags in a stretch, and with nothing set there."""
    kept = tuple(c for c in labels.corrections if not start_s <= c.time_s <= end_s)
    labels = marked(labels, start_s, end_s, state=None, load=None, rpm=None, **UNJUDGED)
    tags = tuple(t for t in labels.tagged if not start_s <= (t.start_s + t.end_s) / 2 <= end_s)
    return changed(labels, corrections=kept, tagged=tags)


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
