"""What is left when saving or opening a bank is interrupted at a random moment."""

import signal
import tempfile
import time
import traceback
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import REAL, print_table
from rpmbank import Bank, Take, build


def outcomes(new, count):
    """How often each outcome came, in `count` interrupted saves and as many openings."""
    random, seen = np.random.default_rng(0), Counter()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "car.rpmbank")
        replace(new, takes=("old",)).save(path)
        old_bytes = path.read_bytes()
        save_s, open_s = _seconds(lambda: new.save(path)), _seconds(lambda: Bank.load(path))
        names = {old_bytes: "old bank", path.read_bytes(): "new bank"}
        for _ in range(count):
            path.write_bytes(old_bytes)
            ending = _interrupted(lambda: new.save(path), random.uniform(1e-4, 1.1 * save_s))
            left = names.get(path.read_bytes(), "damaged bank")
            seen[left if ending in ("stopped", "done") else ending] += 1
            path.write_bytes(old_bytes)
            ending = _interrupted(lambda: Bank.load(path), random.uniform(1e-4, 1.1 * open_s))
            seen[{"stopped": "not opened", "done": "opened"}.get(ending, ending)] += 1
    return seen


def _seconds(work):
    start_s = time.perf_counter()
    work()
    return time.perf_counter() - start_s


def _interrupted(work, after_s):
    fired = []

    def interrupt(_, frame):
        # The collector may be clearing up after an earlier trial, and Python drops what any
        # destructor raises. The command line sends such an interrupt again: see `cli.app`.
        if any(caller.f_code.co_name == "__del__" for caller, _ in traceback.walk_stack(frame)):
            return
        fired.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, interrupt)
    with suppress(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_REAL, after_s)
        try:
            work()
        except Exception:
            return "wrong error"
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
        return "interrupt lost" if fired else "done"
    return "stopped"


if __name__ == "__main__":
    bank = build([Take(recording=REAL / "audio/cabin-runup.wav", cylinders=4)]).bank
    print_table(
        "Interrupted saves and openings", ["outcome", "times"], sorted(outcomes(bank, 1000).items())
    )
