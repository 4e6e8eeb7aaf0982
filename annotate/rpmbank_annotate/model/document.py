"""A labels file being edited: undo, redo and saving."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rpmbank.errors import RpmbankError
from rpmbank.files import check_output
from rpmbank.labels import Labels, labels_path, name_of
from rpmbank_annotate.model.stored import StoredFile


class Document:
    """A recording's labels, from `path` or else from beside it.

    A file that cannot be read opens as empty labels, and `fault` says what is wrong with it.
    """

    def __init__(self, recording: Path, path: Path | None = None) -> None:
        self._recording, self.is_beside = recording, path is None
        self.file = StoredFile(path or labels_path(recording), owner=path or recording)
        self.labels, self.fault = Labels(), ""
        try:
            if self.path.exists():
                self.labels = Labels.load(self.path)
                self.file.on_disk = self.path.read_bytes()
        except RpmbankError as error:
            self.fault = str(error)
        except OSError as error:
            self.fault = f"{self.path} cannot be read: {error.strerror or error}."
        self._saved = self._in_file = self.labels
        self._past: list[Labels] = []
        self._future: list[Labels] = []

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def unsaved(self) -> bool:
        return self.labels != self._saved

    @property
    def has_found_gauge(self) -> bool:
        """Whether a gauge that was found is not in the file yet. That is no edit to ask about."""
        return self.labels.has_dial and not self._in_file.has_dial and not self.fault

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def edit(self, labels: Labels) -> None:
        if labels != self.labels:
            self._past.append(self.labels)
            self._future.clear()
            self._become(labels)

    def undo(self) -> None:
        if self._past:
            self._future.append(self.labels)
            self._become(self._past.pop())

    def redo(self) -> None:
        if self._future:
            self._past.append(self.labels)
            self._become(self._future.pop())

    def rewrite(self, change: Callable[[Labels], Labels], *, needs_saving: bool) -> None:
        """A change that is not the user's edit, and so holds through undo and redo."""
        self._past, self._future = ([*map(change, one)] for one in (self._past, self._future))
        self._saved = self._saved if needs_saving else change(self._saved)
        self._become(change(self.labels))

    def restore(self) -> None:
        """Take up the recovery copy as an edit."""
        with suppress(ValueError):
            self.edit(Labels.model_validate_json(self.file.left_behind or ""))

    def save(self, path: Path | None = None) -> None:
        is_beside = self.is_beside and path is None
        if is_beside:
            name = {"recording_name": name_of(self._recording)}
            self.rewrite(lambda labels: labels.model_copy(update=name), needs_saving=False)
        path = labels_path(self._recording, to_write=True) if is_beside else path or self.path
        check_output(path, self._recording, kind=".json")
        self.file.write(self.labels.as_text(), path)
        self._saved, self.fault, self.is_beside = self.labels, "", is_beside
        self._in_file = self.labels

    def save_copy(self, path: Path) -> None:
        if path.resolve() == self.path.resolve():
            self.save(None if self.is_beside else path)
        else:
            self.labels.save(path)

    def _become(self, labels: Labels) -> None:
        self.labels = labels
        self.file.keep_copy(labels.as_text() if self.unsaved else None)
