"""A dataset that a user has stored. It is never made again: a new format gets a new folder."""

import shutil
from pathlib import Path

import pytest

from rpmbank import Take, build_dataset
from tests.dataset.conftest import rows_of


@pytest.mark.filterwarnings("ignore:there is no validation or test split")
def test_an_update_keeps_its_clips_and_its_rows(tmp_path):
    stored = shutil.copytree(Path(__file__).parent / "dataset-v1", tmp_path / "stored")
    before = rows_of(stored / "dataset")
    take = Take(recording=stored / "rise.wav", cylinders=4, vehicle="kart", split="train")
    take = take.model_copy(update={"meta": {"wet": True}})  # so that the tables are written again
    done = build_dataset(take, stored / "dataset", update=True)
    assert (done.written, done.unchanged, done.counts) == ((), ("rise.wav",), {"train": 1})
    after = rows_of(stored / "dataset")
    assert all(row.items() < after[name].items() for name, row in before.items())
