from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rpmbank.cli.calibrate import Cylinders, Gauge, Strokes
from rpmbank.cli.console import progress_bar


class Detector(StrEnum):
    SIFT = "sift"
    BRISK = "brisk"
    SURF = "surf"


def read(
    video: Annotated[Path, typer.Argument(help="A video or a photo of the rev counter.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file to write.")],
    labels: Annotated[
        Path | None,
        typer.Option(
            help="The dial's labels. By default those beside the video, else it is found."
        ),
    ] = None,
    detector: Annotated[
        Detector, typer.Option(help="The keypoints that find the dial after it was lost.")
    ] = Detector.SIFT,
    review: Annotated[
        Path | None, typer.Option(help="Also write a video of the dial with the reading drawn on.")
    ] = None,
    gauge: Gauge = None,
    cylinders: Cylinders = None,
    strokes: Strokes = None,
) -> None:
    """Write what the rev counter shows in each frame.

    Example: rpmbank read drive.mp4 -o trace.csv --review check.mp4
    """
    import numpy as np

    from rpmbank.errors import RpmbankError
    from rpmbank.files import check_output, existing_file
    from rpmbank.gauge.finding.listening import Listener
    from rpmbank.gauge.reader import read_dial
    from rpmbank.gauge.reading import find_gauges
    from rpmbank.gauge.review import check_review, write_review
    from rpmbank.labels import Labels, find_labels, labels_path
    from rpmbank.tables.writer import write_table

    inputs = existing_file(video), labels or labels_path(video)
    check_output(output, *inputs, kind=".csv")
    if review:
        check_output(review, *inputs)
        check_review(review, output)
    given = find_labels(video, labels) or Labels()
    # Labels that were named, or half a dial, are meant: their fault is told, not searched around.
    find = not (labels or given.pivot or given.ticks or given.box)
    if gauge and not find:
        raise RpmbankError(
            f"{inputs[1]} already says where the rev counter is, so --gauge has nothing to choose. "
            f"To change it, run `rpmbank calibrate --replace --gauge {gauge}` on the video."
        )
    with progress_bar() as progress:
        if find:
            listener = Listener.of(video, cylinders or given.cylinders, strokes or given.strokes)
            choice = find_gauges(video, listener, detector=detector, progress=progress)
            given = choice.labels(video, gauge).model_copy(
                update={"corrections": given.corrections}
            )
        reading = read_dial(video, given, detector=detector, progress=progress)
        trace, known = reading.trace, np.isfinite(reading.trace.rpm)
        if not known.any():
            fault = f"{reading.display.source} could be made out"
            if find:
                name = choice.options[(gauge or choice.winner or 1) - 1].name
                raise RpmbankError(
                    f"{video} has {name}, but no {fault} there.",
                    remedy="If a person can read it, correct it in {labelling}.",
                )
            raise RpmbankError(f"No {fault} in {video}. Check its labels with `rpmbank annotate`.")
        if review:
            write_review(review, video, reading, progress=progress)
    columns = {
        "frame": np.arange(len(known)),
        "time_s": trace.time_s.round(6),
        "rpm": trace.rpm.round(1),
        "confidence": np.round(np.array(trace.confidence), 3),
    }
    write_table(output, columns)
    low, high = np.nanmin(trace.rpm), np.nanmax(trace.rpm)
    span = f"{known.sum():,} of {len(known):,} frames read, {low:,.0f} to {high:,.0f}"
    print(f"{output}: {span if len(known) > 1 else f'{low:,.0f}'} rpm")
    if review:
        print(f"{review}: the dial with the reading drawn on it")
