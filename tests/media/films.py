"""Small videos in many forms, whose every frame and sound tells its own time."""

from fractions import Fraction

import av
import av.filter
import numpy as np

WIDTH, HEIGHT, RATE_HZ = 160, 96, 48_000
TIMES_S = np.arange(50) / 25


def picture(index):
    """A colour ramp that shows which way is up, under the frame's number in binary."""
    image = np.empty((HEIGHT, WIDTH, 3), np.uint8)
    image[...] = 60
    image[..., 2], image[..., 0] = (
        np.linspace(40, 220, WIDTH),
        np.linspace(40, 220, HEIGHT)[:, None],
    )
    image[:16] = np.repeat([230 * (index >> bit & 1) for bit in range(10)], 16)[:, None]
    return image


def number(image):
    return sum(int(image[8, 8 + 16 * bit, 1] > 115) << bit for bit in range(10))


def beep(duration_s=2.0, at_s=1.0):
    time_s = np.arange(int(duration_s * RATE_HZ)) / RATE_HZ - at_s
    return (0.5 * np.cos(2 * np.pi * 1000 * time_s) * (abs(time_s - 0.05) <= 0.05)).astype("f4")


def beep_s(sound):
    return np.argmax(np.abs(sound.samples[:, 0]) > 0.25) / sound.rate_hz


def film(
    path,
    *,
    times_s=TIMES_S,
    codec="libx264",
    options=None,
    pix_fmt="yuv420p",
    tick_s=Fraction(1, 90_000),
    stored=picture,
    prepare=lambda container, stream: None,
    field="prog",
    sound_codec=None,
    sound_start_s=0.0,
    sound_gap_s=None,
):
    """Write a video. `stored` gives a frame's pixels; `prepare` may alter the streams."""
    flags = {"movflags": "+faststart"} if path.suffix in (".mp4", ".mov") else {}
    with av.open(str(path), "w", container_options=flags) as container:
        stream = container.add_stream(codec, 25, {"g": "12", "threads": "1", **(options or {})})
        coder = stream.codec_context
        coder.height, coder.width = stored(0).shape[:2]
        coder.pix_fmt, coder.time_base = pix_fmt, tick_s
        prepare(container, stream)
        graph, packets = av.filter.Graph(), []
        source = graph.add_buffer(None, coder.width, coder.height, "bgr24", None, tick_s)
        # Left to PyAV, RGB's full range would be kept, and the stream would not say so.
        steps = ("setfield", field), ("scale", "interl=-1"), ("format", pix_fmt), ("buffersink",)
        graph.link_nodes(source, *(graph.add(*step) for step in steps)).configure()
        if sound_codec:
            packets += sound_packets(container, sound_codec, sound_start_s, sound_gap_s)
        for index, time_s in enumerate(times_s):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(stored(index)), "bgr24")
            frame.pts, frame.time_base = round(time_s / tick_s), tick_s
            graph.push(frame)
            packets += stream.encode(graph.pull())
        packets += stream.encode()
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def sound_packets(container, codec, start_s=0.0, gap_s=None):
    stream = container.add_stream(codec, RATE_HZ, layout="mono")
    frame = av.AudioFrame.from_ndarray(beep()[None], "fltp", "mono")
    frame.sample_rate, frame.time_base = RATE_HZ, Fraction(1, RATE_HZ)
    frame.pts = round(start_s * RATE_HZ)
    packets = stream.encode(frame) + stream.encode()
    return [p for p in packets if not (gap_s and gap_s[0] < p.pts * p.time_base < gap_s[1])]
