"""What each kind of take gives."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from rpmbank import Labels, RpmbankWarning, Take, build_dataset, track
from rpmbank.building.keyframes import readings_of
from rpmbank.building.tracked import Tracked
from rpmbank.dataset.labelled import of_take
from rpmbank.dataset.room_noise import if_engine_is_heard
from rpmbank.dataset.settings import Settings
from rpmbank.labels import Keyframe, labels_path
from rpmbank.media.sound import Sound
from rpmbank.media.video_writer import write_video
from rpmbank.media.writer import write_sound
from rpmbank.progress import quiet
from rpmbank.synthetic.cluster import Camera, Film
from rpmbank.synthetic.engine import engine_sound
from rpmbank.synthetic.screen_cases import SCREEN_CASES
from rpmbank.trace import Trace
from rpmbank.tracking.result import Status
from tests.banks import exact_track
from tests.conftest import ROOT
from tests.dataset.conftest import rows_of

pytestmark = [pytest.mark.xdist_group("datasets"), pytest.mark.filterwarnings("ignore:there is no")]
PULL = Trace([0, 4], [1500, 3500])


def noise(seconds, level=0.002):
    return np.random.default_rng(0).normal(0, level, (round(8000 * seconds), 1)).astype(np.float32)


def test_windows_have_one_length_and_tags_their_times(fleet, tmp_path, load_card):
    tagged = [{"start_s": 0.9, "end_s": 1.7, "text": "limiter"}]
    spans = [{"start_s": 2.5, "end_s": 3, "exclude": True}]
    Labels(cylinders=4, tagged=tagged, spans=spans).save(fleet / "a" / "a.labels.json")
    build_dataset(fleet, tmp_path / "set", window_s=0.75, whole=True, vehicle_folders=True)
    loaded = load_card(tmp_path / "set")
    assert [len(splits) for splits in loaded.values()] == [3, 3]
    clips, takes = ([row for rows in one.values() for row in rows] for one in loaded.values())
    assert {(soundfile.info(row["audio"]["path"]).frames, len(row["rpm"])) for row in clips} == {
        (6000, 75)
    }
    tags = [(row, span) for row in clips for span in row["spans"] if span["kind"] == "tag"]
    marked = [row["start_s"] + span[end] for row, span in tags for end in ("start_s", "end_s")]
    assert marked == pytest.approx([0.9, 1.5, 1.5, 1.7], abs=0.02)
    assert "| limiter | 0.0002 | 0.8 |" in (tmp_path / "set" / "README.md").read_text()

    whole = next(row for row in takes if row["vehicle"] == "a")
    rpm, sound = np.array(whole["rpm"], float), soundfile.read(whole["audio"]["path"])[0]
    assert len(sound) == 24_000 and not sound[20_000:].any() and np.isnan(rpm[250:]).all()
    true_rpm = np.interp(np.arange(10, 240) / 100, [0, 1.4, 3], [1400, 4800, 1700])
    assert rpm[10:240] == pytest.approx(true_rpm, rel=0.03)


def test_reviewed_only_keeps_what_was_accepted(fleet, tmp_path):
    spans = [{"start_s": 0.2, "end_s": 1.2, "accept": True}]
    Labels(cylinders=8, spans=spans).save(fleet / "b" / "b.labels.json")
    build_dataset(
        [fleet / "a", Take(recording=fleet / "b/b.wav", split="test")],
        tmp_path / "set",
        reviewed_only=True,
    )
    (row,) = rows_of(tmp_path / "set").values()
    assert row["reviewed"] and (row["start_s"], row["duration_s"]) == pytest.approx(
        (0.2, 1), abs=0.15
    )


def test_a_tagged_chime_is_kept_and_the_rest_is_cleaned(tmp_path):
    sound = engine_sound(PULL, rate_hz=8000)
    time_s = np.arange(len(sound.samples)) / 8000
    tone = np.sin(2 * np.pi * 2210 * time_s)
    write_sound(tmp_path / "a.wav", Sound(0.5 * sound.samples + 0.03 * tone[:, None], 8000))
    tags = [
        {"start_s": 1, "end_s": 2, "text": "chime"},
        {"start_s": 2.5, "end_s": 3.5, "text": "limiter"},
    ]
    take = Take(recording=tmp_path / "a.wav", labels=Labels(tagged=tags))
    labelled = of_take(take, exact_track(PULL), Settings())
    level = 2 * (labelled.sound.samples[:, 0] * tone)[:32_000].reshape(8, -1).mean(axis=1)
    assert level[2:4] == pytest.approx(0.03, rel=0.05) and level[5:7].max() < 0.008
    cleaned = [note[2:] for note in labelled.notes if note.kind == "cleaned"]
    assert cleaned and all(end_s <= 1.01 or start_s >= 1.99 for start_s, end_s in cleaned)


@pytest.mark.parametrize(("level", "expected"), [(0.002, 0), (0.2, np.nan)])
def test_a_gauge_at_zero_is_engine_off_only_if_the_sound_is_quiet(tmp_path, level, expected):
    samples = np.vstack([engine_sound(PULL, rate_hz=8000).samples[:16_000], noise(2, level)])
    write_sound(tmp_path / "a.wav", Sound(samples, 8000))
    shown = exact_track(PULL)
    rpm, confidence = np.r_[shown.trace.rpm[:200], [30] * 200], np.repeat([1, 0.25], 200)
    shown = replace(shown, trace=replace(shown.trace, rpm=rpm, confidence=confidence))
    labelled = of_take(Take(recording=tmp_path / "a.wav", clean=False), shown, Settings())
    np.testing.assert_array_equal(labelled.rpm[220:], expected)
    assert (labelled.confidence[220:] >= 0.5).all() == (expected == 0)


def test_a_stretch_that_is_typed_as_zero_gives_clips_of_an_engine_that_is_off(tmp_path):
    samples = np.vstack([engine_sound(PULL, rate_hz=8000).samples[:16_000], noise(3)])
    write_sound(tmp_path / "a.wav", Sound(samples, 8000))
    labels = Labels(cylinders=4, spans=[{"start_s": 3.5, "end_s": 5, "rpm": 0}])
    build_dataset(
        Take(recording=tmp_path / "a.wav", labels=labels, split="train"), tmp_path / "set"
    )
    *running, off = sorted(rows_of(tmp_path / "set").values(), key=lambda row: row["start_s"])
    assert (off["state"], off["start_s"], set(off["rpm"])) == ("off", 3.5, {0})
    assert max(row["start_s"] + row["duration_s"] for row in running) < 2.3


def test_a_typed_value_bridges_a_gap_and_leaves_the_rest_in_phase(tmp_path):
    sound = engine_sound(Trace([0, 4], [2400, 2500]), rate_hz=8000)
    sound.samples[12_000:20_000] = noise(1, 0.1)
    write_sound(tmp_path / "a.wav", sound)
    labels = Labels(cylinders=4, spans=[{"start_s": 1.4, "end_s": 2.6, "rpm": 2450}])
    found = track(Take(recording=tmp_path / "a.wav", labels=labels))
    assert found.trace.rpm[150:250] == pytest.approx(2450, rel=0.1)
    assert 60 * (found.turns[260] - found.turns[140]) / 1.2 == pytest.approx(2450, rel=0.03)
    assert "no lock" not in {span.reason for span in found.dropped if 1.4 < span.start_s < 2.5}


@pytest.fixture(scope="module")
def changing(tmp_path_factory):
    """A video with only a room's noise: a bar for 2 s, then a dial for 2 s."""
    bar = SCREEN_CASES["straight bar"].film(duration_s=2, rate_hz=5)
    frames = list(bar.frames())
    size_px = frames[0][1].shape[1::-1]
    dial = Film(np.arange(10) / 5, 2000 + 300 * np.arange(10), camera=Camera(size_px=size_px))
    frames += [(time_s + 2, image) for time_s, image in dial.frames()]
    path = tmp_path_factory.mktemp("changing") / "dyno test.mp4"
    write_video(path, frames, sound=Sound(noise(4, 0.05), 8000))
    keyframe = Keyframe(start_s=2).with_gauge_of(
        dial.labels.model_copy(update={"reference_time": 2})
    )
    bar.labels.model_copy(update={"keyframes": (keyframe,)}).save(labels_path(path))
    return path, np.r_[bar.shown, dial.rpm], dial


def test_each_keyframe_reads_its_own_stretch_and_a_typed_value_overrules_it(changing):
    path, true_rpm, _ = changing
    labels = Labels.load(labels_path(path))
    assert readings_of(Take(recording=path)).trace.rpm == pytest.approx(true_rpm, abs=90)
    typed = Labels(**dict(labels) | {"spans": [{"start_s": 1.7, "end_s": 2.3, "rpm": 777}]})
    rpm = readings_of(Take(recording=path, labels=typed)).trace.rpm
    assert np.flatnonzero(rpm == 777).tolist() == [9, 10, 11]


@pytest.mark.parametrize("lock", [True, False])
def test_a_video_of_a_rooms_noise_gives_frames_and_no_clips(changing, tmp_path, lock):
    with pytest.warns(RpmbankWarning, match="gives pictures, and no clips"):
        made = build_dataset(Take(recording=changing[0], lock=lock, split="train"), tmp_path)
    assert made.counts == {"frames": 20} and not made.faults


def test_a_drone_that_does_not_follow_an_unlocked_gauge_is_no_engine(changing, tmp_path):
    steady = engine_sound(Trace([0, 4], [2000, 2040]), rate_hz=8000)
    write_video(video := tmp_path / "fan.mp4", changing[2].frames(), sound=steady)
    take = Take(recording=video, labels=changing[2].labels, lock=False, split="train")
    with pytest.warns(RpmbankWarning, match="does not follow the gauge"):
        assert list(build_dataset(take, tmp_path / "set").counts) == ["frames"]


@pytest.mark.filterwarnings("ignore:.*gives pictures")
def test_frames_have_the_gauges_points_and_load_though_splits_differ(changing, tmp_path, load_card):
    path, _, dial = changing
    build_dataset(path, tmp_path, images=True, video=True)
    loaded = load_card(tmp_path)
    assert list(loaded) == ["video", "dial", "frames"] and len(loaded["frames"]) == 3
    assert {row["display"] for row in loaded["frames"]["train"]} == {"bar", "dial"}
    row = loaded["frames"]["test"][-1]
    truth = dial.labels_at(row["time_s"] - 2)
    assert row["pivot"] == pytest.approx(truth.pivot, abs=3)
    assert np.allclose(row["tick_xy"], [tick.xy for tick in truth.ticks], atol=3)
    on_scale = [np.interp(row["rpm"], row["tick_rpm"], xy) for xy in np.transpose(row["tick_xy"])]
    assert row["needle_tip"] == pytest.approx(on_scale, abs=0.05 * row["box"][2])
    coco = json.loads((tmp_path / "frames" / "coco-testset.json").read_text())
    last, category = coco["annotations"][-1], coco["categories"][0]
    assert last["keypoints"][:6] == [*row["pivot"], 2, *row["needle_tip"], 2]
    assert len(last["keypoints"]) == 3 * len(category["keypoints"]) and last["bbox"] == row["box"]
    assert coco["images"][-1]["file_name"] in row["image"]["path"]


def test_the_manuals_model_learns_the_rpm_of_vehicles_that_it_has_not_heard(
    fleet, tmp_path, datasets, monkeypatch
):
    page = (ROOT / "docs" / "datasets.md").read_text("utf-8").split("## Training a model")[1]
    build_dataset(fleet, tmp_path / "dataset", window_s=0.25, vehicle_folders=True)
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    best_constant = max(np.mean(abs(speed / names["rpm"] - 1) < 0.06) for speed in names["SPEEDS"])
    assert names["score"] > 0.7 and names["score"] > 2 * best_constant


def test_a_steady_drone_of_which_the_tracker_is_unsure_is_left_out_unless_accepted(tmp_path):
    drone = exact_track(Trace([0, 2], [1715, 1720]))
    drone = replace(drone, status=np.full(len(drone.status), Status.DOUBTFUL))

    def outcome(track, **labels):
        take = Take(recording=tmp_path / "fan.wav", labels=Labels(**labels))
        return if_engine_is_heard(Tracked(take, "fan.wav", track, (), False), quiet)

    assert "may be a fan" in outcome(drone).text
    assert outcome(drone, spans=[{"start_s": 0, "end_s": 2, "accept": True}]).track is drone
    assert isinstance(outcome(replace(drone, trace=exact_track(PULL).trace)), Tracked)
