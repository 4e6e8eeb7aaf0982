"""Run one function over many takes: here, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from rpmbank.errors import RpmbankError, message
from rpmbank.findings import Finding
from rpmbank.progress import Progress

CONNECTING_S = 10

T = TypeVar("T")


class Workers(NamedTuple):
    """`deaths` are what a single task raises if its worker died, while the others go on."""

    executor: Executor
    deaths: tuple[type[Exception], ...] = ()


def workers_for(
    count: int, *, jobs: int, scheduler: str | None
) -> AbstractContextManager[Workers | None]:
    """Workers for `count` takes, or None if this process is to do the work."""
    if scheduler:
        return cluster_workers(scheduler)
    return local_workers(min(jobs, count)) if min(jobs, count) > 1 else nullcontext()


def on_workers(
    workers: Workers | None,
    work: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    *,
    names: Sequence[str],
    stage: str,
    progress: Progress,
) -> list[T | Finding]:
    """What `work` gives for each task's arguments, or a finding if the task killed its worker."""
    if workers is None:
        results = list[T | Finding]()
        for task in tasks:
            progress(stage, len(results) / len(tasks))
            results.append(work(*task))
        return results
    futures = [workers.executor.submit(work, *task) for task in tasks]
    progress(stage, 0.0)
    for done, _ in enumerate(as_completed(futures), 1):
        progress(stage, done / len(futures))
    results = []
    deaths = sum(isinstance(future.exception(), workers.deaths) for future in futures)
    for future, task, name in zip(futures, tasks, names, strict=True):
        if deaths > 1 and isinstance(future.exception(), workers.deaths):
            future = workers.executor.submit(work, *task)  # It may only have shared that worker.
        died = isinstance(future.exception(), workers.deaths)
        death = f"The worker on {name} died, perhaps for lack of memory. Give the workers more."
        results.append(replace(message(death), take=name) if died else future.result())
    return results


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
