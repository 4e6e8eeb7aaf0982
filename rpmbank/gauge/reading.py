"""Find a video's rev counter, on the way to reading it."""

from rpmbank.files import PathLike
from rpmbank.gauge import ocr
from rpmbank.gauge.finding.choice import Choice
from rpmbank.gauge.finding.listening import Listener
from rpmbank.gauge.stabilizing.keypoints import make_detector
from rpmbank.progress import Progress, quiet
from rpmbank.threads import meanwhile


def find_gauges(
    video: PathLike, listener: Listener, *, detector: str = "sift", progress: Progress = quiet
) -> Choice:
    """The finder's `survey`, but a `detector` that is missing is refused before the search."""
    make_detector(detector)
    meanwhile(ocr.load)
    from rpmbank.gauge.finding.finder import survey  # slow to import

    return survey(video, listener, progress)
