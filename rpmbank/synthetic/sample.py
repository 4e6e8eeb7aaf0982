"""The sample recording. `python -m rpmbank.synthetic.sample DIR` makes it again."""

import sys
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rpmbank.trace import Trace
from rpmbank.tracking.result import ROWS_PER_S

RATE_HZ = 44_100
FRAMES_PER_S = 30
NEEDLE = {"delay_s": 0.15, "damping_s": 0.08, "gain": 1.02}

# Time, RPM and throttle: idle, a slow pull, holds on the way down, and two blips.
_DRIVE = (
    (0.0, 850, 0.0), (2.5, 850, 0.0), (2.7, 900, 0.8), (8.5, 6500, 0.9), (8.7, 6500, 0.4),
    (10.0, 6500, 0.4), (10.1, 6450, 0.0), (11.5, 4500, 0.0), (11.6, 4500, 0.3), (13.6, 4500, 0.3),
    (13.7, 4450, 0.0), (15.2, 2800, 0.0), (15.3, 2800, 0.2), (17.3, 2800, 0.2), (17.4, 2750, 0.0),
    (19.5, 850, 0.0), (20.5, 850, 0.0), (20.6, 950, 1.0), (21.6, 5200, 1.0), (21.8, 5200, 0.0),
    (23.6, 2000, 0.0), (23.7, 2050, 1.0), (24.7, 6200, 1.0), (24.9, 6200, 0.0), (28.6, 850, 0.0),
    (30.0, 850, 0.0),
)  # fmt: skip
_SCRIPTS: dict[str, dict[str, list[float]]] = {
    "sweep": {"time_s": [0, 1, 6, 7, 11, 12], "rpm": [900, 900, 6400, 6400, 900, 900]},
    "holds": {
        "time_s": [0, 3, 3, 6, 7, 10, 10, 13],
        "rpm": [900, 900, 2500, 2500, 4000, 4000, 5500, 5500],
    },
    "gears": {
        "time_s": [0, 1, 1.1, 3, 3.05, 3.25, 3.3, 6, 6.05, 6.25, 6.3, 9.5, 9.6, 13, 14],
        "rpm": [900, 900, 1000, 6300, 6300, 4000, 4000, 6300,
                6300, 4600, 4600, 6000, 6000, 900, 900],
        "throttle": [0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 0],
    },
    "pedal": {
        "time_s": [0, 1, 1.1, 3.5, 3.5, 7, 7, 11, 11.1, 14],
        "throttle": [0, 0, 1, 1, 1, 1, 1, 1, 0, 0],
        "gear": [0, 0, 1, 1, 2, 2, 3, 3, 3, 3],
    },
}  # fmt: skip


def sample_folder() -> Path:
    """Where the sample lies: inside the installed package, or at the top of a checkout."""
    package = Path(__file__).parent.parent
    installed = package / "sample_data"
    return installed if installed.is_dir() else package.parent / "sample_data"


def make_sample(folder: Path) -> None:
    from rpmbank.media.video_writer import write_video
    from rpmbank.synthetic.cluster import Camera, Film, needle_response
    from rpmbank.synthetic.engine import engine_sound
    from rpmbank.tables.writer import write_table

    truth = _truth()
    frame_s = np.arange(round(truth.duration_s * FRAMES_PER_S)) / FRAMES_PER_S
    shown = needle_response(frame_s, np.interp(frame_s, truth.time_s, truth.rpm), **NEEDLE)
    film = Film(frame_s, shown, camera=Camera(size_px=(848, 480)))
    sound = engine_sound(truth, rate_hz=RATE_HZ)
    write_video(folder / "drive.mp4", film.frames(), sound=sound, crf=30, preset="slow")
    ticks = [t.model_copy(update={"xy": _rounded(t.xy)}) for t in film.labels.ticks]
    update = {"pivot": _rounded(film.labels.pivot), "ticks": tuple(ticks), "cylinders": 4}
    film.labels.model_copy(update=update).save(folder / "drive.labels.json")
    columns = {name: column.round(3) for name, column in vars(truth).items() if column is not None}
    write_table(folder / "drive.truth.csv", columns)
    for name, script in _SCRIPTS.items():
        write_table(folder / "scripts" / f"{name}.csv", script)


def _truth() -> Trace:
    """The drive with its corners rounded, and the slight wander of a real engine."""
    knots_s, rpm, throttle = np.array(_DRIVE).T
    time_s = np.arange(round(knots_s[-1] * ROWS_PER_S) + 1) / ROWS_PER_S
    wander = gaussian_filter1d(
        np.random.default_rng(0).standard_normal(len(time_s)), ROWS_PER_S / 3
    )
    rpm = gaussian_filter1d(np.interp(time_s, knots_s, rpm), ROWS_PER_S / 12)
    throttle = np.interp(time_s, knots_s, throttle)
    return Trace(time_s, np.round(rpm + 8 * wander / wander.std(), 1), throttle=throttle)


def _rounded(xy: tuple[float, float] | None) -> tuple[float, ...]:
    return tuple(round(value, 1) for value in xy or ())


if __name__ == "__main__":
    make_sample(Path(sys.argv[1]))
