"""The question of what to export, and where."""

import os
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from qtpy.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from rpmbank.building.take import Take
from rpmbank.dataset.manifest import Manifest
from rpmbank.errors import RpmbankError
from rpmbank.exporting import DATASET_OPTIONS, FORMATS, Export
from rpmbank.media.video import has_picture
from rpmbank_annotate.model.exports import TITLES, TRACE, remember, remembered
from rpmbank_annotate.window import dialogs, look
from rpmbank_annotate.window.workspace import Workspace
from rpmbank_player.engines import USES

RATES_HZ = (16_000, 22_050, 44_100, 48_000)
WIDTH_PX = 560
SWITCHES = ("video", "images", "frames", "whole", "reviewed_only")


def what_to_export(parent: QWidget, workspace: Workspace) -> Export | None:
    dialog = ExportDialog(parent, workspace)
    export = dialog.export() if dialog.exec() else None
    dialog.deleteLater()
    if export is not None:
        remember(workspace.stem, export)
    return export


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, windowTitle="Export", minimumWidth=WIDTH_PX)
        self._stem, entry = workspace.stem, workspace.entry
        self._recording = entry.listed.recording if entry else None
        takes = workspace.project.takes if workspace.project else []
        self._has_video, self._has_takes = any(map(_is_video, takes)), bool(takes)
        self._last = {export.kind: export for export in remembered(self._stem)}
        kinds = {title: name for name, title in TITLES.items() if entry or name != TRACE}
        self.kind = look.chooser(kinds, self._choose, "What to write")
        self.path, self.name = QLineEdit(), QLineEdit(self._stem.name)
        self.step_rpm = QSpinBox(minimum=1, maximum=5000, singleStep=50, suffix=" rpm")
        self.length_s = QDoubleSpinBox(minimum=0.1, maximum=600, singleStep=0.5, suffix=" s")
        self.window_s = QCheckBox("all clips have exactly this length")
        self.size_mb = QDoubleSpinBox(minimum=0.1, maximum=2000, decimals=1, suffix=" MB")
        self.engine = look.chooser({f"{name}: {use}": name for name, use in USES.items()}, id, "")
        rates = {"the usual": None} | {f"{rate:,} Hz": rate for rate in RATES_HZ}
        self.rate_hz = look.chooser(
            rates, id, "48,000 Hz for loops, and the takes' highest for clips"
        )
        self.video = QCheckBox("each clip's video of the gauge", enabled=self._has_video)
        self.images = QCheckBox("pictures of the gauge", enabled=self._has_video)
        self.frames = QCheckBox("full frames, with COCO keypoints", enabled=self._has_video)
        self.whole = QCheckBox("each take in one piece, with its trace", enabled=self._has_takes)
        self.reviewed_only = QCheckBox("only what was reviewed")
        self.update_note = QLabel("Only new and changed takes will be written.")
        self._form = QFormLayout(self)
        self._form.addRow("Format", self.kind)
        browse = look.button("Choose…", self._browse, "A folder must be new or empty")
        self._form.addRow("Write to", look.row(self.path, browse, wide=self.path))
        self._form.addRow("", self.update_note)
        self._rows = {
            "name": "Name", "step_rpm": "A loop every", "length_s": "Length", "window_s": "",
            "engine": "Engine", "rate_hz": "Sample rate", "size_mb": "At most", "video": "Videos",
            "images": "Images", "frames": "Frames", "whole": "Whole takes", "reviewed_only": "",
        }  # fmt: skip
        for field, title in self._rows.items():
            self._form.addRow(title, getattr(self, field))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._go = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        self._go.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._form.addRow(buttons)
        self.path.textChanged.connect(self._look_for_dataset)
        is_fleet = workspace.project and workspace.project.is_fleet
        look.select(self.kind, next(reversed(self._last), "dataset" if is_fleet else None))
        self._choose(self.kind.currentData())

    def export(self) -> Export:
        is_dataset = self.kind.currentData() == "dataset"
        is_window = is_dataset and self.window_s.isChecked()
        return Export(
            self.kind.currentData(),
            self._path(),
            name=self.name.text() or self._stem.name,
            step_rpm=self.step_rpm.value(),
            length_s=Export.length_s if is_window else self.length_s.value(),
            window_s=self.length_s.value() if is_window else None,
            engine=self.engine.currentData(),
            rate_hz=self.rate_hz.currentData(),
            size_mb=self.size_mb.value(),
            # In place from the first export on, so that one that is cancelled can be resumed.
            update=is_dataset and self._has_takes,
            **{name: getattr(self, name).isChecked() for name in SWITCHES},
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
        path = next(name for name in names if not name.exists() or self._dataset_in(name))
        last = self._last.get(kind, Export(kind, path, self._stem.name, video=self._has_video))
        self._fill(last)
        is_reusable = kind != TRACE and (not last.path.exists() or self._dataset_in(last.path))
        self.path.setText(str(last.path if is_reusable else path))
        self._look_for_dataset()

    def _fill(self, export: Export) -> None:
        self.name.setText(export.name)
        self.step_rpm.setValue(export.step_rpm)
        self.length_s.setValue(export.window_s or export.length_s)
        self.window_s.setChecked(export.window_s is not None)
        self.size_mb.setValue(export.size_mb)
        if export.rate_hz and self.rate_hz.findData(export.rate_hz) < 0:
            self.rate_hz.addItem(f"{export.rate_hz:,} Hz", export.rate_hz)
        look.select(self.engine, export.engine)
        look.select(self.rate_hz, export.rate_hz)
        for name in SWITCHES:
            getattr(self, name).setChecked(getattr(export, name))

    def _path(self) -> Path:
        return self._stem.parent / Path(os.path.expanduser(self.path.text()))  # noqa: PTH111

    def _dataset_in(self, folder: Path) -> Manifest | None:
        with suppress(RpmbankError, OSError):
            if self.kind.currentData() == "dataset" and self._has_takes:
                return Manifest.load(folder)
        return None

    def _look_for_dataset(self) -> None:
        """A dataset that is to be updated shows its own choices, as others would rewrite it."""
        if manifest := self._dataset_in(self._path()):
            own = {name: getattr(manifest.settings, name) for name in DATASET_OPTIONS}
            self._fill(replace(self.export(), **own))
        self._form.setRowVisible(self.update_note, manifest is not None)
        self._go.setText("Update" if manifest else "Export")
        self._form.activate()
        self.resize(self.width(), self.sizeHint().height())

    def _browse(self) -> None:
        path = self.export().path
        if self.kind.currentData() == TRACE:
            chosen = dialogs.file_to_write(self, "Export the trace", path, "Tables (*.csv)")
        else:
            chosen = dialogs.folder_to_open(self, "A new or empty folder", path.parent)
        self.path.setText(str(chosen or path))


def _is_video(take: Take) -> bool:
    try:
        return has_picture(take.recording)
    except (RpmbankError, OSError):
        return False
