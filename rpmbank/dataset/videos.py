"""Give each clip its stabilized video of the gauge, with the sound and the RPM of each frame."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank
from rpmbank.building.take import Take
from rpmbank.dataset.clips import Clip, file_of, rpm_at, sound_of, write_lines
from rpmbank.dataset.dials import no_display, readings_of
from rpmbank.dataset.splits import Splits
from rpmbank.gauge.reader import Reading
from rpmbank.gauge.stabilizing.view import stabilized
from rpmbank.media.flicker import without_flicker
from rpmbank.media.marks import Mark
from rpmbank.media.seeking import showing_at
from rpmbank.media.video import Frame
from rpmbank.media.video_writer import write_video
from rpmbank.progress import Progress

CRF = 18  # a thin needle stays sharp
LEAST_SHOWN_S = 0.002  # a frame that is replaced this soon after the clip's start is left out


def write_videos(
    folder: Path,
    bank: Bank,
    clips: Sequence[tuple[Clip, dict[str, Any]]],
    takes: Sequence[Take],
    splits: Splits,
    progress: Progress,
) -> int:
    """A videofolder of the clips, given with their rows, in which the gauge is seen."""
    folder.mkdir()
    rows: dict[int, dict[str, Any]] = {}
    for take, name, reading in readings_of(takes, splits, progress):
        own = sorted(
            (row["start_s"], n) for n, (_, row) in enumerate(clips) if row["source"] == name
        )
        with closing(without_flicker(take.recording).frames()) as frames:
            film = _Film(frames, reading)
            for done, (start_s, number) in enumerate(own):
                progress("writing videos", done / len(own))
                clip, row = clips[number]
                shown = _showing(reading.trace.time_s, start_s, start_s + row["duration_s"])
                if not np.isfinite(reading.homography[shown]).any():
                    continue
                time_s = np.r_[0.0, reading.trace.time_s[shown[1:]] - start_s]
                file = folder / file_of(number, clip).with_suffix(".mp4").name
                pictures = zip(time_s, map(film.picture, shown), strict=True)
                write_video(file, pictures, sound=sound_of(bank, clip), crf=CRF, mark=Mark.COPIED)
                rows[number] = row | {
                    "file_name": file.name,
                    "clip": file_of(number, clip).as_posix(),
                    "split": clip.split,
                    "display": reading.display.name,
                    "frame_time_s": time_s.round(6).tolist(),
                    "frame_rpm": rpm_at(bank, clip, time_s).round(1).tolist(),
                    "frame_shown_rpm": _cells(reading.trace.rpm[shown].round(1)),
                    "frame_confidence": np.asarray(reading.trace.confidence)[shown]
                    .round(3)
                    .tolist(),
                }
    if not rows:
        raise no_display("videos", option="video")
    write_lines(folder / "metadata.jsonl", (rows[number] for number in sorted(rows)))
    return len(rows)


class _Film:
    """Stabilized frames, asked for in order. Clips that meet share the frame that is showing."""

    def __init__(self, frames: Iterator[Frame], reading: Reading) -> None:
        self._frames, self._reading = frames, reading
        self._index, self._frame = 0, next(frames)

    def picture(self, index: int) -> Array:
        while self._index < index:
            self._index, self._frame = self._index + 1, next(self._frames)
        reading = self._reading
        return stabilized(self._frame.image(), reading.homography[index], reading.display.view)


def _showing(times_s: Array, start_s: float, end_s: float) -> Array:
    """The frames that are on the screen in this span; none once the picture has ended."""
    first = showing_at(times_s, start_s + LEAST_SHOWN_S)
    return np.arange(first, np.searchsorted(times_s, end_s) if start_s <= times_s[-1] else 0)


def _cells(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else float(value) for value in values]
