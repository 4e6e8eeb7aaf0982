from pathlib import Path
from typing import Annotated

import typer

from rpmbank.cli.console import progress_bar

Gauge = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Which of the numbered candidates is the rev counter."),
]
Cylinders = Annotated[
    int | None,
    typer.Option(min=1, max=16, help="For a display with no numerals, which the sound scales."),
]
Strokes = Annotated[int | None, typer.Option(metavar="2|4", help="Likewise. Default: 4.")]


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
    gauge: Gauge = None,
    cylinders: Cylinders = None,
    strokes: Strokes = None,
) -> None:
    """Find the rev counter and its scale.

    Writes the labels, and beside them a picture to check them by. If it is not clear which
    display is the rev counter, the picture shows the candidates, and --gauge chooses one.

    Example: rpmbank calibrate drive.mp4
    """
    from rpmbank.errors import DialNotFound
    from rpmbank.files import check_output, existing_file
    from rpmbank.gauge import reading
    from rpmbank.gauge.finding import report
    from rpmbank.gauge.finding.listening import Listener
    from rpmbank.labels import Labels, labels_path, name_of

    output = output or labels_path(existing_file(video))
    picture = report.picture_path(output)
    check_output(output, video, kind=".json")
    check_output(picture, video)
    kept = Labels.load(output) if output.is_file() and output.stat().st_size else Labels()
    listener = Listener.of(video, cylinders or kept.cylinders, strokes or kept.strokes)
    with progress_bar() as progress:
        choice = reading.find_gauges(video, listener, progress=progress)
    try:
        labels = choice.labels(video, gauge)
    except DialNotFound as error:
        if not choice.options:
            raise
        report.save_picture(video, choice, None, picture)
        drawn = f"{error.cause} They are drawn in {picture}."
        raise DialNotFound(drawn, remedy=error.remedy) from None
    report.save_dial(labels, output, name=name_of(video), replace=replace)
    report.save_picture(video, choice, labels, picture)
    if labels.ticks:
        kind = "a rev counter" if labels.pivot else "a bar"
        found = f"{kind} from {labels.ticks[0].rpm:,.0f} to {labels.ticks[-1].rpm:,.0f} rpm"
    else:
        found = "the RPM as a number" + f", times {labels.multiplier:g}" * (labels.multiplier != 1)
    print(f"Found {found}.\nLabels: {output}\nCheck them in: {picture}")
    if len(choice.options) > 1 and gauge is None:
        print(f"It is candidate {choice.winner}, and --gauge takes another: {choice.listing}.")
