"""Scenes made of the real recordings of the `tune` part.

Their labels are a few points each. The tracker gives the rows between, and the points its multiple.
"""

import json
from typing import NamedTuple

import numpy as np
import soxr

from benchmarks.common import REAL
from fitting.chance import RATE_HZ, ROW_S, ROWS_PER_S, TIME_S, unit
from fitting.scenes import UNLABELLED, recorded
from rpmbank.media.sound import read_sound
from rpmbank.tracking.salience import RATIOS, nearest_ratio
from rpmbank.tracking.tracker import track_sound

# Cylinders, strokes and RPM by time, model-labelled from the firing line in a spectrogram.
MORE = {
    "audio/cabin-runup.wav": (4, 4, {1: 1070, 10: 3250}),
    "audio/mg3-reference.wav": (4, 4, {4.5: 2471, 18.2: 1894, 27.3: 748, 36.4: 2086, 45.5: 2439}),
    "audio/mg3-other-take.wav": (4, 4, {8.7: 2006, 26: 2052, 52: 2204, 69.3: 2162, 86.6: 2028}),
    "audio/rotary-interior.ogg": (2, 2, {2: 5819, 8: 1195, 15: 859}),
    "engines/911-limiter.mp3": (6, 4, {0.9: 808, 2.6: 5430, 6: 5753, 8.5: 5182}),
    "engines/jaguar-f-type.mp3": (8, 4, {4.3: 1255, 7.1: 1941, 11.4: 1143, 14.2: 884}),
    "engines/rotary/start-interior.ogg": (2, 2, {6: 1269, 20: 894}),
    "engines/suzuki-start.mp3": (4, 4, {2.1: 1500, 6.4: 1453}),
    "loops/458/off_higher.flac": (8, 4, {1: 7870}),
    "loops/458/on_higher.flac": (8, 4, {1: 8480}),
    "revs/camaro.mp3": (8, 4, {4.5: 3236, 11.3: 1753, 15.8: 2529, 22.6: 1186}),
    "revs/single-start-up.flac": (1, 4, {16: 1750}),
    "video/golf.mp4": (4, 4, {12: 830, 37: 830}),
}
NO_ENGINE_UNTIL_S = {
    "engines/electric-train-1.wav": np.inf,
    "engines/electric-train-2.wav": np.inf,
    "revs/single-start-up.flac": 9.5,
}


class Recording(NamedTuple):
    samples: np.ndarray
    cylinders: int
    strokes: int
    rpm: np.ndarray


def labelled_recordings():
    files = dict.fromkeys(NO_ENGINE_UNTIL_S, (4, 4, {})) | MORE
    for folder in ("engines", "revs"):
        for name, facts in json.loads((REAL / folder / "expected.json").read_text("utf-8")).items():
            points = facts.get("rpm") or facts.get("rpm_at_s")
            if points and facts.get("part", "tune") == "tune" and not facts.get("unsure"):
                files[f"{folder}/{name}"] = facts["cylinders"], facts.get("strokes", 4), points
    return {name: _labelled(name, *facts) for name, facts in files.items()}


def _labelled(name, cylinders, strokes, points):
    sound = read_sound(REAL / name, rate_hz=RATE_HZ, mono=True)
    rpm = np.full(round(sound.duration_s * ROWS_PER_S) + 2, UNLABELLED)
    if points:
        trace = track_sound(sound, cylinders=cylinders, strokes=strokes).trace
        heard = np.interp(list(map(float, points)), trace.time_s, trace.rpm)
        ratio = nearest_ratio(np.nanmedian(np.log(list(points.values()) / heard)), RATIOS)
        rpm[: len(trace.rpm)] = np.nan_to_num(ratio * trace.rpm, nan=UNLABELLED)
    rpm[np.arange(len(rpm)) < NO_ENGINE_UNTIL_S.get(name, 0) * ROWS_PER_S] = 0
    return Recording(sound.samples[:, 0], cylinders, strokes, rpm)


def real_scene(recordings, chance):
    """An excerpt at another pace. A short recording starts again, with no labels at the seam."""
    one, pace = recordings[chance.integers(len(recordings))], chance.scale(0.8, 1.25)
    samples = soxr.resample(one.samples, RATE_HZ * pace, RATE_HZ)
    length_s = len(samples) / RATE_HZ
    start = chance.integers(max(len(samples) - len(TIME_S), 1))
    time_s = (start / RATE_HZ + ROW_S) % length_s
    rpm = one.rpm[np.rint(time_s * pace * ROWS_PER_S).astype(int)]
    rpm = np.where((rpm < 0) | (time_s < 0.05), UNLABELLED, rpm * pace)
    excerpt = unit(np.resize(samples[start:], len(TIME_S)))
    return recorded(chance, excerpt, one.cylinders, one.strokes, rpm, harshness=0.5)
