import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile

from rpmbank.building.merge import merge
from rpmbank.dataset import export_dataset
from rpmbank.errors import RpmbankWarning
from rpmbank.gauge import reader
from rpmbank.gauge.reader import read_dial
from rpmbank.labels import Labels
from rpmbank.media.sound import read_sound
from rpmbank.media.video import Video
from rpmbank.media.video_writer import write_video
from rpmbank.media.writer import write_sound
from rpmbank.synthetic.cluster import Camera, Film
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from rpmbank_player.measures import pitch_errors
from tests.banks import DRIVE, simulated_bank

SPLITS = ["train", "validation", "test"]

pytestmark = pytest.mark.xdist_group("datasets")  # which is slow to import


@pytest.fixture
def load_dataset(monkeypatch, tmp_path):
    """Streamed as Arrow, as `datasets` otherwise needs torchcodec."""
    datasets = pytest.importorskip("datasets")
    # Not by the environment: the hub's client reads that once, and the speech tests share it.
    monkeypatch.setattr(datasets.config, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(datasets.config, "HF_DATASETS_CACHE", tmp_path / "hub")

    def load(kind, folder):
        splits = datasets.load_dataset(kind, data_dir=str(folder), streaming=True)
        tables = {name: split.with_format("arrow") for name, split in splits.items()}
        return {name: [row.to_pylist()[0] for row in rows] for name, rows in tables.items()}

    return load


def rows_of(folder):
    return {
        file.parent.name: [json.loads(line) for line in file.read_text().splitlines()]
        for file in folder.glob("*/metadata.jsonl")
    }


def takes(*names):
    return merge([replace(simulated_bank(), takes=(name,)) for name in names])


def test_datasets_loads_clips_whose_labels_are_true(cli, load_dataset, tmp_path):
    simulated_bank().save(tmp_path / "car.rpmbank")
    out = tmp_path / "out"
    assert cli("export", tmp_path / "car.rpmbank", "--format", "dataset", "-o", out).code == 0
    splits = load_dataset("audiofolder", out)
    assert list(splits) == SPLITS
    errors = []
    for row in (row for split in splits.values() for row in split):
        sound, rate_hz = soundfile.read(row["audio"]["path"])
        assert len(sound) / rate_hz == pytest.approx(row["duration_s"], abs=1e-4)
        assert row["duration_s"] <= 2 and (row["source"], row["confidence"]) == ("simulated", 1)
        curve = Trace(np.arange(len(row["rpm"])) / 100, row["rpm"])
        true_rpm = np.interp(row["start_s"] + curve.time_s, DRIVE.time_s, DRIVE.rpm)
        assert curve.rpm == pytest.approx(true_rpm, rel=0.01)
        trend = round((true_rpm[-1] - true_rpm[0]) / row["duration_s"] / 1300)
        assert row["state"] == {1: "accelerate", 0: "constant", -1: "decelerate"}[trend]
        errors += list(pitch_errors(sound, curve, rate_hz=rate_hz, firings_per_turn=2))
    assert np.median(errors) < 0.003
    assert f"| train | {len(splits['train'])} |" in (out / "README.md").read_text()


def test_one_take_is_split_by_time_with_gaps(tmp_path):
    export_dataset(simulated_bank(), tmp_path, length_s=0.5, rate_hz=8000)
    rows = rows_of(tmp_path)
    for earlier, later in pairwise(SPLITS):
        end_s = max(row["start_s"] + row["duration_s"] for row in rows[earlier])
        assert min(row["start_s"] for row in rows[later]) >= end_s + 0.25
    assert soundfile.info(tmp_path / "test" / rows["test"][0]["file_name"]).samplerate == 8000


def test_no_recording_is_in_two_splits(tmp_path):
    export_dataset(takes("a.wav", "b.wav", "a.wav", "c.wav", "d.wav"), tmp_path)
    sources = [{row["source"] for row in rows_of(tmp_path)[split]} for split in SPLITS]
    assert all(sources) and sum(map(len, sources)) == len(set.union(*sources)) == 4


def test_two_takes_cannot_fill_three_splits(tmp_path):
    with pytest.warns(RpmbankWarning, match="no validation split"):
        assert list(export_dataset(takes("a.wav", "b.wav"), tmp_path)) == ["train", "test"]


def test_audacity_labels_cover_the_groups_and_a_takes_name_is_no_path(tmp_path):
    export_dataset(takes("../../a: b.wav"), tmp_path)
    (file,) = (tmp_path / "labels").iterdir()
    labels = [line.split("\t") for line in file.read_text("utf-8").splitlines()]
    assert file.name == "001-a--b.txt" and len(labels) == len(simulated_bank().groups)
    start_s, end_s, _ = next(label for label in labels if label[2].startswith("accelerate"))
    assert (float(start_s), float(end_s)) == pytest.approx((2, 6.1), abs=0.3)


def test_a_video_also_gives_dial_images_with_what_the_needle_shows(cli, load_dataset, tmp_path):
    script, time_s = Trace([0, 6], [1500, 4500]), np.arange(30) / 5
    film = Film(time_s, 1500 + 500 * time_s, camera=Camera(size_px=(480, 320)))
    video, out = tmp_path / "drive.mp4", tmp_path / "out"
    write_video(video, film.frames(), sound=engine_sound(script, rate_hz=16_000))
    film.labels.save(tmp_path / "drive.labels.json")
    outcome = cli(
        "export", video, "--format", "dataset", "--images", "--no-lock", "--cylinders", 4, "-o", out
    )
    assert outcome.code == 0, outcome.err
    rows = load_dataset("imagefolder", out / "dial")["train"]
    assert len(rows) > 24 and {row["split"] for row in rows} == set(SPLITS)
    for row in rows:
        true_rpm = 1500 + 500 * row["time_s"]
        assert row["rpm"] == pytest.approx(true_rpm, abs=60)
        assert row["angle_deg"] == pytest.approx(film.style.angle_of(true_rpm), abs=4)
    assert all("audio" in row for row in load_dataset("audiofolder", out)["train"])


def test_tags_and_reviews_reach_the_dataset_through_a_saved_bank(cli, load_dataset, tmp_path):
    sound = engine_sound(Trace([0, 8], [1500, 4500]), rate_hz=16_000)
    write_sound(tmp_path / "run.wav", sound)
    tagged = [{"start_s": 0.5, "end_s": 1.5, "text": "a | <b>"}]
    spans = [{"start_s": 0, "end_s": 3, "accept": True}]
    Labels(cylinders=4, tagged=tagged, spans=spans).save(tmp_path / "run.labels.json")
    assert cli("build", tmp_path / "run.wav", "-o", tmp_path / "car.rpmbank").code == 0
    out = tmp_path / "out"
    assert cli("export", tmp_path / "car.rpmbank", "--format", "dataset", "-o", out).code == 0
    rows = [row for split in load_dataset("audiofolder", out).values() for row in split]
    assert rows[0]["reviewed"] and rows[0]["tags"] == "a | <b>"
    for row in rows:
        assert row["reviewed"] == (row["start_s"] + row["duration_s"] <= 3)
        assert bool(row["tags"]) == (row["start_s"] < 1.5)
    assert "0.500000\t1.500000\ta | <b>\n" in (out / "labels" / "001-run.txt").read_text()
    assert "| a &#124; &#60;b&#62; | 0.0003 | 1.0 |" in (out / "README.md").read_text()


def test_a_clips_video_shows_its_frames_rpm_and_sounds_like_it(
    cli, load_dataset, tmp_path, monkeypatch
):
    script, time_s = Trace([0, 6], [1500, 4500]), np.cumsum(np.resize([0.07, 0.13], 60)) - 0.07
    film = Film(time_s, 1500 + 500 * time_s, camera=Camera(size_px=(480, 320)))
    video, out, reads = tmp_path / "drive.mp4", tmp_path / "out", []
    write_video(video, film.frames(), sound=engine_sound(script, rate_hz=16_000))
    film.labels.save(tmp_path / "drive.labels.json")
    monkeypatch.setattr(reader, "read_dial", lambda *a, **k: reads.append(a) or read_dial(*a, **k))
    outcome = cli("export", video, "--format", "dataset", "--video", "--images", "-o", out)
    assert outcome.code == 0 and len(reads) == 1, outcome.err
    rows = load_dataset("videofolder", out / "video")["train"]
    assert len(rows) == sum(map(len, load_dataset("audiofolder", out).values()))
    for row in rows:
        frames, at_s = list(Video(row["video"]["path"]).frames()), np.array(row["frame_time_s"])
        assert [frame.time_s for frame in frames] == pytest.approx(at_s, abs=1e-3)
        true_rpm = 1500 + 500 * (row["start_s"] + at_s)
        assert row["frame_rpm"] == pytest.approx(true_rpm, rel=0.015)
        assert row["frame_shown_rpm"][1:] == pytest.approx(true_rpm[1:], abs=25)
        blue, _, red = frames[-1].image().astype(int).transpose(2, 0, 1)
        y, x = np.nonzero((red - blue > 120) & (np.hypot(*(np.indices(red.shape) - 127.5)) < 70))
        angle_deg = np.degrees(np.arctan2(x.mean() - 127.5, 127.5 - y.mean()))
        assert angle_deg == pytest.approx(film.style.angle_of(true_rpm[-1]), abs=6)
        clip = soundfile.read(out / row["clip"])[0]
        heard = read_sound(row["video"]["path"]).samples[: len(clip), 0]
        assert np.corrcoef(clip, heard)[0, 1] > 0.98
