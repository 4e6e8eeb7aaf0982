import struct

import av
import numpy as np
import pytest

from rpmbank.media.container import Demuxer
from rpmbank.media.video import Video
from tests.media.films import film
from tests.media.test_video import UNEVEN_S


@pytest.fixture(scope="module")
def reordered(tmp_path_factory):
    options = {"x264-params": "bframes=3:b-adapt=0:scenecut=0"}
    path = tmp_path_factory.mktemp("films") / "reordered.mp4"
    return film(path, times_s=UNEVEN_S, options=options, sound_codec="aac")


def copied(source, path, *, start=0, **options):
    """With the sound as the first track, and an edit that hides the frames before `start`."""
    with av.open(source) as old, av.open(path, "w", container_options=options) as new:
        streams = {s.index: new.add_stream_from_template(s) for s in reversed(list(old.streams))}
        for packet in old.demux():
            if packet.size:
                shift = round((UNEVEN_S[start] / packet.time_base) - 1e-6) if start else 0
                packet.pts, packet.dts = packet.pts - shift, packet.dts - shift
                packet.stream = streams[packet.stream_index]
                new.mux(packet)
    return path


@pytest.mark.parametrize(
    ("start", "options", "is_indexed"),
    [
        (0, {}, True),
        (5, {}, True),
        (0, {"use_editlist": "0"}, True),
        (0, {"movflags": "negative_cts_offsets"}, True),
        (20, {}, False),
        (0, {"movflags": "frag_keyframe"}, False),
    ],
    ids=["plain", "trimmed", "no edit", "negative delays", "trimmed by a group", "in fragments"],
)
def test_times_are_true_and_an_index_spares_reading_the_frames(
    reordered, tmp_path, monkeypatch, start, options, is_indexed
):
    video, read = Video(copied(reordered, tmp_path / "a.mp4", start=start, **options)), []
    decoded_s, packets = [frame.time_s for frame in video.frames()], Demuxer.packets
    monkeypatch.setattr(Demuxer, "packets", lambda d: (read.append(p) or p for p in packets(d)))
    assert video.frame_times().tolist() == decoded_s
    assert len(decoded_s) == len(UNEVEN_S) - start
    assert (len(read) == 1) == is_indexed


def test_a_table_that_claims_billions_of_frames_is_not_believed(reordered, tmp_path):
    content = bytearray(reordered.read_bytes())
    table = content.index(b"ctts") + 8
    (runs,) = struct.unpack_from(">I", content, table)
    struct.pack_into(">I", content, table + 4 + 8 * (runs - 1), 2**31 - 1)
    (tmp_path / "a.mp4").write_bytes(content)
    assert np.isin(Video(reordered).frame_times(), Video(tmp_path / "a.mp4").frame_times()).all()
