"""Share out work that lets go of the interpreter, as networks, transforms and OpenCV do."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Thread
from typing import TypeVar

MOST_THREADS = 4

T = TypeVar("T")
R = TypeVar("R")


def thread_count() -> int:
    """`OMP_NUM_THREADS`, which a build's workers set to 1, or else a thread to a core."""
    told = os.environ.get("OMP_NUM_THREADS", "")
    return max(int(told), 1) if told.isdecimal() else min(os.cpu_count() or 1, MOST_THREADS)


def side_by_side(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    items = list(items)
    count = min(thread_count(), len(items))
    if count < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(work, items))


def meanwhile(prepare: Callable[[], object]) -> None:
    """Start on what will be needed later. If it fails, whoever needs it meets the fault then."""

    def run() -> None:
        with suppress(Exception):
            prepare()

    if thread_count() > 1:
        Thread(target=run).start()
