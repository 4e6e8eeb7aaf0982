"""How well each engine speed explains each moment of a sound: the best comb over the best look."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import fft, ndimage
from threadpoolctl import threadpool_limits

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress, quiet
from rpmbank.threads import side_by_side
from rpmbank.tracking.combs import STEP, combs_for, log_speeds
from rpmbank.tracking.levelling import levelled
from rpmbank.tracking.looks import FRAME_S, LOOKS, MARGIN_S, lines_in, views_of
from rpmbank.tracking.result import ROWS_PER_S

CLEAR_SCORE = 3.3  # about what the best path through noise earns
MOST_STEPS = 36  # in one frame: a blip that doubles the speed in 0.1 s
DRIFT_FLOOR, DRIFT_NOISE = 3.0, 30.0  # scores under the first are no ridge; the second tames noise
SWELL_DB, SWELL_FRAMES = 5.0, 4  # what counts as growing louder, and how far to look each way
CHUNK_FRAMES = 125  # keeps the working arrays in the processor's cache
ROUND_FRAMES = 8 * CHUNK_FRAMES  # between reports of progress


@dataclass(frozen=True, eq=False)
class Salience:
    """`score[frame, speed]` in deviations of noise, and the index in `SLOPES` of the best look."""

    log_rpm: Array
    score: Array
    look: Array
    level_db: Array

    @property
    def time_s(self) -> Array:
        return np.arange(len(self.score)) * FRAME_S

    @cached_property
    def swell(self) -> Array:
        """How fast the sound grows louder: over 1 surely, and under -1 it surely fades."""
        level_db = np.pad(ndimage.gaussian_filter1d(self.level_db, 2), SWELL_FRAMES, "edge")
        return (level_db[2 * SWELL_FRAMES :] - level_db[: -2 * SWELL_FRAMES]) / SWELL_DB

    @cached_property
    def misfit(self) -> Array:
        """For each frame and step, how much worse than the best it lays the last frame on this.

        All of an engine's ridges move together, so this knows the slope without the multiple.
        """
        steps = np.arange(-MOST_STEPS, MOST_STEPS + 1)
        misfit = np.zeros((len(self.score), len(steps)), np.float16)
        length = fft.next_fast_len(len(self.log_rpm) + 2 * MOST_STEPS, real=True)
        for first in range(1, len(misfit), CHUNK_FRAMES):
            score = self.score[first - 1 : first + CHUNK_FRAMES].astype(np.float32)
            ridges = np.maximum(score - DRIFT_FLOOR, 0)
            spectra, size = fft.rfft(ridges, length), np.linalg.norm(ridges, axis=1)
            fit = fft.irfft(spectra[1:] * spectra[:-1].conj(), length)[:, steps]
            fit /= (size[1:] * size[:-1] + DRIFT_NOISE)[:, None]
            misfit[first : first + CHUNK_FRAMES] = fit.max(axis=1, keepdims=True) - fit
        return misfit

    def along(self, log_rpm: Array, frames: Array | None = None) -> Array:
        """The score on a path; 0 where it is unknown or out of range."""
        frames = np.arange(len(self.score)) if frames is None else frames
        place = np.rint((log_rpm - self.log_rpm[0]) / STEP)
        inside = (place >= 0) & (place < len(self.log_rpm))
        score = self.score[frames, np.where(inside, place, 0).astype(int)]
        return np.where(inside, score, 0).astype(np.float32)


def measure_salience(
    sound: Sound,
    *,
    cylinders: int,
    strokes: int,
    rpm_range: tuple[float, float],
    progress: Progress = quiet,
) -> Salience:
    sound, level_db = levelled(sound)
    log_rpm, combs = log_speeds(rpm_range), combs_for(rpm_range, cylinders, strokes)
    level_db = level_db[:: round(FRAME_S * ROWS_PER_S)]
    frames = len(level_db)
    score = np.empty((frames, len(log_rpm)), np.float16)
    look = np.zeros(score.shape, np.int8)

    def measure(first: int) -> None:
        count = min(CHUNK_FRAMES, frames - first)
        piece = _piece(sound, first * FRAME_S - MARGIN_S, count * FRAME_S + 2 * MARGIN_S)
        best = np.full((count, len(log_rpm)), -np.inf, np.float32)
        chosen, index = look[first : first + count], 0
        for shapes, (window_s, slopes) in zip(combs, LOOKS.items(), strict=True):
            views = views_of(piece, sound.rate_hz, window_s, count)
            for slope in slopes:
                lines = lines_in(views, window_s, slope)
                seen = reduce(np.maximum, [lines @ comb for comb in shapes])
                # The looks come in rising order, so this is a select without a branch.
                np.maximum(chosen, (seen > best) * np.int8(index), out=chosen)
                np.maximum(best, seen, out=best)
                index += 1
        score[first : first + count] = best

    # The cores are filled by chunks, which BLAS's own threads would only fight over.
    with threadpool_limits(1):
        for start in range(0, frames, ROUND_FRAMES):
            progress("finding the engine's orders", start / frames)
            side_by_side(measure, range(start, min(start + ROUND_FRAMES, frames), CHUNK_FRAMES))
    return Salience(log_rpm, score, look, level_db)


def _piece(sound: Sound, start_s: float, duration_s: float) -> Array:
    start, length = round(start_s * sound.rate_hz), round(duration_s * sound.rate_hz)
    inside = sound.samples[max(start, 0) : start + length, 0]
    before = max(-start, 0)
    return np.pad(inside, (before, length - before - len(inside)))
