"""Build the project's bank in the background, and write what is made of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from qtpy.QtCore import QObject

from rpmbank.bank.coverage import advice, ranges_text
from rpmbank.bank.model import Bank
from rpmbank.building.rows import save_track
from rpmbank.building.take import Take, labels_of
from rpmbank.errors import RpmbankError, collected_warnings, warn
from rpmbank.exporting import Export, dataset_text
from rpmbank.files import check_output
from rpmbank.findings import Finding, Kind
from rpmbank.progress import Progress
from rpmbank_annotate.model.entry import Entry, tracking
from rpmbank_annotate.model.exports import TRACE
from rpmbank_annotate.model.steps import Step
from rpmbank_annotate.window.workspace import Workspace


class Banker(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.builder, self.writer = workspace.new_runner(), workspace.new_runner()
        self._then: list[Callable[[Bank], object]] = []
        self.builder.done.connect(self._built)
        self.builder.stopped.connect(self._stopped)

    def build(self, then: Callable[[Bank], object] | None = None) -> None:
        """`then` is given the bank once it holds every edit, which may be at once."""
        workspace, project = self._workspace, self._workspace.project
        self._then += [then] if then else []
        if bank := (project.bank.fresh if project else workspace.opened_bank):
            waiting, self._then = self._then, []
            for act in waiting:
                act(bank)
        elif project is not None:
            workspace.say("")
            if workspace.session is not None:
                workspace.session.recording.close()  # A long take needs the frame cache's memory.
            self.builder.run(project.bank_step())
            workspace.changed.emit()

    def write(self, path: Path, write: Callable[[Bank, Progress], object], *inputs: Path) -> None:
        """A file or a folder, from the bank. If `write` gives text, that says what it holds."""
        self.build(lambda bank: self._queue(path, lambda progress: write(bank, progress), inputs))

    def export(self, export: Export) -> None:
        project, entry = self._workspace.project, self._workspace.entry
        if export.kind == "dataset" and project is not None:
            self._queue(export.path, partial(_write_dataset, export, project.takes), None)
        elif export.kind != TRACE:
            self.build(lambda bank: self._queue(export.path, partial(export.write, bank), None))
        elif entry is not None:
            self._queue(export.path, _trace_writer(entry, export.path), ())

    def _queue(
        self, path: Path, write: Callable[[Progress], object], inputs: tuple[Path, ...] | None
    ) -> None:
        """`inputs` is None for a folder, which must be empty."""
        workspace = self._workspace
        read = workspace.project.files if workspace.project else []

        def work(progress: Progress) -> object:
            progress("writing", 0.0)
            if inputs is not None:
                check_output(path, *inputs, *read)
            return write(progress)

        def keep(holds: object) -> None:
            workspace.say(f"Wrote {path}: {holds}." if holds else f"Wrote {path}.")
            workspace.look_up()  # A dataset reads every take on its way.

        workspace.say("")
        self.writer.line_up(Step(path, work, keep))

    def _built(self) -> None:
        if bank := self._workspace.bank:
            self._workspace.say(describe(bank))
        if self._then:
            self.build()

    def _stopped(self) -> None:
        self._then = []
        self._workspace.look_up()


def describe(bank: Bank) -> str:
    holes = [f" To fill a hole, {hole}." for hole in advice(bank)[:1]]
    return (
        f"{len(bank.groups)} groups, {ranges_text([(bank.rpm_min, bank.rpm_max)])}.{''.join(holes)}"
    )


def _write_dataset(export: Export, takes: list[Take], progress: Progress) -> str:
    with collected_warnings() as warnings:
        dataset = export.write_dataset(takes, progress)
    for warning in warnings:
        if warning.kind is Kind.MESSAGE:  # The others are shown with their takes.
            warn(warning)
    for fault in dataset.faults:
        warn(replace(fault, remedy=f"{fault.remedy} This take is left out.".strip()))
    return dataset_text(dataset)


def _trace_writer(entry: Entry, path: Path) -> Callable[[Progress], None]:
    track, index = tracking(entry.company), entry.company.index(entry)

    def write(progress: Progress) -> None:
        check_output(path, kind=".csv")
        if isinstance(tracked := track(progress)[index], Finding):
            raise RpmbankError(tracked)
        save_track(tracked.track, path, spans=labels_of(tracked.take).spans)

    return write
