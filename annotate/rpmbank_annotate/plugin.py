"""napari's way in: the reader and the sample, whose layer the panel takes up, and the writer."""

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rpmbank.errors import RpmbankError
from rpmbank.files import RECORDING_SUFFIXES, PathLike, check_output

LayerData = tuple[Any, ...]
BANK_KEY, DOCUMENT_KEY = "rpmbank.bank", "rpmbank.document"  # in a layer's metadata


def get_reader(path: PathLike | Sequence[PathLike]) -> Callable[[Any], list[LayerData]] | None:
    """The manifest has matched the file's name. Several recordings do not make a stack."""
    if not isinstance(path, str | os.PathLike):
        return None
    names = Path(path).iterdir() if Path(path).is_dir() else None
    is_ours = names is None or any(name.suffix.lower() in RECORDING_SUFFIXES for name in names)
    return _read if is_ours else None


def write_layers(path: str, layers: list[LayerData]) -> list[str]:
    """File > Save: the layers of a take stand for its labels, and that of a bank for the bank."""
    for _, options, _ in layers:
        for key, suffix in ((DOCUMENT_KEY, ".json"), (BANK_KEY, ".rpmbank")):
            if held := options["metadata"].get(key):
                target = Path(path if Path(path).suffix else f"{path}{suffix}")
                check_output(target, kind=suffix)
                (held.save_copy if key == DOCUMENT_KEY else held.save)(target)
                return [str(target)]
    raise RpmbankError("None of these layers is a recording or a bank. Save all layers.")


def sample_drive() -> list[LayerData]:
    return _read(sample_copy())


def sample_copy() -> Path:
    """The sample recording in a new folder, since labels are saved beside their recording."""
    from rpmbank.synthetic.sample import sample_folder

    folder = Path(tempfile.mkdtemp(prefix="rpmbank-sample-"))
    shutil.copytree(sample_folder(), folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    return folder / "drive.mp4"


def layer_data(path: PathLike) -> LayerData:
    """A recording's frames, or a bank's spectrogram."""
    from rpmbank.bank.model import Bank
    from rpmbank.bank.storage import is_bank
    from rpmbank_annotate.model.recording import Frames, Recording

    name = Path(path).name
    if is_bank(path):
        from rpmbank.building.spectrogram import rpm_spectrogram

        bank = Bank.load(path)
        picture = rpm_spectrogram(
            bank.sound, firings_per_turn=bank.firings_per_turn, top_rpm=2 * bank.rpm_max
        ).level_db[::-1]
        wide = (1, 2 * len(picture) / picture.shape[1])
        look = {"colormap": "magma", "scale": wide, "interpolation2d": "linear"}
        return picture, {"name": name, "metadata": {BANK_KEY: bank}, **look}, "image"
    # Told all this, napari has no reason to decode frames to find it out.
    known = {"rgb": True, "multiscale": False, "contrast_limits": (0, 255)}
    look = {"projection_mode": "none", "interpolation2d": "linear"}
    options = {"name": name, **known, **look}
    return Frames(Recording(path)), options, "image"


def _read(path: PathLike) -> list[LayerData]:
    import napari

    from rpmbank.building.project import is_project

    viewer = napari.current_viewer()
    panel = viewer and viewer.window.add_plugin_dock_widget("rpmbank", "Annotate")[1]
    if panel and (Path(path).is_dir() or is_project(Path(path))):
        panel.desk.open(path)
        return [(None,)]  # napari's word for "read, and there is no layer"
    try:
        return [layer_data(path)]
    except (RpmbankError, OSError) as error:
        if panel is None:
            raise
        panel.workspace.complain(error)
        return [(None,)]
