"""What the window offers to export: the command's formats, and the trace."""

from typing import NamedTuple


class Kind(NamedTuple):
    title: str
    options: tuple[str, ...]
    """The fields of `Export` that it uses."""


_LOOPS = ("name", "step_rpm", "length_s", "engine", "rate_hz")
TRACE = "trace"
KINDS = {
    "loops": Kind("Loops for FMOD, Wwise or Godot", _LOOPS),
    "beamng": Kind("A BeamNG mod", _LOOPS),
    "sfz": Kind("An SFZ instrument", _LOOPS),
    "runtime": Kind("A player for a game, in C", ("name", "size_mb")),
    "web": Kind("A web page, and a module for web games", ("name", "size_mb")),
    "dataset": Kind("A dataset of labelled clips", ("length_s", "rate_hz", "video", "images")),
    TRACE: Kind("This take's trace, as CSV", ()),
}
