"""Read the sound of any recording, on the clock of its picture."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, existing_file
from rpmbank.findings import Finding, Kind
from rpmbank.limits import MAX_SOUND_BYTES
from rpmbank.media.mixing import covariance, is_timecode, live_channels, mixing_matrix
from rpmbank.media.soundtrack import SoundTrack, silence
from rpmbank.media.sync import SYNC_RATE_HZ, Alignment, align
from rpmbank.progress import Progress, quiet


@dataclass(frozen=True, eq=False)
class Sound:
    """float32 `samples` of shape (frames, channels); the first is at time 0."""

    samples: Array
    rate_hz: int

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


class SoundSource:
    """A recording's sound, to stream or to read. It holds no file open.

    `channels` chooses some of the file's, counted from 1. With `synced_to`, a camera's file of the
    same take, the sound is put on that file's clock, and is silent where the recorder was off.
    `duration_s` is what the header states, so it can be a little out, or 0.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        channels: Sequence[int] | None = None,
        synced_to: PathLike | None = None,
        progress: Progress = quiet,
    ) -> None:
        self.path = existing_file(path)
        self._track = SoundTrack(self.path)
        self.rate_hz, self.duration_s = self._track.rate_hz, self._track.duration_s
        self.channels = len(channels) if channels else self._track.channels
        self._chosen = [number - 1 for number in channels] if channels else slice(None)
        for number in channels or ():
            if not 1 <= number <= self._track.channels:
                raise RpmbankError(
                    f"{self.path} has no channel {number}.",
                    remedy=f"Choose from 1 to {self._track.channels} with {{channels}}.",
                )
        self.alignment: Alignment | None = None
        if synced_to is not None:
            self.sync(synced_to, progress)

    @property
    def live(self) -> Array:
        """The indices of the channels that are mixed: those with neither timecode nor silence."""
        if self.channels == 1:
            return np.zeros(1, int)
        products, timecode = self._survey
        return live_channels(products, ~timecode | timecode.all())

    @property
    def notes(self) -> list[Finding]:
        """How the recorder was lined up, and which channels are left out of a mix."""
        numbers, notes = np.arange(1, self._track.channels + 1)[self._chosen], []
        if self.alignment:
            figures = {"offset_s": self.alignment.offset_s, "drift_ppm": 1e6 * self.alignment.drift}
            notes.append(Finding(Kind.RECORDER, figures))
        for index in np.setdiff1d(range(self.channels), self.live):
            content = "timecode" if self._survey[1][index] else "no sound"
            notes.append(
                Finding(Kind.CHANNEL, {"channel": int(numbers[index]), "content": content})
            )
        return notes

    def blocks(self, *, rate_hz: int | None = None, mix_to: int | None = None) -> Iterator[Array]:
        """float32 blocks of shape (frames, channels), unbroken from time 0.

        `mix_to` is 1 for mono or 2 for stereo, mixed as `rpmbank.media.mixing` does.
        """
        blocks = (block[:, self._chosen] for block in self._track.blocks())
        if mix_to and (mix_to, self.channels) != (1, 1):
            matrix = mixing_matrix(self._survey[0], self.live, mix_to)
            blocks = (block @ matrix for block in blocks)
        rate_hz, channels = rate_hz or self.rate_hz, mix_to or self.channels
        clock_hz = self._track.clock_hz
        if self.alignment is None:
            return _resampled(blocks, clock_hz, rate_hz, channels)
        lead = round(self.alignment.offset_s * clock_hz)
        true_rate_hz = clock_hz * (1 + self.alignment.drift)
        shifted = _resampled(_window(blocks, lead, None, channels), true_rate_hz, rate_hz, channels)
        return _window(shifted, 0, round(self.duration_s * rate_hz), channels)

    def head(self, frames: int, *, mix_to: int | None = None) -> Array:
        """The first `frames`, or as many as there are. The rest is not decoded."""
        parts = [np.zeros((0, mix_to or self.channels), np.float32)]
        for block in self.blocks(mix_to=mix_to):
            parts.append(block[:frames])
            if (frames := frames - len(block)) <= 0:
                break
        return np.concatenate(parts)

    def read(
        self, *, rate_hz: int | None = None, mono: bool = False, progress: Progress = quiet
    ) -> Sound:
        """All of the sound. Only the result is held in memory."""
        rate_hz, channels = rate_hz or self.rate_hz, 1 if mono else self.channels
        expected, filled = int((self.duration_s + 1) * rate_hz), 0
        try:
            self._check_size(expected * channels)
            samples = np.empty((expected, channels), np.float32)
            for block in self.blocks(rate_hz=rate_hz, mix_to=1 if mono else None):
                if filled + len(block) > len(samples):
                    self._check_size((filled + len(block)) * channels)
                    samples.resize(((filled + len(block)) * 5 // 4, channels), refcheck=False)
                samples[filled : filled + len(block)] = block
                filled += len(block)
                progress("reading the sound", min(filled / expected, 1.0))
        except MemoryError as error:
            raise RpmbankError(
                f"{self.path} has more sound than fits in memory.",
                remedy="Cut it into shorter takes, or choose fewer channels with {channels}.",
            ) from error
        if not filled:
            raise RpmbankError(f"{self.path} has no sound. Give a recording of the engine.")
        samples.resize((filled, channels), refcheck=False)
        return Sound(samples, rate_hz)

    @staticmethod
    def _check_size(samples: int) -> None:
        if samples * np.float32().itemsize > MAX_SOUND_BYTES:
            raise MemoryError

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        """The channels' covariance, and whether each holds timecode for most of the time."""
        products, votes = np.zeros((self.channels,) * 2), np.zeros(self.channels)
        for block in (block[:, self._chosen] for block in self._track.excerpts()):
            products += covariance(block)
            votes += [len(one) * (is_timecode(one, self.rate_hz) - 0.5) for one in block.T]
        return products, votes > 0

    def sync(self, path: PathLike, progress: Progress = quiet) -> None:
        """Put the sound on the clock of a camera's file."""
        camera = SoundSource(path)
        theirs, ours = (
            source.read(rate_hz=SYNC_RATE_HZ, mono=True, progress=progress)
            for source in (camera, self)
        )
        progress("lining up the recorder", 0.0)
        self.alignment = align(theirs.samples[:, 0], ours.samples[:, 0])
        if self.alignment is None:
            raise RpmbankError(
                f"{self.path} does not line up with the sound of {camera.path}. Check that both "
                "are of one take and overlap by several seconds in which the engine is revved."
            )
        self.duration_s = theirs.duration_s


def read_sound(
    path: PathLike,
    *,
    rate_hz: int | None = None,
    mono: bool = False,
    channels: Sequence[int] | None = None,
) -> Sound:
    """The sound of a video or a sound file. `channels` chooses some, counted from 1."""
    return SoundSource(path, channels=channels).read(rate_hz=rate_hz, mono=mono)


def _resampled(
    blocks: Iterator[Array], from_hz: float, to_hz: float, channels: int
) -> Iterator[Array]:
    if from_hz == to_hz:
        yield from blocks
        return
    stream = soxr.ResampleStream(from_hz, to_hz, channels)
    for block in blocks:
        if len(block := stream.resample_chunk(np.ascontiguousarray(block))):
            yield block
    if len(block := stream.resample_chunk(np.empty((0, channels), np.float32), last=True)):
        yield block


def _window(
    blocks: Iterable[Array], start: int, stop: int | None, channels: int
) -> Iterator[Array]:
    """The frames from `start` to `stop`, with silence for any that the blocks do not reach."""
    yield from silence(-start, channels)
    position = 0
    for block in blocks:
        part = block[max(start - position, 0) : None if stop is None else stop - position]
        position += len(block)
        if len(part):
            yield part
        if stop is not None and position >= stop:
            return
    yield from silence((stop or 0) - position, channels)
