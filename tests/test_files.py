import errno
import os
from pathlib import Path

import pytest

from rpmbank.errors import RpmbankError
from rpmbank.files import atomic_file, atomic_folder, check_output


@pytest.mark.parametrize(
    ("mishap", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), RpmbankError)],
)
def test_a_write_that_is_cut_off_leaves_what_was_there(tmp_path, mishap, raised):
    (tmp_path / "old.txt").write_text("old")
    with pytest.raises(raised), atomic_file(tmp_path / "old.txt") as draft:
        draft.write_text("half")
        raise mishap
    with pytest.raises(raised), atomic_folder(tmp_path / "new") as draft:
        (draft / "half.txt").write_text("half")
        raise mishap
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.txt", "old")]


def test_a_folder_with_something_in_it_is_left_alone(tmp_path):
    (tmp_path / "mine.txt").touch()
    with pytest.raises(RpmbankError, match="already holds"), atomic_folder(tmp_path):
        pass


def test_an_input_is_recognised_under_another_name(tmp_path):
    (tmp_path / "in.wav").touch()
    (tmp_path / "link.wav").hardlink_to(tmp_path / "in.wav")
    with pytest.raises(RpmbankError, match="also an input"):
        check_output(tmp_path / "link.wav", None, tmp_path / "in.wav")


def test_what_a_file_manager_leaves_does_not_count_as_something(tmp_path):
    for name in (".DS_Store", "Thumbs.db"):
        (tmp_path / name).touch()
    with atomic_folder(tmp_path) as draft:
        (draft / "new.txt").touch()
    assert sorted(path.name for path in tmp_path.iterdir()) == [".DS_Store", "Thumbs.db", "new.txt"]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_a_replaced_file_keeps_its_mode_and_a_protected_one_is_refused(tmp_path):
    path = tmp_path / "mine.txt"
    path.touch(0o600)
    with atomic_file(path) as draft:
        draft.write_text("new")
    assert path.stat().st_mode & 0o777 == 0o600
    path.chmod(0o444)
    with pytest.raises(RpmbankError, match="write-protected"), atomic_file(path) as draft:
        draft.write_text("newer")
    assert path.read_text() == "new"


def test_a_fault_within_a_folder_is_told_by_the_users_name(tmp_path):
    with (
        pytest.raises(RpmbankError) as raised,
        atomic_folder(tmp_path / "loops") as folder,
        atomic_folder(folder) as inner,
        atomic_file(inner / "a.wav"),
    ):
        raise OSError(errno.ENOSPC, "No space left")
    assert str(raised.value).startswith(
        f"{tmp_path / 'loops' / 'a.wav'} cannot be written: No space"
    )


def test_a_draft_that_cannot_be_renamed_is_kept_and_named(tmp_path, monkeypatch):
    def held_open(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", held_open)
    with pytest.raises(RpmbankError) as raised, atomic_file(tmp_path / "lap.wav") as draft:
        draft.write_text("an hour's work")
    assert f"kept as {draft}" in str(raised.value)
    assert draft.read_text() == "an hour's work"


def test_two_writers_do_not_mix_their_files_in_one_empty_folder(tmp_path):
    with pytest.raises(RpmbankError, match="already holds"), atomic_folder(tmp_path) as slow:
        (slow / "slow.txt").touch()
        with atomic_folder(tmp_path) as quick:
            (quick / "quick.txt").touch()
    assert [path.name for path in tmp_path.iterdir()] == ["quick.txt"]
