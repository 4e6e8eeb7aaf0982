"""Read the rev counter of a video, whether or not anyone has labelled it."""

from rpmbank.files import PathLike
from rpmbank.gauge import ocr
from rpmbank.gauge.reader import Reading, read_dial
from rpmbank.gauge.stabilizing.keypoints import make_detector
from rpmbank.labels import Labels
from rpmbank.progress import Progress, quiet
from rpmbank.threads import meanwhile


def read_gauge(
    video: PathLike, labels: Labels, *, find: bool, detector: str, progress: Progress = quiet
) -> Reading:
    """With `find`, the gauge is looked for first, and only the labels' corrections are used.

    Raises `DialNotFound` if that fails.
    """
    make_detector(detector)  # refuse one that is missing before the dial is looked for
    if find:
        meanwhile(ocr.load)
        from rpmbank.gauge.finding.finder import calibrate  # slow to import

        found = calibrate(video, progress=progress)
        labels = found.model_copy(update={"corrections": labels.corrections})
    return read_dial(video, labels, detector=detector, progress=progress)
