"""The exceptions and the one warning that rpmbank raises on purpose."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class RpmbankError(Exception):
    """A fault the user can mend. The message names the file, the cause and the remedy."""


class DialNotFound(RpmbankError):
    """No rev counter could be made out."""


class RpmbankWarning(UserWarning):
    """The work went on, but the user should know something about its result."""


def warn(message: str) -> None:
    if (collected := _collector.get()) is not None:
        collected.append(message)
    else:
        warnings.warn(message, RpmbankWarning, stacklevel=3)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list instead, to be shown somewhere else."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
