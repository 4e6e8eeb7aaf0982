"""`table`: cyclic wave tables, read at a speed that a skip table gives (US 2025/0259612)."""

from pathlib import Path

from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError
from rpmbank_player.engines.base import CoreEngine
from rpmbank_player.engines.parts.sources import refuse_for_bank
from rpmbank_player.engines.table.averaging import bank_voicing
from rpmbank_player.engines.table.layout import table_program
from rpmbank_player.engines.table.sources import sound_voicing, tone_voicing

_TONES_FOLDER = Path(__file__).with_name("tones")
TONES = tuple(sorted(path.stem for path in _TONES_FOLDER.glob("*.toml")))


def create(
    source: Bank | Path,
    *,
    rate_hz: int,
    seed: int,
    base_rpm: float | None = None,
    size_mb: float | None = None,
) -> CoreEngine:
    if isinstance(source, Bank):
        refuse_for_bank(base_rpm=base_rpm)
        voicing = bank_voicing(source, seed=seed)
    elif source.suffix.lower() not in ("", ".toml"):
        voicing = sound_voicing(source, base_rpm)
    elif base_rpm is not None:
        raise RpmbankError("--base-rpm is for a sound file, not for a tone. Leave it out.")
    else:
        voicing = tone_voicing(_tone_file(source))
    return CoreEngine(table_program(voicing, size_mb), rate_hz=rate_hz, seed=seed)


def _tone_file(source: Path) -> Path:
    if source.suffix or source.is_file():
        return source
    if str(source) not in TONES:
        raise RpmbankError(
            f"{source} is neither a file nor a tone. Check the name, or use {' or '.join(TONES)}."
        )
    return _TONES_FOLDER / f"{source}.toml"
