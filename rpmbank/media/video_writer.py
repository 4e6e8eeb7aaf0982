"""Write videos with sound, whole or not at all."""

import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import soxr
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, atomic_file, checked_suffix
from rpmbank.media.marks import Mark
from rpmbank.media.mixing import mixed
from rpmbank.media.sound import Sound

VIDEO_SUFFIXES = (".mp4", ".mov", ".mkv")

_PIECE_FRAMES = 16_384  # of sound, encoded at once
_VIDEO_TICK_S = Fraction(1, 90_000)
_AAC_RATES_HZ = (48_000, 44_100, 32_000, 24_000, 22_050, 16_000)
_SMALL_PIXELS = 256 * 256  # Frames up to this size cost more to share among threads than to encode.
_BT709 = 1  # FFmpeg's number for its matrix, primaries and transfer alike


def write_video(
    path: PathLike,
    frames: Iterable[tuple[float, Array]],
    *,
    sound: Sound | None = None,
    crf: int = 23,
    preset: str = "veryfast",
    aac_coder: str = "twoloop",
    mark: Mark = Mark.NONE,
) -> None:
    """Write (time_s, BGR image) pairs as H.264, each at its own time, with AAC sound from time 0.

    `crf` and `preset` are x264's, and `aac_coder` is FFmpeg's.
    An odd width or height loses its last line.
    """
    suffix = checked_suffix(Path(path), VIDEO_SUFFIXES)
    index_first = {} if suffix == ".mkv" else {"movflags": "+faststart"}
    frames = iter(frames)
    first = next(frames, None)
    if first is None:
        raise RpmbankError(f"{path} would have no frames. Give a longer recording.")
    height, width = (size - size % 2 for size in first[1].shape[:2])
    with (
        atomic_file(path) as draft,
        av.open(str(draft), "w", container_options=index_first) as container,
    ):
        container.metadata.update({"comment": mark.value} if mark else {})
        stream = container.add_stream("libx264", 30, {"crf": str(crf), "preset": preset})
        assert isinstance(stream, av.VideoStream)
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = width, height, "yuv420p"
        stream.time_base = codec.time_base = _VIDEO_TICK_S
        codec.colorspace = codec.color_primaries = codec.color_trc = _BT709
        codec.max_b_frames = 0  # With them, MP4 misstates the length of a variable-rate video.
        codec.thread_type = "AUTO"
        threads = codec.thread_count = int(width * height <= _SMALL_PIXELS)  # 0 is one to a core.
        sound_packets = _aac_packets(container, sound, aac_coder) if sound else iter(())
        to_yuv, sound_s = VideoReformatter(), 0.0
        for time_s, image in itertools.chain([first], frames):
            frame = to_yuv.reformat(
                av.VideoFrame.from_ndarray(np.ascontiguousarray(image[:height, :width]), "bgr24"),
                format="yuv420p",
                dst_colorspace=Colorspace.ITU709,
                dst_color_range=ColorRange.MPEG,
                threads=threads,
            )
            frame.pts, frame.time_base = round(time_s / _VIDEO_TICK_S), _VIDEO_TICK_S
            container.mux(stream.encode(frame))
            while sound_s < time_s and (piece := next(sound_packets, None)):
                sound_s, packets = piece
                container.mux(packets)
        container.mux(stream.encode())
        for _, packets in sound_packets:
            container.mux(packets)


def _aac_packets(
    container: av.container.OutputContainer, sound: Sound, coder: str
) -> Iterator[tuple[float, list[av.Packet]]]:
    """Add a sound track now; encode it on demand, as the time reached and the packets so far."""
    samples = sound.samples.reshape(len(sound.samples), -1).astype(np.float32, copy=False)
    samples = mixed(samples, 2) if samples.shape[1] > 2 else samples
    rate_hz = sound.rate_hz if sound.rate_hz in _AAC_RATES_HZ else _AAC_RATES_HZ[0]
    if rate_hz != sound.rate_hz:
        samples = soxr.resample(samples, sound.rate_hz, rate_hz)
    layout = "mono" if samples.shape[1] == 1 else "stereo"
    stream = container.add_stream(
        "aac", rate_hz, {"aac_coder": coder}, layout=layout, bit_rate=96_000 * samples.shape[1]
    )

    def encode() -> Iterator[tuple[float, list[av.Packet]]]:
        for start in range(0, len(samples), _PIECE_FRAMES):
            planes = np.ascontiguousarray(samples[start : start + _PIECE_FRAMES].T)
            frame = av.AudioFrame.from_ndarray(planes, "fltp", layout)
            frame.sample_rate, frame.pts, frame.time_base = rate_hz, start, Fraction(1, rate_hz)
            yield (start + frame.samples) / rate_hz, stream.encode(frame)
        yield len(samples) / rate_hz, stream.encode()

    return encode()
