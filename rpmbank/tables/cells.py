"""Turn a table's cells into numbers and seconds, however they are spelled."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array

SECONDS_PER = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["sek", "sekunden", "seg", "sn", "сек", "秒"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "millisecond", "milliseconds", "мс"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanos", "nanoseconds"], 1e-9),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes", "мин"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
}
DAY_S = 86_400.0

_MISSING = re.compile(r"[\W_]*|#.*|-?nan|nat|<?n/?a>?|n\.a\.|null|none|no ?data|err(or)?", re.I)
_SHEET_ERROR = re.compile(r"#(?:N/?[AVD]|[A-Z/0]+[!?]|#{3,})")
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d{1,3}(?:[ '\u2019_]\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+))"
    r"(?P<exponent>e[+-]?\d+)? ?(?P<unit>(?:1?/)?(?:[^\W\d]|[%°])(?:[^\W\d]|[/.]|-1)*)?",
    re.I,
)
# Other letters after a number are a slip of the hand, as in 3OOO.
_UNIT = re.compile(r"|k|k?rpm|.*/.+|min-1|revolutions_per_minute|%|percent|[km]ph|kmh|km|kn|kts")
_GROUPED = {
    ".": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?"),
    ",": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?"),
}
_CLOCK = re.compile(
    r"(?:(?P<days>[+-]?\d{1,5}) days?,? \+?|(?P<date>.{0,30}?\d[.,日일]?[ T_]+)|(?P<sign>[+-]))??"
    r"(?P<fields>\d{1,5}(?::\d\d?){1,2})(?:[.,](?P<fraction>\d+)|:(?P<milliseconds>\d{3}))?"
    r" ?(?P<half>[ap]\.?m\b\.?)? ?(?:z|[a-z]{3,5})? ?(?P<zone>[+-]\d\d:?\d\d)?(?: \d{4})?",
    re.I,
)
# Where a colon is not wanted: 20241231235945.5, 2024-12-31_23-59-45 and 23.59.45.500.
_BARE_CLOCK = re.compile(
    r"(?:(20\d{6})[T_ -]?(?=\d{6})|(.{5,30}\d)[ T_](?=\d\d[.-])|(?=\d\d\.\d\d\.\d\d[.,]))"
    r"([012]\d)[.-]?([0-5]\d)[.-]?([0-5]\d)(?:[.,_-]?(\d{3})|[.,](\d+))?Z?"
)
_DURATION_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?(h|min|ms|m|s) ?", re.I)
_DURATION = re.compile(rf"(?:P(?:0D)?T)?(?:{_DURATION_PART.pattern})+", re.I)
_LONGEST_VALUE = 64  # characters; more is prose, and not worth a pattern's time


@dataclass(frozen=True)
class Parsed:
    """A column's `values`, NaN where a cell is missing or `bad`.

    `other` holds what cells such as 3,000 mean if their mark groups thousands, where `values` has
    it as a decimal mark; elsewhere they are equal. `marks` are the decimal marks that are certain.
    """

    values: Array
    other: Array
    bad: Array
    marks: frozenset[str] = frozenset()
    unit: str = ""

    @property
    def unsure(self) -> Array:
        return np.abs(self.other) > np.abs(self.values)


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a time, rather than a name or a unit."""
    cell = _tidy(cell)
    if len(cell) > _LONGEST_VALUE or cell.lower().startswith("1/"):
        return bool(_CLOCK.fullmatch(cell[:_LONGEST_VALUE]))
    return any(pattern.fullmatch(cell) for pattern in (_NUMBER, _CLOCK, _DURATION))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def is_comment(cell: str) -> bool:
    """Whether a row that starts so is a remark. A spreadsheet's errors start with # too."""
    cell = cell.strip()
    return cell.startswith(("#", "//")) and not _SHEET_ERROR.fullmatch(cell)


def parse_numbers(cells: Array) -> Parsed:
    try:
        return _plain_numbers(cells)
    except ValueError:
        pass
    values, other = np.full((2, len(cells)), np.nan)
    bad, marks, units = np.zeros(len(cells), bool), set[str](), set[str]()
    for row, cell in enumerate(map(_tidy, cells)):
        match = _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST_VALUE else None
        readings = _readings(match) if match else {}
        unit = (match["unit"] or "").lower() if match else ""
        if not readings or not (unit in SECONDS_PER or _UNIT.fullmatch(unit)):
            bad[row] = not _MISSING.fullmatch(cell)
            continue
        scale = 1000.0 if unit in ("k", "krpm") else 1.0
        ordered = sorted(readings.values(), key=abs)
        values[row], other[row] = ordered[0] * scale, ordered[-1 if scale == 1 else 0] * scale
        marks.update(readings if len(readings) == 1 else ())
        units.add(unit)
    return Parsed(values, other, bad, frozenset(marks), " ".join(sorted(units - {"", "k", "krpm"})))


def parse_times(cells: Array) -> Parsed:
    """Like `parse_numbers`; but clocks, dates and durations become seconds, with the unit `s`."""
    if _BARE_CLOCK.fullmatch(cells[len(cells) // 2]):
        cells = np.array([_with_colons(cell) for cell in cells], cells.dtype)
    numbers = parse_numbers(cells)
    if not numbers.bad.any() and not numbers.unit:
        return numbers
    values = numbers.values.copy()
    days, before = 0.0, None
    for row, cell in enumerate(map(_tidy, cells)):
        if len(cell) > _LONGEST_VALUE:
            continue
        if clock := _CLOCK.fullmatch(cell):
            seconds = _clock_seconds(clock)
            # Only the time of day is read, so the order of day and month never matters.
            if before is not None:
                days += _turnover_s(before, (clock, seconds))
            values[row], before = seconds + days, (clock, seconds)
        elif _DURATION.fullmatch(cell):
            parts = _DURATION_PART.findall(cell.lower())
            values[row] = sum(float(n.replace(",", ".")) * SECONDS_PER[unit] for n, unit in parts)
        elif (number := _NUMBER.fullmatch(cell)) and number["unit"]:
            values[row] *= SECONDS_PER.get(number["unit"].lower(), np.nan)
    if np.array_equal(values, numbers.values, equal_nan=True) and not numbers.unit:
        return numbers
    bad = np.isnan(values) & (numbers.bad | ~np.isnan(numbers.values))
    return Parsed(values, values, bad, numbers.marks, "s")


def _with_colons(cell: str) -> str:
    if not (clock := _BARE_CLOCK.fullmatch(cell)):
        return cell
    return clock.expand(r"\1\2 \3:\4:\5.\6\7").strip(" .")


def _tidy(cell: str) -> str:
    """Without full-width digits, odd spaces and signs, or a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u200b", "")
    return cell.strip().lstrip("='\"").rstrip("'\"")


def _plain_numbers(cells: Array) -> Parsed:
    """The quick way, for cells that are all empty or as Python would write them."""
    values = np.where(cells == "", "nan", cells).astype(np.float64)
    bad = np.isinf(values)
    values[bad] = np.nan
    point = np.strings.find(cells, ".")
    unsure = (point > 0) & (np.strings.str_len(cells) == point + 4)
    unsure &= (np.abs(values) >= 1) & (np.abs(values) < 1000)
    other = values.copy()
    other[unsure] = np.rint(values[unsure] * 1000)
    return Parsed(values, other, bad, frozenset("." if ((point >= 0) & ~unsure).any() else ""))


def _readings(number: re.Match[str]) -> dict[str, float]:
    """The number's value under each decimal mark that it can have."""
    digits, exponent = re.sub("[ '\u2019_]", "", number["digits"]), number["exponent"] or ""
    readings = {}
    for mark, grouping in (".,", ",."):
        if _GROUPED[mark].fullmatch(digits) and not (exponent and grouping in digits):
            value = float(digits.replace(grouping, "").replace(mark, ".") + exponent)
            if math.isfinite(value):
                readings[mark] = value
    return readings


def _clock_seconds(clock: re.Match[str]) -> float:
    fields = [int(field) for field in clock["fields"].split(":")]
    fraction = clock["fraction"] or clock["milliseconds"]
    if len(fields) == 2:  # Alone, 1:23 is minutes and seconds.
        of_day = (clock["date"] or clock["half"]) and not fraction
        fields = [*fields, 0] if of_day else [0, *fields]
    hours, minutes, seconds = fields
    if seconds > 60:
        return math.nan
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"][0] in "pP")
    total = hours * 3600 + minutes * 60 + seconds + float(f"0.{fraction or 0}")
    if zone := clock["zone"]:
        total -= int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[-2:]) * 60)
    return (-total if clock["sign"] == "-" else total) + int(clock["days"] or 0) * DAY_S


def _turnover_s(before: tuple[re.Match[str], float], now: tuple[re.Match[str], float]) -> float:
    """What a clock lost between two rows: a day at midnight, an hour if it shows no hours."""
    (earlier, earlier_s), (clock, seconds) = before, now
    if clock["date"] and earlier["date"]:
        return DAY_S * (clock["date"].strip() != earlier["date"].strip())
    period_s = DAY_S if clock["fields"].count(":") == 2 else 3600.0
    return period_s * (0.95 * period_s < earlier_s - seconds < period_s)
