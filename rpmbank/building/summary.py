"""What became of a take, in words."""

from collections import defaultdict
from typing import TYPE_CHECKING

from rpmbank.tracking.result import Dropped

if TYPE_CHECKING:
    from rpmbank.building.builder import TakeReport

MOST_LISTED_SPANS = 4
LEAST_LISTED_S = 0.05


def describe_take(report: "TakeReport") -> list[str]:
    kept = f"kept {report.kept_s:.1f} s of {report.spectrogram.duration_s:.1f} s"
    details = [*report.track.findings, *describe_dropped(report.dropped)]
    heading = f"{report.name}: {kept}{' (tracked earlier)' if report.cached else ''}"
    return [heading, *(f"  {line}" for line in details)]


def describe_dropped(dropped: list[Dropped]) -> list[str]:
    by_reason = defaultdict(list)
    for span in dropped:
        if span.end_s - span.start_s >= LEAST_LISTED_S:
            by_reason[span.reason].append(span)
    lines = []
    for reason, spans in by_reason.items():
        where = ", ".join(f"{s.start_s:.1f}-{s.end_s:.1f}" for s in spans[:MOST_LISTED_SPANS])
        more = len(spans) - MOST_LISTED_SPANS
        total_s = sum(span.end_s - span.start_s for span in spans)
        rest = f" and {more} more" if more > 0 else ""
        lines.append(f"dropped {total_s:.1f} s, {reason}: at {where} s{rest}")
    return lines
