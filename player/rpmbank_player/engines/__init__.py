"""The engines. Each is a module with a `create(source, *, rate_hz, seed)`, named in `USES`."""

import inspect
import math
import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, existing_file, guarding_inputs
from rpmbank.limits import MAX_RATE_HZ, MIN_RATE_HZ, check_range
from rpmbank.progress import Progress, quiet
from rpmbank_player.engines.base import CoreEngine, Engine
from rpmbank_player.runtime.program import MAX_BYTES, first_that_fits, is_program

if TYPE_CHECKING:  # Importing it takes ten times as long as opening a .rpmrt file.
    from rpmbank.bank.model import Bank

USES = {
    "ramp": "the real car, with its load, overrun and roughness",
    "loop": "the plainest sound, at the least cost",
    "stretch": "a thicker, layered sound from one sample",
    "table": "a clean, designed sound, as for an electric car",
    "hybrid": "a small model of the car; it trains first",
}
ENGINES = tuple(USES)
DEFAULT_RATE_HZ = 48_000


def open_engine(
    source: "Bank | PathLike",
    engine: str | None = None,
    *,
    rate_hz: int = DEFAULT_RATE_HZ,
    seed: int = 0,
    progress: Progress = quiet,
    needed_rpm: float = 0.0,
    **options: Any,
) -> Engine:
    """An engine, ready to render, from a bank, a `.rpmrt` file or a source of its own kind.

    Unless it is named, the engine is `ramp` for a bank, `table` for a tone and `loop` for a sound.
    `options` are the engine's own (docs/engines.md); those that are None count as not given.
    `needed_rpm` is the highest RPM that will be played, if that is known.
    """
    check_playing(rate_hz=rate_hz, seed=seed)
    if engine is not None and engine not in ENGINES:
        raise RpmbankError(f"There is no engine {engine!r}. Choose one of {', '.join(ENGINES)}.")
    given = {name: value for name, value in options.items() if value is not None}
    with guarding_inputs() as inputs:
        if isinstance(source, str | os.PathLike) and is_program(source):
            opened = _exported(Path(source), engine, given, rate_hz=rate_hz, seed=seed)
        else:
            hints = {"progress": progress, "needed_rpm": needed_rpm}
            opened = _created(source, engine, hints, given | {"rate_hz": rate_hz, "seed": seed})
    opened.inputs = tuple(inputs)
    return opened


def check_playing(*, rate_hz: int, seed: int) -> None:
    check_range("rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    if seed < 0:
        raise RpmbankError(f"The seed {seed} is negative. Choose 0 or more.")


def _exported(
    path: Path, engine: str | None, options: dict[str, Any], *, rate_hz: int, seed: int
) -> Engine:
    size_mb = options.pop("size_mb", None)
    for name in [*["engine"] * bool(engine), *options]:
        raise RpmbankError(
            f"{path} plays as it was exported, so --{name.replace('_', '-')} cannot change it. "
            "Leave that out, or give the source that it was made from."
        )
    with existing_file(path).open("rb") as file:
        program = file.read(min(path.stat().st_size, MAX_BYTES))
    opened = CoreEngine(program, rate_hz=rate_hz, seed=seed, name=path)
    first_that_fits([(program, [])], size_mb)
    return opened


def _created(
    source: "Bank | PathLike", engine: str | None, hints: dict[str, Any], options: dict[str, Any]
) -> Engine:
    """An engine is given only those `hints` that it has a use for."""
    from rpmbank.bank.model import Bank
    from rpmbank.bank.storage import is_bank

    if not isinstance(source, Bank):
        source = Bank.load(source) if is_bank(source) else Path(source)
    if isinstance(source, Bank):
        engine = engine or "ramp"
    elif source.suffix.lower() not in ("", ".toml"):
        engine = engine or "loop"
    elif (engine := engine or "table") != "table":
        raise RpmbankError(
            f"{source} is not a bank or a sound file. If it is a tone, leave --engine out."
        )
    create = import_module(f"{__name__}.{engine}").create
    known = inspect.signature(create).parameters.keys()
    options |= {name: hint for name, hint in hints.items() if name in known}
    for name in options.keys() - known:
        raise RpmbankError(
            f"The {engine} engine has no option --{name.replace('_', '-')}. "
            "Leave it out, or choose another --engine."
        )
    opened: Engine = create(source, **options)
    opened.name = engine
    if isinstance(source, Bank) and isinstance(opened, CoreEngine):
        # A program holds the bank's range rounded, and may go on to a red line.
        high = opened.voice.facts.high_rpm
        is_banks = math.isclose(high, source.rpm_max, rel_tol=1e-6)
        opened.rpm_range = source.rpm_min, source.rpm_max if is_banks else high
    return opened
