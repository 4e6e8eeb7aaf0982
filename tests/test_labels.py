import json

import pytest

from rpmbank.errors import RpmbankError, RpmbankWarning
from rpmbank.labels import Labels, find_labels
from rpmbank.limits import MAX_DOCUMENT_BYTES

CLEAN = """{"version": 1, "reference_time": 0.5, "pivot": [632.5, 267.5],
"ticks": [{"xy": [560.8, 325.2], "rpm": 0}, {"xy": [704.5, 326.5], "rpm": 7000}], "strokes": 4,
"spans": [{"start_s": 1, "end_s": 2, "state": "constant"}], "Note": {"RPM": "é, ] // kept"}}"""


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "drive.labels.json").write_bytes(text.encode(encoding))
        return find_labels(tmp_path / "drive.mp4")

    return run


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding(load, encoding):
    assert load(CLEAN.replace("\n", "\r\n"), encoding) == Labels(**json.loads(CLEAN))


@pytest.mark.parametrize(
    ("clean", "untidy"),
    [
        ('"pivot"', '" Pivot "'),
        ('"rpm"', '"RPM"'),
        ('"reference_time"', '"referenceTime"'),
        ('"constant"', '"Constant"'),
        ('"strokes": 4', '"strokes": "4"'),
        ("7000}]", '"7000",},]'),
        ("267.5],", "267.5], // the hub"),
        (CLEAN, f"```json\n{CLEAN}\n```"),
    ],
)
def test_untidy_labels_read_as_clean_ones(load, clean, untidy):
    assert load(CLEAN.replace(clean, untidy)) == Labels(**json.loads(CLEAN))


def test_a_guessed_code_page_is_named(load):
    with pytest.warns(RpmbankWarning, match="Save it as UTF-8"):
        assert load(CLEAN.replace("é", "холостой ход"), "cp1251").has_dial


def test_a_misspelt_key_is_pointed_out(load):
    with pytest.warns(RpmbankWarning, match="exlude is not known.*Did you mean exclude"):
        load(CLEAN.replace('"end_s": 2', '"end_s": 2, "exlude": true'))


def test_unknown_keys_are_saved_again(load, tmp_path):
    load(CLEAN).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text("utf-8")) == json.loads(CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN[:90], "not valid JSON.*line 2"),
        ("[" * 100_000, "not valid JSON"),
        (CLEAN.replace("7000", "70000"), "ticks 2, rpm: 70000 should be less"),
        (CLEAN.replace("632.5", "NaN"), "pivot 1: nan.*finite"),
        (CLEAN.replace(', "rpm": 0', ""), "ticks 1, rpm is missing"),
        (CLEAN.replace("7000", '"7,000"'), "ticks 2, rpm: '7,000' should be a valid number.$"),
        (CLEAN.replace('"pivot"', "\u201cpivot\u201d"), "line 1.*straight quotation marks"),
        (CLEAN.replace('"version": 1', '"version": 2'), "newer rpmbank"),
        (CLEAN.replace('"end_s": 2', '"end_s": 1'), "end_s must come after"),
        (" " * (MAX_DOCUMENT_BYTES + 1), "over the limit"),
    ],
    ids=lambda text: text[-20:],
)
def test_faulty_labels_get_one_message(load, text, message):
    with pytest.raises(RpmbankError, match=f"drive.labels.json.*{message}"):
        load(text)


def test_keyframes_hold_in_order_from_their_own_frames(load, tmp_path):
    keyframes = '"keyframes": [{"start_s": 9}, {"reference_time": 4, "display": "bar"}], "strokes"'
    labels = load(CLEAN.replace('"strokes"', keyframes))
    held = [(gauge.display, gauge.reference_time, span_s) for gauge, span_s in labels.gauges]
    assert held == [("dial", 0.5, (0, 4)), ("bar", 4, (4, 9)), ("dial", 9, (9, float("inf")))]
    reused = labels.keyframes[1].with_gauge_of(Labels(pivot=(1, 2)))  # labelled at time 0
    labels = labels.model_copy(update={"keyframes": (reused,)})
    labels.save(tmp_path / "again.json")
    assert Labels.load(tmp_path / "again.json") == labels
