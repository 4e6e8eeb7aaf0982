"""Save a project, and ask before any of it is lost."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtWidgets import QWidget

from rpmbank.files import check_output
from rpmbank_annotate.model.project import Project
from rpmbank_annotate.window import dialogs
from rpmbank_annotate.window.workspace import Workspace


class Saver:
    def __init__(self, workspace: Workspace, window: QWidget) -> None:
        self._workspace, self._window = workspace, window

    def save(self) -> bool:
        """Whether all labels and the project's file were saved."""
        workspace, project = self._workspace, self._workspace.project
        if project is None:
            return False
        saved = []
        for document in [one for one in project.documents if one.unsaved or one.has_found_gauge]:
            was_beside = document.is_beside
            if not self._write(document.save, document.path):
                return False
            saved.append(document.path)
            if was_beside and not document.is_beside and project.entries[1:]:
                for entry in [entry for entry in project.entries if entry.document is document]:
                    project.set(entry, "labels", document.path)  # or a build would not find them
        if project.needs_file:
            if not self._write(project.save, project.path):
                return False
            saved.insert(0, project.path)
        project.was_saved = True
        workspace.say(f"Saved {dialogs.listed(saved)}." if saved else "Nothing has changed.")
        workspace.changed.emit()
        return True

    def may_close(self, *, can_cancel: bool = True) -> bool:
        project = self._workspace.project
        if project is None:
            return True

        def is_settled(what: str, save: Callable[[], bool]) -> bool:
            while True:
                answer = dialogs.whether_to_save(self._window, what, can_cancel=can_cancel)
                if answer == dialogs.Answer.Discard or (answer == dialogs.Answer.Save and save()):
                    return True
                if can_cancel:
                    return False

        changes = f"your changes to {dialogs.listed(project.unsaved)}"
        if project.unsaved and not is_settled(changes, self.save):
            return False
        # The bank of a saved project is built again at the press of a button.
        is_saved = project.was_saved and not project.unsaved
        is_bank_safe = is_saved or project.bank.latest in (None, project.saved_bank)
        if not is_bank_safe and not is_settled("the bank", lambda: self._save_bank(project)):
            return False
        project.discard()
        return True

    def offer_recovery(self, project: Project) -> None:
        if project.left_behind and dialogs.whether_to_restore(self._window, project.left_behind):
            project.restore()
        else:
            project.discard()

    def _save_bank(self, project: Project) -> bool:
        path, bank = dialogs.bank_to_write(self._window, self._workspace.stem), project.bank.latest
        if path is not None and bank is not None:
            with self._workspace.reporting():
                check_output(path, *project.files)
                bank.save(path)
                return True
        return False

    def _write(self, save: Callable[[Path | None], None], path: Path) -> bool:
        """If the file cannot be written where it belongs, ask for another place."""
        with self._workspace.reporting():
            save(None)
            return True
        title = f"{path.name} cannot be written there. Save it elsewhere"
        proposed = Path.home() / path.name
        if other := dialogs.file_to_write(self._window, title, proposed, f"(*{path.suffix})"):
            with self._workspace.reporting():
                save(other)
                return True
        return False
