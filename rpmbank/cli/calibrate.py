from pathlib import Path
from typing import Annotated

import typer

from rpmbank.cli.console import progress_bar


def calibrate(
    video: Annotated[Path, typer.Argument(help="A video or a photo that shows the rev counter.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="LABELS.json",
            help="The labels file to write or add to. By default it lies beside the video.",
        ),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace a dial that the labels file already has.")
    ] = False,
) -> None:
    """Find the rev counter and its scale.

    Writes the labels, and beside them a picture to check them by.

    Example: rpmbank calibrate drive.mp4
    """
    from rpmbank.files import check_output, existing_file
    from rpmbank.gauge.finding import finder, report
    from rpmbank.labels import labels_path, name_of
    from rpmbank.media.video import Video

    output = output or labels_path(existing_file(video))
    picture = report.picture_path(output)
    check_output(output, video, kind=".json")
    check_output(picture, video)
    with progress_bar() as progress:
        labels = finder.calibrate(video, progress=progress)
    report.save_dial(labels, output, name=name_of(video), replace=replace)
    report.save_picture(Video(video).frame_at(labels.reference_time).image(), labels, picture)
    if labels.ticks:
        kind = "a rev counter" if labels.pivot else "a bar"
        found = f"{kind} from {labels.ticks[0].rpm:,.0f} to {labels.ticks[-1].rpm:,.0f} rpm"
    else:
        found = "the RPM as a number" + f", times {labels.multiplier:g}" * (labels.multiplier != 1)
    print(f"Found {found}.\nLabels: {output}\nCheck them in: {picture}")
