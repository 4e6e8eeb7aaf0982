"""What the benchmarks share: where the real files are, how time is taken, how tables print."""

import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
REAL = ROOT.parent / "shared" / "real"


def seconds(work: Callable[[], object], *, repeats: int = 3, clock=time.perf_counter) -> float:
    """The best of a few runs, so that compiling and caches count in none."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def run_command(*arguments: object) -> tuple[float, float]:
    """Run an rpmbank command in a new process: its seconds, and its peak memory in MB (Linux)."""
    program = (
        "import atexit, re; from rpmbank.cli.app import run; atexit.register(lambda: "
        "print(re.search(r'VmHWM:\\s+(\\d+)', open('/proc/self/status').read())[1])); run()"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", program, *map(str, arguments)], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024


def in_new_process(work, *arguments):
    """So that nothing is compiled or loaded already, and the environment is read afresh."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
