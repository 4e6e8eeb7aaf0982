import hashlib
import json
import shutil
from itertools import count
from pathlib import Path

import pytest

from rpmbank import Labels, RpmbankError, RpmbankWarning, Take, build_dataset
from rpmbank.building.project import find_takes
from rpmbank.dataset import folder as installing
from rpmbank.dataset.hours import Hours
from rpmbank.media.sound import Sound, read_sound
from rpmbank.media.writer import write_sound
from tests.dataset.conftest import CYLINDERS, add_take, rows_of

pytestmark = pytest.mark.xdist_group("datasets")  # which is slow to import


@pytest.fixture(autouse=True)
def no_plot(monkeypatch):
    """It would take most of these tests' time."""
    monkeypatch.setattr(Hours, "draw", lambda _, path: path.write_bytes(b"plot"))


def update(takes, dataset, **options):
    return build_dataset(takes, dataset, update=True, vehicle_folders=True, **options)


def states(dataset, pattern="*/*.wav"):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in dataset.glob(pattern)}


def test_every_engine_is_in_the_dataset_with_its_vehicle_in_one_split(fleet, dataset, load_card):
    splits = load_card(dataset)["clips"]
    engines = [{(row["vehicle"], row["cylinders"]) for row in rows} for rows in splits.values()]
    assert list(map(len, engines)) == [3, 1, 1] and dict(set.union(*engines)) == CYLINDERS
    assert "No vehicle is in two splits." in (dataset / "README.md").read_text()
    first = json.loads((dataset / "manifest.json").read_text())["takes"][0]
    assert (
        first["sha256"]["recording"] == hashlib.sha256((fleet / "a/a.wav").read_bytes()).hexdigest()
    )
    assert first["options"] == {"vehicle": "a"} and first["rpmbank"]


def test_added_takes_change_no_earlier_clip_and_a_cut_joins_its_parent(fleet, dataset, cli):
    before, files = rows_of(dataset), states(dataset)
    held_out = next(row for row in before.values() if row["split"] == "validation")["vehicle"]
    parent = read_sound(fleet / held_out / f"{held_out}.wav")
    write_sound(fleet / "cuts" / "cut.flac", Sound(parent.samples[3000:20_000], 8000))
    Labels(cylinders=CYLINDERS[held_out]).save(fleet / "cuts" / "cut.labels.json")
    add_take(fleet / "0" / "0.wav", seed=7)
    done = cli(
        "export", fleet, "--vehicle-folders", "--format", "dataset", "--update", "-o", dataset
    )
    assert done.code == 0 and "2 written, 5 unchanged" in done.out
    after = rows_of(dataset)
    assert before.items() < after.items() and files.items() < states(dataset).items()
    assert {row["split"] for row in after.values() if row["source"] == "cut.flac"} == {"validation"}

    everything = states(dataset, "**/[!.]*.*")
    assert not update(fleet, dataset).written and states(dataset, "**/[!.]*.*") == everything


@pytest.mark.filterwarnings("ignore:there is no")
def test_a_changed_take_is_rewritten_and_only_our_own_files_are_removed(fleet, dataset):
    before, card = rows_of(dataset), dataset / "README.md"
    mine = [dataset / "train" / "notes.txt", dataset / next(n for n in before if "/b-" in n)]
    for path in mine:
        path.write_text("my own")
    card.write_text(card.read_text().replace("No licence is stated.", "CC BY 4.0."))
    Labels(cylinders=4, spans=[{"start_s": 0, "end_s": 1.5, "exclude": True}]).save(
        fleet / "a" / "a.labels.json"
    )
    shutil.rmtree(fleet / "b")
    done = update(fleet, dataset)
    assert (done.written, done.removed) == (("a.wav",), ("b.wav",))
    after = rows_of(dataset)
    assert min(row["start_s"] for row in after.values() if row["vehicle"] == "a") >= 1.5
    assert set(dataset.glob("*/*.wav")) == {mine[1], *(dataset / name for name in after)}
    assert mine[0].exists() and "CC BY 4.0." in card.read_text() and "4 takes" in card.read_text()


def test_an_edit_within_the_cards_own_text_is_copied_aside(fleet, dataset):
    card = dataset / "README.md"
    card.write_text(card.read_text().replace("## Limits", "## My limits"))
    (dataset / "hours.png").unlink()
    with pytest.warns(RpmbankWarning, match="README.md.1.bak"):
        update(fleet, dataset)
    assert "My limits" in (dataset / "README.md.1.bak").read_text()


def test_a_take_that_cannot_be_read_stays_and_a_bad_one_is_not_tried_again(fleet, dataset):
    takes, before = find_takes([fleet], vehicle_folders=True), rows_of(dataset)
    (fleet / "a" / "a.wav").unlink()
    (fleet / "bad.wav").write_bytes(b"RIFF, and no more")
    stages = [[], []]
    for seen in stages:
        done = update(
            [*takes, fleet / "bad.wav"], dataset, progress=lambda s, _, to=seen: to.append(s)
        )
        assert [fault.take for fault in done.faults] == ["a.wav", "bad.wav"]
    assert rows_of(dataset) == before and set(stages[1]) == {"looking for what is new"}


def interrupt_at(stop, patch):
    """Raise KeyboardInterrupt in place of the step of this number that moves or removes a file."""
    steps = count()

    def watched(act):
        def step(path, *arguments, **options):
            if path.exists() and next(steps) == stop:
                raise KeyboardInterrupt
            return act(path, *arguments, **options)

        return step

    for name in ("replace", "rename", "unlink"):
        patch.setattr(Path, name, watched(getattr(Path, name)))


@pytest.mark.filterwarnings("ignore:there is no test split")
def test_an_update_that_is_stopped_at_any_step_loads_and_can_be_finished(
    fleet, dataset, tmp_path, monkeypatch
):
    """It adds a column, empties a split, and moves clips from one split to another."""
    held_out = next(row for row in rows_of(dataset).values() if row["split"] == "test")["vehicle"]
    takes = [
        take.model_copy(
            update={"meta": {"wet": True}, "split": {held_out: "train"}.get(take.vehicle)}
        )
        for take in find_takes([fleet], vehicle_folders=True)
    ]
    for stop in count():
        copy = shutil.copytree(dataset, tmp_path / str(stop))
        with monkeypatch.context() as patch:
            interrupt_at(stop, patch)
            try:
                update(takes, copy)
                break
            except KeyboardInterrupt:
                rows = rows_of(copy)
                assert all((copy / name).exists() for name in rows)
                assert len({tuple(row) for row in rows.values()}) == 1
                folders = {path.name for path in copy.iterdir() if path.is_dir()} - {
                    ".takes",
                    "labels",
                }
                assert folders == {row["split"] for row in rows.values()}
                update(takes, copy)
        assert set(copy.glob("*/*.wav")) == {copy / name for name in rows_of(copy)}
        assert not (copy / "test").exists() and not list(copy.rglob("*.bak"))
    assert stop > 8


def test_what_is_not_a_dataset_of_ours_is_not_updated(fleet, dataset, tmp_path):
    with pytest.raises(RpmbankError, match="already holds something"):
        update(fleet, fleet)
    with installing.locked(dataset), pytest.raises(RpmbankError, match="is being updated"):
        update(fleet, dataset)
    manifest = json.loads((dataset / "manifest.json").read_text())
    (dataset / "manifest.json").write_text(json.dumps(manifest | {"files": {"../fleet": 1}}))
    with pytest.raises(RpmbankError, match="json is damaged"):
        update(fleet, dataset)
    (dataset / "manifest.json").unlink()
    with pytest.raises(RpmbankError, match="has no manifest"):
        update(fleet, dataset)


def test_the_users_fields_load_though_some_takes_lack_them(fleet, dataset, load_card):
    listed = find_takes([fleet], vehicle_folders=True)
    metas = [{"rpm": "x"}, {"rpm": "x", "wet": True}, {}, {}, {}]
    takes = [
        Take(**dict(take) | {"group": "2024-05-01" * (n == 0), "meta": meta | {"kg": 900 + n}})
        for n, (take, meta) in enumerate(zip(listed, metas, strict=True))
    ]
    assert not update(takes, dataset).written
    rows = {row["vehicle"]: row for rows in load_card(dataset)["clips"].values() for row in rows}
    cells = [tuple(rows[name][key] for key in ("group", "kg", "wet", "meta_rpm")) for name in "ab"]
    assert cells == [("2024-05-01 ", 900, "", "x"), ("", 901, "true", "x")]


def test_workers_write_the_same_dataset(fleet, dataset, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        update(fleet, tmp_path / "cluster", scheduler=cluster.scheduler_address)
    assert rows_of(tmp_path / "cluster") == rows_of(dataset)
    for name in rows_of(dataset):
        assert (tmp_path / "cluster" / name).read_bytes() == (dataset / name).read_bytes()


def test_a_cut_of_a_recording_that_is_split_by_time_is_split_at_the_same_moments(fleet, tmp_path):
    takes = [Take(recording=fleet / "a" / "a.wav")]
    update(takes, tmp_path / "set", window_s=0.2)
    write_sound(tmp_path / "cut.wav", Sound(read_sound(takes[0].recording).samples[8000:], 8000))
    assert not update(
        [*takes, Take(recording=tmp_path / "cut.wav", cylinders=4)], tmp_path / "set"
    ).faults
    times_s = {"train": [], "validation": [], "test": []}
    for row in rows_of(tmp_path / "set").values():
        times_s[row["split"]].append(row["start_s"] + (row["source"] == "cut.wav"))
    train, validation, test = times_s.values()
    assert (
        max(train) + 0.2 < min(validation) and max(validation) + 0.2 < min(test) and len(test) > 1
    )


def test_an_update_without_the_first_exports_flag_is_warned_of(fleet, dataset):
    with pytest.warns(RpmbankWarning, match="most takes had vehicle"):
        assert not build_dataset(fleet, dataset, update=True).written
