from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from rpmbank.cli import options
from rpmbank.cli.console import end_with, progress_bar
from rpmbank.errors import RpmbankError
from rpmbank.exporting import FORMATS, Export

Format = StrEnum("Format", list(FORMATS))  # type: ignore[misc]


@options.adding(options.building, options.tracking, options.table)
def export(
    context: Context,
    sources: Annotated[
        list[Path], Argument(metavar="BANK", help="A bank; or recordings, as for `build`.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="A new or empty folder.")],
    kind: Annotated[Format, Option("--format", help="What to write.")] = Format["loops"],
    step_rpm: Annotated[
        int, Option("--step", min=1, help="RPM from one loop to the next.")
    ] = Export.step_rpm,
    rpms: Annotated[
        str | None, Option("--rpm", metavar="900,2000", help="The loops' RPMs, in place of --step.")
    ] = None,
    length_s: Annotated[
        float, Option("--length", help="Seconds: a loop's least, a clip's most.")
    ] = Export.length_s,
    name: Annotated[str | None, Option(help="Of the files. Default: the bank's.")] = None,
    size_mb: Annotated[
        float, Option("--size", metavar="MB", help="runtime, web: the most it takes.")
    ] = Export.size_mb,
    engine: options.EngineName = None,
    seed: options.Seed = Export.seed,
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
    from rpmbank.files import atomic_folder

    from_bank = any(map(is_bank, sources))
    if from_bank and len(sources) > 1:
        raise RpmbankError("A bank is exported alone. Give one bank, or only recordings.")
    if from_bank:
        _refuse(
            context,
            [*Take.model_fields, "images", "video", *options.values_of(options.building, context)],
            "recordings, and not for a bank",
        )
    for option in sorted(set.union(*FORMATS.values()) - FORMATS[kind]):
        kinds = "|".join(other for other, used in FORMATS.items() if option in used)
        _refuse(context, [option], f"--format {kinds}, and not for {kind}")
    roots = options.whole_numbers("--rpm", rpms or "", example="900,2000")
    takes = [] if from_bank else options.takes_of(sources, context)
    with progress_bar() as progress, atomic_folder(output) as folder:
        built = (
            None if from_bank else build(takes, **options.workers_of(context), progress=progress)
        )
        bank = built.bank if built else Bank.load(sources[0])
        written = Export(
            kind, folder, name=name or sources[0].stem, rpms=roots, step_rpm=step_rpm,
            length_s=length_s, engine=engine or Export.engine, seed=seed, rate_hz=rate_hz,
            size_mb=size_mb, video=video, images=images,
        ).write(bank, takes, progress)  # fmt: skip
    written += ". Open index.html to hear it" * (kind == "web")
    print(f"wrote {output}: {written}")
    end_with(built.faults if built else ())


def _refuse(context: Context, names: list[str], purpose: str) -> None:
    """An option that would do nothing is a mistake worth pointing out."""
    for option in context.command.params:
        if option.name in names and context.params[option.name] not in (option.default, ()):
            raise RpmbankError(f"{option.opts[0]} is for {purpose}. Leave it out.")
