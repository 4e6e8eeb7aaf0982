"""Tell an engine from other things that have harmonics: voices, music, fans and mains hum."""

from collections import Counter
from itertools import pairwise

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array, runs
from rpmbank.errors import RpmbankError
from rpmbank.media.sound import Sound
from rpmbank.tracking.faults import level_db
from rpmbank.tracking.orders import rows_of
from rpmbank.tracking.result import ROWS_PER_S
from rpmbank.tracking.search import Lock, Search

LAPSE_ROWS = 150  # locked rows with a gap this short are judged as one sound
NOISE_VOTE = 0.25  # of the rows: what an impostor must outlast to be named
FAINT_CONFIDENCE = 0.65  # a fan in a room gives a line or two, and a distant engine several,
FAINT_SCORE = 8.0  # unless it is blipped, which blurs them and leaves only the salience
BACKGROUND_SPREAD = 0.1  # in log RPM: what stays within this, apart from the rest, may be a fan
BACKGROUND_DB, DB_PER_DECADE = 14.0, 40.0  # an engine is never so much quieter but by being slower
DIP_DB, DIP_ROWS = 10.0, 35  # the level falls this far between syllables, and is back this soon
UNBROKEN_S, UNBROKEN_SHARE = 1.2, 0.25  # speech is seldom voiced for this long at a time
SURELY_UNBROKEN_S = 5.0
EVEN_SPREADS = (0.04, 6.0)  # of log RPM and dB: a short loop keeps within these, and a word not
LEVEL_SLOPE = 0.04  # of log pitch per second: a note is held flatter than this
NOTE_ROWS, LEAP_ROWS = 10, 30  # the shortest note, and the longest that a leap to the next seems
VIBRATO_ROWS = 19
SEMITONE = 0.045  # in log pitch, less a little
LONGEST_NOTE_S = 3.0  # on average
STILL = 0.004  # the spread of log pitch of a hum; an idle wanders more
DEAD_STILL, IN_TUNE_SEMITONES = 0.0015, 0.03  # steadier than a governor, on a note of the scale
PURE_SHARE = 0.003  # of an instrument's power, that is not in its lines
MAINS_HZ = (50.0, 60.0)


def engine_rows(search: Search, found: Lock, score: Array, *, loop: bool) -> tuple[Array, Array]:
    """The locked rows that are an engine's, and those of a hum or a tune. Refuses if none is."""
    foreign = _background(found, level_db(search.sound))
    locked, log_rpm = found.locked & ~foreign, np.log(found.rpm)
    unbroken = search.unbroken(score, log_rpm, 1)
    heard = Counter({"noise": round(NOISE_VOTE * len(locked))})
    for start, stop in runs(locked | ndimage.grey_closing(locked, LAPSE_ROWS)):
        rows = slice(start, stop)
        piece, whole = rows_of(search.sound, rows), stop - start > 0.75 * len(locked)
        moves = np.ptp(np.percentile(log_rpm[rows], [10, 90])) > BACKGROUND_SPREAD
        if np.percentile(found.confidence[rows], 75) < FAINT_CONFIDENCE and not (
            moves and np.percentile(score[rows][locked[rows]], 75) > FAINT_SCORE
        ):
            other: str | None = "noise"
        elif not _is_unbroken(piece, unbroken[rows], log_rpm[rows], whole=whole):
            other = "speech or other broken sounds"
        elif other := _tune_or_hum(piece, log_rpm[rows], loop=loop):
            foreign[rows] = True
        if other:
            heard[other] += stop - start
            locked[rows] = False
    if not locked.any():
        raise RpmbankError(
            f"No engine is heard, only what seems {heard.most_common(1)[0][0]}.",
            remedy="Give a few seconds of a running engine, and check {cylinders} and "
            "{rpm_range}. For a steady loop, give its speed with {base_rpm}.",
        )
    return locked, foreign


def _background(found: Lock, level: Array) -> Array:
    """Steady stretches that are too quiet to be the engine that is heard in the loudest one."""
    background, stretches = np.zeros(len(level), bool), runs(found.locked)
    if len(stretches) < 2:
        return background
    level, log_rpm = ndimage.maximum_filter1d(level, 15), np.log(found.rpm)
    power = 10 ** (level / 10)
    engine = slice(*max(stretches, key=lambda rows: power[slice(*rows)].sum()))
    for start, stop in stretches:
        slower = np.maximum(log_rpm[engine] - np.median(log_rpm[start:stop]), 0) / np.log(10)
        least_db = np.percentile(level[engine] - DB_PER_DECADE * slower, 10) - BACKGROUND_DB
        steady = np.ptp(np.percentile(log_rpm[start:stop], [10, 90])) < BACKGROUND_SPREAD
        background[start:stop] = steady and np.median(level[start:stop]) < least_db
    for start, stop in runs(background | ~found.locked):
        if (inside := np.flatnonzero(background[start:stop])).size:
            background[start + inside[0] : start + inside[-1]] = True
    return background


def _tune_or_hum(sound: Sound, log_rpm: Array, *, loop: bool) -> str | None:
    spread = np.ptp(np.percentile(log_rpm, [10, 90]))
    if _is_melody(log_rpm):
        return "music"
    if loop or spread >= STILL:
        return None
    lines_hz, powers, noise_share = _lines(sound)
    if len(lines_hz) <= 1 or any(_are_harmonics(lines_hz, hz) for hz in MAINS_HZ):
        return "a steady hum"
    # An engine has noise, and weaker lines between the harmonics of its first strong one.
    first_hz = lines_hz[np.argmax(powers > powers.max() / 16)]
    plain = noise_share < PURE_SHARE or _are_harmonics(lines_hz, first_hz)
    if plain and spread < DEAD_STILL and _is_in_tune(float(np.exp(np.median(log_rpm))) / 60):
        return "a held note"
    return None


def _is_unbroken(sound: Sound, ridge: Array, log_rpm: Array, *, whole: bool) -> bool:
    """Whether a ridge goes on for longer than a voice's does, or evenly through a short file."""
    level = ndimage.maximum_filter1d(level_db(sound)[: len(ridge)], 5)
    dips = ndimage.grey_closing(level, DIP_ROWS) - level > DIP_DB
    # A single's slow idle dips between its own pulses, but more briefly than a voice does.
    dips = ndimage.binary_opening(dips, np.ones(6))
    lengths_s = np.array([stop - start for start, stop in runs(ridge & ~dips)]) / ROWS_PER_S
    share = lengths_s[lengths_s >= UNBROKEN_S].sum() * ROWS_PER_S / len(ridge)
    spreads = np.ptp(np.percentile([log_rpm, level], [5, 95], axis=1), axis=0)
    even = whole and (ridge & ~dips).mean() > 0.8 and (spreads < EVEN_SPREADS).all()
    return bool(share >= UNBROKEN_SHARE or lengths_s.max(initial=0) >= SURELY_UNBROKEN_S or even)


def _is_melody(log_rpm: Array) -> bool:
    """Whether the pitch goes from one level to the next in leaps, where an engine would glide."""
    log_rpm = ndimage.median_filter(log_rpm, VIBRATO_ROWS)
    slope = ndimage.gaussian_filter1d(log_rpm, 3, order=1) * ROWS_PER_S
    notes = [(a, b) for a, b in runs(np.abs(slope) < LEVEL_SLOPE) if b - a >= NOTE_ROWS]
    leaps = glides = 0
    for (start, stop), (next_start, next_stop) in pairwise(notes):
        if abs(log_rpm[start:stop].mean() - log_rpm[next_start:next_stop].mean()) > SEMITONE:
            leaps += next_start - stop <= LEAP_ROWS
            glides += next_start - stop > LEAP_ROWS
    return leaps >= max(2, glides, len(log_rpm) / ROWS_PER_S / LONGEST_NOTE_S - 1)


def _is_in_tune(pitch_hz: float) -> bool:
    semitones = 12 * np.log2(pitch_hz / 440)
    return bool(abs(semitones - round(semitones)) < IN_TUNE_SEMITONES)


def _lines(sound: Sound) -> tuple[Array, Array, float]:
    """The frequency and power of each steady line, and the share of the power that is in none."""
    from scipy import signal  # slow to import, and seldom needed

    samples = sound.samples[: 30 * sound.rate_hz, 0]
    size = min(len(samples), sound.rate_hz)
    hz, power = signal.welch(samples, sound.rate_hz, nperseg=size, nfft=sound.rate_hz)
    floor = ndimage.median_filter(power, 21 * sound.rate_hz // size)
    # A short sound has side lobes, and no second window to even its noise out.
    least = (15 if len(samples) > 2 * size else 40) * np.maximum(floor, 1e-6 * power.max())
    peaks = signal.find_peaks(power, height=least, distance=4 * sound.rate_hz / size)[0]
    return hz[peaks], power[peaks], float(floor.sum() / power.sum())


def _are_harmonics(lines_hz: Array, base_hz: float) -> bool:
    off_hz = np.abs(lines_hz / base_hz - np.rint(lines_hz / base_hz)) * base_hz
    return bool(np.mean(off_hz < 1 + lines_hz / 500) > 0.9)
