"""Every question that the window asks."""

from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

from rpmbank.bank.storage import SUFFIX

MOST_NAMES = 4
Answer = QMessageBox.StandardButton


def file_to_open(parent: QWidget, title: str, folder: Path | None) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder or ""))
    return Path(name) if name else None


def files_to_open(parent: QWidget, title: str, folder: Path | None) -> list[Path]:
    return list(map(Path, QFileDialog.getOpenFileNames(parent, title, str(folder or ""))[0]))


def folder_to_open(parent: QWidget, title: str, folder: Path | None) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(folder or ""))
    return Path(name) if name else None


def bank_to_write(parent: QWidget, stem: Path) -> Path | None:
    return file_to_write(parent, "Save the bank", Path(f"{stem}{SUFFIX}"), f"Banks (*{SUFFIX})")


def file_to_write(parent: QWidget, title: str, proposed: Path, kinds: str) -> Path | None:
    dialog = QFileDialog(parent, title, str(proposed), kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(proposed.suffix)  # before it asks whether to replace a file
    return Path(dialog.selectedFiles()[0]) if dialog.exec() else None


def whether_to_save(parent: QWidget, what: str, *, can_cancel: bool) -> QMessageBox.StandardButton:
    answers = [Answer.Save, Answer.Discard] + [Answer.Cancel] * can_cancel
    return _ask(parent, "Unsaved work", f"Save {what}?", answers)


def whether_to_restore(parent: QWidget, paths: list[Path]) -> bool:
    text = f"The window was closed before your changes to {listed(paths)} were saved. Restore them?"
    return _ask(parent, "Unsaved work", text, [Answer.Yes, Answer.Discard]) != Answer.Discard


def whether_to_replace(parent: QWidget, path: Path) -> bool:
    text = f"{path.name} exists. Replace it?"
    return _ask(parent, "Export", text, [Answer.No, Answer.Yes]) == Answer.Yes


def listed(paths: list[Path]) -> str:
    more = f" and {len(paths) - MOST_NAMES} more" * (len(paths) > MOST_NAMES)
    return ", ".join(path.name for path in paths[:MOST_NAMES]) + more


def _ask(
    parent: QWidget, title: str, text: str, answers: list[QMessageBox.StandardButton]
) -> QMessageBox.StandardButton:
    """The first answer is the default."""
    box = QMessageBox(QMessageBox.Icon.Question, title, "", Answer.NoButton, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    for answer in answers:
        box.addButton(answer)
    box.setDefaultButton(answers[0])
    box.exec()
    return box.standardButton(box.clickedButton())
