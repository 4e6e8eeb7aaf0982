"""Choose among a speed and its multiples, which explain a sound almost equally well.

Which multiple scores best changes with the RPM, as orders pass through resonances or fall below
the microphone's bass. So the path is kept on one ridge, and all the speeds that it visits vote.
An engine also has one idle: where it is quiet and steady it is slow, and as slow each time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from rpmbank.arrays import Array
from rpmbank.labels import Correction
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.path import Guide, Rivalled, best_path, rivalled_path
from rpmbank.tracking.pins import RIDGE_SLACK, pinned
from rpmbank.tracking.salience import CLEAR_SCORE, Salience

TOP_SCORE = 16.0  # a very clear frame says no more about the octave than a clear one
FAINT_SCORE = 5.0  # and one whose best is under this is not raised to it
KNEE, ABOVE_KNEE = 0.8, 0.3  # ridges above this share of a frame's best keep this much of a lead
DWELL_S = 1.3  # longer at one speed repeats the same evidence, and earns no more votes
SINKING, OTHER_VOTES = 0.15, (40, 100)  # there the knee sinks too, as far as other speeds vote
SAME_SPEED = 0.12  # in log RPM
RISE_VOTE = 0.85  # added under throttle, when the firing order is at its plainest
USUAL_RPM = (620.0, 1000.0, 8000.0)  # the least idle, a common idle, and a high red line
UNUSUAL_COSTS = (10.0, 0.2, 2.0)  # for each unit of log RPM below the first, or above the others
QUIET_DB = 6.0  # over the engine's least level, it no longer idles
IDLE_SLOPE, IDLE_FRAMES = 0.06, 17  # of log RPM a second, which an idle stays under for this long
HUNTING_FRAMES = 37  # or, if it hunts, for this long
IDLE_RPM, FAST_IDLE_COST = (1400.0, 2800.0), 5.0  # an idle pays from nothing to this, between these
OWN_IDLE_RPM, OWN_IDLE_WIDTH, OWN_IDLE_BONUS = (560.0, 1600.0), 0.34, 2.7
HOLD_IDLING = 0.33  # where nothing is louder, a hold at any speed is as quiet as an idle
LEAST_IDLE_FRAMES = 10
LINELESS_SCORE, RIPPLE_SHARE = 6.6, 0.8  # loud frames under the first show resonances, not orders


def follow(salience: Salience, guide: Guide, pins: Sequence[Correction] = ()) -> Rivalled:
    """A path near the guide, through the pins, and by sound alone elsewhere."""
    path = _one_ridge(salience, guide)
    if pins:
        path = _one_ridge(salience, pinned(salience, path.log_rpm, pins).over(guide))
    return path


def _one_ridge(salience: Salience, guide: Guide) -> Rivalled:
    path = best_path(salience, guide)
    if np.isfinite(guide.log_rpm).all():
        return Rivalled(path, path, np.full(len(path), np.inf))
    vote = _Vote.of(salience, path)
    idles = best_path(salience, guide, vote)[vote.idling > 0.6]
    idles = idles[(idles > np.log(OWN_IDLE_RPM[0])) & (idles < np.log(OWN_IDLE_RPM[1]))]
    if len(idles) > LEAST_IDLE_FRAMES:
        vote = replace(vote, idle=np.percentile(idles, 20))
    ridge = rivalled_path(salience, guide, vote)
    # A levelled ridge has a flat top, so its crest is found in the scores as they were.
    crest = best_path(salience, guide.over(Guide.around(ridge.log_rpm, RIDGE_SLACK)))
    return ridge._replace(log_rpm=crest)


@dataclass(frozen=True, eq=False)
class _Vote:
    """Rewrites scores so that only votes tell multiples apart. `ripple` is by speed, not frame."""

    salience: Salience
    votes: Array
    idling: Array
    lineless: Array
    ripple: Array
    sinking: float
    idle: float = np.inf

    @classmethod
    def of(cls, salience: Salience, path: Array) -> "_Vote":
        clear = ndimage.uniform_filter1d(salience.along(path), 5) > CLEAR_SCORE
        least_db = np.percentile(salience.level_db[clear], 10) if clear.any() else 0
        quiet = np.clip(2 - 2 * (salience.level_db - least_db) / QUIET_DB, 0, 1)
        # The median of slopes, since this path may still hop from one multiple to another.
        reach = IDLE_FRAMES // 3
        slope = np.pad(path[reach:] - path[:-reach], (reach // 2, reach - reach // 2), "edge")
        slope = ndimage.median_filter(slope, IDLE_FRAMES) / (reach * FRAME_S)
        drifts = [np.abs(ndimage.uniform_filter1d(slope, n)) for n in (IDLE_FRAMES, HUNTING_FRAMES)]
        hunting = (drifts[1] < IDLE_SLOPE) & (drifts[0] < 3 * IDLE_SLOPE)
        idling = quiet * clear * ((drifts[0] < IDLE_SLOPE) | hunting)
        loudest_db = np.percentile(salience.level_db[clear], 97) if clear.any() else 0
        idling *= np.clip((loudest_db - least_db) / (2 * QUIET_DB), HOLD_IDLING, 1)
        tops = salience.score.max(axis=1).astype(np.float32)
        lineless = np.clip((LINELESS_SCORE + 1 - tops) / 2, 0, 1) * (1 - quiet)
        some = np.flatnonzero(lineless)
        ripple = lineless[some] @ salience.score[some].astype(np.float32) / (lineless.sum() + 10)
        ripple = (RIPPLE_SHARE * (ripple - ripple.mean())).astype(np.float32)
        votes, idling, lineless = np.array([_votes(path), idling, lineless], np.float32)
        sinking = float(np.interp(votes.sum(), OTHER_VOTES, (0, SINKING)))
        return cls(salience, votes, idling, lineless, ripple, sinking)

    def __call__(self, score: Array, frames: Array) -> Array:
        log_rpm = self.salience.log_rpm
        vote, idling = self.votes[frames, None], self.idling[frames, None]
        score = score - self.lineless[frames, None] * self.ripple
        best = np.maximum(score.max(axis=1, keepdims=True), FAINT_SCORE)
        rising = np.clip(self.salience.swell[frames, None], 0, 1).astype(np.float32)
        share, lead = score / best, np.minimum(vote * ABOVE_KNEE * (1 + RISE_VOTE * rising), 1)
        knee = KNEE - self.sinking * (1 - vote)
        score = np.minimum(best, TOP_SCORE) * np.minimum(share, knee + lead * (share - knee))
        unusual = np.maximum((log_rpm[:, None] - np.log(USUAL_RPM)) * (-1, 1, 1), 0) @ UNUSUAL_COSTS
        fast = np.interp(log_rpm, np.log(IDLE_RPM), (0, FAST_IDLE_COST))
        score -= vote * (unusual.astype(np.float32) + idling * fast.astype(np.float32))
        own = np.abs(log_rpm - self.idle) < OWN_IDLE_WIDTH
        score[:, own] += OWN_IDLE_BONUS * idling * np.clip(2 * share[:, own], 0, 1)
        return score


def _votes(path: Array) -> Array:
    """1 for a frame at a speed that is soon left, less the longer the engine dwells there."""
    reach, stride = round(10 / FRAME_S), 5
    padded = np.pad(path, reach, constant_values=np.nan)
    shifted = np.lib.stride_tricks.sliding_window_view(padded, len(path))[::stride]
    dwell_s = sum(np.abs(other - path) < SAME_SPEED for other in shifted) * stride * FRAME_S
    return np.minimum(DWELL_S / dwell_s, 1)
