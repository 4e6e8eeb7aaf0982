from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from rpmbank.cli import options
from rpmbank.cli.console import end_with, progress_bar
from rpmbank.files import check_output


@options.adding(options.building, options.tracking, options.table)
def build(
    context: Context,
    recordings: Annotated[
        list[Path], Argument(help="Videos, sound files, folders of them, or a TOML project.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="The bank to write.")],
) -> None:
    """Make a bank from recordings, and a picture of it.

    Example: rpmbank build drive.mp4 -o car.rpmbank
    """
    from rpmbank.building.builder import build as build_bank
    from rpmbank.building.picture import draw_build
    from rpmbank.building.summary import describe_take
    from rpmbank.building.take import files_of
    from rpmbank.cli.facts import describe_bank

    takes, picture = options.takes_of(recordings, context), Path(f"{output}.png")
    inputs = *recordings, *(file for take in takes for file in files_of(take))
    check_output(output, *inputs, kind=".rpmbank")
    check_output(picture, *inputs)
    with progress_bar() as progress:
        built = build_bank(takes, **options.workers_of(context), progress=progress)
    built.bank.save(output)
    draw_build(built, picture)
    for report in built.reports:
        print(*describe_take(report), sep="\n")
    print(*describe_bank(built.bank), f"wrote {output} and {picture}", sep="\n")
    end_with(built.faults)
