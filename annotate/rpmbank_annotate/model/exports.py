"""What the window can write of a bank: the command's formats, by the command's own calls."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rpmbank.bank.model import Bank
from rpmbank.building.take import Take
from rpmbank.progress import Progress


class Kind(NamedTuple):
    title: str
    options: tuple[str, ...]
    """The fields of `Export` that it uses."""


_LOOPS = ("name", "step_rpm", "length_s", "engine", "rate_hz")
TRACE, DATASET = "trace", "dataset"
KINDS = {
    "loops": Kind("Loops for FMOD, Wwise or Godot", _LOOPS),
    "beamng": Kind("A BeamNG mod", _LOOPS),
    "sfz": Kind("An SFZ instrument", _LOOPS),
    "runtime": Kind("A player for a game, in C", ("name", "size_mb")),
    "web": Kind("A web page, and a module for web games", ("name", "size_mb")),
    DATASET: Kind("A dataset of labelled clips", ("length_s", "rate_hz", "video", "images")),
    TRACE: Kind("This take's trace, as CSV", ()),
}


@dataclass(frozen=True)
class Export:
    """The defaults are those of `rpmbank export`."""

    kind: str
    path: Path
    name: str = "engine"
    step_rpm: int = 500
    length_s: float = 2.0
    engine: str = "ramp"
    rate_hz: int | None = None
    size_mb: float = 8.0
    video: bool = False
    images: bool = False

    def write(self, bank: Bank, takes: Sequence[Take], progress: Progress) -> str:
        """Fill the folder, and say with what."""
        from rpmbank.dataset import export_dataset
        from rpmbank_player.export import export_loops, export_runtime

        if "size_mb" in KINDS[self.kind].options:
            file = export_runtime(
                bank, self.path, name=self.name, size_mb=self.size_mb, web=self.kind == "web",
                progress=progress,
            )  # fmt: skip
            return f"{file.name}, {file.stat().st_size / 1e6:.1f} MB, and its player"
        shared: dict[str, Any] = {"length_s": self.length_s, "progress": progress}
        shared |= {"rate_hz": self.rate_hz} if self.rate_hz else {}
        if self.kind == DATASET:
            shared |= {"images_of": [*takes] * self.images, "videos_of": [*takes] * self.video}
            counts = export_dataset(bank, self.path, **shared)
            return ", ".join(f"{count:,} {part}" for part, count in counts.items())
        shared |= {"name": self.name, "step_rpm": self.step_rpm, "engine": self.engine}
        loops = export_loops(bank, self.path, layout=self.kind, **shared)
        return f"{len(loops)} loops, {loops[0].rpm:,} to {loops[-1].rpm:,} rpm"
