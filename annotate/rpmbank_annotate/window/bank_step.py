"""The panel's last step: build the bank, hear it, and write it out."""

from pathlib import Path

from qtpy.QtWidgets import QWidget

from rpmbank.bank.model import Bank
from rpmbank.progress import Progress
from rpmbank_annotate.model.entry import TakeState
from rpmbank_annotate.window import dialogs, export_dialog, look
from rpmbank_annotate.window.audition import Audition
from rpmbank_annotate.window.banker import Banker
from rpmbank_annotate.window.speaker import Speaker
from rpmbank_annotate.window.workspace import Workspace
from rpmbank_player.engines import open_engine
from rpmbank_player.rendering import render_file


class BankStep(QWidget):
    def __init__(self, workspace: Workspace, speaker: Speaker, banker: Banker) -> None:
        super().__init__()
        self._workspace, self._speaker, self._banker = workspace, speaker, banker
        self.build = look.button(
            "Build bank", banker.build, "Do all that is left, for the takes of this vehicle (B)"
        )
        self.save = look.button("Save bank…", self._save, "Write the bank to a file")
        self.render_to_file = look.button(
            "Render…", self._render, "Write the script's or the slider's sound to a file"
        )
        self.export = look.button("Export…", self._export, "Loops, a dataset or the trace (Ctrl+E)")
        self.audition = Audition(workspace, speaker)
        buttons = look.row(self.build, self.save, self.render_to_file, self.export)
        look.column(self, look.heading("3  Build, listen and export"), buttons)
        workspace.changed.connect(self._show)
        speaker.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        workspace, project, session = (
            self._workspace,
            self._workspace.project,
            self._workspace.session,
        )
        several = not workspace.is_one_take
        can_build = several or bool(session and not session.recording.no_sound)
        self.setEnabled(project is not None or workspace.bank is not None)
        self.build.setEnabled(can_build)
        is_built = bool(project and project.bank.fresh)
        is_busy = bool(workspace.goal or self._banker.builder.step or workspace.reader.step)
        is_read = bool(project and all(one.state is not TakeState.NEW for one in project.entries))
        for_dataset = bool(project and (project.is_fleet or project.entries[0].gives_only_pictures))
        look.suggest(self.build, is_read and not (for_dataset or is_built or is_busy))
        look.suggest(self.export, is_read and for_dataset and not is_busy)
        self.save.setEnabled(bool(project and project.bank.latest))
        self.render_to_file.setEnabled(workspace.bank is not None)
        look.suggest(self.render_to_file, self._speaker.no_card)

    def _save(self) -> None:
        project = self._workspace.project

        def write(bank: Bank, _: Progress) -> None:
            assert project is not None and path is not None
            bank.save(path)
            project.saved_bank = bank

        if path := dialogs.bank_to_write(self, self._workspace.stem):
            self._banker.write(path, write)

    def _render(self) -> None:
        engine, controls = self.audition.engine.currentData(), self.audition.controls()
        scripts = [controls] if isinstance(controls, Path) else []
        name = scripts[0].stem if scripts else self.audition.rpm.value()
        proposed = Path(f"{self._workspace.stem}-{name}.wav")

        def write(bank: Bank, progress: Progress) -> None:
            assert path is not None
            render_file(
                open_engine(bank, engine, progress=progress), controls, path, progress=progress
            )

        if path := dialogs.file_to_write(
            self, "Render the sound", proposed, "Sound (*.wav *.flac *.ogg)"
        ):
            self._banker.write(path, write, *scripts)

    def _export(self) -> None:
        if export := export_dialog.what_to_export(self, self._workspace):
            self._banker.export(export)
