import pytest

from rpmbank.audacity import label_track, read_tags
from rpmbank.errors import RpmbankError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_label_track_is_read_as_audacity_writes_it(tmp_path, encoding):
    text = "1,500000\t2,250000\tZündaussetzer 2\r\n\\\t100.0\t900.0\r\n3.0\t3.0\t\r\n\r\n"
    (tmp_path / "track.txt").write_text(text, encoding, newline="")
    tags = [(t.start_s, t.end_s, t.text) for t in read_tags(tmp_path / "track.txt")]
    assert tags == [(1.5, 2.25, "Zündaussetzer 2"), (3, 3, "unnamed")]


def test_another_kind_of_file_is_refused_at_its_line(tmp_path):
    (tmp_path / "track.txt").write_text("1\t2\tfine\ntime_s,rpm\n")
    with pytest.raises(RpmbankError, match="line 2"):
        read_tags(tmp_path / "track.txt")


def test_a_text_cannot_start_a_label_of_its_own():
    assert label_track([(1, 2, "a\n3\t4\tb")]) == "1.000000\t2.000000\ta 3 4 b\n"
