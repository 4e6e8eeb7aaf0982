"""The question of what to export, and where."""

from itertools import count
from pathlib import Path

from qtpy.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from rpmbank.exporting import FORMATS, Export
from rpmbank.media.video import has_picture
from rpmbank_annotate.model.exports import TITLES, TRACE
from rpmbank_annotate.window import dialogs, look
from rpmbank_annotate.window.workspace import Workspace
from rpmbank_player.engines import USES

RATES_HZ = (16_000, 22_050, 44_100, 48_000)
WIDTH_PX = 560


def what_to_export(parent: QWidget, workspace: Workspace) -> Export | None:
    dialog = ExportDialog(parent, workspace)
    export = dialog.export() if dialog.exec() else None
    dialog.deleteLater()
    return export


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, windowTitle="Export", minimumWidth=WIDTH_PX)
        self._stem, entry = workspace.stem, workspace.entry
        self._recording = entry.listed.recording if entry else None
        takes = workspace.project.takes if workspace.project else []
        has_video = any(take.recording.exists() and has_picture(take.recording) for take in takes)
        kinds = {title: name for name, title in TITLES.items() if entry or name != TRACE}
        self.kind = look.chooser(kinds, self._choose, "What to write")
        self.path, self.name = QLineEdit(), QLineEdit(self._stem.name)
        self.step_rpm = QSpinBox(minimum=1, maximum=5000, singleStep=50, suffix=" rpm")
        self.step_rpm.setValue(Export.step_rpm)
        self.length_s = QDoubleSpinBox(minimum=0.1, maximum=600, singleStep=0.5, suffix=" s")
        self.length_s.setValue(Export.length_s)
        self.size_mb = QDoubleSpinBox(minimum=0.1, maximum=2000, decimals=1, suffix=" MB")
        self.size_mb.setValue(Export.size_mb)
        self.engine = look.chooser({f"{name}: {use}": name for name, use in USES.items()}, id, "")
        rates = {"the usual": None} | {f"{rate:,} Hz": rate for rate in RATES_HZ}
        self.rate_hz = look.chooser(rates, id, "48,000 Hz for loops, and the bank's own for clips")
        self.video = QCheckBox(
            "each clip's video of the gauge", enabled=has_video, checked=has_video
        )
        self.images = QCheckBox("pictures of the gauge", enabled=has_video)
        self._form = QFormLayout(self)
        self._form.addRow("Format", self.kind)
        browse = look.button("Choose…", self._browse, "A folder must be new or empty")
        self._form.addRow("Write to", look.row(self.path, browse, wide=self.path))
        self._rows = {
            "name": "Name", "step_rpm": "A loop every", "length_s": "Length", "engine": "Engine",
            "rate_hz": "Sample rate", "size_mb": "At most", "video": "Videos", "images": "Images",
        }  # fmt: skip
        for field, title in self._rows.items():
            self._form.addRow(title, getattr(self, field))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._form.addRow(buttons)
        self._choose(self.kind.currentData())

    def export(self) -> Export:
        return Export(
            self.kind.currentData(),
            self._stem.parent / Path(self.path.text()).expanduser(),
            name=self.name.text() or self._stem.name,
            step_rpm=self.step_rpm.value(),
            length_s=self.length_s.value(),
            engine=self.engine.currentData(),
            rate_hz=self.rate_hz.currentData(),
            size_mb=self.size_mb.value(),
            video=self.video.isChecked(),
            images=self.images.isChecked(),
        )

    def accept(self) -> None:
        path = self.export().path
        if not path.is_file() or dialogs.whether_to_replace(self, path):
            super().accept()

    def _choose(self, kind: str) -> None:
        for field in self._rows:
            self._form.setRowVisible(getattr(self, field), field in FORMATS.get(kind, ()))
        # Not within a folder of takes, where the exported sounds would be taken for more of them.
        stem = self._stem.parent if self._stem.name == self._stem.parent.name else self._stem
        start, ending = f"{stem}-{kind}", ""
        if kind == TRACE and self._recording:
            start, ending = f"{self._recording.with_suffix('')}-{kind}", ".csv"
        names = (Path(f"{start}{f'-{n}' * (n > 1)}{ending}") for n in count(1))
        self.path.setText(str(next(name for name in names if not name.exists())))
        self._form.activate()
        self.resize(self.width(), self.sizeHint().height())

    def _browse(self) -> None:
        path = self.export().path
        if self.kind.currentData() == TRACE:
            chosen = dialogs.file_to_write(self, "Export the trace", path, "Tables (*.csv)")
        else:
            chosen = dialogs.folder_to_open(self, "A new or empty folder", path.parent)
        self.path.setText(str(chosen or path))
