"""The exceptions and the one warning that rpmbank raises on purpose."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rpmbank.findings import Finding, Kind

_collector: ContextVar[list[Finding] | None] = ContextVar("collector", default=None)


class RpmbankError(Exception):
    """A fault the user can mend. The message names the file, the cause and the remedy.

    A remedy that names an option is given apart, as a `Finding` has it.
    """

    def __init__(self, *causes: object, remedy: str = "") -> None:
        self.findings = [message(cause, remedy=remedy) for cause in causes or [""]]
        super().__init__("\n".join(map(str, self.findings)))

    @property
    def cause(self) -> str:
        return self.findings[0].text

    @property
    def remedy(self) -> str:
        return self.findings[0].remedy


class DialNotFound(RpmbankError):
    """No rev counter could be made out."""


class RpmbankWarning(UserWarning):
    """The work went on, but the user should know something about its result."""


def message(text: object, *, remedy: str = "") -> Finding:
    """A sentence as a finding. A finding stays as it is."""
    if isinstance(text, Finding):
        return text
    return Finding(Kind.MESSAGE, {"text": str(text)}, remedy=remedy)


def warn(text: str | Finding, *, remedy: str = "") -> None:
    finding = message(text, remedy=remedy)
    if (collected := _collector.get()) is not None:
        collected.append(finding)
    else:
        warnings.warn(str(finding), RpmbankWarning, stacklevel=3)


def as_error(error: RpmbankError | OSError) -> RpmbankError:
    if isinstance(error, RpmbankError):
        return error
    return RpmbankError(f"{error.filename or 'A file'} cannot be used: {error.strerror or error}.")


@contextmanager
def collected_warnings() -> Iterator[list[Finding]]:
    """Gather this thread's warnings in a list instead, to be shown somewhere else."""
    collected: list[Finding] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
