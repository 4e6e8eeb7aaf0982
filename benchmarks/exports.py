"""Exported loops, read back from their files: pitch, seam and phase, on real recordings."""

import csv
import tempfile
import warnings
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.common import print_table
from benchmarks.takes import bank_of
from rpmbank import RpmbankWarning
from rpmbank_player.export import export_loops

BANKS = ("cabin-runup", "slow-revup", "mg3-other-take", "golf")
REACH = 0.06  # of the RPM in the name: how far off the search looks
HARMONICS = 8  # for a second measure, as a phone may hear nothing of an idle's firing frequency
TARGET = 0.002
FFT_FRAMES = 2**20


def read_loops(folder):
    """Each row of the table, with the RPM in its file's name, the samples and their rate."""
    with (Path(folder) / "loops.csv").open(encoding="utf-8-sig") as table:
        for row in csv.DictReader(table):
            rpm = int(Path(row["file"]).stem.rpartition("_")[2])
            yield row, rpm, *soundfile.read(Path(folder) / row["file"])


def pitch_error(samples, rate_hz, firing_hz, harmonics=1):
    """How far from `firing_hz` the strongest line lies, or the strongest series, as a ratio."""
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), FFT_FRAMES))
    offsets = np.linspace(-REACH, REACH, 2401)
    series_hz = np.outer(1 + offsets, np.arange(1, harmonics + 1)) * firing_hz
    lines = np.interp(series_hz, np.fft.rfftfreq(FFT_FRAMES, 1 / rate_hz), spectrum)
    return abs(offsets[lines.prod(axis=1).argmax()])


def seam(samples):
    """The step from the last sample to the first, over the largest step inside."""
    return abs(samples[0] - samples[-1]) / np.abs(np.diff(samples)).max()


def click(samples, cycles):
    """The sharpest corner anywhere round the loop, over that of its median cycle.

    A loop is turned to start in phase, so the place where it was closed is not its first sample.
    """
    corners = np.abs(np.diff(samples, 2, append=samples[:2]))
    sharpest = [cycle.max() for cycle in np.array_split(corners, cycles)]
    return max(sharpest) / np.median(sharpest)


def firing_phase_deg(samples, rate_hz, firing_hz):
    """0 where the firing order rises through zero at the first sample."""
    turning = np.exp(-2j * np.pi * firing_hz * np.arange(len(samples)) / rate_hz)
    return np.degrees(np.angle(1j * samples @ turning))


def row_for(name, bank, engine="ramp"):
    measures = []
    with tempfile.TemporaryDirectory() as folder:
        export_loops(bank, folder, engine=engine)
        for _, rpm, samples, rate_hz in read_loops(folder):
            firing = samples, rate_hz, rpm / 60 * bank.firings_per_turn
            pitches = pitch_error(*firing), pitch_error(*firing, HARMONICS)
            measures.append((*pitches, seam(samples), abs(firing_phase_deg(*firing))))
    *errors, seams, phase = np.array(measures).T
    pitches = (f"{np.sum(error <= TARGET)} / {error.max():.2%}" for error in errors)
    phases = f"{np.median(phase):.0f} / {phase.max():.0f}"
    return name, len(measures), *pitches, f"{seams.max():.2f}", phases


def main():
    warnings.simplefilter("ignore", RpmbankWarning)
    print_table(
        "Exported loops",
        ["recording", "loops", "firing line: within 0.2 % / worst",
         f"its first {HARMONICS} harmonics", "worst seam, over the largest step inside",
         "firing order's phase at the start, degrees (median / worst)"],
        (row_for(name, bank_of(name)) for name in BANKS),
    )  # fmt: skip


if __name__ == "__main__":
    main()
