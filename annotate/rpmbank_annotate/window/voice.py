"""What the window says: a message that the next replaces, and warnings that stay."""

import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qtpy.QtCore import QObject, Signal

from rpmbank.errors import RpmbankError, collected_warnings
from rpmbank_annotate.model.wording import in_window_words
from rpmbank_annotate.window.jobs import Runner


class Voice(QObject):
    said = Signal(str, str)  # a message, and "note", "warning" or "error"
    changed = Signal()  # the warnings, and whatever else a subclass holds

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runners: list[Runner] = []
        self.folder: Path | None = None  # It is known, and too long to be repeated in messages.
        self.is_silent = True
        self.remarks: list[str] = []  # warnings that came with no result, until they are dismissed

    def new_runner(self) -> Runner:
        runner = Runner(self)
        runner.failed.connect(self.complain)
        runner.warned.connect(self._remark)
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
            self._remark(warnings)

    def worded(self, message: str) -> str:
        if self.folder is not None and self.folder.name:
            message = message.replace(f"{self.folder}{os.sep}", "")
        return in_window_words(message)

    def say(self, message: str, level: str = "note") -> None:
        self.is_silent = not message
        self.said.emit(self.worded(message), level)

    def complain(self, error: Exception) -> None:
        if isinstance(error, RpmbankError):
            message = str(error)
        elif isinstance(error, OSError):
            message = f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."
        else:
            traceback.print_exception(error)
            message = f"This is a fault in rpmbank: {error!r}. Your labels can still be saved."
        self.say(message, "error")

    def _remark(self, warnings: list[str]) -> None:
        self.remarks = list(dict.fromkeys([*self.remarks, *warnings]))
        self.changed.emit()
