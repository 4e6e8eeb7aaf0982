"""The window on a 10-minute 1080p video: opening it, fetching frames, and memory.

The video is the sample recording, enlarged, with grain, as H.264 at 30 fps and 16 Mbit/s with a key
frame every 2 s, and repeated. The window runs in a new process on an Xvfb screen, so it is painted
by the CPU. Opening counts from when an empty napari window has been painted, and includes importing
the plugin. Its baseline is what bare napari takes, in another process, to show an image from
memory, and then layers like ours: two of Vectors, and two of Points, one with text. Both are the
median of five. Opening is also timed once when the system holds none of the file's 1.2 GB in
memory.

Fetching is reading a frame from the layer's array; its baseline is PyAV alone. `--long` also reads
the dial and builds the bank, which takes minutes.

A project is that many links to the sample video. Every take is opened in turn, and memory is the
peak after that.
"""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, in_new_process, print_table, seconds
from benchmarks.screen import missing, start_screen

SIZE_PX, FRAMES_PER_S, CLIP_S, REPEATS = (1920, 1080), 30, 30, 20
SAMPLE = ROOT / "sample_data" / "drive.mp4"


def long_video(folder):
    import av

    clip, path = _clip(folder / "clip.mp4"), folder / "long.mp4"
    with av.open(path, "w") as container, av.open(clip) as picture, av.open(SAMPLE) as sound:
        tracks = [(picture, picture.streams.video[0]), (sound, sound.streams.audio[0])]
        streams = [container.add_stream_from_template(track) for _, track in tracks]
        for turn in range(REPEATS):
            packets = []
            for (source, track), stream in zip(tracks, streams, strict=True):
                source.seek(0)
                length = int(CLIP_S / track.time_base)
                for packet in source.demux(track):
                    if packet.size and 0 <= packet.pts < length:
                        packet.pts += turn * length
                        packet.dts += turn * length
                        packet.stream = stream
                        packets.append(packet)
            container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def _clip(path):
    import av
    import cv2

    from rpmbank.labels import Labels, Tick, labels_path
    from rpmbank.media.video import Video

    video, (width, height) = Video(SAMPLE), SIZE_PX
    grains = np.random.default_rng(0).integers(0, 12, (7, height, width, 3), np.uint8)
    with av.open(path, "w") as container:
        options = {"preset": "superfast", "x264-params": f"keyint={2 * FRAMES_PER_S}:scenecut=0"}
        stream = container.add_stream("libx264", FRAMES_PER_S, options, width=width, height=height)
        stream.codec_context.bit_rate = 16_000_000
        for index, frame in enumerate(video.frames()):
            image = cv2.add(cv2.resize(frame.image(), SIZE_PX), grains[index % len(grains)])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, "bgr24")))
        container.mux(stream.encode())
    labels, zoom = Labels.load(labels_path(SAMPLE)), np.divide(SIZE_PX, (video.width, video.height))
    ticks = [Tick(xy=zoom * tick.xy, rpm=tick.rpm) for tick in labels.ticks]
    Labels(pivot=zoom * labels.pivot, ticks=ticks).save(labels_path(path.with_name("long.mp4")))
    return path


def _empty_window():
    os.environ.update(start_screen(*SIZE_PX), NAPARI_CONFIG="")  # the user's settings stay out
    import napari

    viewer = napari.Viewer()
    viewer.window.resize(1920, 1080)
    _paint()
    return viewer


def _paint():
    from qtpy.QtCore import QEvent
    from qtpy.QtWidgets import QApplication

    for _ in range(3):  # A change asks for a layout, and that for a paint.
        QApplication.processEvents()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # as the event loop would


def _settle(workspace):
    while not workspace.idle:
        _paint()
        time.sleep(0.02)


def _peak_mb():
    return int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _times_ms(fetch, order):
    return [1000 * seconds(lambda index=index: fetch(index), repeats=1) for index in order]


def _orders():
    return range(9001, 9200), np.random.default_rng(0).integers(FRAMES_PER_S * 600, size=30)


def baseline(path):
    import av

    viewer, start = _empty_window(), time.perf_counter()
    viewer.add_image(np.zeros((2, *SIZE_PX[::-1], 3), np.uint8))
    _paint()
    found = {"picture": time.perf_counter() - start}
    for _ in range(2):
        viewer.add_vectors(np.ones((9, 2, 2)), vector_style="line")
    viewer.add_points(np.ones((9, 2)), features={"rpm": np.arange(9.0)}, text="{rpm:.0f}")
    viewer.add_points([[9, 9]])
    _paint()
    found |= {"open": time.perf_counter() - start, "memory": _peak_mb()}
    with av.open(path) as container:
        stream = container.streams.video[0]
        stream.codec_context.thread_type = "AUTO"

        def seek(index):
            container.seek(int(index / FRAMES_PER_S / stream.time_base), stream=stream)
            frames = container.decode(stream)
            frame = next(f for f in frames if f.time * FRAMES_PER_S > index - 0.5)
            frame.to_ndarray(format="rgb24")
            return frames

        in_order, at_random = _orders()
        frames = seek(in_order[0] - 1)
        found["next"] = _times_ms(lambda _: next(frames).to_ndarray(format="rgb24"), in_order)
        found["any"] = _times_ms(seek, at_random)
    viewer.close()
    return found


def window(path, long):
    viewer, start = _empty_window(), time.perf_counter()
    _, panel = viewer.window.add_plugin_dock_widget("rpmbank", "Annotate")
    opened_at, workspace = [], panel.workspace
    workspace.opened.connect(lambda: opened_at.append(time.perf_counter()))
    panel.desk.open(path)
    _paint()
    # `opened` comes after the frame has been painted, and before the other layers are made.
    found = {"picture": opened_at[-1] - start, "open": time.perf_counter() - start}
    _settle(workspace)
    found["spectrogram"] = time.perf_counter() - start
    frames, (in_order, at_random) = panel.desk.stage.layer.data, _orders()
    frames[in_order[0] - 1]
    found["next"] = _times_ms(frames.__getitem__, in_order)
    found["any"] = _times_ms(frames.__getitem__, at_random)
    found["memory"] = _peak_mb()
    if long:
        panel.bank_step.build.click()
        _settle(workspace)
        if workspace.bank is None:
            raise RuntimeError(panel.status.text)
        found["memory, built"] = _peak_mb()
    panel.workspace.project.saved_bank = workspace.bank  # or closing would ask
    viewer.close()
    return found


def project(folder, count):
    (takes := folder / f"takes-{count}").mkdir()
    for take in range(count):
        (takes / f"{take}.mp4").symlink_to(SAMPLE)
        (takes / f"{take}.labels.json").symlink_to(SAMPLE.with_suffix(".labels.json"))
    viewer = _empty_window()
    _, panel = viewer.window.add_plugin_dock_widget("rpmbank", "Annotate")
    panel.desk.open(takes)
    for _ in range(count):
        _settle(panel.workspace)
        panel.takes.step(1)
    _settle(panel.workspace)
    viewer.close()
    return _peak_mb()


def _forget(path):
    with path.open("rb") as file:
        os.fsync(file)
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _median(runs):
    return sorted(runs, key=lambda run: run["open"])[len(runs) // 2]


def rows(first, ours, theirs):
    def row(name, value, base, unit, target):
        digits = 2 if unit == "s" else 0
        against = f"{value / base:.2f}" if base else "-"
        return name, f"{value:,.{digits}f} {unit}", target, against

    yield row("open, until the frame is painted", ours["picture"], theirs["picture"], "s", "3 s")
    yield row("open, until it can be labelled", ours["open"], theirs["open"], "s", "4 s")
    yield row("the same, from the disk", first["open"], theirs["open"], "s", "4 s")
    yield row("open, until the spectrogram is drawn", ours["spectrogram"], None, "s", "-")
    for name, key, measure, target in (
        ("next frame, mean", "next", np.mean, "30 ms"),
        ("next frame, 99th percentile", "next", lambda ms: np.percentile(ms, 99), "30 ms"),
        ("any frame, mean", "any", np.mean, "500 ms"),
        ("any frame, slowest", "any", np.max, "500 ms"),
    ):
        yield row(name, measure(ours[key]), measure(theirs[key]), "ms", target)
    for name in ("memory", "memory, built"):
        if name in first:
            yield row(f"peak {name}", first[name], theirs["memory"], "MB", "1,500 MB")


def main():
    if reason := missing():
        print(f"The window is not measured: {reason}.")
        return
    with tempfile.TemporaryDirectory() as name:
        path = long_video(Path(name))
        _forget(path)
        os.environ["RPMBANK_CACHE"] = str(Path(name) / "first")
        first = in_new_process(window, path, "--long" in sys.argv)
        os.environ["RPMBANK_CACHE"] = name
        pairs = [
            (in_new_process(window, path, False), in_new_process(baseline, path)) for _ in range(5)
        ]
        memory = {count: in_new_process(project, Path(name), count) for count in (5, 50)}
    header = "measure", "result", "target", "over the baseline"
    ours, theirs = map(_median, zip(*pairs, strict=True))
    print_table("The window on 10 minutes of 1080p", header, rows(first, ours, theirs))
    table = [(count, f"{mb:,.0f} MB", f"{mb / memory[5]:.2f}") for count, mb in memory.items()]
    print_table("The window on a project", ["takes", "peak memory", "over that of 5"], table)


if __name__ == "__main__":
    main()
