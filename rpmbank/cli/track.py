from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from rpmbank.cli import options
from rpmbank.cli.console import end_with, progress_bar
from rpmbank.errors import RpmbankError
from rpmbank.files import atomic_folder, check_output

if TYPE_CHECKING:
    from rpmbank.building.tracked import Tracked


@options.adding(options.tracking, options.table)
def track(
    context: Context,
    recording: Annotated[Path, Argument(help="A video, a sound file, a folder or a project.")],
    output: Annotated[
        Path, Option("--output", "-o", help="The trace to write, as CSV; for several, a folder.")
    ],
    take: options.TakeName = None,
) -> None:
    """Find how fast the engine turned, locked to its sound.

    Example: rpmbank track drive.mp4 -o drive.csv
    """
    from rpmbank.building.take import files_of
    from rpmbank.building.tracked import Tracked, reported, track_takes, warn_of

    takes = options.takes_of([recording], context)
    if take or len(takes) == 1 or output.suffix.lower() == ".csv":
        index = options.index_of(take, takes, recording)
        check_output(output, *(file for one in takes for file in files_of(one)), kind=".csv")
        with progress_bar() as progress:
            tracked = reported(track_takes(takes, progress=progress)[index])
        print(*_write(tracked, output), f"wrote {output}", sep="\n")
        return
    with atomic_folder(output) as folder:
        with progress_bar() as progress:
            outcomes = track_takes(takes, progress=progress)
        warn_of(outcomes)
        failures = [one for one in outcomes if not isinstance(one, Tracked)]
        if len(failures) == len(takes):
            raise RpmbankError(*failures)
        for one in (one for one in outcomes if isinstance(one, Tracked)):
            # A project may list one recording twice, with other channels.
            files = (folder / f"{one.name}{f'-{n}' * (n > 1)}.csv" for n in count(1))
            lines = _write(one, next(file for file in files if not file.exists()))
            print(f"{one.name}:", *lines, sep="\n  ")
    print(f"wrote {output}: {len(takes) - len(failures)} traces")
    end_with(failures)


def _write(tracked: "Tracked", path: Path) -> list[str]:
    """Write the trace, and give the lines that describe it."""
    from rpmbank.building.rows import left_out, save_track
    from rpmbank.building.summary import describe_track
    from rpmbank.building.take import labels_of

    spans = labels_of(tracked.take).spans
    save_track(tracked.track, path, spans=spans)
    return describe_track(tracked.track, left_out(tracked.track, spans))
