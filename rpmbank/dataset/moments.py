"""Find the takes that hold the same moment, which would leak if they were in different splits."""

import gc
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rpmbank.arrays import Array
from rpmbank.building.results import Stored, entry_for, kept
from rpmbank.building.take import Take, labels_of, sound_of, with_absolute_paths
from rpmbank.building.workers import Workers, on_workers
from rpmbank.dataset.manifest import Record
from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank.findings import Finding
from rpmbank.media import matching
from rpmbank.media.video import has_picture
from rpmbank.progress import Progress

# These were set on 3,000 pairs of real recordings, 16 of which hold the same moment.
LEAST_PROMISE = 0.1  # correlation times root seconds, for waveforms to be compared at all
SAME_HEIGHT = 7.0  # Unrelated pairs reach 5, and two microphones 10 or more.
COPY_PEAK = 0.6  # Copies through a lossy codec reach 0.8, and two microphones 0.15.
SAME_PICTURE, LEAST_PICTURE_S = 0.6, 1.5  # Cuts of a video correlate at 0.8, other videos at 0.2.
HELD_AT_ONCE = 16  # takes, against which all the others are streamed
STORED_STEPS = 32  # of a spectrogram's changes, to a standard deviation


class _Source(NamedTuple):
    """`engine` has what the user said of it: the vehicle and the cylinders, or None for each."""

    name: str
    take: Take
    engine: tuple[object, ...]
    has_sound: bool
    has_picture: bool


class _Loaded:
    """What is compared of a take. Each part is read from the cache when it is first needed."""

    def __init__(self, source: _Source) -> None:
        self.source = source

    @cached_property
    def samples(self) -> Array:
        return _samples(self.source.take)

    @cached_property
    def sound_changes(self) -> Array:
        return _sound_changes(self.source.take)

    @cached_property
    def picture_changes(self) -> Array:
        return _picture_changes(self.source.take.recording)


def find_same_moments(
    pairs: Sequence[tuple[Take, Record]], workers: Workers | None, progress: Progress
) -> dict[tuple[str, str], float]:
    """Fill in `same_moment`. Takes that have it already are not compared with each other.

    Returns, for each pair of names that was found, how much later the second has the moment.
    """
    offsets_s: dict[tuple[str, str], float] = {}
    records = {record.name: record for _, record in pairs}
    if new := {name for name, record in records.items() if record.same_moment is None}:
        ordered = sorted(pairs, key=lambda pair: pair[1].name not in new)
        stage = "looking for takes of the same moment"
        tasks = [(with_absolute_paths(take), record.name) for take, record in ordered]
        sources: list[_Source] = []
        if len(tasks) > 1:
            names = [record.source for _, record in ordered]
            found = on_workers(workers, _source, tasks, names=names, stage=stage, progress=progress)
            sources = [one for one in found if isinstance(one, _Source)]
        count = sum(source.name in new for source in sources)
        blocks = [
            (sources[start:], min(HELD_AT_ONCE, count - start))
            for start in range(0, count, HELD_AT_ONCE)
        ]
        names = [block[0][0].take.name for block in blocks]
        results = on_workers(workers, _matches, blocks, names=names, stage=stage, progress=progress)
        if deaths := [one for one in results if isinstance(one, Finding)]:
            raise RpmbankError(*deaths)
        for name in new:
            records[name].same_moment = []
        for found_in_block in results:
            offsets_s |= {} if isinstance(found_in_block, Finding) else found_in_block
        for one, other in offsets_s:
            records[one].same_moment = sorted({*(records[one].same_moment or ()), other})
    return offsets_s


def _source(take: Take, name: str) -> _Source | None:
    """None for a take that can no longer be read."""
    gc.collect(1)  # as after writing a take
    try:
        with collected_warnings():  # They were given when the take was written.
            cylinders = take.cylinders or labels_of(take).cylinders
            has_sound = bool(_sound_changes(take).any())
            return _Source(
                name, take, (take.vehicle, cylinders), has_sound, has_picture(take.recording)
            )
    except (RpmbankError, OSError):
        return None


def _matches(sources: list[_Source], count: int) -> dict[tuple[str, str], float]:
    """The pairs of the same moment, of each of the first `count` takes with those after it."""
    found: dict[tuple[str, str], float] = {}
    held = [_Loaded(source) for source in sources[:count]]
    with collected_warnings():
        for later, source in enumerate(sources):
            other = held[later] if later < count else _Loaded(source)
            for one in held[:later]:
                if (offset_s := _offset_between(one, other)) is not None:
                    pair = one.source.name, source.name
                    found |= {pair: offset_s, (pair[1], pair[0]): -offset_s}
    return found


def _offset_between(one: _Loaded, other: _Loaded) -> float | None:
    """How much later the other has their common moment, or None if they have none."""
    if one.source.has_sound and other.source.has_sound:
        offset_s, correlation, overlap_s = matching.best_offset(
            one.sound_changes, other.sound_changes, frames_per_s=matching.RATE_HZ / matching.HOP
        )
        if correlation * np.sqrt(overlap_s) < LEAST_PROMISE:
            return None
        peak, height = matching.coherence(one.samples, other.samples, offset_s)
        # Two engines cannot be one event at two microphones, but a copy can be filed under another.
        said = zip(one.source.engine, other.source.engine, strict=True)
        differ = any(ours and theirs and ours != theirs for ours, theirs in said)
        return offset_s if peak > COPY_PEAK or (height > SAME_HEIGHT and not differ) else None
    if one.source.has_picture and other.source.has_picture:
        offset_s, correlation, overlap_s = matching.best_offset(
            one.picture_changes, other.picture_changes, frames_per_s=matching.PICTURES_PER_S
        )
        return offset_s if correlation > SAME_PICTURE and overlap_s >= LEAST_PICTURE_S else None
    return None


def _samples(take: Take) -> Array:
    """Mono, at the rate of the comparison. A take without sound has none."""

    def work() -> Stored:
        try:
            samples = sound_of(take).read(rate_hz=matching.RATE_HZ, mono=True).samples[:, 0]
        except RpmbankError:
            samples = np.zeros(0, np.float32)
        return {}, {"samples": (samples / np.abs(samples).max(initial=1e-9)).astype(np.float16)}

    entry = entry_for("waveforms", take.recording, take.audio, take.channels)
    return kept(entry, work)[1]["samples"].astype(np.float32)


def _sound_changes(take: Take) -> Array:
    def work() -> Stored:
        changes = STORED_STEPS * matching.sound_changes(_samples(take))
        return {}, {"changes": changes.round().astype(np.int8)}

    entry = entry_for("sound changes", take.recording, take.audio, take.channels)
    return kept(entry, work)[1]["changes"] / np.float32(STORED_STEPS)


def _picture_changes(video: Path) -> Array:
    def work() -> Stored:
        return {}, {"changes": matching.picture_changes(video).astype(np.float16)}

    return kept(entry_for("picture changes", video), work)[1]["changes"].astype(np.float32)
