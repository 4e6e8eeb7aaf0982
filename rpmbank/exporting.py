"""One export, in any format. The command and the window both write by it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rpmbank.progress import Progress

if TYPE_CHECKING:  # The command's help reads this module, and must be quick.
    from rpmbank.bank.model import Bank
    from rpmbank.building.take import Take
    from rpmbank.dataset.updating import Dataset

_LOOPS = {"name", "rpms", "step_rpm", "length_s", "engine", "seed", "rate_hz"}
DATASET_OPTIONS = (
    "length_s", "window_s", "rate_hz", "whole", "video", "images", "frames", "reviewed_only",
)  # fmt: skip
FORMATS = {
    "loops": _LOOPS,
    "beamng": _LOOPS,
    "sfz": _LOOPS,
    "dataset": {*DATASET_OPTIONS, "update"},
    "runtime": {"name", "size_mb", "engine", "seed"},
    "web": {"name", "size_mb", "engine", "seed"},
}
"""The fields of `Export` that each one uses."""


@dataclass(frozen=True)
class Export:
    kind: str
    path: Path
    name: str = "engine"
    rpms: Sequence[int] = ()
    step_rpm: int = 500
    length_s: float = 2.0
    engine: str | None = None
    engine_options: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    rate_hz: int | None = None
    size_mb: float = 8.0
    video: bool = False
    images: bool = False
    frames: bool = False
    whole: bool = False
    window_s: float | None = None
    reviewed_only: bool = False
    update: bool = False

    def write_dataset(
        self,
        takes: Sequence["Take"],
        progress: Progress,
        *,
        given: Sequence[str] = DATASET_OPTIONS,
        **workers: Any,
    ) -> "Dataset":
        """A dataset of the takes themselves. An update keeps the options that are not `given`."""
        from rpmbank.dataset import build_dataset

        options = {name: getattr(self, name) for name in given}
        return build_dataset(
            takes, self.path, update=self.update, progress=progress, **options, **workers
        )

    def write(self, bank: "Bank | Path", progress: Progress) -> str:
        """Fill the folder from a bank, or any source that plays, and say with what."""
        shared: dict[str, Any] = {"length_s": self.length_s, "progress": progress}
        shared |= {} if self.rate_hz is None else {"rate_hz": self.rate_hz}
        if self.kind == "dataset":
            from rpmbank.dataset import export_dataset

            shared |= {"window_s": self.window_s, "reviewed_only": self.reviewed_only}
            return counts_text(export_dataset(bank, self.path, **shared))

        from rpmbank_player.export import export_loops, export_runtime  # slow to import

        if self.kind in ("runtime", "web"):
            file = export_runtime(
                bank, self.path, name=self.name, size_mb=self.size_mb, web=self.kind == "web",
                engine=self.engine, seed=self.seed, progress=progress, **self.engine_options,
            )  # fmt: skip
            return f"{file.name}, {file.stat().st_size / 1e6:.2f} MB, and its player"
        loops = export_loops(
            bank, self.path, layout=self.kind, name=self.name, rpms=self.rpms,
            step_rpm=self.step_rpm, engine=self.engine, seed=self.seed, **shared,
            **self.engine_options,
        )  # fmt: skip
        return f"{len(loops)} loops, {loops[0].rpm:,} to {loops[-1].rpm:,} rpm"


def counts_text(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {part}" for part, count in counts.items())


def dataset_text(dataset: "Dataset") -> str:
    """What a dataset holds, and what an update did to it."""
    done = {"written": dataset.written, "unchanged": dataset.unchanged, "removed": dataset.removed}
    takes = ", ".join(f"{len(names):,} {what}" for what, names in done.items() if names)
    return f"{counts_text(dataset.counts)} (takes: {takes})"
