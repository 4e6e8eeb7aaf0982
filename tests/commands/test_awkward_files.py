"""Small files that are easy to misread, or that could take gigabytes or minutes."""

import tracemalloc
from pathlib import Path

import pytest

from rpmbank import Labels, RpmbankError, read_trace
from rpmbank.building.project import find_takes

AWKWARD = Path(__file__).parent.parent / "awkward"


def test_the_visible_sheet_is_read():
    assert read_trace(AWKWARD / "hidden.xlsx").duration_s == 14


@pytest.mark.parametrize(
    ("name", "read", "cause"),
    [
        ("formula-nocache.xlsx", read_trace, "row 2.*formula there has no stored result"),
        ("formula-some-nocache.xlsx", read_trace, "row 5.*formula there has no stored result"),
        ("cells.xlsx", read_trace, "unpacks to more than a table may hold"),
        ("deepk.json", Labels.load, "nests its entries"),
        ("quotes.json", Labels.load, "not valid JSON"),
        ("dots.toml", lambda path: find_takes([path]), "nests its entries"),
    ],
)
def test_the_cause_is_named_before_much_memory_is_taken(name, read, cause):
    tracemalloc.start()
    try:
        with pytest.raises(RpmbankError, match=cause):
            read(AWKWARD / name)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("command", "output"), [("read", "a.csv"), ("calibrate", "a.json")])
def test_a_thin_picture_is_refused(cli, tmp_path, command, output):
    done = cli(command, AWKWARD / "thin.png", "-o", tmp_path / output)
    assert done.code == 1 and "too thin" in done.err
