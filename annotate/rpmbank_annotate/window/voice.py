"""What the window says: a message that the next replaces, and warnings that stay."""

import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from qtpy.QtCore import QObject, Signal

from rpmbank.errors import RpmbankError, as_error, collected_warnings, message
from rpmbank.findings import Finding
from rpmbank_annotate.model.wording import control
from rpmbank_annotate.window.jobs import Runner


class Voice(QObject):
    said = Signal(str, str)  # a message, and "note", "warning" or "error"
    changed = Signal()  # the warnings, and whatever else a subclass holds

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runners: list[Runner] = []
        self.folder: Path | None = None  # It is known, and too long to be repeated in messages.
        self.is_silent = True
        # Warnings that came with no result. They stay until the same runner has worked again.
        self.remarks: dict[object, list[Finding]] = {}

    def new_runner(self) -> Runner:
        runner = Runner(self)
        runner.failed.connect(self.complain)
        runner.warned.connect(partial(self._remark, len(self.runners)))
        runner.posted.connect(self.changed)
        self.runners.append(runner)
        return runner

    @property
    def idle(self) -> bool:
        return all(runner.idle for runner in self.runners)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show the block's warnings, and the user's fault that ends it."""
        try:
            with collected_warnings() as warnings:
                yield
        except (RpmbankError, OSError) as error:
            self.complain(error)
        if warnings:
            self._remark(self, [*self.remarks.get(self, []), *warnings])

    def worded(self, text: str | Finding) -> str:
        text = message(text).worded(control)
        return (
            text.replace(f"{self.folder}{os.sep}", "") if self.folder and self.folder.name else text
        )

    def say(self, text: str, level: str = "note") -> None:
        self.is_silent = not text
        self.said.emit(self.worded(text), level)

    def complain(self, error: Exception) -> None:
        if isinstance(error, RpmbankError | OSError):
            text = "\n".join(map(self.worded, as_error(error).findings))
        else:
            traceback.print_exception(error)
            text = f"This is a fault in rpmbank: {error!r}. Your labels can still be saved."
        self.say(text, "error")

    def _remark(self, source: object, warnings: list[Finding]) -> None:
        if warnings != self.remarks.get(source, []):
            self.remarks[source] = warnings
            self.changed.emit()
