"""The bridge to the C core in `player/runtime/`: building it, its file format, and calling it."""

from pathlib import Path


def sources() -> Path:
    """Where the C and the web page lie: in the installed package, or beside it in a checkout."""
    installed = Path(__file__).parent / "sources"
    return installed if installed.is_dir() else Path(__file__).parents[2] / "runtime"
