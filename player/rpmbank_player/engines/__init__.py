"""The engines. Each is a module with a `create(source, *, rate_hz, seed)`, named in `USES`."""

import inspect
from importlib import import_module
from pathlib import Path
from typing import Any

from rpmbank.bank.model import Bank
from rpmbank.bank.storage import is_bank
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, guarding_inputs
from rpmbank.limits import MAX_RATE_HZ, MIN_RATE_HZ, check_range
from rpmbank.progress import Progress, quiet
from rpmbank_player.engines.base import Engine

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
    source: Bank | PathLike,
    engine: str | None = None,
    *,
    rate_hz: int = DEFAULT_RATE_HZ,
    seed: int = 0,
    progress: Progress = quiet,
    **options: Any,
) -> Engine:
    """An engine, ready to render, from a bank or a source of its own kind.

    Unless it is named, the engine is `ramp` for a bank, `table` for a tone and `loop` for a sound.
    `options` are the engine's own (docs/engines.md); those that are None count as not given.
    """
    check_playing(rate_hz=rate_hz, seed=seed)
    if engine is not None and engine not in ENGINES:
        raise RpmbankError(f"There is no engine {engine!r}. Choose one of {', '.join(ENGINES)}.")
    with guarding_inputs() as inputs:
        if not isinstance(source, Bank):
            source = Bank.load(source) if is_bank(source) else Path(source)
        opened = _created(source, engine, progress, options | {"rate_hz": rate_hz, "seed": seed})
    opened.inputs = tuple(inputs)
    return opened


def _created(
    source: Bank | Path, engine: str | None, progress: Progress, options: dict[str, Any]
) -> Engine:
    usual = _usual_engine(source)
    engine = engine or usual
    if usual == "table" and engine != usual:
        raise RpmbankError(
            f"{source} is not a bank or a sound file. If it is a tone, leave --engine out."
        )
    create = import_module(f"{__name__}.{engine}").create
    given = {name: value for name, value in options.items() if value is not None}
    known = inspect.signature(create).parameters.keys()
    given |= {"progress": progress} if "progress" in known else {}
    for name in given.keys() - known:
        raise RpmbankError(
            f"The {engine} engine has no option --{name.replace('_', '-')}. "
            "Leave it out, or choose another --engine."
        )
    return create(source, **given)


def check_playing(*, rate_hz: int, seed: int) -> None:
    check_range("rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    if seed < 0:
        raise RpmbankError(f"The seed {seed} is negative. Choose 0 or more.")


def _usual_engine(source: Bank | Path) -> str:
    if isinstance(source, Bank):
        return "ramp"
    return "table" if source.suffix.lower() in ("", ".toml") else "loop"
