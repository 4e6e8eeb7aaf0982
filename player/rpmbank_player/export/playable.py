"""Tell what `export` should play as it is from the recordings that it should build a bank of."""

import re
from collections.abc import Collection
from pathlib import Path

from rpmbank.text import read_text
from rpmbank_player.engines.table import TONES
from rpmbank_player.runtime.program import is_program

_SOUND_SUFFIXES = (
    ".aac", ".aif", ".aiff", ".caf", ".flac", ".m4a", ".mp3", ".oga", ".ogg", ".opus", ".rf64",
    ".w64", ".wav", ".wma",
)  # fmt: skip
_LAYER_KEY = re.compile(r"""(?im)^\s*(\[\[\s*["']?layer\b|["']?layer["']?\s*=)""")


def _is_designed(path: Path) -> bool:
    """Whether it is a tone or a `.rpmrt` file. A TOML file with no layer is a project."""
    if path.suffix.lower() == ".toml" and path.is_file():
        return bool(_LAYER_KEY.search(read_text(path)))
    return is_program(path) or (str(path) in TONES and not path.exists())


def plays_as_it_is(
    path: Path, engine: str | None, options: Collection[str], *, loops: bool
) -> bool:
    """Whether the source goes to its engine as in `render`. `options` names those that were given.

    A sound file is built into a bank first if an option says how to, or if loops are wanted of it.
    """
    if _is_designed(path) or ("text" in options and path.suffix.lower() in _SOUND_SUFFIXES):
        return True
    is_for_building = loops or set(options) - {"base_rpm", "paper", "weights"}
    return can_be_sample(path, engine) and not is_for_building


def can_be_sample(path: Path, engine: str | None) -> bool:
    """Whether it is a sound file, and the engine is one that plays such a file without a bank."""
    return engine not in (None, "ramp") and path.suffix.lower() in _SOUND_SUFFIXES
