import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpmbank.building.rows import left_out
from rpmbank.errors import RpmbankWarning
from rpmbank.labels import Labels, Span, Tick
from rpmbank.trace import State, Trace
from rpmbank.tracking.result import Dropped, Track
from rpmbank_annotate.model import edits
from rpmbank_annotate.model.document import Document


@pytest.mark.parametrize(
    ("placed", "proposed"),
    [
        ([], 0),
        ([0], 1000),
        ([0, 500], 1000),
        ([0, 2000], 4000),
        ([7000, 6000], 5000),
        ([0, 7000], 8000),
        ([0, 1000, 7000], 8000),
        ([0, 2000, 1000], 3000),
    ],
)
def test_the_next_tick_is_proposed(placed, proposed):
    labels = Labels(ticks=[Tick(xy=(i, i), rpm=rpm) for i, rpm in enumerate(placed)])
    assert edits.next_tick_rpm(labels) == proposed


def test_a_pin_replaces_only_one_of_its_kind_at_its_time():
    labels = Labels()
    for time_s, rpm, of in [(2, 900, "engine"), (2, 800, "needle"), (1, 700, "engine")]:
        labels = edits.pinned(labels, time_s, rpm, of=of)
    labels = edits.pinned(labels, 2.01, 1800)
    assert [pin.rpm for pin in labels.corrections] == [700, 800, 1800]


SETTINGS = [{"exclude": True}, {"exclude": False}, {"state": State.CONSTANT}, {"load": 0.5}]
MARKS = st.tuples(st.integers(0, 9), st.integers(1, 5), st.sampled_from(SETTINGS))


@given(st.lists(MARKS, max_size=6))
def test_a_mark_changes_its_own_field_in_its_own_stretch(marks):
    plain = {"exclude": False, "state": None, "load": None}
    labels, expected = Labels(), [dict(plain) for _ in range(14)]
    for start, length, fields in marks:
        labels = edits.marked(labels, start, start + length, **fields)
        for second in expected[start : start + length]:
            second.update(fields)
    for middle_s, fields in zip(np.arange(14) + 0.5, expected, strict=True):
        over = [span for span in labels.spans if span.start_s < middle_s < span.end_s]
        found = [span.model_dump(include=set(plain)) for span in over]
        assert found == ([] if fields == plain else [fields])


def test_a_reset_removes_pins_and_marks_inside_it():
    labels = edits.pinned(edits.pinned(Labels(), 1.5, 900), 5, 900)
    labels = edits.cleared(edits.marked(labels, 0, 3, exclude=True), 1, 4)
    assert labels.spans == (Span(start_s=0, end_s=1, exclude=True),)
    assert [pin.time_s for pin in labels.corrections] == [5]


def test_undo_and_redo_know_what_is_saved(tmp_path):
    document = Document(tmp_path / "a.mp4", tmp_path / "a.labels.json")
    document.edit(Labels(cylinders=4))
    document.save()
    document.edit(Labels(cylinders=6))
    assert document.unsaved
    document.undo()
    assert (document.labels.cylinders, document.unsaved) == (4, False)
    document.redo()
    assert document.labels.cylinders == 6
    document.undo()
    document.edit(Labels(cylinders=8))
    assert not document.can_redo


def test_unknown_keys_outlast_edits(tmp_path):
    path = tmp_path / "a.labels.json"
    ticks = [{"xy": [1, 2], "rpm": 0, "by": "x"}]
    spans = [{"start_s": 0, "end_s": 4, "exclude": True, "why": "horn"}]
    path.write_text(json.dumps({"car": {"year": 1994}, "ticks": ticks, "spans": spans}))
    document = Document(tmp_path / "a.mp4")
    document.edit(edits.marked(edits.with_ticks(document.labels, [(5, 6)], [0]), 2, 4, load=1))
    document.save()
    saved = json.loads(path.read_text())
    assert saved["car"] == {"year": 1994}
    assert saved["ticks"] == [{"xy": [5, 6], "rpm": 0, "by": "x"}]
    assert [span["why"] for span in saved["spans"]] == ["horn", "horn"]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("written", ["before it was opened", "meanwhile"])
def test_saving_keeps_a_copy_of_what_it_did_not_read(tmp_path, written):
    path = tmp_path / "a.labels.json"
    if written != "meanwhile":
        path.write_text("{broken")
    document = Document(tmp_path / "a.mp4")
    assert ("a.labels.json" in document.fault) == (written != "meanwhile")
    path.write_text("{broken")
    with pytest.warns(RpmbankWarning, match=r"a\.labels\.json\.1\.bak"):
        document.save()
    assert (tmp_path / "a.labels.json.1.bak").read_text() == "{broken"
    assert Labels.load(path) == Labels(recording_name="a.mp4")


def test_an_included_span_is_no_longer_dropped_and_excluding_undoes_that():
    track = Track(
        Trace([0, 9], [900, 900]), np.zeros(2), 4, 4, np.full(2, 4), (Dropped(1, 5, "speech"),)
    )
    labels = edits.judged(Labels(), 2, 3, "include")
    assert left_out(track, labels.spans) == [Dropped(1, 2, "speech"), Dropped(3, 5, "speech")]
    labels = edits.judged(labels, 2, 3, "exclude")
    assert labels.spans == (Span(start_s=2, end_s=3, exclude=True),)


def test_a_tag_given_twice_is_taken_away():
    labels = edits.tagged(edits.tagged(Labels(), 1, 2, " misfire "), 1.5, 3, "pops")
    assert [tag.text for tag in labels.tagged] == ["misfire", "pops"]
    assert [tag.text for tag in edits.tagged(labels, 1, 2, "misfire").tagged] == ["pops"]
