"""Write what is played from a thread of its own, so that the disk never holds up the sound."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from rpmbank.arrays import Array
from rpmbank.files import PathLike
from rpmbank.media.marks import Mark
from rpmbank.media.writer import sound_writer

FLUSH_S = 0.1


@contextmanager
def recording(
    path: PathLike, *, rate_hz: int, channels: int, on_failure: Callable[[], None]
) -> Iterator[Callable[[Array], None]]:
    """Give a function that takes blocks and never waits.

    A write that fails calls `on_failure` at once, and is raised at the end.
    """
    waiting: deque[Array] = deque()
    failures: list[Exception] = []
    closing = threading.Event()

    def flush() -> None:
        blocks = [waiting.popleft() for _ in range(len(waiting))]
        if blocks and not failures:
            try:
                write(np.concatenate(blocks))
            except Exception as error:
                failures.append(error)
                on_failure()

    def keep_flushing() -> None:
        while not closing.wait(FLUSH_S):
            flush()

    with sound_writer(path, rate_hz=rate_hz, channels=channels, mark=Mark.PLAYED) as write:
        thread = threading.Thread(target=keep_flushing, name="rpmbank recorder", daemon=True)
        thread.start()
        try:
            yield waiting.append
        finally:
            closing.set()
            thread.join()
        flush()
        if failures:
            raise failures[0]
