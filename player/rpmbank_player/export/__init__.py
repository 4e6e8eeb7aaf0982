"""Steady loops for games and samplers, which lay them along an RPM parameter and cross-fade."""

import re
from collections.abc import Sequence

from anyascii import anyascii

from rpmbank.bank.model import Bank, as_bank
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, atomic_folder
from rpmbank.progress import Progress, quiet
from rpmbank_player.engines import DEFAULT_RATE_HZ
from rpmbank_player.export import layouts, sfz
from rpmbank_player.export.loops import Loop, make_loops
from rpmbank_player.export.steps import STEP_RPM, rpm_steps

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
    return loops


def _safe(name: str) -> str:
    """It ends up in JSON, SFZ and jbeam, where only Latin letters and digits are safe."""
    safe = "_".join(re.findall(r"[A-Za-z0-9]+", anyascii(name).replace("'", "")))[:LONGEST_NAME]
    if not safe or not name.isascii():
        safe = safe or "engine"
        warn(
            f"games need plain Latin names, so {name!r} is written as {safe}. --name sets another."
        )
    return safe
