"""Ctrl-C at any moment is obeyed, and leaves the old bank or the whole new one."""

import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a timer signal")
def test_no_interrupt_is_lost_and_no_bank_is_damaged():
    program = (
        "from benchmarks.interrupts import outcomes; from tests.banks import simulated_bank;"
        "print(*outcomes(simulated_bank(rate_hz=8000), 60), sep=';')"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    seen = set(printed.strip().split(";"))
    assert {"old bank", "not opened"} <= seen <= {"old bank", "new bank", "not opened", "opened"}
