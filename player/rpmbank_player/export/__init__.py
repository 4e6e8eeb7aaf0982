"""A sound for games: steady loops to lay along an RPM parameter, or the C player with its file."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from anyascii import anyascii

from rpmbank.bank.model import Bank
from rpmbank.bank.storage import is_bank
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, atomic_folder
from rpmbank.progress import Progress, quiet
from rpmbank_player.engines import DEFAULT_RATE_HZ, open_engine
from rpmbank_player.engines.base import CoreEngine
from rpmbank_player.export import layouts, sfz
from rpmbank_player.export.loops import Loop, make_loops, open_for_loops
from rpmbank_player.export.steps import STEP_RPM, rpm_steps
from rpmbank_player.runtime import sources
from rpmbank_player.runtime.building import joined_header
from rpmbank_player.runtime.page import module_text, page_text
from rpmbank_player.runtime.program import MOST_SIZE_MB, SIZE_MB, SUFFIX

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
    engine: str | None = None,
    rate_hz: int = DEFAULT_RATE_HZ,
    seed: int = 0,
    progress: Progress = quiet,
    **options: Any,
) -> list[Loop]:
    """Fill a new or empty folder with loops on and off load, at `rpms` or every `step_rpm`.

    `bank` is any source that `open_engine` takes, and `options` are the engine's own.
    """
    if layout not in LAYOUTS:
        raise RpmbankError(f"There is no layout {layout!r}. Choose one of {', '.join(LAYOUTS)}.")
    if not isinstance(bank, Bank) and is_bank(bank):
        bank = Bank.load(bank)
    name = _safe(name)
    with atomic_folder(folder) as draft:
        options |= {"rate_hz": rate_hz, "seed": seed, "progress": progress}
        player = open_for_loops(bank, engine, length_s=length_s, **options)
        roots = rpm_steps(player.rpm_range, rpms=rpms, step_rpm=step_rpm)
        speeds = sfz.tunable(roots) if layout == "sfz" else dict(zip(roots, roots, strict=True))
        loops = make_loops(player, speeds, length_s=length_s, progress=progress)
        LAYOUTS[layout](draft, name, loops)
        if layout == "beamng":
            layouts.write_jbeam(draft, name, firings_per_turn=player.firings_per_turn)
    return loops


def export_runtime(
    bank: Bank | PathLike,
    folder: PathLike,
    *,
    name: str = "engine",
    size_mb: float = SIZE_MB,
    web: bool = False,
    engine: str | None = None,
    progress: Progress = quiet,
    **options: Any,
) -> Path:
    """Fill a new or empty folder with a `.rpmrt` file, which is returned, and its player.

    That is the C header and an example; or with `web`, a page and an ES module. `bank` is any
    source that `open_engine` takes, and `options` are that function's.
    """
    if not 0 < size_mb <= MOST_SIZE_MB:
        raise RpmbankError(
            f"{size_mb:g} MB is no size.", remedy=f"Set {{size}} up to {MOST_SIZE_MB:,.0f}."
        )
    if engine == "hybrid" or options.get("pace") == "recorded":
        what = "The hybrid engine" if engine == "hybrid" else "The recorded pace"
        raise RpmbankError(
            f"{what} runs only in Python, so it cannot go into a game's player. "
            "Leave it out, or export loops."
        )
    file = _safe(name) + SUFFIX
    with atomic_folder(folder) as draft:
        progress("packing the sound", 0.0)
        player = open_engine(bank, engine, size_mb=size_mb, **options)
        assert isinstance(player, CoreEngine)
        progress("packing the sound", 1.0)
        (draft / file).write_bytes(player.voice.program)
        if web:
            page = page_text(name, player.voice.program, player.rpm_range)
            (draft / "index.html").write_bytes(page.encode(errors="replace"))
            (draft / "rpmbank.js").write_bytes(module_text().encode())
        else:
            (draft / "rpmbank.h").write_bytes(joined_header(sources()).encode())
            shutil.copyfile(sources() / "render.c", draft / "render.c")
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
