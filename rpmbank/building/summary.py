"""What became of a take, in words."""

from collections import defaultdict
from typing import TYPE_CHECKING

from rpmbank.building.clipped import kept_clipped_s
from rpmbank.findings import spans_text
from rpmbank.tracking.result import Dropped, Status, Track, spans_of

if TYPE_CHECKING:
    from rpmbank.building.builder import TakeReport
    from rpmbank.cleaning import Removed

MOST_LISTED = 4
LEAST_LISTED_S = 0.05


def describe_take(report: "TakeReport") -> list[str]:
    kept = f"kept {report.kept_s:.1f} s of {report.spectrogram.duration_s:.1f} s"
    details = [*describe_track(report.track, report.dropped), *_describe_removed(report.removed)]
    if report.gain_change_db:
        details.append(
            f"evened out a fade or a change of distance of {report.gain_change_db:.0f} dB "
            "(--no-clean leaves it in)"
        )
    heading = f"{report.name}: {kept}{' (tracked earlier)' if report.cached else ''}"
    return [heading, *(f"  {line}" for line in details)]


def describe_track(track: Track, dropped: list[Dropped]) -> list[str]:
    lines = [*track.findings, *_describe_dropped(dropped)]
    if doubtful := spans_of(track.status == Status.DOUBTFUL):
        lines.append(f"kept, but its RPM is in doubt, at {spans_text(doubtful)}")
    if (clipped_s := kept_clipped_s(track)) >= LEAST_LISTED_S:
        lines.append(f"kept {clipped_s:.1f} s of clipped sound, as no cleaner has its RPM and load")
    return lines


def _describe_dropped(dropped: list[Dropped]) -> list[str]:
    by_reason = defaultdict(list)
    for span in dropped:
        if span.end_s - span.start_s >= LEAST_LISTED_S:
            by_reason[span.reason].append(span)
    lines = []
    for reason, spans in by_reason.items():
        where = spans_text([(span.start_s, span.end_s) for span in spans])
        total_s = sum(span.end_s - span.start_s for span in spans)
        lines.append(f"dropped {total_s:.1f} s, {reason}: at {where}")
    return lines


def _describe_removed(removed: "Removed") -> list[str]:
    lines = []
    if tones := sorted(removed.tones, key=lambda tone: -tone.amplitude):
        span_s = min(tone.start_s for tone in tones), max(tone.end_s for tone in tones)
        where = _listed([f"{tone.hz:,.0f}" for tone in tones], "Hz")
        lines.append(
            f"removed tones that are not the engine's from {spans_text([span_s])}: {where}"
        )
    if removed.clicks_s:
        where = _listed([f"{time_s:.1f}" for time_s in removed.clicks_s], "s")
        lines.append(f"repaired clicks at {where}")
    return [*lines[:-1], *(f"{line} (--no-clean leaves them in)" for line in lines[-1:])]


def _listed(values: list[str], unit: str) -> str:
    more = f" and {len(values) - MOST_LISTED} more" * (len(values) > MOST_LISTED)
    return f"{'; '.join(values[:MOST_LISTED])} {unit}{more}"
