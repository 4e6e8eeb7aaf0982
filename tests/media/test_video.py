import struct
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import islice

import av
import cv2
import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

from rpmbank.errors import RpmbankError, RpmbankWarning
from rpmbank.media.seeking import FrameReader
from rpmbank.media.video import Video, has_picture
from tests.media.films import HEIGHT, TIMES_S, WIDTH, film, number, picture

UNEVEN_S = np.cumsum(np.random.default_rng(0).choice([0.017, 0.033, 0.1, 0.9], 50))
HEVC = {"preset": "ultrafast", "x265-params": "log-level=0:keyint=12:pools=none"}


def turned(degrees, *, mirrored=False):
    return {
        "stored": lambda i: np.rot90(picture(i)[:, :: -1 if mirrored else 1], -degrees // 90),
        "prepare": lambda _, stream: stream.set_display_rotation(degrees, hflip=mirrored),
    }


def squeeze(_, stream):
    stream.codec_context.sample_aspect_ratio = Fraction(4, 3)


def add_timecode(_, stream):
    stream.metadata["timecode"] = "01:00:00:00"


def interlaced(first_field):
    def woven(index):
        image = picture(index)
        image[1 - first_field :: 2] = picture(1023 - index)[1 - first_field :: 2]
        return image

    field = "bff" if first_field else "tff"
    return {"stored": woven, "field": field, "options": {"flags": "+ildct+ilme"}}


FORMS = {
    "plain.mp4": {},
    "10:30 %d поездка.mov": {},
    "uneven.mp4": {"times_s": UNEVEN_S},
    "uneven.mkv": {"times_s": UNEVEN_S + 7},
    "uneven.ts": {"times_s": UNEVEN_S},
    "film rate.mp4": {
        "times_s": np.arange(60) * 1001 / 24_000 + np.repeat([0, 1001], 30),
        "options": {"preset": "ultrafast"},
    },
    "ntsc.mov": {
        "times_s": np.arange(60) * 1001 / 60_000 + np.repeat([0, 1001], 30),
        "options": {"preset": "ultrafast"},
    },
    "open groups.mp4": {"options": {"x264-params": "open-gop=1:scenecut=0"}},
    "refreshed in strips.mp4": {"options": {"x264-params": "intra-refresh=1:scenecut=0"}},
    "far from zero.ts": {"times_s": TIMES_S + 50_000},
    "clock wraps.ts": {"times_s": TIMES_S + 2**33 / 90_000 - 1},
    "ten bits.mp4": {"codec": "libx265", "pix_fmt": "yuv420p10le", "options": HEVC},
    "vp9.webm": {"codec": "libvpx-vp9", "options": {"deadline": "realtime", "cpu-used": "8"}},
    "mjpeg.avi": {"codec": "mjpeg", "pix_fmt": "yuvj422p", "tick_s": Fraction(1, 25)},
    "reordered.avi": {"tick_s": Fraction(1, 25)},
    "dashcam.avi": {"tick_s": Fraction(1, 25), "options": {"bf": "0"}},
    "rgb.mov": {"codec": "png", "pix_fmt": "rgb24"},
    "90.mp4": turned(90),
    "180.mp4": turned(180),
    "270.mov": turned(270),
    "mirrored.mp4": turned(0, mirrored=True),
    "mirrored 90.mp4": turned(90, mirrored=True),
    "wide pixels.mp4": {
        "stored": lambda i: cv2.resize(picture(i), (120, HEIGHT), interpolation=cv2.INTER_AREA),
        "prepare": squeeze,
    },
    "top field first.mp4": interlaced(0),
    "bottom field first.ts": interlaced(1),
    "data track.mov": {"prepare": add_timecode},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_frames_in_order_and_by_seeking(tmp_path, monkeypatch, name):
    film(tmp_path / name, **FORMS[name])
    monkeypatch.chdir(tmp_path)
    times_s = FORMS[name].get("times_s", TIMES_S)
    video = Video(name)
    frames = list(video.frames())
    assert (video.width, video.height) == (WIDTH, HEIGHT)
    assert_allclose([frame.time_s for frame in frames], times_s - times_s[0], atol=1e-4)
    assert_array_equal(video.frame_times(), [frame.time_s for frame in frames])
    assert [number(frame.image()) for frame in frames] == list(range(len(times_s)))
    image = frames[7].image()
    assert np.abs(image.astype(int) - picture(7)).mean() < 6
    assert_allclose(frames[7].image((77, 45, 31, 40)), image[45:85, 77:108], atol=1)
    for index in (1, 11, 12, 13, 22, 35, len(frames) - 1):
        assert_array_equal(video.frame_at(frames[index].time_s).image(), frames[index].image())
        before = islice(video.frames(frames[index].time_s - 0.002), 20)
        assert [f.time_s for f in before] == [f.time_s for f in frames[index - 1 : index + 19]]


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    return film(tmp_path_factory.mktemp("films") / "uneven.mp4", times_s=UNEVEN_S)


def test_times_and_regions_past_the_edges(uneven):
    video = Video(uneven)
    assert [number(video.frame_at(t).image()) for t in (-5, np.inf)] == [0, 49]
    frame = video.frame_at(0)
    assert_array_equal(frame.image((-10, 90, 30, 30)), frame.image()[90:, :20])
    assert frame.image((500, 0, 10, 10)).size == 0


def test_frames_by_index_in_any_order_and_from_many_threads(uneven, monkeypatch):
    monkeypatch.setattr("rpmbank.media.seeking._CACHE_PIXELS", 5 * WIDTH * HEIGHT)
    order = [*range(50), *range(49, -1, -1), *np.random.default_rng(0).integers(50, size=60)]
    with FrameReader(uneven) as reader, ThreadPoolExecutor(4) as pool:
        assert [number(reader.frame(i).image()) for i in order] == order
        assert list(pool.map(lambda i: number(reader.frame(i).image()), order)) == order
        assert [reader.index_at(round(t, 6)) for t in reader.times_s] == list(range(50))
        with pytest.raises(IndexError):
            reader.frame(50)


def test_a_real_video_at_a_variable_rate(real):
    with FrameReader(real / "video/golf.mp4") as reader:
        assert len(reader) == 972
        frames = zip(range(90), reader.video.frames(), strict=False)
        assert_array_equal(list(frames)[-1][1].image(), reader.frame(89).image())


def test_4k(tmp_path):
    large = cv2.resize(picture(0), (3840, 2160))
    options = {"preset": "ultrafast"}
    film(tmp_path / "4k.mp4", times_s=[0], stored=lambda _: large, options=options)
    part = Video(tmp_path / "4k.mp4").frame_at(0).image((3000, 1500, 800, 600))
    assert np.abs(part.astype(int) - large[1500:2100, 3000:3800]).mean() < 3


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photo_is_one_upright_frame(tmp_path, suffix, orientation):
    path, exif = tmp_path / f"dial %d{suffix}", Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(picture(5)[:-1, :-1]).save(path, exif=exif, quality=95)
    with Image.open(path) as photo:
        upright = np.asarray(ImageOps.exif_transpose(photo))[..., ::-1]
    (frame,) = Video(path).frames()
    assert frame.time_s == 0
    assert np.abs(frame.image().astype(int) - upright).mean() < 4
    assert np.abs(frame.image((50, 41, 30, 21)).astype(int) - upright[41:62, 50:80]).mean() < 4


def test_a_screenshot_with_a_colour_profile_does_not_crash(tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(picture(5)).save(tmp_path / "a.png", icc_profile=profile)
    program = (
        "import gc, sys; from rpmbank.media.video import Video\n"
        "for _ in range(5): print(Video(sys.argv[1]).frame_at(0).image().sum()); gc.collect()"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path / "a.png"])
    assert printed.split() == [b"%d" % picture(5).sum()] * 5


@pytest.mark.parametrize(
    ("name", "options"), [("a.heic", {"tile_size": 64}), ("a.heic", {}), ("a.avif", {})]
)
def test_a_phones_photo_is_put_together_and_upright(tmp_path, name, options):
    pillow_heif.register_heif_opener()
    exif, pixels = Image.Exif(), cv2.resize(picture(5), (320, 192))
    exif[0x0112] = 6
    Image.fromarray(pixels).save(tmp_path / name, exif=exif.tobytes(), quality=95, **options)
    assert (b"grid" in (tmp_path / name).read_bytes()) == bool(options)
    (frame,) = Video(tmp_path / name).frames()
    assert np.abs(frame.image().astype(int) - np.rot90(pixels, -1)[..., ::-1]).mean() < 4
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:200])
    with pytest.raises(RpmbankError, match="cut short"):
        Video(tmp_path / name)


@pytest.mark.parametrize("name", ["plain.mp4", "uneven.mkv", "far from zero.ts", "mjpeg.avi"])
def test_a_video_cut_short_gives_what_is_there(tmp_path, name):
    path = film(tmp_path / name, **FORMS[name])
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 4 // 5 | 1])
    with pytest.warns(RpmbankWarning, match="cut short"):
        numbers = [number(frame.image()) for frame in Video(path).frames()]
    assert numbers[:15] == list(range(15))
    assert len(numbers) < 50


def test_damage_in_the_middle_is_passed_over(tmp_path):
    path = film(tmp_path / "a.mp4")
    with av.open(path) as container:
        start = list(container.demux())[20].pos
    content = path.read_bytes()
    path.write_bytes(content[:start] + b"\xff" * 8 + content[start + 8 :])
    with pytest.warns(RpmbankWarning, match="damaged"), FrameReader(path) as reader:
        assert all(reader.frame(i).time_s <= reader.times_s[i] for i in range(50))
        assert number(list(reader.video.frames())[-1].image()) == 49


def test_two_recordings_joined_end_to_end_give_the_first(tmp_path):
    parts = film(tmp_path / "a.ts"), film(tmp_path / "b.ts", times_s=TIMES_S + 0.01)
    (tmp_path / "both.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    video = Video(tmp_path / "both.ts")
    with pytest.warns(RpmbankWarning, match="clock restarts"):
        assert_allclose([frame.time_s for frame in video.frames()], TIMES_S)
    assert_allclose(video.frame_times(), TIMES_S)


def huge_png():
    def chunk(kind, content):
        checksum = struct.pack(">I", zlib.crc32(kind + content))
        return struct.pack(">I", len(content)) + kind + content + checksum

    header = struct.pack(">IIBBBBB", 15_000, 15_000, 1, 0, 0, 0, 0)
    pixels = zlib.compress(bytes(15_000 * 1876), 1)
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mp4", lambda: b"", "is empty"),
        ("a.mp4", lambda: b"not a video", "not a video"),
        ("a.txt", lambda: b"notes on the drive\n" * 500, "not a video"),
        ("a.mp4", lambda: b"\0\0\0\x10ftypisom\0\0\0\0\0\0\1\0mdat", "never finished"),
        ("a.png", huge_png, "120 megapixels"),
    ],
)
def test_what_cannot_be_read_gets_one_message(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content())
    with pytest.raises(RpmbankError, match=f"{name}.*{message}"):
        Video(tmp_path / name)


def test_cover_art_is_not_a_picture(tmp_path, uneven):
    def as_cover(_, stream):
        stream.disposition = av.stream.Disposition.attached_pic

    cover = {"codec": "mjpeg", "pix_fmt": "yuvj420p", "times_s": [0], "prepare": as_cover}
    path = film(tmp_path / "song.mp4", sound_codec="aac", **cover)
    assert has_picture(uneven)
    assert not has_picture(path)
    with pytest.raises(RpmbankError, match="no picture"):
        Video(path)
