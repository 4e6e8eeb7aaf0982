"""Find the rev counter in a video or a photo, and give its labels."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import cv2

from rpmbank.arrays import Array
from rpmbank.errors import DialNotFound
from rpmbank.files import PathLike
from rpmbank.gauge.finding.numerals import CLEAR_EVIDENCE
from rpmbank.gauge.finding.sighting import Miss, Sighting, find_dial
from rpmbank.labels import Labels
from rpmbank.media.video import Frame, Video
from rpmbank.progress import Progress, quiet

STAGE = "finding the dial"
# Shares of the duration, each far from those before it.
MOMENTS = (0.0, 0.5, 0.25, 0.75, 0.1, 0.9, 0.38, 0.62, 0.18, 0.82)
BURST = 5  # frames at each moment, of which one is searched
PATIENCE = 6.0  # frames with no rev counter in them, after which there is taken to be none
OTHER_DIAL = 1.5  # what one counts for that shows another dial, since the cluster was in view
AGREEING = (2, 3)  # frames that end the search, if the numerals are clear and if few are legible
SIDEWAYS = (1, -1)  # quarter turns, for a phone that was held on its side with rotation locked
CLEAR_TICKS = 0.5  # the share of its ticks that a dial with few legible numerals must show
TICKS_WORTH = 3.0  # numerals: what seeing all the ticks counts for, in the choice of a frame


def calibrate(video_path: PathLike, *, progress: Progress = quiet) -> Labels:
    """Labels for the rev counter, from the frame that shows it best.

    Frames are searched until two agree on where the scale ends, since a hand, the needle or glare
    can hide its last numerals in one. Raises `DialNotFound` rather than guess.
    """
    video = Video(video_path)
    is_photo = len(list(islice(video.frames(), 2))) == 1  # its one frame is the only chance
    search = partial(find_dial, patient=is_photo)
    looks = _look_through(video, search, progress)
    if not any(map(_saw_scale, looks.values())):
        frame = video.frame_at(video.duration_s / 2)
        for turns in SIDEWAYS:
            turned = partial(search, quarter_turns=turns)
            if isinstance(look := turned(frame.image()), Sighting):
                looks = {frame.time_s: look} if is_photo else _look_through(video, turned, progress)
                break
    progress(STAGE, 1.0)

    best = _best(looks)
    if best is None or not _is_credible(best, looks):
        raise DialNotFound(
            f"No rev counter was found in {video.path}: {_why_not(looks)}. "
            "If it shows one, mark its pivot and ticks with `rpmbank annotate`."
        )
    time_s = next(time_s for time_s, look in looks.items() if look is best)
    return best.labels.model_copy(update={"reference_time": max(time_s, 0.0)})


Looks = dict[float, Sighting | Miss]
"""What was found in the frame at each time."""


def _look_through(
    video: Video, search: Callable[[Array], Sighting | Miss], progress: Progress
) -> Looks:
    looks: Looks = {}
    for frame in _samples(video):
        progress(STAGE, len(looks) / len(MOMENTS))
        if frame.time_s not in looks:
            looks[frame.time_s] = search(frame.image())
        if _is_settled(looks):
            break
    return looks


def _is_settled(looks: Looks) -> bool:
    """Whether more frames are unlikely to change the answer."""
    best = _best(looks)
    if best is None:
        return sum(OTHER_DIAL if _saw_scale(look) else 1 for look in looks.values()) >= PATIENCE
    needed = AGREEING[best.evidence < CLEAR_EVIDENCE]
    return _is_credible(best, looks) and _agreeing(best, looks) >= needed


def _samples(video: Video) -> Iterator[Frame]:
    """The sharpest of a few frames at each moment: a shaking camera smears some and not others."""
    for time_s in dict.fromkeys(moment * video.duration_s for moment in MOMENTS):
        yield max(islice(video.frames(time_s), BURST), key=_sharpness)


def _sharpness(frame: Frame) -> float:
    grey = cv2.cvtColor(frame.image(), cv2.COLOR_BGR2GRAY)
    return cv2.norm(cv2.Laplacian(cv2.pyrDown(grey), cv2.CV_16S))


def _sightings(looks: Looks) -> list[Sighting]:
    return [look for look in looks.values() if isinstance(look, Sighting)]


def _best(looks: Looks) -> Sighting | None:
    def merit(sighting: Sighting) -> float:
        return sighting.evidence + TICKS_WORTH * sighting.ticks_seen

    return max(_sightings(looks), key=merit, default=None)


def _saw_scale(look: Sighting | Miss) -> bool:
    return isinstance(look, Sighting) or look.saw_scale


def _agreeing(best: Sighting, looks: Looks) -> int:
    return sum(other.top_rpm == best.top_rpm for other in _sightings(looks))


def _is_credible(best: Sighting, looks: Looks) -> bool:
    if best.evidence >= CLEAR_EVIDENCE:
        return True
    return best.ticks_seen >= CLEAR_TICKS and (len(looks) == 1 or _agreeing(best, looks) >= 2)


def _why_not(looks: Looks) -> str:
    if _sightings(looks):
        return "too few of the dial's numerals can be read to be sure of its scale"
    if any(map(_saw_scale, looks.values())):
        return "it has a dial, but neither its numerals nor its caption say that it counts revs"
    frames = "" if len(looks) == 1 else f" in any of {len(looks)} frames"
    return f"no ring of numerals can be read{frames}"
