"""Run one function over many takes: here, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import NamedTuple

from rpmbank.errors import RpmbankError

CONNECTING_S = 10


class Workers(NamedTuple):
    """`deaths` are what a single task raises if its worker died, while the others go on."""

    executor: Executor
    deaths: tuple[type[Exception], ...] = ()


@contextmanager
def local_workers(jobs: int) -> Iterator[Workers]:
    # Forking is unsafe once a decoder or OpenCV has started threads.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    others = multiprocessing.active_children()
    try:
        yield Workers(pool)
    except BrokenProcessPool as error:
        raise RpmbankError(
            "A worker process died, perhaps for lack of memory.",
            remedy="Run again with fewer {jobs}; takes that were finished are kept.",
        ) from error
    except BaseException:  # Ctrl-C should not wait for the takes that are under way
        for worker in set(multiprocessing.active_children()) - set(others):
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_workers(scheduler: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise RpmbankError(
            '--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"'
        ) from error
    try:
        client = Client(scheduler, timeout=CONNECTING_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RpmbankError(
            f"No Dask scheduler answers at {scheduler}. Start one, or check the address."
        ) from error
    with client:
        yield Workers(client.get_executor(pure=False), deaths=(KilledWorker,))


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The workers fill the cores already, so their libraries should start no threads of their own.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
