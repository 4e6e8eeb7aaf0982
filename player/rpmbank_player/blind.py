"""A page on which a listener tries to tell clips of a recording from the same moments as played."""

import html
import json
import wave
from io import BytesIO

import numpy as np

from rpmbank.arrays import Array, rms, runs
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, atomic_file
from rpmbank_player.engines.base import CEILING
from rpmbank_player.evaluation import Evaluation
from rpmbank_player.runtime.page import filled, in_base64, web_text

MOST_PAIRS, LEAST_PAIRS = 16, 2
CLIP_S, FADE_S = 1.5, 0.03
CLIP_RMS = 0.1


def write_blind_test(evaluation: Evaluation, fit: Array, path: PathLike, *, name: str) -> None:
    """Write the page as one file.

    Clips are cut only from the rows of the trace that are `fit`, since speech or a knock would
    give the recording away. Both clips of a pair are equally loud.
    """
    time_s, rate_hz = evaluation.trace.time_s, evaluation.recorded.rate_hz
    end_s = evaluation.recorded.duration_s
    starts_s = [
        start_s
        for start, stop in runs(fit & np.isfinite(evaluation.trace.rpm))
        for start_s in np.arange(time_s[start], min(time_s[stop - 1], end_s) - CLIP_S, CLIP_S)
    ]
    if len(starts_s) < LEAST_PAIRS:
        raise RpmbankError(
            f"A blind test needs {LEAST_PAIRS} clips of {CLIP_S:g} s in which only the engine is "
            f"heard, and this recording has {len(starts_s)}. Give a longer one."
        )
    pairs = []
    for index in np.linspace(0, len(starts_s) - 1, min(len(starts_s), MOST_PAIRS)).round():
        first = round(starts_s[int(index)] * rate_hz)
        sounds = evaluation.recorded.samples, evaluation.played.samples
        clips = [one[first : first + round(CLIP_S * rate_hz), 0] for one in sounds]
        clips = [clip * CLIP_RMS / (rms(clip) or 1) for clip in clips]
        peak = max(CEILING, *(np.abs(clip).max() for clip in clips))
        pairs.append([_encoded(clip * CEILING / peak, rate_hz) for clip in clips])
    parts = {"name": html.escape(name), "pairs": json.dumps(pairs), "script": web_text("blind.js")}
    with atomic_file(path) as draft:
        draft.write_bytes(filled(web_text("blind.html"), **parts).encode(errors="replace"))


def _encoded(clip: Array, rate_hz: int) -> str:
    """With faded ends, as a WAV file in base 64."""
    inside = np.minimum(np.arange(len(clip)), np.arange(len(clip))[::-1])
    faded, content = clip * np.minimum(inside / (FADE_S * rate_hz), 1), BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, rate_hz, len(clip), "NONE", ""))
        file.writeframes(np.rint(32767 * faded).astype("<i2").tobytes())
    return in_base64(content.getvalue())
