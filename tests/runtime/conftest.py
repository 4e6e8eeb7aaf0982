import shutil

import pytest

from benchmarks.c_player import compile_library
from rpmbank_player import export_runtime
from tests.banks import simulated_bank


@pytest.fixture(scope="session")
def compiler():
    return shutil.which("cc") or pytest.skip("there is no C compiler")


@pytest.fixture(scope="session")
def library(compiler, tmp_path_factory):
    return compile_library(tmp_path_factory.mktemp("library"))


@pytest.fixture(scope="session")
def game(tmp_path_factory):
    """The exported file, with the header and the example beside it."""
    return export_runtime(simulated_bank(), tmp_path_factory.mktemp("game"), name="car")
