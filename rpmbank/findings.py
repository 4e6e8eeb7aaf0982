"""What rpmbank has to tell its user, as records, and the sentences that they are told in.

A remedy names an option as a field, such as `{rpm_range}`. The terminal shows that as a flag, and
the window as the title of a control. Users' own text is only ever a figure, so it stays as it is.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from string import Formatter
from typing import Any, NamedTuple

MOST_LISTED_SPANS = 4
Spans = Sequence[tuple[float, float]]


class Wording(NamedTuple):
    """`{late_s:.2f| s late| s early}` shows a figure's size, and words for its sign."""

    text: str
    remedy: str = ""
    is_warning: bool = False


_SCALE = "{error_percent:g| % high| % low}"
_ENGINE = "{cylinders}-cylinder {strokes}-stroke"


class Kind(Enum):
    # An error or a warning about an input, whose sentence names the file.
    MESSAGE = Wording("{text}", is_warning=True)

    # How a take was tracked.
    RECORDER = Wording(
        "recorder started {offset_s:.3f| s before| s after} the camera, "
        "clock {drift_ppm:.0f| ppm fast| ppm slow}"
    )
    DISPLAY_FIT = Wording(
        "{source} {late_s:.2f| s late| s early}, " + _SCALE + ", damped over {damping_s:.2f} s"
    )
    LOG_FIT = Wording("sound starts {start_s:.2f| s into| s before} the log, which reads " + _SCALE)
    STEADY_FIT = Wording("{source} " + _SCALE + "; the RPM is too steady to time it")
    UNREAD = Wording("{seconds:.1f} s without the {source} bridged by sound")
    COUNTED = Wording("fires at order {order:g}, as a " + _ENGINE + " does")
    UNEVEN = Wording("no firing order stands out, as in a single or a V-twin")
    UNCOUNTED = Wording("its cylinders cannot be told, so {cylinders} are assumed")
    SOUND_ALONE = Wording("tracked by sound alone (" + _ENGINE + ")")
    SETTLED = Wording("at the multiple that the other takes show")
    STATED = Wording("{rpm:,.0f} rpm as given, heard at {heard_rpm:,.0f}")
    STATED_UNHEARD = Wording("{rpm:,.0f} rpm as given; no order is heard there")
    NAMED = Wording("{rpm:,.0f} rpm by its name, heard at {heard_rpm:,.0f}")
    NAMED_LOAD = Wording("load {load:g} by its name")

    # Warnings about a take.
    ASSUMED = Wording(
        "Assuming {cylinders} cylinders. With another count the RPM is wrong.",
        "Give the count with {cylinders}.",
        True,
    )
    OCTAVE = Wording(
        "The octave is in doubt at {spans}: {low:.0f} to {high:.0f} rpm fits best, but "
        "{rival_low:.0f} to {rival_high:.0f} fits too.",
        "{rpm_range} settles it.",
        True,
    )
    MISCOUNTED = Wording(
        "At the RPM that the {source} shows, the engine fires as one of {counted} cylinders does, "
        "not of {given}.",
        "Check {cylinders} and {strokes}, or leave them out to have the cylinders counted.",
        True,
    )
    NAME_UNHEARD = Wording(
        "Its name suggests {rpm:,.0f} rpm, which the sound does not bear out, so it is tracked by "
        "the sound alone.",
        "If the name is right, give {base_rpm}.",
        True,
    )
    NO_DISPLAY = Wording("{reason} For now, the RPM is tracked from the sound alone.", "", True)
    ONLY_PICTURES = Wording("It gives pictures, and no clips: {reason}.", is_warning=True)
    LATE_CORRECTION = Wording(
        "The correction at {time_s:g} s is after the video's end. It is ignored.", "", True
    )
    CHANNEL = Wording("Channel {channel} holds {content}, so it is left out.", "", True)
    OTHER_ENGINE = Wording(
        "It sounds like a " + _ENGINE + ", unlike the other takes.",
        "If it is the same engine, give {cylinders} and {strokes}.",
        True,
    )
    UNLIKE = Wording(
        "It does not sound like the earlier takes do at the same RPM, so the bank's sound will "
        "change as it plays. If it is another engine or microphone, build it by itself.",
        is_warning=True,
    )
    ALL_CLIPPED = Wording(
        "Nothing of it is in the bank: it is clipped, and other takes have the same RPM and load "
        "unclipped.",
        is_warning=True,
    )


def flag(option: str) -> str:
    """An option as the terminal names it."""
    places = {"labelling": "`rpmbank annotate`", "rendering": "`rpmbank render`"}
    return places.get(option, f"--{option.replace('_', '-')}")


@dataclass(frozen=True)
class Finding:
    """`spans` are the seconds of the take that it is about, and `take` is that take's name."""

    kind: Kind
    figures: dict[str, Any] = field(default_factory=dict, hash=False)
    spans: Spans = field(default=(), hash=False)
    take: str = ""
    remedy: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "remedy", self.remedy or self.kind.value.remedy)

    @property
    def is_warning(self) -> bool:
        return self.kind.value.is_warning

    @property
    def options(self) -> list[str]:
        """The options that mend it."""
        return [name for _, name, _, _ in Formatter().parse(self.remedy) if name]

    @property
    def text(self) -> str:
        """What was found, without the take's name or the remedy."""
        return _Signed().format(self.kind.value.text, spans=spans_text(self.spans), **self.figures)

    def worded(self, name_of: Callable[[str], str] = flag) -> str:
        remedy = self.remedy.format(**{option: name_of(option) for option in self.options})
        take = f"{self.take}:" if self.take and self.kind is not Kind.MESSAGE else ""
        return " ".join(filter(None, [take, self.text, remedy]))

    def __str__(self) -> str:
        return self.worded()

    def as_json(self) -> list[Any]:
        return [self.kind.name, self.figures, self.spans, self.take, self.remedy]

    @staticmethod
    def from_json(fields: list[Any]) -> "Finding":
        kind, figures, spans, take, remedy = fields
        return Finding(Kind[kind], figures, tuple(map(tuple, spans)), take, remedy)


def gathered(findings: Iterable[Finding]) -> list[Finding]:
    """Each finding once. One that several takes share gives their number in place of a name."""
    takes: dict[Finding, dict[str, None]] = defaultdict(dict)
    for finding in findings:
        takes[replace(finding, take="")][finding.take] = None
    return [
        replace(finding, take=f"{len(names)} takes" if len(names) > 1 else next(iter(names)))
        for finding, names in takes.items()
    ]


def spans_text(spans: Spans) -> str:
    where = ", ".join(f"{start:.1f}-{end:.1f}" for start, end in spans[:MOST_LISTED_SPANS])
    more = len(spans) - MOST_LISTED_SPANS
    return f"{where} s and {more} more" if more > 0 else f"{where} s"


class _Signed(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        digits, *signs = format_spec.split("|")
        return f"{abs(value):{digits}}{signs[int(value < 0)]}" if signs else format(value, digits)
