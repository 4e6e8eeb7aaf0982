"""A video to check a reading by: the dial held still, the needle that was found, and the sound."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike
from rpmbank.gauge.dial.reader import Reading
from rpmbank.gauge.dial.scale import direction, project
from rpmbank.gauge.dial.view import plane_to_square, stabilized
from rpmbank.media.sound import read_sound
from rpmbank.media.video import Video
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
    video, count = Video(video_path), len(reading.angle_deg)
    try:
        sound = read_sound(video_path)
    except RpmbankError:  # the needle can be checked without it
        sound = None

    def pictures() -> Iterator[tuple[float, Array]]:
        for index, frame in zip(range(count), video.frames(), strict=False):
            progress("drawing the review", index / count)
            yield frame.time_s, review_picture(frame.image(), reading, index)

    write_video(path, pictures(), sound=sound)


def review_picture(image: Array, reading: Reading, index: int) -> Array:
    """The BGR frame `index` as the review shows it. Where the dial was lost, it is shown whole."""
    picture = np.zeros((SIDE_PX + CAPTION_PX, SIDE_PX, 3), np.uint8)
    scale, homography, rpm = reading.scale, reading.homography[index], reading.trace.rpm[index]
    located, to_square = np.isfinite(homography).all(), plane_to_square(SIDE_PX)
    if located:
        picture[:SIDE_PX] = stabilized(image, homography, scale, size_px=SIDE_PX)
        for way in direction(scale.tick_deg):
            _draw_line(picture, project(to_square, [1.02 * way, 1.1 * way]), SCALE)
    else:
        zoom = SIDE_PX / max(image.shape)
        small = cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA) // 2
        top, left = (SIDE_PX - len(small)) // 2, (SIDE_PX - small.shape[1]) // 2
        picture[top : top + len(small), left : left + small.shape[1]] = small
    if np.isnan(rpm):
        _write(picture, "no needle" if located else "no dial", 12, 0.9, MISSING)
    else:
        if located:
            _draw_line(picture, project(to_square @ scale.to_dial, reading.needle_xy[index]), FOUND)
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


def _draw_line(picture: Array, ends: Array, colour: tuple[int, int, int]) -> None:
    start, end = np.rint(ends * 2**_SUBPIXEL_BITS).astype(int).tolist()
    cv2.line(picture, start, end, colour, 2, cv2.LINE_AA, _SUBPIXEL_BITS)


def _write(picture: Array, words: str, x: int, size: float, colour: tuple[int, int, int]) -> None:
    corner = x, SIDE_PX + CAPTION_PX - 15
    cv2.putText(picture, words, corner, cv2.FONT_HERSHEY_DUPLEX, size, colour, 1, cv2.LINE_AA)
