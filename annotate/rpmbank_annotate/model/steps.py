"""Long work, and results that know when an edit has outdated them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rpmbank.errors import collected_warnings
from rpmbank.progress import Progress

T = TypeVar("T")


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
        self.warnings: list[str] = []

    @property
    def fresh(self) -> T | None:
        """The value, unless its inputs have changed since."""
        return (
            self.latest if self.latest is not None and self._made_from == self._inputs() else None
        )

    def set(self, value: T, warnings: Sequence[str] = ()) -> None:
        self.latest, self.warnings, self._made_from = value, list(warnings), self._inputs()

    def step(self, work: Callable[[Progress], T]) -> Step:
        inputs = self._inputs()

        def with_warnings(progress: Progress) -> tuple[T, list[str]]:
            with collected_warnings() as warnings:
                return work(progress), warnings

        def keep(result: tuple[T, list[str]]) -> None:
            (self.latest, self.warnings), self._made_from = result, inputs

        return Step(inputs, with_warnings, keep)
