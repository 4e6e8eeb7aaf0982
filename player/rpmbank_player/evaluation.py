"""Play a recording's own trace from a bank, and compare the two (Skoczylas, figure 4)."""

from dataclasses import dataclass

import numpy as np

from rpmbank.arrays import Array
from rpmbank.building.hearing import track_with
from rpmbank.building.take import Take, as_take, sound_of
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.plots import figure_file
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Trace
from rpmbank_player import measures
from rpmbank_player.engines.base import Engine
from rpmbank_player.rendering import render

SHOWN_DB = 70.0
MOST_COLUMNS = 3000


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The recording has pitch errors too, where its firing order is faint: the measure's floor."""

    pitch_errors: Array
    recorded_pitch_errors: Array
    recorded_db: Array
    played_db: Array

    def summary(self) -> dict[str, float]:
        distance_db = measures.spectral_distance_db(self.recorded_db, self.played_db)
        median, high = 100 * np.percentile(self.pitch_errors, [50, 95])
        return {
            "pitch_error_percent": round(float(median), 4),
            "pitch_error_p95_percent": round(float(high), 4),
            "recorded_pitch_error_percent": round(
                100 * float(np.median(self.recorded_pitch_errors)), 4
            ),
            "spectral_distance_db": round(distance_db, 3),
            "duration_s": round(len(self.recorded_db) * measures.HOP_S, 2),
        }

    def draw(self, path: PathLike) -> None:
        facts, top_db = self.summary(), float(np.percentile(self.recorded_db, 99.9))
        with figure_file(path, width_in=13, height_in=5) as figure:
            panels = zip(
                figure.subplots(1, 2, sharey=True),
                ("recorded", "played"),
                (self.recorded_db, self.played_db),
                strict=True,
            )
            for axes, title, level_db in panels:
                image = axes.imshow(
                    level_db[:: len(level_db) // MOST_COLUMNS + 1].T,
                    origin="lower",
                    aspect="auto",
                    extent=(0, facts["duration_s"], *measures.BAND_HZ),
                    cmap="magma",
                    vmin=top_db - SHOWN_DB,
                    vmax=top_db,
                )
                axes.set(title=title, xlabel="time (s)")
            figure.axes[0].set_ylabel("frequency (Hz)")
            figure.colorbar(image, label="dB")
            figure.suptitle(describe(facts))


def evaluate(engine: Engine, take: Take | PathLike, *, progress: Progress = quiet) -> Evaluation:
    take = as_take(take)
    source = sound_of(take, progress=progress)
    trace = track_with(take, source, progress=progress).trace
    recorded = source.read(rate_hz=measures.RATE_HZ, mono=True).samples
    return compare(engine, trace, recorded, progress=progress)


def compare(
    engine: Engine, trace: Trace, recorded: Array, *, progress: Progress = quiet
) -> Evaluation:
    """`recorded` is at `measures.RATE_HZ`. Moments whose RPM is unknown are not compared."""
    played = render(engine, trace, progress=progress)
    errors, recorded_errors = (
        measures.pitch_errors(sound, trace, rate_hz=hz, firings_per_turn=engine.firings_per_turn)
        for sound, hz in ((played, engine.rate_hz), (recorded, measures.RATE_HZ))
    )
    if not (len(errors) and len(recorded_errors)):
        raise RpmbankError("The recording is too short to evaluate. Give a second or more.")
    recorded_db = measures.spectrogram_db(recorded, rate_hz=measures.RATE_HZ)
    played_db = measures.spectrogram_db(played, rate_hz=engine.rate_hz)
    middles_s = np.arange(min(len(recorded_db), len(played_db))) * measures.HOP_S
    known = np.isfinite(np.interp(middles_s + measures.SPECTRUM_S / 2, trace.time_s, trace.rpm))
    frames = np.flatnonzero(known)
    return Evaluation(errors, recorded_errors, recorded_db[frames], played_db[frames])


def describe(facts: dict[str, float]) -> str:
    return (
        f"pitch error {facts['pitch_error_percent']:.2f} % (median; the recording's own "
        f"{facts['recorded_pitch_error_percent']:.2f} %), "
        f"spectral distance {facts['spectral_distance_db']:.2f} dB, "
        f"over {facts['duration_s']:.1f} s"
    )
