"""A bank for games: steady loops to lay along an RPM parameter, or the C player with its file."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from anyascii import anyascii

from rpmbank.bank.model import Bank, as_bank
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, atomic_folder
from rpmbank.progress import Progress, quiet
from rpmbank_player.engines import DEFAULT_RATE_HZ
from rpmbank_player.export import layouts, sfz
from rpmbank_player.export.loops import Loop, make_loops
from rpmbank_player.export.steps import STEP_RPM, rpm_steps
from rpmbank_player.runtime import sources
from rpmbank_player.runtime.budget import SIZE_MB, runtime_bytes
from rpmbank_player.runtime.page import module_text, page_text

LAYOUTS = {"loops": layouts.write_plain, "beamng": layouts.write_beamng, "sfz": sfz.write_sfz}
LONGEST_NAME = 60


def export_loops(
    bank: Bank | PathLike,
    folder: PathLike,
    *,
    layout: str = "loops",
    name: str = "engine",
    rpms: Sequence[int] | None = None,
    step_rpm: int = STEP_RPM,
    length_s: float = 2.0,
    engine: str = "ramp",
    rate_hz: int = DEFAULT_RATE_HZ,
    seed: int = 0,
    progress: Progress = quiet,
) -> list[Loop]:
    """Fill a new or empty folder with loops on and off load, at `rpms` or every `step_rpm`."""
    if layout not in LAYOUTS:
        raise RpmbankError(f"There is no layout {layout!r}. Choose one of {', '.join(LAYOUTS)}.")
    bank = as_bank(bank)
    roots = rpm_steps(bank, rpms=rpms, step_rpm=step_rpm)
    name = _safe(name)
    with atomic_folder(folder) as draft:
        loops = make_loops(
            bank,
            sfz.tunable(roots) if layout == "sfz" else dict(zip(roots, roots, strict=True)),
            length_s=length_s,
            engine=engine,
            rate_hz=rate_hz,
            seed=seed,
            progress=progress,
        )
        LAYOUTS[layout](draft, name, loops)
        if layout == "beamng":
            layouts.write_jbeam(draft, name, firings_per_turn=bank.firings_per_turn)
    return loops


def export_runtime(
    bank: Bank | PathLike,
    folder: PathLike,
    *,
    name: str = "engine",
    size_mb: float = SIZE_MB,
    web: bool = False,
    progress: Progress = quiet,
) -> Path:
    """Fill a new or empty folder with a `.rpmrt` file, which is returned, and its player.

    That is the C header and an example; or with `web`, a page and an ES module.
    """
    bank, file = as_bank(bank), f"{_safe(name)}.rpmrt"
    with atomic_folder(folder) as draft:
        progress("packing the bank", 0.0)
        content = runtime_bytes(bank, size_mb=size_mb)
        progress("packing the bank", 1.0)
        (draft / file).write_bytes(content)
        if web:
            page = page_text(name, content, (bank.rpm_min, bank.rpm_max))
            (draft / "index.html").write_bytes(page.encode(errors="replace"))
            (draft / "rpmbank.js").write_bytes(module_text().encode())
        else:
            for source in ("rpmbank.h", "render.c"):
                shutil.copyfile(sources() / source, draft / source)
    return Path(folder) / file


def _safe(name: str) -> str:
    """It ends up in JSON, SFZ and jbeam, where only Latin letters and digits are safe."""
    safe = "_".join(re.findall(r"[A-Za-z0-9]+", anyascii(name).replace("'", "")))[:LONGEST_NAME]
    if not safe or not name.isascii():
        safe = safe or "engine"
        warn(
            f"games need plain Latin names, so {name!r} is written as {safe}.",
            remedy="{name} sets another.",
        )
    return safe
