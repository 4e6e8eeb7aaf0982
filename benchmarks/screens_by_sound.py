"""How well the sound picks out a display that nothing else marks as the rev counter.

Simulated displays are filmed over real engine sounds, 0.2 s late, beside a speed and a gear. They
show what the tracker hears, and are judged at the recordings' own model-labelled points, within
6 % and a bar's segment. In the last rows the display shows another drive, and must be refused.
"""

import json
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import rpmbank
from benchmarks.common import REAL, print_table
from rpmbank.arrays import bridged
from rpmbank.media.sound import read_sound
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster import Camera, Film
from rpmbank.synthetic.cluster_face import Style
from rpmbank.synthetic.screen_cases import ScreenCase
from rpmbank.synthetic.screen_face import LCD, Bar, Digits

RATE_HZ, LATE_S, LONGEST_S = 10, 0.2, 16
MOVING = Camera(aim=(0, 0), radius=0.3, shake=0.25)
BAR = Bar(numbered=False, top_rpm=9000)
CASES = {
    "bar": ("kawasaki-vulcan-s.mp3", ScreenCase(BAR)),
    "bar in zones": ("viper.mp3", ScreenCase(replace(BAR, zones=True, step_rpm=100))),
    "curved bar on an LCD": (
        "rotary/rev-intake.ogg",
        ScreenCase(replace(BAR, shape="curved", palette=LCD, step_rpm=200)),
    ),
    "bar as an overlay": (
        "kawasaki-zx-10r.mp3",
        ScreenCase(replace(BAR, top_rpm=14_000), MOVING, overlay=True),
    ),
    "upright bar": ("buell-xb12s-lightning.mp3", ScreenCase(replace(BAR, shape="upright"))),
    "dial": ("moto-guzzi-v85-tt.mp3", Style(numbered=False)),
    "number": ("bmw-r-ninet.mp3", ScreenCase(Digits(caption=""), refresh_hz=10)),
    "number as an overlay": (
        "triumph-street-triple-rs.mp3",
        ScreenCase(Digits("bold", caption=""), MOVING, overlay=True),
    ),
}
BACKWARDS = "bar", "dial"


def film(name, path, *, backwards=False):
    """Write the case's video, and give its engine's facts."""
    recording, case = CASES[name]
    facts = json.loads((REAL / "engines/expected.json").read_text("utf-8"))[recording]
    engine = {"cylinders": facts["cylinders"], "strokes": facts.get("strokes")}
    trace = rpmbank.track(rpmbank.Take(recording=REAL / "engines" / recording, **engine)).trace
    time_s = np.arange(0, min(trace.time_s[-1], LONGEST_S), 1 / RATE_HZ)
    rpm = bridged(time_s - LATE_S, trace.time_s, trace.rpm)[:: -1 if backwards else 1]
    filmed = Film(time_s, rpm, case) if isinstance(case, Style) else case.showing(time_s, rpm)
    sound = read_sound(REAL / "engines" / recording)
    write_video(path, filmed.frames(), sound=sound, crf=20, preset="superfast")
    return engine, facts["rpm"]


def outcome(path, engine, points):
    try:
        labels = rpmbank.calibrate(path, **engine)
    except rpmbank.DialNotFound:
        return "refused", "-", "-"
    trace = rpmbank.read_dial(path, labels).trace
    rows = {round((float(at) + LATE_S) * RATE_HZ): rpm for at, rpm in points.items()}
    errors = np.array([trace.rpm[k] / rpm - 1 for k, rpm in rows.items() if k < len(trace.rpm)])
    return (
        labels.display,
        f"{np.sum(abs(errors) <= 0.06)} of {len(errors)}",
        np.sum(abs(errors) > 0.15),
    )


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "case.mp4"
        for name, backwards in [*((n, False) for n in CASES), *((n, True) for n in BACKWARDS)]:
            title = name + ", of another drive" * backwards
            rows.append(
                [title, CASES[name][0], *outcome(path, *film(name, path, backwards=backwards))]
            )
    header = ["unmarked display", "sound", "found", "points right", "over 15 % off"]
    print_table("Displays that the sound chooses", header, rows)


if __name__ == "__main__":
    main()
