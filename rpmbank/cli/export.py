from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

from rpmbank.cli import options
from rpmbank.cli.build import SOME_TAKES_FAILED
from rpmbank.cli.console import note, progress_bar
from rpmbank.errors import RpmbankError


class Format(StrEnum):
    LOOPS = "loops"
    BEAMNG = "beamng"
    SFZ = "sfz"
    DATASET = "dataset"
    RUNTIME = "runtime"
    WEB = "web"


_LOOPS = {"step", "rpm", "length", "name", "engine", "seed", "rate_hz"}
_OPTIONS = {
    **dict.fromkeys((Format.LOOPS, Format.BEAMNG, Format.SFZ), _LOOPS),
    **{kind: {"name", "size"} for kind in (Format.RUNTIME, Format.WEB)},
    Format.DATASET: {"length", "rate_hz", "images", "video"},
}


@options.adding(options.building, options.tracking, options.table)
def export(
    context: Context,
    sources: Annotated[
        list[Path], Argument(metavar="BANK", help="A bank; or recordings, as for `build`.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="A new or empty folder.")],
    kind: Annotated[Format, Option("--format", help="What to write.")] = Format.LOOPS,
    step: Annotated[int, Option(min=1, help="RPM from one loop to the next.")] = 500,
    rpm: Annotated[
        str | None, Option(metavar="900,2000", help="The loops' RPMs, in place of --step.")
    ] = None,
    length: Annotated[float, Option(help="Seconds: a loop's least, a clip's most.")] = 2.0,
    name: Annotated[str | None, Option(help="Of the files. Default: the bank's.")] = None,
    size: Annotated[float, Option(metavar="MB", help="runtime, web: the most it takes.")] = 8.0,
    engine: options.EngineName = None,
    seed: options.Seed = 0,
    rate_hz: Annotated[
        int | None, Option("--rate", help="Default: 48000 for loops, the bank's for clips.")
    ] = None,
    images: Annotated[
        bool, Option("--images", help="dataset, from videos: add pictures of the dial.")
    ] = False,
    video: Annotated[
        bool, Option("--video", help="dataset, from videos: add each clip's video of the dial.")
    ] = False,
) -> None:
    """Write loops, a player for a game or the web, or a dataset of labelled clips.

    Example: rpmbank export car.rpmbank --format beamng -o mod
    """
    from rpmbank.bank.model import Bank
    from rpmbank.bank.storage import is_bank
    from rpmbank.building.builder import build
    from rpmbank.building.take import Take
    from rpmbank.exporting import Export
    from rpmbank.files import atomic_folder

    from_bank = any(map(is_bank, sources))
    if from_bank and len(sources) > 1:
        raise RpmbankError("A bank is exported alone. Give one bank, or only recordings.")
    if from_bank:
        _refuse(
            context,
            [*Take.model_fields, "images", "video", "jobs"],
            "recordings, and not for a bank",
        )
    for option in sorted(set.union(*_OPTIONS.values()) - _OPTIONS[kind]):
        kinds = "|".join(other for other in Format if option in _OPTIONS[other])
        _refuse(context, [option], f"--format {kinds}, and not for {kind}")
    rpms = options.whole_numbers("--rpm", rpm or "", example="900,2000")
    takes = [] if from_bank else options.takes_of(sources, context)
    with progress_bar() as progress, atomic_folder(output) as folder:
        built = None if from_bank else build(takes, jobs=context.params["jobs"], progress=progress)
        bank = built.bank if built else Bank.load(sources[0])
        written = Export(
            kind, folder, name=name or sources[0].stem, rpms=rpms, step_rpm=step, length_s=length,
            engine=engine or "ramp", seed=seed, rate_hz=rate_hz, size_mb=size, video=video,
            images=images,
        ).write(bank, takes, progress)  # fmt: skip
    written += ". Open index.html to hear it" * (kind is Format.WEB)
    print(f"wrote {output}: {written}")
    if built and built.failures:
        for failure in built.failures:
            note(f"error: {failure} This take was left out.")
        raise Exit(SOME_TAKES_FAILED)


def _refuse(context: Context, names: list[str], purpose: str) -> None:
    """An option that would do nothing is a mistake worth pointing out."""
    for option in context.command.params:
        if option.name in names and context.params[option.name] not in (option.default, ()):
            raise RpmbankError(f"{option.opts[0]} is for {purpose}. Leave it out.")
