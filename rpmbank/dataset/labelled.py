"""Sound with a label for every row. Clips are cut from it, whether it is a take's or a bank's."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import soxr

from rpmbank.arrays import Array, runs
from rpmbank.bank.cycles import STATES, STEPS
from rpmbank.bank.model import Bank
from rpmbank.building.rows import covered_rows, left_out, row_loads, row_states
from rpmbank.building.take import Take, labels_of, sound_of
from rpmbank.building.typed import ENGINE_OFF
from rpmbank.cleaning import Removed, clean, remove_offset
from rpmbank.dataset.settings import Settings
from rpmbank.labels import Labels, Tag
from rpmbank.media.sound import Sound
from rpmbank.tracking.result import (
    LEAST_CONFIDENCE,
    ROWS_PER_S,
    RUNNING_RPM,
    Status,
    Track,
    spans_of,
)

STATE_NAMES = (*map(str, STATES), "off")
OFF = STATE_NAMES.index("off")
PASSING = ("pop", "knock")  # The RPM is known through these, so they need not break a window.
ENGINE_TAGS = ("gear change", "misfire", "limiter", "pops")  # Any other may name a foreign sound.
OFF_BELOW_DB = 6.0  # A stopped engine's surroundings are at least this much quieter than its idle.
LEVEL_ROWS = 20  # over which a level is taken: longer than a single's cycle at idle
CHANGED = 1e-3  # of a row's power. Cleaning that changes less than this leaves it as it was.
FADE_S = 0.02  # between cleaned sound and a tagged stretch


class Note(NamedTuple):
    """What holds for a stretch of a recording. The kinds are listed in docs/datasets.md."""

    kind: str
    text: str
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False)
class Labelled:
    """`sound` and the rows start at `start_s` in the recording, with `ROWS_PER_S` rows a second.

    `rpm` is NaN in the rows that a dataset leaves out. `state` indexes `STATE_NAMES`. `cycles_s`
    has the times at which engine cycles start. `disturbed` rows hold a pop or a knock.
    """

    sound: Sound
    start_s: float
    rpm: Array
    state: Array
    load: Array
    confidence: Array
    throttle: Array | None
    disturbed: Array
    cycles_s: Array
    notes: list[Note]
    reviewed: list[tuple[float, float]]

    @property
    def time_s(self) -> Array:
        return self.start_s + np.arange(len(self.rpm)) / ROWS_PER_S

    @property
    def end_s(self) -> float:
        return self.start_s + self.sound.duration_s


def allowed(labels: Labels, time_s: Array, *, reviewed_only: bool) -> Array:
    """Which of these moments the user has not excluded, and has reviewed if that is asked for."""
    excluded, reviewed = np.zeros((2, len(time_s)), bool)
    for span in labels.spans:
        rows = slice(np.searchsorted(time_s, span.start_s), np.searchsorted(time_s, span.end_s))
        excluded[rows] |= span.exclude
        reviewed[rows] |= span.is_reviewed
    return ~excluded & (reviewed | (not reviewed_only))


def of_take(take: Take, track: Track, settings: Settings) -> Labelled:
    """A tracked take at the dataset's rate, cleaned unless it says otherwise."""
    labels, trace, source = labels_of(take), track.trace, sound_of(take)
    blocks = source.blocks(mix_to=min(source.channels, settings.channels or 2))
    sound = Sound(np.concatenate(list(blocks)), source.rate_hz)
    remove_offset(sound)
    cycles = track.turns / (track.strokes // 2)
    notes = [Note("tag", tag.text, tag.start_s, tag.end_s) for tag in labels.tagged]
    if take.clean:
        notes += [Note("cleaned", "", *span) for span in _clean(sound, track, labels.tagged)]

    dropped = [one for one in left_out(track, labels.spans) if one.reason != "clipping"]
    off = _engine_off(sound, track, labels)
    off &= ~covered_rows(track, [one for one in dropped if one.reason == "speech"])
    unfit = covered_rows(track, [one for one in dropped if one.reason not in PASSING])
    kept = (off | (trace.rpm > RUNNING_RPM) & ~unfit) & (trace.time_s < sound.duration_s)
    kept &= allowed(labels, trace.time_s, reviewed_only=settings.reviewed_only)
    faults = [one for one in (*dropped, *track.clipped) if one.reason != ENGINE_OFF]
    notes += [Note("fault", one.reason, one.start_s, one.end_s) for one in faults]
    doubtful = spans_of((track.status == Status.DOUBTFUL) & kept)
    notes += [Note("fault", "doubtful rpm", *span) for span in doubtful]
    for span in labels.spans:  # What was excluded, talk above all, does not reach a whole take.
        if span.exclude:
            first, last = (round(s * sound.rate_hz) for s in (span.start_s, span.end_s))
            sound.samples[first:last] = 0
    confidence = np.ones(len(kept)) if trace.confidence is None else trace.confidence.clip(0, 1)
    return Labelled(
        sound=_fitted(sound, settings),
        start_s=0.0,
        rpm=np.where(kept, np.where(off, 0.0, trace.rpm), np.nan),
        state=np.where(off, OFF, row_states(track, labels.spans)),
        load=row_loads(track, take.load, labels.spans) * ~off,
        confidence=np.maximum(confidence, off * LEAST_CONFIDENCE[Status.STATED]),
        throttle=None if track.logged_throttle is None else track.logged_throttle.clip(0, 1),
        disturbed=covered_rows(track, [one for one in dropped if one.reason in PASSING]) & ~off,
        cycles_s=np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, trace.time_s),
        notes=notes,
        reviewed=[(s.start_s, s.end_s) for s in labels.spans if s.is_reviewed and not s.exclude],
    )


def of_bank(bank: Bank, take: int, settings: Settings) -> Iterator[Labelled]:
    """Each unbroken run of cycles that the bank has of one of its takes."""
    rate_hz = bank.sound.rate_hz
    tags = [Note("tag", tag.text, *tag[1:3]) for tag in bank.tags if tag.take == take]
    reviewed = [(note.start_s, note.end_s) for note in bank.reviewed if note.take == take]
    for start, stop in (run for run in bank.runs if bank.cycles["take"][run[0]] == take):
        cycles, marks = bank.cycles[start:stop], bank.marks[start:stop]
        start_s, marks_s = float(cycles["time_s"][0]), (marks - marks[0, 0]) / rate_hz
        row_s, steps_s = np.arange(0, marks_s[-1, -1], 1 / ROWS_PER_S), np.diff(marks_s)
        speeds = 60 * bank.turns_per_cycle / STEPS / steps_s.ravel()
        rpm = np.interp(row_s, (marks_s[:, :-1] + steps_s / 2).ravel(), speeds)
        if settings.reviewed_only:
            within = [(low <= start_s + row_s) & (start_s + row_s < high) for low, high in reviewed]
            rpm[~np.any([row_s < 0, *within], axis=0)] = np.nan
        own = cycles[np.searchsorted(marks_s[:, 0], row_s, "right") - 1]
        throttle = np.interp(row_s, marks_s[:, STEPS // 2], cycles["throttle"])
        sound = Sound(bank.sound.samples[round(marks[0, 0]) : round(marks[-1, -1])], rate_hz)
        cleaned = Note("cleaned", "", start_s, start_s + sound.duration_s)
        yield Labelled(
            sound=_fitted(sound, settings),
            start_s=start_s,
            rpm=rpm,
            state=own["state"],
            load=own["load"],
            confidence=own["confidence"],
            throttle=throttle if np.isfinite(throttle).any() else None,
            disturbed=np.zeros(len(rpm), bool),
            cycles_s=start_s + np.r_[marks_s[:, 0], marks_s[-1, -1]],
            notes=tags + [cleaned] * (bank.takes[take] in bank.repaired),
            reviewed=reviewed,
        )


def _clean(sound: Sound, track: Track, tags: tuple[Tag, ...]) -> list[tuple[float, float]]:
    """Clean the sound in place, except under tags of foreign sounds. Gives the changed spans."""
    recorded, cycles = sound.samples.copy(), track.turns / (track.strokes // 2)
    if clean(sound, track.trace, cycles, sure=track.status == Status.LOCKED) == Removed():
        return []
    for tag in (tag for tag in tags if tag.text.casefold() not in ENGINE_TAGS):
        edges_s = [tag.start_s - FADE_S, tag.start_s, tag.end_s, tag.end_s + FADE_S]
        edges = np.multiply(edges_s, sound.rate_hz)
        frames = np.arange(max(int(edges[0]), 0), min(int(edges[-1]), len(recorded)))
        share = np.interp(frames, edges, [0, 1, 1, 0]).astype(np.float32)[:, None]
        sound.samples[frames] = share * recorded[frames] + (1 - share) * sound.samples[frames]
    recorded -= sound.samples
    removed, left = (_row_power(x, sound.rate_hz) for x in (recorded, sound.samples))
    # A chime comes and goes, and is one span.
    changed = runs(removed > CHANGED * left)
    spans: list[tuple[float, float]] = []
    for start, stop in changed:
        joins = bool(spans) and start - spans[-1][1] * ROWS_PER_S < LEVEL_ROWS
        spans.append((spans.pop()[0] if joins else start / ROWS_PER_S, stop / ROWS_PER_S))
    return spans


def _engine_off(sound: Sound, track: Track, labels: Labels) -> Array:
    """The rows that were typed as 0, or in which a gauge or a log shows 0 and the sound agrees.

    A dead gauge shows 0 too, and so does one whose engine is being cranked. Those are not quiet.
    """
    time_s, stopped = track.trace.time_s, track.trace.rpm <= RUNNING_RPM
    typed = np.zeros(len(time_s), bool)
    for start_s, end_s, _ in labels.typed:
        typed |= (time_s >= start_s) & (time_s <= end_s)
    running = (track.trace.rpm > RUNNING_RPM) & ~covered_rows(track, track.dropped)
    if not (stopped.any() and running.any()):
        return stopped & typed
    power = np.convolve(_row_power(sound.samples, sound.rate_hz), np.hanning(LEVEL_ROWS), "same")
    power = np.interp(np.arange(len(time_s)), np.arange(len(power)), power)
    quiet = power < np.percentile(power[running], 10) * 10 ** (-OFF_BELOW_DB / 10)
    return stopped & (typed | quiet)


def _row_power(samples: Array, rate_hz: int) -> Array:
    starts = np.arange(0, len(samples), rate_hz / ROWS_PER_S).astype(int)
    return np.add.reduceat(np.einsum("ij,ij->i", samples, samples), starts)


def _fitted(sound: Sound, settings: Settings) -> Sound:
    """At the dataset's rate and channels. Only a sound that would clip is made softer."""
    samples, rate_hz = sound.samples, settings.rate_hz or sound.rate_hz
    if rate_hz != sound.rate_hz:
        samples = soxr.resample(samples, sound.rate_hz, rate_hz)
    if (peak := max(samples.max(initial=0), -samples.min(initial=0))) > 1:
        samples = samples / peak
    shape = len(samples), settings.channels or samples.shape[1]
    return Sound(np.broadcast_to(samples, shape), rate_hz)
