"""A video to check a reading by: the display held still, what was read on it, and the sound."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.gauge.reader import Reading
from rpmbank.gauge.stabilizing.view import project, stabilized, to_square
from rpmbank.media.flicker import without_flicker
from rpmbank.media.marks import Mark
from rpmbank.media.sound import read_sound
from rpmbank.media.video_writer import VIDEO_SUFFIXES, write_video
from rpmbank.progress import Progress, quiet

SIDE_PX, CAPTION_PX = 480, 48
FOUND, SCALE, MISSING, TEXT = (90, 255, 60), (255, 200, 60), (60, 170, 255), (235, 235, 235)
_SUBPIXEL_BITS = 4


def check_review(path: PathLike, trace_path: PathLike) -> None:
    """Refuse, before the long read, a name that the review could not be written to."""
    if Path(path).suffix.lower() not in VIDEO_SUFFIXES:
        raise RpmbankError(f"{path} is not the name of a video. End it with .mp4.")
    if Path(path).resolve() == Path(trace_path).resolve():
        raise RpmbankError(f"{path} is given for both the trace and the review. Choose two names.")


def write_review(
    path: PathLike, video_path: PathLike, reading: Reading, *, progress: Progress = quiet
) -> None:
    video, count = without_flicker(video_path), len(reading.angle_deg)
    try:
        sound = read_sound(video_path)
    except RpmbankError:  # the needle can be checked without it
        sound = None

    def pictures() -> Iterator[tuple[float, Array]]:
        for index, frame in zip(range(count), video.frames(), strict=False):
            progress("drawing the review", index / count)
            yield frame.time_s, review_picture(frame.image(), reading, index)

    write_video(path, pictures(), sound=sound, mark=Mark.COPIED)


def review_picture(image: Array, reading: Reading, index: int) -> Array:
    """The BGR frame `index` as the review shows it. Where the dial was lost, it is shown whole."""
    picture = np.zeros((SIDE_PX + CAPTION_PX, SIDE_PX, 3), np.uint8)
    display, homography, rpm = reading.display, reading.homography[index], reading.trace.rpm[index]
    located, square = np.isfinite(homography).all(), to_square(display.view, SIDE_PX)
    if located:
        picture[:SIDE_PX] = stabilized(image, homography, display.view, size_px=SIDE_PX)
        for line in project(square, display.scale_lines()):
            _draw_line(picture, line, SCALE, 1)
    else:
        zoom = SIDE_PX / max(image.shape)
        small = cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA) // 2
        top, left = (SIDE_PX - len(small)) // 2, (SIDE_PX - small.shape[1]) // 2
        picture[top : top + len(small), left : left + small.shape[1]] = small
    if np.isnan(rpm):
        _write(picture, f"no {display.source}" if located else "no dial", 12, 0.9, MISSING)
    else:
        if located:
            _draw_line(picture, project(square, reading.needle_xy[index]), FOUND, 2)
        _write(picture, f"{rpm:.0f} rpm", 12, 0.9, FOUND)
    confidence = np.asarray(reading.trace.confidence)[index]
    _write(
        picture,
        f"confidence {confidence:.2f}   {reading.trace.time_s[index]:.2f} s",
        215,
        0.55,
        TEXT,
    )
    return picture


def _draw_line(picture: Array, ends: Array, colour: tuple[int, int, int], width_px: int) -> None:
    start, end = np.rint(ends * 2**_SUBPIXEL_BITS).astype(int).tolist()
    cv2.line(picture, start, end, colour, width_px, cv2.LINE_AA, _SUBPIXEL_BITS)


def _write(picture: Array, words: str, x: int, size: float, colour: tuple[int, int, int]) -> None:
    corner = x, SIDE_PX + CAPTION_PX - 15
    cv2.putText(picture, words, corner, cv2.FONT_HERSHEY_DUPLEX, size, colour, 1, cv2.LINE_AA)
