"""What the commands say: results on standard output, all else on standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rpmbank.progress import Progress

SOME_TAKES_FAILED = 3  # the exit status of a command that wrote a result, but not from every take


def note(message: str) -> None:
    with suppress(BrokenPipeError):  # The work goes on, though nobody is reading.
        print(message, file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, such as in a log, a line as each stage starts."""
    from rich.console import Console
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Bar(
        *columns,
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task, current = bar.add_task("starting", total=None), ""

        def report(stage: str, fraction: float) -> None:
            nonlocal current
            if stage != current:
                current = stage
                bar.reset(task, total=1.0, description=stage)
                if bar.disable:
                    note(f"{stage}...")
            bar.update(task, completed=fraction)

        yield report


def end_with(failures: Sequence[object]) -> None:
    """Report the takes that were left out of a result, if any were."""
    for failure in failures:
        note(f"error: {failure} This take was left out.")
    if failures:
        sys.exit(SOME_TAKES_FAILED)
