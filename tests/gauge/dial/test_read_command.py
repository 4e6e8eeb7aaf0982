import csv
import json

import cv2
import numpy as np
import pytest

from rpmbank.gauge.review import SIDE_PX
from rpmbank.labels import labels_path
from rpmbank.media.sound import Sound, read_sound
from rpmbank.media.video import Video
from rpmbank.synthetic.cluster import Camera
from rpmbank.synthetic.cluster_cases import IDLE, Case


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_trace_and_review(cli, filmed, tmp_path):
    tone = Sound(0.3 * np.sin(np.arange(32000, dtype=np.float32) / 5)[:, None], 16000)
    case = Case(camera=Camera(looks_away_s=(1.0, 3.0)), drive=IDLE)
    film, video = filmed(case, duration_s=2, sound=tone)
    trace, review = tmp_path / "trace.csv", tmp_path / "check.mp4"
    outcome = cli("read", video, "-o", trace, "--review", review)
    assert outcome.code == 0
    assert "of 24 frames read" in outcome.out
    rows = rows_of(trace)
    assert list(rows[0]) == ["frame", "time_s", "rpm", "confidence"]
    assert [int(row["frame"]) for row in rows] == list(range(24))
    assert [float(row["time_s"]) for row in rows] == pytest.approx(film.time_s, abs=1e-4)
    assert float(rows[5]["rpm"]) == pytest.approx(film.rpm[5], abs=15)
    assert (rows[-1]["rpm"], float(rows[-1]["confidence"])) == ("", 0)

    dials = [frame.image()[:SIDE_PX].astype(int) for frame in Video(review).frames()]
    drawn = [np.argwhere(dial[..., 1] - dial[..., [0, 2]].max(axis=2) > 120) for dial in dials]
    down, right = drawn[5].mean(axis=0) - SIDE_PX / 2
    assert np.degrees(np.arctan2(right, -down)) == pytest.approx(film.angle_deg[5], abs=3)
    assert len(dials) == 24
    assert len(drawn[-1]) == 0
    assert read_sound(review).samples.std() == pytest.approx(tone.samples.std(), rel=0.1)


def test_photo_is_one_frame(cli, tmp_path):
    film, photo = Case().film(), tmp_path / "dash.png"
    cv2.imwrite(str(photo), next(film.frames())[1])
    film.labels.save(tmp_path / "mine.json")
    assert (
        cli("read", photo, "--labels", tmp_path / "mine.json", "-o", tmp_path / "t.csv").code == 0
    )
    (row,) = rows_of(tmp_path / "t.csv")
    assert float(row["rpm"]) == pytest.approx(film.rpm[0], abs=15)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (
            {"ticks": [{"xy": [900, 9], "rpm": 0}, {"xy": [9, 9], "rpm": 1}]},
            [],
            "outside the frame",
        ),
        ({"pivot": [5000, 5000]}, [], "outside the frame"),
        ({"marker": [600, 300, 200, 200]}, [], "marker"),
        ({"reference_time": 50}, [], "after its end"),
        ({"ticks": []}, [], "two ticks"),
        ({}, ["--labels", "missing.json"], "missing.json"),
        ({}, ["--review", "check.txt"], "check.txt"),
        ({}, ["--review", "drive.mp4"], "drive.mp4"),
    ],
)
def test_mistake_gets_one_message_and_no_file(cli, filmed, monkeypatch, change, options, words):
    _, video = filmed(Case(), duration_s=0.2)
    labels = labels_path(video)
    labels.write_text(json.dumps(json.loads(labels.read_text()) | change))
    monkeypatch.chdir(video.parent)
    outcome = cli("read", video, "-o", "trace.csv", *options)
    assert outcome.code != 0
    assert words in " ".join(outcome.err.split())
    assert sorted(video.parent.iterdir()) == [labels, video]
