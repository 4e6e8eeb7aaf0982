"""Pick the frames of a video that a search looks at, without decoding more than it must."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice

import cv2

from rpmbank.media.video import Frame, Video

SEEK_PIXELS = 2e6  # in a frame, times the seconds to the next that is wanted: more are sought past


def bursts_at(video: Video, times_s: Iterable[float], count: int = 1) -> Iterator[list[Frame]]:
    """Up to `count` frames from each of some rising times on. No frame is given twice.

    A seek decodes from the last key frame, which in a small video may be ten seconds back.
    """
    waiting, reach_s = list(times_s), max(SEEK_PIXELS / (video.width * video.height), 1.0)
    while waiting:
        with closing(video.frames(waiting[0])) as frames:
            for frame in (frame for frame in frames if frame.time_s >= waiting[0]):
                yield (burst := [frame, *islice(frames, count - 1)])
                waiting[:] = [time_s for time_s in waiting if time_s > burst[-1].time_s]
                if not waiting or waiting[0] > frame.time_s + reach_s:
                    break
            else:
                return


def sharpness(frame: Frame) -> float:
    grey = cv2.cvtColor(frame.image(), cv2.COLOR_BGR2GRAY)
    return cv2.norm(cv2.Laplacian(cv2.pyrDown(grey), cv2.CV_16S))
