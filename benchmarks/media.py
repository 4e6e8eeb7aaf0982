"""Lining up a separate recorder, seeking in a long video, and reading and writing long files.

Alignment: one sound goes to two simulated microphones, each with its own resonances, echoes,
band limits and noise, the second with reversed polarity. The recorder starts 20 s early and runs
50 ppm fast. The error is the larger of those at the camera's first and last moment. Pairs of
different takes must be refused. The rotary pair is real, so its truth is only known to within the
distance between its microphones; there the error is against the pair's alignment as it came.

Seeking: a 10 s clip of 1080p H.264 at 30 fps and 16 Mbit/s, with B-frames and a key frame every
2 s, is repeated to 10 minutes. Times are those of the wall clock, with the file in the disk cache.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import av
import cv2
import numpy as np
import soundfile
import soxr
from scipy import signal

from benchmarks.common import REAL, print_table, seconds
from rpmbank.media.seeking import FrameReader
from rpmbank.media.sound import read_sound
from rpmbank.media.sync import SYNC_RATE_HZ, Alignment, align
from rpmbank.media.writer import sound_writer
from rpmbank.synthetic.engine import engine_sound
from rpmbank.tables.reader import read_trace
from rpmbank.tables.writer import write_table
from rpmbank.trace import Trace

RATE_HZ = SYNC_RATE_HZ
TRUTH = Alignment(20.0, 50e-6)


def microphone(samples, *, seed, noise_db, band_hz):
    rng = np.random.default_rng(seed)
    room = rng.standard_normal(RATE_HZ // 10) * np.exp(-np.arange(RATE_HZ // 10) / 60) * 0.2
    room[0] = 1.0
    heard = signal.oaconvolve(samples, room)[: len(samples)]
    for peak_hz in rng.uniform(80, 900, 3):
        heard += 2 * signal.lfilter(*signal.iirpeak(peak_hz, 5, fs=RATE_HZ), heard)
    heard = signal.sosfilt(signal.butter(2, band_hz, "band", fs=RATE_HZ, output="sos"), heard)
    return heard / heard.std() + 10 ** (noise_db / 20) * rng.standard_normal(len(heard))


def two_recordings(sound, *, truth=TRUTH, noise_db=-15.0, seed=0):
    """The camera's track and the recorder's, of one mono sound at RATE_HZ."""
    camera = microphone(sound, seed=2 * seed, noise_db=noise_db, band_hz=(120, 1800))
    recorder = -microphone(sound, seed=2 * seed + 1, noise_db=noise_db, band_hz=(30, 900))
    return shifted(camera, recorder, truth)


def shifted(camera, recorder, truth):
    early = round(truth.offset_s / (1 + truth.drift) * RATE_HZ)
    recorder = soxr.resample(recorder[max(-early, 0) :], RATE_HZ, RATE_HZ * (1 + truth.drift))
    return camera[max(early, 0) :], recorder


def drive(duration_s, *, seed=0, rpm=(900, 6000), every_s=3.0, repeat=None):
    """A simulated engine that heads for a new RPM every few seconds."""
    time_s = np.linspace(0, duration_s, int(duration_s / every_s) + 1)
    targets = np.resize(
        np.random.default_rng(seed).uniform(*rpm, repeat or len(time_s)), len(time_s)
    )
    sound = engine_sound(Trace(time_s, targets), rate_hz=2 * RATE_HZ, seed=seed)
    return soxr.resample(sound.samples[:, 0], 2 * RATE_HZ, RATE_HZ)


def harmonics(duration_s, *, seed=0, rpm=(900, 6000)):
    """Sines alone: no noise is shared between the microphones, so only the RPM's changes tell."""
    time_s = np.arange(int(duration_s * RATE_HZ)) / RATE_HZ
    knots_s = np.arange(0, duration_s + 4, 4.0)
    speed = np.interp(time_s, knots_s, np.random.default_rng(seed).uniform(*rpm, len(knots_s)))
    turns = np.cumsum(speed) / 60 / RATE_HZ
    return sum(np.sin(2 * np.pi * order * turns) / order for order in (1, 2, 4, 6, 8))


def error_ms(found, camera, truth=TRUTH):
    ends_s = np.array([0, len(camera) / RATE_HZ])
    return 1000 * np.abs(found.recorder_s(ends_s) - truth.recorder_s(ends_s)).max()


def real(name):
    return read_sound(REAL / name, rate_hz=RATE_HZ, mono=True).samples[:, 0]


def alignment_rows():
    cases = {
        "driving, 1 min": (partial(drive, 80), -15),
        "driving, 10 min": (partial(drive, 620), -15),
        "driving, noise as loud as the engine": (partial(drive, 80), 0),
        "the same two revs, repeated": (partial(drive, 80, repeat=4), -15),
        "steady at 3,000 rpm": (partial(drive, 80, rpm=(3000, 3000)), -15),
        "harmonics alone": (partial(harmonics, 80), -15),
    }
    if REAL.is_dir():
        for name in ("video/golf.mp4", "audio/mg3-other-take.wav"):
            cases[name] = (lambda seed, name=name: real(name), -15)
    for name, (make, noise_db) in cases.items():
        errors = []
        for seed in range(3):
            camera, recorder = two_recordings(make(seed=seed), noise_db=noise_db, seed=seed)
            if found := align(camera, recorder):
                errors.append(error_ms(found, camera))
        yield name, f"{len(errors)} of 3", f"{max(errors):.2f}" if errors else "-"
    if REAL.is_dir():
        pair, truth = (real("audio/rotary-interior.ogg"), real("audio/rotary-exhaust.ogg")), TRUTH
        pair = tuple(np.pad(sound, (20 * RATE_HZ, 0)) for sound in pair)
        as_it_came, (camera, recorder) = align(*pair), shifted(*pair, truth)
        if as_it_came and (found := align(camera, recorder)):
            truth = Alignment(float(as_it_came.recorder_s(20.0)), truth.drift)
            yield "rotary, real microphones", "1 of 1", f"{error_ms(found, camera, truth):.2f}"
        else:
            yield "rotary, real microphones", "0 of 1", "-"
    takes = [drive(40, seed=seed) for seed in range(4)] + [harmonics(40, seed=9)]
    if REAL.is_dir():
        takes += [real("audio/mg3-other-take.wav"), real("audio/mg3-reference.wav")]
    pairs = [(a, b) for i, a in enumerate(takes) for b in takes[:i]]
    accepted = sum(align(*pair) is not None for pair in pairs)
    yield "different takes (none should be)", f"{accepted} of {len(pairs)}", "-"


def long_video(folder):
    clip, path, rng = folder / "clip.mp4", folder / "long.mp4", np.random.default_rng(0)
    scene = cv2.resize(rng.integers(0, 255, (300, 600, 3), np.uint8), (2400, 1200))
    with av.open(clip, "w") as container:
        options = {"preset": "superfast", "x264-params": "keyint=60:scenecut=0"}
        stream = container.add_stream("libx264", 30, options, width=1920, height=1080)
        stream.codec_context.bit_rate = 16_000_000
        for i in range(300):
            image = np.ascontiguousarray(scene[i // 3 : i // 3 + 1080, i : i + 1920])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, "bgr24")))
        container.mux(stream.encode())
    with av.open(path, "w") as container:
        for turn in range(60):
            with av.open(clip) as source:
                if turn == 0:
                    stream = container.add_stream_from_template(source.streams.video[0])
                for packet in source.demux():
                    if packet.size:
                        later = int(10 * turn / packet.time_base)
                        packet.pts, packet.dts = packet.pts + later, packet.dts + later
                        packet.stream = stream
                        container.mux(packet)
    return path


def seeking_rows(folder):
    path = long_video(folder)
    yield "open", f"{seconds(lambda: FrameReader(path)) * 1000:.0f}", "-"
    with FrameReader(path) as reader:
        orders = {
            "next frame": range(9000, 9200),
            "previous frame": range(5000, 4940, -1),
            "any frame": np.random.default_rng(0).integers(len(reader), size=30),
        }
        for name, order in orders.items():
            times = [seconds(lambda i=i: reader.frame(i).image(), repeats=1) for i in order][1:]
            yield name, f"{np.mean(times) * 1000:.1f}", f"{max(times) * 1000:.0f}"


def speed_rows(folder):
    def against(name, ours, peer, theirs):
        ours_s, theirs_s = (seconds(w, repeats=2, clock=time.process_time) for w in (ours, theirs))
        return name, f"{ours_s:.2f}", peer, f"{ours_s / theirs_s:.2f}"

    def dial_regions():
        for frame in FrameReader(clip).video.frames():
            frame.image((700, 300, 480, 480))

    def bare_decoding():
        with av.open(clip) as container:
            container.streams.video[0].thread_type = "AUTO"
            sum(1 for _ in container.decode(video=0))

    def write(writer):
        with writer as file:
            for _ in range(600):
                getattr(file, "write", file)(block)

    clip, wav, table = folder / "clip.mp4", folder / "long.wav", folder / "long.csv"
    block = np.random.default_rng(0).uniform(-0.5, 0.5, (48_000, 2)).astype(np.float32)
    yield against("300 frames of 1080p, a dial's region", dial_regions, "bare PyAV", bare_decoding)
    yield against(
        "write 10 min of 48 kHz stereo WAV",
        lambda: write(sound_writer(wav, rate_hz=48_000, channels=2)),
        "soundfile",
        lambda: write(soundfile.SoundFile(wav, "w", 48_000, 2)),
    )
    yield against(
        "read it as 8 kHz mono",
        lambda: read_sound(wav, rate_hz=8_000, mono=True),
        "soundfile and soxr, all in memory",
        lambda: soxr.resample(soundfile.read(wav, dtype="float32")[0].mean(axis=1), 48_000, 8_000),
    )
    time_s = np.arange(360_000) / 100
    write_table(table, {"time_s": time_s, "rpm": 3000 + 2000 * np.sin(time_s)})
    yield against(
        "read an hour's trace",
        lambda: read_trace(table),
        "numpy.genfromtxt",
        lambda: np.genfromtxt(table, delimiter=",", names=True),
    )


def main():
    header = "sound", "lined up", "worst error (ms)"
    print_table("A recorder 20 s early and 50 ppm fast", header, alignment_rows())
    with tempfile.TemporaryDirectory() as name:
        header = "action", "mean (ms)", "worst (ms)"
        print_table("A 10-minute 1080p video", header, seeking_rows(Path(name)))
        header = "work", "CPU (s)", "peer", "time over the peer's"
        print_table("Reading and writing", header, speed_rows(Path(name)))


if __name__ == "__main__":
    main()
