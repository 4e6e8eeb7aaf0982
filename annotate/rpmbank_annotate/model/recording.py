"""An open recording, and its frames as an array that decodes only what is asked for."""

from typing import Any

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, existing_file
from rpmbank.gauge.stabilizing.view import Pixels, resample
from rpmbank.media.seeking import FrameReader, showing_at
from rpmbank.media.sound import Sound, SoundSource
from rpmbank.media.video import has_picture

# A recording without a picture gets its waveform as one, so that it steps and plays like a video.
WAVE_FRAMES_PER_S = 25
WAVE_SIZE_PX = (960, 240)
WAVE_S = 0.25  # shown at once: two cycles at idle
WAVE_COLOUR = (233, 180, 86)


class Recording:
    """A video, a photo or a sound. If it has no sound, `no_sound` says why."""

    def __init__(self, path: PathLike) -> None:
        self.path = existing_file(path)
        self.reader = FrameReader(self.path) if has_picture(self.path) else None
        source, self.no_sound = None, ""
        try:
            source = SoundSource(self.path)
        except RpmbankError as error:
            if self.reader is None:
                raise
            self.no_sound = str(error)
        self.waveform: Sound | None = None
        """What a recording without a picture shows, once it has been read."""
        if self.reader is not None:
            video = self.reader.video
            self.size, self.times_s = (video.width, video.height), self.reader.times_s
            self.duration_s = max(video.duration_s, float(self.times_s[-1]))
        elif source is not None:
            self.size = WAVE_SIZE_PX
            self.duration_s = source.duration_s or source.read(mono=True).duration_s
            self.times_s = np.arange(0, self.duration_s, 1 / WAVE_FRAMES_PER_S)

    @property
    def has_picture(self) -> bool:
        return self.reader is not None

    def index_at(self, time_s: float) -> int:
        """The frame that is showing at `time_s`."""
        return showing_at(self.times_s, time_s)

    def image(self, index: int) -> Array:
        """A frame's BGR pixels."""
        if self.reader is not None:
            return self.reader.frame(index).image()
        return _waveform(self.waveform, float(self.times_s[index]))

    def close(self) -> None:
        """Release the file and the cached frames. Asking for a frame opens it again."""
        if self.reader is not None:
            self.reader.close()


class Frames:
    """RGB frames, (frames, height, width, 3), for an image layer.

    With `homographies`, one for each frame, the dial is held where the reference frame has it.
    A frame that cannot be decoded is black, and `fault` then says why.
    """

    dtype = np.dtype(np.uint8)
    ndim = 4

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.shape = (len(recording.times_s), *recording.size[::-1], 3)
        self.size = int(np.prod(self.shape))
        self.homographies: Array | None = None
        self.fault = ""

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, *_: object, **__: object) -> Array:
        """Other plugins' writers ask for this, which would fill the memory."""
        raise RpmbankError(
            f"The frames of {self.recording.path.name} are not saved as pictures. Choose "
            '"rpmbank labels" as the type of file, or use Export in the panel.'
        )

    def __getitem__(self, key: Any) -> Array:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if isinstance(first, int | np.integer):
            return self._frame(range(len(self))[first])[tuple(rest)]
        return np.stack([self[(index, *rest)] for index in np.arange(len(self))[first]])

    def _frame(self, index: int) -> Array:
        try:
            image = self.recording.image(index)
        except RpmbankError as error:
            self.fault = str(error)
            return np.zeros(self.shape[1:], self.dtype)
        if self.homographies is not None and index < len(self.homographies):
            size, homography = self.recording.size, self.homographies[index]
            if np.isfinite(homography).all():
                image = resample(Pixels(image), size, homography, size)
        return cv2.cvtColor(image, cv2.COLOR_BGR2RGB)


def _waveform(sound: Sound | None, time_s: float) -> Array:
    width, height = WAVE_SIZE_PX
    image = np.full((height, width, 3), 24, np.uint8)
    if sound is not None:
        first = round(time_s * sound.rate_hz)
        samples = sound.samples[first : first + round(WAVE_S * sound.rate_hz), 0]
        x = np.arange(len(samples)) * width / (WAVE_S * sound.rate_hz)
        y = height / 2 * (1 - 0.8 * samples / np.abs(samples).max(initial=1e-3))
        cv2.polylines(image, [np.column_stack([x, y]).astype(np.int32)], False, WAVE_COLOUR)
    return image
