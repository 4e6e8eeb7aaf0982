"""Compiled code is cached where it can be, and is never stale."""

import os
import subprocess
import sys

import pytest

CALLER = """
from rpmbank.jit import jit
from toy.callee import gain

@jit()
def louder(level):
    return gain() * level
"""


@pytest.fixture
def run(tmp_path):
    """Call a compiled function of a small package, whose callee gives `gain`, in a new process."""
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/__init__.py").write_text(CALLER)

    def call(gain):
        callee = f"from numba import njit\n@njit\ndef gain():\n    return {gain}\n"
        (tmp_path / "toy/callee.py").write_text(callee)
        program = "from toy import louder; print(louder(10), len(louder.stats.cache_hits))"
        settings = {"RPMBANK_CACHE": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-B", "-c", program]
        printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings)
        return tuple(map(int, printed.split()))

    return call


def test_a_change_in_a_called_function_is_noticed(run):
    assert [run(2), run(2), run(3)] == [(20, 0), (20, 1), (30, 0)]


def test_with_nowhere_to_write_it_goes_on_without_a_cache(run, tmp_path):
    for folder in ("toy/__pycache__", "cache"):
        (tmp_path / folder).touch()  # A file in its place stops root too.
    assert [run(2), run(2)] == [(20, 0), (20, 0)]


def test_a_damaged_file_is_replaced_and_names_are_short(run, tmp_path):
    run(2)
    files = list(tmp_path.rglob("*.nb?"))
    for file in files:
        file.write_bytes(file.read_bytes()[:200])
    assert [run(2), run(2)] == [(20, 0), (20, 1)]
    assert max(len(str(file.relative_to(tmp_path))) for file in files) < 70
