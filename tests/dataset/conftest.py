import json
import re
import shutil

import pytest

from rpmbank import build_dataset
from rpmbank.labels import Labels, labels_path
from rpmbank.media.writer import write_sound
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace

CYLINDERS = {"a": 4, "b": 8, "c": 6, "d": 4, "e": 6}


def add_take(path, *, seed, cylinders=4):
    """Three seconds of a pull and a fall, which is another for each seed."""
    low, high = 1400 + 130 * seed, 4800 - 170 * seed
    script = Trace([0, 1.4 + seed / 20, 3], [low, high, low + 300])
    write_sound(path, engine_sound(script, rate_hz=8000, cylinders=cylinders, seed=seed))
    Labels(cylinders=cylinders).save(labels_path(path))


def rows_of(folder, table="*"):
    """The rows of the clips, or of a subfolder, by their files' paths within the dataset."""
    folders = ("train", "validation", "test") if table == "*" else (table,)
    tables = [path for name in folders if (path := folder / name / "metadata.jsonl").exists()]
    rows = [(path, json.loads(line)) for path in tables for line in path.read_text().splitlines()]
    return {f"{path.parent.name}/{row['file_name']}": row for path, row in rows}


@pytest.fixture(scope="session")
def first_export(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    for seed, (name, cylinders) in enumerate(CYLINDERS.items()):
        add_take(folder / "fleet" / name / f"{name}.wav", seed=seed, cylinders=cylinders)
    build_dataset(folder / "fleet", folder / "set", vehicle_folders=True)
    return folder


@pytest.fixture
def fleet(first_export, tmp_path):
    """A folder for each of five vehicles."""
    return shutil.copytree(first_export / "fleet", tmp_path / "fleet")


@pytest.fixture
def dataset(first_export, tmp_path):
    return shutil.copytree(first_export / "set", tmp_path / "set")


@pytest.fixture
def datasets(monkeypatch, tmp_path):
    datasets = pytest.importorskip("datasets")
    # Not by the environment: the hub's client reads that once, and the speech tests share it.
    monkeypatch.setattr(datasets.config, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(datasets.config, "HF_DATASETS_CACHE", tmp_path / "hub")
    return datasets


@pytest.fixture
def load_card(datasets):
    """Run every line of the card that loads something, and give each one's rows by split.

    They are streamed as Arrow, as `datasets` otherwise needs torchcodec.
    """

    def load(folder):
        loaded = {}
        for line in re.findall(
            r"datasets\.load_dataset\(.*(?=\))", (folder / "README.md").read_text()
        ):
            line = line.replace("path/to/this/folder", folder.as_posix())
            splits = eval(f"{line}, streaming=True)", {"datasets": datasets})
            name = re.search(r'data_dir="[^"]*?([^/"]*)"', line)[1]
            loaded["clips" if name == folder.name else name] = {
                split: [
                    row for rows in table.with_format("arrow").iter(500) for row in rows.to_pylist()
                ]
                for split, table in splits.items()
            }
        return loaded

    return load
