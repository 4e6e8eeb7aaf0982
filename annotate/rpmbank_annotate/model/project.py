"""The takes that are open together, as the TOML file that `rpmbank build` reads, and their bank."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from rpmbank.bank.model import Bank
from rpmbank.building.project import (
    entries_of,
    is_project,
    listed,
    project_in,
    unlisted,
)
from rpmbank.building.take import Take, files_of, names_of
from rpmbank.documents import validated
from rpmbank.errors import RpmbankError, message
from rpmbank.files import check_output
from rpmbank.findings import Finding, gathered
from rpmbank.labels import Labels
from rpmbank.text import read_text
from rpmbank_annotate.model import edits, project_text
from rpmbank_annotate.model.banking import banking
from rpmbank_annotate.model.document import Document
from rpmbank_annotate.model.entry import Entry
from rpmbank_annotate.model.project_files import document_for, names_for, recordings_of
from rpmbank_annotate.model.steps import Result, Step
from rpmbank_annotate.model.stored import StoredFile


class Project:
    """One recording is a project too, but has no file until one of its options is set.

    The bank is that of the vehicle of the `current` take. `titles` tell all the takes apart.
    """

    def __init__(self, path: Path, text: str) -> None:
        self.file = StoredFile(path, owner=path)
        self.file.on_disk = path.read_bytes() if path.exists() else None
        self.entries: list[Entry] = []
        self.current: Entry | None = None
        self.bank: Result[Bank] = Result(lambda: [entry.built_from() for entry in self.company])
        self.was_saved = False
        self.saved_bank: Bank | None = None
        self._beside: list[Path] = []  # the recordings that its folder had, and it did not
        self._dropped: list[Entry] = []  # whose labels may yet be saved
        self.text = self._saved_text = text
        self._take_up(text)

    @classmethod
    def open(cls, paths: Sequence[Path], *, labels: Path | None = None) -> Self:
        """A project file, a folder or recordings. What was saved for the same ones is taken up."""
        paths = [path.absolute() for path in paths]
        if labels and (len(paths) > 1 or paths[0].is_dir() or is_project(paths[0])):
            raise RpmbankError(
                "A labels file is for one recording. Give one recording, or no labels."
            )
        if len(paths) == 1 and is_project(paths[0]):
            return cls(paths[0], read_text(paths[0]))
        if len(paths) == 1 and paths[0].is_dir() and (file := project_in(paths[0])):
            saved = cls(file, read_text(file))
            saved._beside = unlisted(paths[0], saved.takes)
            return saved
        recordings = recordings_of(paths)
        for path in names_for(paths):
            if not path.exists():
                break
            with suppress(RpmbankError, OSError):
                saved = cls(path, read_text(path))
                own = {take.recording for take in saved.takes}
                if own <= set(recordings) <= set(saved.files) and not labels:
                    return saved
        text = project_text.with_takes(project_text.HEADING, recordings, path.parent)
        return cls(path, project_text.with_option(text, [0], "labels", labels, path.parent))

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def takes(self) -> list[Take]:
        return [entry.take for entry in self.entries]

    @property
    def company(self) -> list[Entry]:
        """The takes of the current take's vehicle."""
        return (self.current if self.current in self.entries else self.entries[0]).company

    @property
    def is_fleet(self) -> bool:
        return len(self.company) < len(self.entries)

    @property
    def files(self) -> list[Path]:
        """All that is read, and so may not be written over."""
        return [self.path, *(file for entry in self.entries for file in files_of(entry.listed))]

    @property
    def unlisted(self) -> list[Path]:
        """The recordings of the folder that was opened which are not in the project."""
        used = set(self.files) if self._beside else set()
        return [path for path in self._beside if path not in used]

    @property
    def warnings(self) -> list[Finding]:
        """Those whose causes still stand. Of other vehicles' takes, only the failures."""
        found, several = list[Finding](), len(self.entries) > 1
        if others := self.unlisted:
            found.append(message(f"{self.path.name} does not list {listed(others)}."))
        for entry, name in zip(self.entries, self.titles, strict=True):
            is_near = entry.company is self.company
            found += [replace(one, take=name * several) for one in entry.track.standing * is_near]
            if not (several and (fault := entry.failure.fresh)):
                continue
            if not entry.gives_only_pictures:
                left_out = f"{fault.remedy} This take is left out.".strip()
                found.append(replace(fault, take=name, remedy=left_out))
            elif entry is self.current and fault.options:  # An option may bring its sound in.
                found.append(replace(fault, take=name))
        return gathered(found + self.bank.standing)

    @property
    def documents(self) -> list[Document]:
        return list(dict.fromkeys(entry.document for entry in self.entries + self._dropped))

    @property
    def unsaved(self) -> list[Path]:
        own = [self.path] * (self.text != self._saved_text)
        return own + [document.path for document in self.documents if document.unsaved]

    @property
    def needs_file(self) -> bool:
        return self.text != self._saved_text or (len(self.entries) > 1 and not self.file.on_disk)

    @property
    def left_behind(self) -> list[Path]:
        """The files of which an earlier window left unsaved edits."""
        files = self.file, *(document.file for document in self.documents)
        return [file.path for file in files if file.left_behind is not None]

    def restore(self) -> None:
        if self.file.left_behind is not None:
            with suppress(RpmbankError):
                self._edit(self.file.left_behind)
        for document in self.documents:
            document.restore()

    def discard(self) -> None:
        """The user wants no more of the unsaved edits."""
        for file in (self.file, *(document.file for document in self.documents)):
            file.keep_copy(None)

    def set(self, entry: Entry, key: str, value: Any) -> None:
        """One of a take's options; None for the usual. A recorder's file is no take of its own."""
        index = self.entries.index(entry)
        text = project_text.with_option(self.text, [index], key, value, self.path.parent)
        if key == "audio":
            for other in reversed(range(len(self.entries))):
                if other != index and self.entries[other].listed.recording == value:
                    text = project_text.without_take(text, other)
        self._edit(text)

    def set_all(self, entries: Sequence[Entry], key: str, value: Any) -> None:
        indices = map(self.entries.index, entries)
        self._edit(project_text.with_option(self.text, indices, key, value, self.path.parent))

    def set_vehicle_folders(self, is_on: bool) -> None:
        self._edit(project_text.with_switch(self.text, "vehicle_folders", is_on))

    def set_engine(self, key: str, value: int | None) -> None:
        """The `cylinders` or `strokes` of the current vehicle. They go into its takes' labels.

        Among takes with no vehicle, one that has another count than the open take keeps it.
        """
        company = self.company
        if self.current in company and self.current.listed.vehicle is None:
            counts = None, _stated(self.current, key)
            company = [entry for entry in company if _stated(entry, key) in counts]
        for entry in company:
            take, document = entry.take, entry.document
            ratio = edits.firing_ratio(take, key, value)

            def change(labels: Labels, ratio: float = ratio) -> Labels:
                return edits.changed(edits.with_pins_times(labels, ratio), **{key: value})

            if getattr(take, key) is None and len(self.entries) == 1:
                document.edit(change(document.labels))
            elif getattr(document.labels, key) != value or ratio != 1:
                document.rewrite(change, needs_saving=True)
        if company == self.entries:
            self._edit(project_text.with_option_replaced(self.text, key, value))
        elif stating := [entry for entry in company if getattr(entry.listed, key)]:
            self.set_all(stating, key, value)

    def add(self, paths: Sequence[Path]) -> None:
        new = [
            path for path in recordings_of([p.absolute() for p in paths]) if path not in self.files
        ]
        self._edit(project_text.with_takes(self.text, new, self.path.parent))

    def remove(self, entry: Entry) -> None:
        self._edit(project_text.without_take(self.text, self.entries.index(entry)))

    def save(self, path: Path | None = None) -> None:
        """The project's own file."""
        path, text = path or self.path, self.text
        check_output(path, *self.files[1:], kind=".toml")
        if path.parent != self.path.parent:
            text = project_text.moved(text, self.path.parent, path.parent)
        self.file.write(text, path)
        self.text = self._saved_text = text

    def names(self) -> list[str]:
        """Of the takes: those of the current vehicle as its bank has them."""
        in_bank = self._in_bank.get(self.company[0])
        if in_bank is None:
            names = names_of([entry.listed for entry in self.company])
            in_bank = self._in_bank[self.company[0]] = dict(zip(self.company, names, strict=True))
        return [in_bank.get(*pair) for pair in zip(self.entries, self.titles, strict=True)]

    def bank_step(self) -> Step:
        return self.bank.step(banking(self.company))

    def _edit(self, text: str) -> None:
        self._take_up(text)
        self.file.keep_copy(text if text != self._saved_text else None)

    def _take_up(self, text: str) -> None:
        takes = [validated(one, Take, source=str(self.path)) for one in entries_of(text, self.path)]
        spare, entries = self.entries + self._dropped, list[Entry]()
        companies: dict[str | None, list[Entry]] = {}
        for take in takes:
            entry = next((one for one in spare if one.listed.recording == take.recording), None)
            if entry is None:
                entry = Entry(take, document_for(take, spare + entries))
            else:
                spare.remove(entry)
            entry.listed, entry.company = take, companies.setdefault(take.vehicle, [])
            entry.company.append(entry)
            entries.append(entry)
        self.text, self.entries, self._dropped = text, entries, spare
        # Names are kept, since they ask the disk and every change in the window needs them.
        self.titles, self._in_bank = names_of(takes), dict[Entry, dict[Entry, str]]()
        self.has_vehicle_folders = project_text.has_switch(text, "vehicle_folders")


def _stated(entry: Entry, key: str) -> int | None:
    return getattr(entry.listed, key) or getattr(entry.document.labels, key)
