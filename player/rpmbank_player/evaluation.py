"""Play a recording's own trace from a bank, and compare the two (Skoczylas, figure 4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr

from rpmbank.arrays import Array, rms
from rpmbank.building.spectrogram import band_spectrogram, draw_band
from rpmbank.building.take import Take, as_take, sound_of
from rpmbank.building.tracked import Tracked, reported, track_takes
from rpmbank.cleaning import remove_offset
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.media.marks import Mark
from rpmbank.media.sound import Sound
from rpmbank.media.writer import sound_writer
from rpmbank.plots import figure_file
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Trace
from rpmbank_player import ear, measures
from rpmbank_player.engines.base import CEILING, Engine
from rpmbank_player.rendering import render

HIGHEST_RATE_HZ = 32_000  # holds the top third octave
SHOWN_DB = 70.0
MOST_COLUMNS = 3000
LISTENED_S = 3.0  # the ear's measures are of the steadiest stretch that is this long
TURN_S, PAUSE_S, FADE_S = 4.0, 0.25, 0.01


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The recording has pitch errors too, where its firing order is faint: the measure's floor.

    `recorded` and `played` are mono, of one rate, length and level, and silent where the RPM is
    unknown.
    """

    pitch_errors: Array
    recorded_pitch_errors: Array
    recorded_db: Array
    played_db: Array
    trace: Trace
    recorded: Sound
    played: Sound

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
            **{name: round(value, 3) for name, value in self._whole_band.items()},
        }

    def draw(self, path: PathLike) -> None:
        facts, top_db = self.summary(), float(np.percentile(self.recorded_db, 99.9))
        recorded = band_spectrogram(self.recorded)
        bands = recorded, band_spectrogram(self.played, usual_db=recorded.usual_db)
        with figure_file(path, width_in=13, height_in=9) as figure:
            above, below = figure.subplots(2, 2, sharey="row")
            for axes, title, band in zip(above, ("recorded", "played"), bands, strict=True):
                image = draw_band(axes, band)
                axes.set_title(title)
            figure.colorbar(image, label="dB over the recording's usual spectrum")
            for axes, level_db in zip(below, (self.recorded_db, self.played_db), strict=True):
                image = axes.imshow(
                    level_db[:: len(level_db) // MOST_COLUMNS + 1].T,
                    origin="lower",
                    aspect="auto",
                    extent=(0, facts["duration_s"], *measures.BAND_HZ),
                    cmap="magma",
                    vmin=top_db - SHOWN_DB,
                    vmax=top_db,
                )
                axes.set(xlabel="time with a known RPM (s)", ylabel="frequency (Hz)")
            figure.colorbar(image, label="dB")
            figure.suptitle(describe(facts))

    def write_sound(self, path: PathLike) -> None:
        """Each few seconds of the recording, and then the same as it was played."""
        rate_hz, sounds = self.recorded.rate_hz, (self.recorded.samples, self.played.samples)
        turn, pause = round(TURN_S * rate_hz), np.zeros((round(PAUSE_S * rate_hz), 1), np.float32)
        gain = min(CEILING / max(np.abs(samples).max() for samples in sounds), 1)
        with sound_writer(path, rate_hz=rate_hz, channels=1, mark=Mark.PLAYED) as write:
            for start in range(0, len(sounds[0]), turn):
                for piece in (samples[start : start + turn] for samples in sounds):
                    inside = np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1])
                    fade = np.minimum(inside / (FADE_S * rate_hz), 1, dtype=np.float32)[:, None]
                    write(np.concatenate([gain * fade * piece, pause]))

    @cached_property
    def _whole_band(self) -> dict[str, float]:
        """The ear's measures need a recording that has their band, and is long enough."""
        rate_hz, sounds = self.recorded.rate_hz, (self.recorded.samples, self.played.samples)
        recorded_db, played_db = (measures.thirds_db(one, rate_hz=rate_hz) for one in sounds)
        middles_s = (np.arange(len(recorded_db)) + 1) * measures.THIRDS_HOP_S
        known = np.isfinite(np.interp(middles_s, self.trace.time_s, self.trace.rpm))
        bands = measures.heard_bands(recorded_db[known])
        off_db = (recorded_db - played_db)[known, :bands]
        facts = {
            "full_band_distance_db": float(np.sqrt(np.mean(off_db**2, axis=1)).mean()),
            "full_band_top_hz": round(float(measures.THIRDS_HZ[bands]), -1),
        }
        span_s = _steadiest_s(self.trace)
        if span_s and measures.THIRDS_HZ[bands] > ear.BAND_HZ[1] / 2:
            for prefix, samples in zip(("recorded_", ""), sounds, strict=True):
                heard = ear.listen(
                    samples[slice(*(round(s * rate_hz) for s in span_s))], rate_hz=rate_hz
                )
                facts |= {prefix + name: value for name, value in heard._asdict().items()}
            facts |= {"steadiest_start_s": span_s[0], "steadiest_end_s": span_s[1]}
        return facts


def evaluate(
    engine: Engine, take: Take | Tracked | PathLike, *, progress: Progress = quiet
) -> Evaluation:
    if not isinstance(take, Tracked):
        take = reported(track_takes([as_take(take)], progress=progress)[0])
    source = sound_of(take.take, progress=progress)
    rate_hz = min(source.rate_hz, engine.rate_hz, HIGHEST_RATE_HZ)
    recorded = source.read(rate_hz=rate_hz, mono=True)
    remove_offset(recorded)
    return compare(engine, take.track.trace, recorded, progress=progress)


def compare(
    engine: Engine, trace: Trace, recorded: Sound, *, progress: Progress = quiet
) -> Evaluation:
    """`recorded` is mono. Moments whose RPM is unknown are not compared."""
    rate_hz, played = recorded.rate_hz, render(engine, trace, progress=progress)
    sounds = recorded.samples, soxr.resample(played.mean(axis=1)[:, None], engine.rate_hz, rate_hz)
    recorded_errors, errors = (
        measures.pitch_errors(one, trace, rate_hz=rate_hz, firings_per_turn=engine.firings_per_turn)
        for one in sounds
    )
    if not (len(errors) and len(recorded_errors)):
        raise RpmbankError("The recording is too short to evaluate. Give a second or more.")
    recorded_db, played_db = (measures.spectrogram_db(one, rate_hz=rate_hz) for one in sounds)
    middles_s = np.arange(min(len(recorded_db), len(played_db))) * measures.HOP_S
    known = np.isfinite(np.interp(middles_s + measures.SPECTRUM_S / 2, trace.time_s, trace.rpm))
    frames, length = np.flatnonzero(known), min(map(len, sounds))
    heard = np.interp(np.arange(length) / rate_hz, trace.time_s, np.isfinite(trace.rpm))
    real, made = (one[:length] * heard[:, None].astype(np.float32) for one in sounds)
    real *= np.float32(rms(made) / (rms(real) or 1))
    spectra = recorded_db[frames], played_db[frames]
    return Evaluation(
        errors, recorded_errors, *spectra, trace, Sound(real, rate_hz), Sound(made, rate_hz)
    )


def describe(facts: dict[str, float]) -> str:
    lines = [
        f"pitch error {facts['pitch_error_percent']:.2f} % (median; the recording's own "
        f"{facts['recorded_pitch_error_percent']:.2f} %), "
        f"spectral distance {facts['spectral_distance_db']:.2f} dB, "
        f"over {facts['duration_s']:.1f} s",
        f"third octaves up to {facts['full_band_top_hz']:,.0f} Hz: "
        f"{facts['full_band_distance_db']:.2f} dB apart",
    ]
    if "echo" in facts:
        pairs = (
            f"{name.removesuffix('_db')} {facts[name]:.2f} ({facts[f'recorded_{name}']:.2f})"
            + " dB" * name.endswith("_db")
            for name in ear.Ear._fields
        )
        span = f"{facts['steadiest_start_s']:.1f}-{facts['steadiest_end_s']:.1f} s"
        lines.append(f"at {span}, played (and recorded): {', '.join(pairs)}")
    return "\n".join(lines)


def _steadiest_s(trace: Trace) -> tuple[float, float] | None:
    for length_s in (LISTENED_S, ear.LEAST_S):
        rows = int(np.searchsorted(trace.time_s, length_s)) + 1
        if rows < len(trace.rpm):
            log_rpm = np.log(trace.rpm.clip(1))
            spreads = np.ptp(np.lib.stride_tricks.sliding_window_view(log_rpm, rows)[::10], axis=1)
            if np.isfinite(spreads).any():
                start_s = float(trace.time_s[10 * np.nanargmin(spreads)])
                return start_s, start_s + length_s
    return None
