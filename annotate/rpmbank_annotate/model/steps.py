"""Long work, and results that know when an edit has outdated them."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rpmbank.errors import collected_warnings
from rpmbank.findings import Finding
from rpmbank.progress import Progress

T = TypeVar("T")
Act = Callable[[], object]
poster: ContextVar[Callable[[Act], object]] = ContextVar("poster", default=lambda act: act())


def post(act: Act) -> None:
    """From within a step's work: keep a part of its result now, on the window's thread."""
    poster.get()(act)


@dataclass(frozen=True)
class Step:
    """`work` changes nothing, so it may run on any thread; `keep` takes its result."""

    key: object
    work: Callable[[Progress], Any]
    keep: Callable[[Any], None]


class Result(Generic[T]):
    """The latest value of something, its warnings, and the `inputs` that it was worked out from."""

    def __init__(self, inputs: Callable[[], object]) -> None:
        self._inputs = inputs
        self._made_from: object = None
        self.latest: T | None = None
        self.warnings: list[Finding] = []

    @property
    def fresh(self) -> T | None:
        """The value, unless its inputs have changed since."""
        return (
            self.latest if self.latest is not None and self._made_from == self._inputs() else None
        )

    @property
    def standing(self) -> list[Finding]:
        """The warnings, for as long as the value is fresh."""
        return self.warnings if self.warnings and self.fresh is not None else []

    def set(self, value: T | None, warnings: Sequence[Finding] = ()) -> None:
        self.latest, self.warnings, self._made_from = value, list(warnings), self._inputs()

    def step(self, work: Callable[[Progress], T]) -> Step:
        inputs = self._inputs()

        def with_warnings(progress: Progress) -> tuple[T, list[Finding]]:
            with collected_warnings() as warnings:
                return work(progress), warnings

        def keep(result: tuple[T, list[Finding]]) -> None:
            (self.latest, self.warnings), self._made_from = result, inputs

        return Step(inputs, with_warnings, keep)
