from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from rpmbank.cli import options
from rpmbank.cli.console import progress_bar
from rpmbank.files import check_output


@options.adding(options.tracking, options.table)
def track(
    context: Context,
    recording: Annotated[Path, Argument(help="A video or a sound file.")],
    output: Annotated[Path, Option("--output", "-o", help="The trace to write, as CSV.")],
) -> None:
    """Find how fast the engine turned, locked to its sound.

    Example: rpmbank track drive.mp4 -o drive.csv
    """
    from rpmbank.building.hearing import track as track_take
    from rpmbank.building.rows import left_out, save_track
    from rpmbank.building.summary import describe_track
    from rpmbank.building.take import files_of, labels_of

    take = options.take_of(recording, context)
    check_output(output, recording, *files_of(take), kind=".csv")
    with progress_bar() as progress:
        tracked = track_take(take, progress=progress)
    spans = labels_of(take).spans
    save_track(tracked, output, spans=spans)
    print(*describe_track(tracked, left_out(tracked, spans)), f"wrote {output}", sep="\n")
