import json

import cv2
import pytest

from rpmbank.gauge.finding import finder
from rpmbank.gauge.finding.choice import Choice, Option
from rpmbank.gauge.finding.report import GREEN
from rpmbank.labels import Labels
from rpmbank.synthetic.cluster_cases import CASES

FILM = CASES["white on dark"].film(duration_s=0.1)
KEPT = {
    "cylinders": 6,
    "corrections": [{"time_s": 1.0, "rpm": 900.0}],
    "spans": [{"start_s": 1.0, "end_s": 2.0, "exclude": True}],
    "car": "Škoda",
}


@pytest.fixture
def photo(tmp_path):
    cv2.imwrite(str(tmp_path / "dash.png"), next(FILM.frames())[1])
    return tmp_path / "dash.png"


@pytest.fixture
def labels_file(photo, monkeypatch):
    """The photo's labels file, for tests of how it is written: the slow search is left out."""
    choice = Choice(options=[Option(name="a dial", labels=FILM.labels)], winner=1, doubt="")
    monkeypatch.setattr(finder, "survey", lambda *_, **__: choice)
    return photo.with_name("dash.labels.json")


def test_writes_labels_and_a_check_picture_beside_the_input(cli, photo):
    outcome = cli("calibrate", photo)
    assert (outcome.code, outcome.err) == (0, "finding the dial...\n")
    assert "0 to 8,000 rpm" in outcome.out
    labels = Labels.load(photo.with_name("dash.labels.json"))
    assert labels.pivot == pytest.approx(FILM.labels.pivot, abs=3)
    picture = cv2.imread(str(photo.with_name("dash.labels.check.png")))
    assert (picture == GREEN).all(axis=2).sum() > 1000


def test_keeps_all_else_in_the_file_and_may_be_run_again(cli, photo, labels_file):
    labels_file.write_text(json.dumps(KEPT))
    assert [cli("calibrate", photo).code for _ in range(2)] == [0, 0]
    assert json.loads(labels_file.read_text("utf-8")).items() >= KEPT.items()
    assert Labels.load(labels_file).ticks == FILM.labels.ticks


def test_replaces_another_dial_only_when_told_to(cli, photo, labels_file):
    before = json.dumps({**KEPT, "pivot": [5, 5], "reference_time": 2, "marker": [0, 0, 40, 40]})
    labels_file.write_text(before)
    refused = cli("calibrate", photo)
    assert refused.code == 1 and "--replace" in refused.err
    assert labels_file.read_text() == before

    assert "marker" in cli("calibrate", photo, "--replace").err
    labels = Labels.load(labels_file)
    assert (labels.pivot, labels.marker, labels.cylinders) == (FILM.labels.pivot, None, 6)


def test_leaves_a_damaged_labels_file_and_the_input_alone(cli, photo, labels_file):
    labels_file.write_text('{"cylinders": 6,')
    assert "not valid JSON" in cli("calibrate", photo, "--replace").err
    assert labels_file.read_text() == '{"cylinders": 6,'
    assert "also an input" in cli("calibrate", photo, "-o", photo).err
