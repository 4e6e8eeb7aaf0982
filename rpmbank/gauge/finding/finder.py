"""Find the rev counter in a video or a photo, and give its labels."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import DialNotFound
from rpmbank.files import PathLike
from rpmbank.gauge.finding.marks import CLEAR_EVIDENCE
from rpmbank.gauge.finding.number import Number, find_number
from rpmbank.gauge.finding.sighting import Miss, Sighting, Viewpoint, find_dial
from rpmbank.labels import Labels
from rpmbank.media.flicker import without_flicker
from rpmbank.media.video import Frame, Video
from rpmbank.progress import Progress, quiet

STAGE = "finding the dial"
# Shares of the duration, each far from those before it.
MOMENTS = (0.0, 0.5, 0.25, 0.75, 0.1, 0.9, 0.38, 0.62, 0.18, 0.82)
BURST = 5  # frames at each moment, of which one is searched
MOST_OTHER_DIALS = 4  # frames that show the cluster but no rev counter, after which there is none
AGREEING = (2, 3)  # frames that end the search, if the numerals are clear and if few are legible
OTHER_VIEWPOINTS = (
    Viewpoint(close=True),  # a wide view of the cockpit
    Viewpoint(mirrored=True),  # a selfie camera
    *(Viewpoint(turns) for turns in (2, 1, -1)),  # a phone whose rotation was locked
)
NUMBERS = 4  # different ones that end the search for a number; or frames that have none
LEAST_SIDE_PX, THINNEST = 12, 40  # A numeral needs that height; a cropped bar is about 10 to 1.
IDLE_RPM = 2500.0
BAR_MOVES, RED_SECTOR = 0.03, 0.7  # shares of the scale
CLEAR_TICKS = 0.5  # the share of its ticks that a dial with few legible numerals must show
TICKS_WORTH = 3.0  # numerals: what seeing all the ticks counts for, in the choice of a frame


def calibrate(video_path: PathLike, *, progress: Progress = quiet) -> Labels:
    """Labels for the rev counter, from the frame that shows it best.

    Unless one shows the whole scale, frames are searched until two agree on where it ends, since a
    hand or glare can hide its last numerals. Raises `DialNotFound` rather than guess.
    """
    video = without_flicker(video_path)
    if min(video.width, video.height) < max(
        LEAST_SIDE_PX, max(video.width, video.height) / THINNEST
    ):
        raise DialNotFound(
            f"No rev counter was found in {video.path}: its picture, of {video.width:,} by "
            f"{video.height:,} pixels, is too thin to show one."
        )
    is_photo = len(list(islice(video.frames(), 2))) == 1  # its one frame is the only chance
    search = partial(find_dial, patient=is_photo)
    looks = _look_through(video, search, progress)
    if not _found(looks) and (
        number := _number_in(video, list(looks), progress, is_photo=is_photo)
    ):
        progress(STAGE, 1.0)
        return number
    if not _found(looks):
        frame = max((video.frame_at(time_s) for time_s in looks), key=_sharpness)
        legible = any(map(_saw_scale, looks.values()))
        if other := _other_viewpoint(frame.image(), search, progress, legible=legible):
            turned = partial(search, viewpoint=other[0])
            others = (
                {frame.time_s: other[1]} if is_photo else _look_through(video, turned, progress)
            )
            looks = others if _found(others) else looks
    progress(STAGE, 1.0)

    if not (labels := _found(looks)):
        raise DialNotFound(
            f"No rev counter was found in {video.path}: {_why_not(looks)}.",
            remedy="If it shows one, mark it in {labelling}.",
        )
    return labels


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


def _other_viewpoint(
    image: Array, search: Callable[..., Sighting | Miss], progress: Progress, *, legible: bool
) -> tuple[Viewpoint, Sighting | Miss] | None:
    """The one from which most numerals are read.

    A picture with a `legible` scale is most likely upright, and a few of its numerals can be read
    from any side: a speedometer's 20, 40, 60 pass for 2, 4, 6 when it is on its side.
    """
    best, most = None, CLEAR_EVIDENCE * legible
    for viewpoint in OTHER_VIEWPOINTS:
        if legible and viewpoint.quarter_turns % 2:
            continue
        progress(STAGE, 0.9)
        look = search(image, viewpoint=viewpoint)
        if isinstance(look, Sighting) and look.evidence > most:
            best, most = (viewpoint, look), look.evidence
        if best and most >= CLEAR_EVIDENCE:
            break
    return best


def _number_in(
    video: Video, times_s: list[float], progress: Progress, *, is_photo: bool
) -> Labels | None:
    """Labels for a number, from the frame in which it is longest and least is covered."""
    found: dict[float, Number] = {}
    for tried, time_s in enumerate(times_s):
        progress(STAGE, 0.9)
        if number := find_number(video.frame_at(time_s).image()):
            found[time_s] = number
        if len({number.rpm for number in found.values()}) >= NUMBERS or (
            not found and tried + 1 >= NUMBERS
        ):
            break
    rpms = {number.rpm for number in found.values()}
    # A mileage, or a scale's numeral, stays as it is.
    if len(rpms) > 1 or (rpms and (is_photo or (len(found) > 1 and max(rpms) < IDLE_RPM))):
        time_s = max(found, key=lambda t: (len(f"{found[t].rpm:.0f}"), found[t].lines))
        return _at(found[time_s].labels, time_s)
    return None


def _found(looks: Looks) -> Labels | None:
    """A dial's labels, unless what lights up along its scale is a bar."""
    best = _best(looks)
    if best is None or not _is_credible(best, looks):
        return None
    alike = {
        t: s for t, s in looks.items() if isinstance(s, Sighting) and s.top_rpm == best.top_rpm
    }
    lit = {time_s: sighting for time_s, sighting in alike.items() if sighting.bar}
    bars, needles = (
        np.array([getattr(s, name) for s in lit.values()]) / best.top_rpm
        for name in ("bar_rpm", "needle_rpm")
    )
    # An arc that is printed on a dial does not move, and ends high, at the red sector.
    moves = len(lit) > 1 and np.ptp(bars) > BAR_MOVES
    rests = lit and len(lit) == len(alike) and bars.max() < RED_SECTOR and np.isnan(needles).all()
    if moves or rests:
        time_s = max(lit, key=lambda time_s: lit[time_s].evidence)
        if best.labels.pivot is None or not np.any(abs(bars - needles) < BAR_MOVES):
            return _at(lit[time_s].bar or best.labels, time_s)
    time_s = next(time_s for time_s, look in alike.items() if look is best)
    return _at(best.labels, time_s) if best.labels.pivot else None


def _at(labels: Labels, time_s: float) -> Labels:
    return labels.model_copy(update={"reference_time": max(time_s, 0.0)})


def _is_settled(looks: Looks) -> bool:
    """Whether more frames are unlikely to change the answer."""
    best = _best(looks)
    if best is None:
        return sum(map(_saw_scale, looks.values())) >= MOST_OTHER_DIALS
    needed = 1 if best.is_whole else AGREEING[best.evidence < CLEAR_EVIDENCE]
    needed += any(sighting.bar for sighting in _sightings(looks))  # it must be seen to move
    return _found(looks) is not None and _agreeing(best, looks) >= needed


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
    if (best := _best(looks)) and _is_credible(best, looks):
        return "it has a row of numerals, but no bar is seen to move along it"
    if best:
        return "too few of the dial's numerals can be read to be sure of its scale"
    if any(map(_saw_scale, looks.values())):
        return "it has a dial, but neither its numerals nor its caption say that it counts revs"
    frames = "" if len(looks) == 1 else f" in any of {len(looks)} frames"
    return f"no scale of numerals can be read{frames}, nor a number marked as RPM"
