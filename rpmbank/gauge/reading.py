"""Find a video's rev counter, on the way to reading it."""

from rpmbank.files import PathLike
from rpmbank.gauge import ocr
from rpmbank.gauge.stabilizing.keypoints import make_detector
from rpmbank.labels import Labels
from rpmbank.progress import Progress, quiet
from rpmbank.threads import meanwhile


def find_gauge(video: PathLike, *, detector: str, progress: Progress = quiet) -> Labels:
    """`calibrate`, but a `detector` that is missing is refused before the search."""
    make_detector(detector)
    meanwhile(ocr.load)
    from rpmbank.gauge.finding.finder import calibrate  # slow to import

    return calibrate(video, progress=progress)
