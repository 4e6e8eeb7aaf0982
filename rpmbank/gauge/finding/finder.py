"""Find the rev counter in a video or a photo: propose every display, and rank them."""

from dataclasses import dataclass, field
from itertools import chain, islice

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.files import PathLike
from rpmbank.gauge.finding.candidate import LISTED, PLAIN, Candidate, ranked, winner_of
from rpmbank.gauge.finding.captions import says_revs
from rpmbank.gauge.finding.choice import Choice, why_not
from rpmbank.gauge.finding.following import Samples, follow, span_about
from rpmbank.gauge.finding.frames import bursts_at, sharpness
from rpmbank.gauge.finding.glyphs import CLOSE_UP, busiest_part, part_about
from rpmbank.gauge.finding.listening import Heard, Listener
from rpmbank.gauge.finding.marks import NUMERALS
from rpmbank.gauge.finding.numbers import numbers_in
from rpmbank.gauge.finding.scales import Scale, scales_in
from rpmbank.gauge.finding.text import Text
from rpmbank.gauge.finding.unmarked import unmarked_in
from rpmbank.gauge.finding.viewpoint import Viewpoint
from rpmbank.gauge.stabilizing.view import Region
from rpmbank.labels import Labels
from rpmbank.media.flicker import without_flicker
from rpmbank.media.video import Frame, Video
from rpmbank.progress import Progress, quiet

STAGE = "finding the dial"
# Shares of the duration, in passes through the video. Most searches end in the first.
MOMENTS = (0.0, 0.5), (0.25, 0.75), (0.1, 0.18, 0.38, 0.62, 0.82, 0.9)
BURST = 5  # frames at each moment, of which the sharpest is searched
MOST_LOOKS = 4  # frames with print in them that are searched
SAME_SCENE = 0.9  # the correlation of two thumbnails
LEAST_SIDE_PX, THINNEST = 12, 40  # A numeral needs that height; a cropped bar is about 10 to 1.


@dataclass(eq=False)
class Look:
    """What was found in one frame."""

    frame: Frame
    viewpoint: Viewpoint
    ranking: list[Candidate] = field(default_factory=list)
    scales: list[Scale] = field(default_factory=list)
    captions: list[tuple[float, float]] = field(default_factory=list)
    """Where it says RPM."""

    @property
    def merit(self) -> tuple[float, ...]:
        """Of two plain frames, the better has a needle, or more numerals or digits."""
        if not self.ranking:
            return (-np.inf, len(self.viewpoint.lines))
        best = self.ranking[0]
        length = len(best.labels.ticks) or len(f"{best.rpm[0]:.0f}")
        return min(round(best.score), PLAIN), bool(best.labels.pivot), length, best.score

    def close_part(self) -> Region:
        """About a caption that says RPM; or else where the print is busiest."""
        image = self.viewpoint.image
        if not self.captions:
            return busiest_part(image)
        return part_about(np.array(self.captions[0]), image, 1.5 * CLOSE_UP)  # It stands aside.

    def search(self, viewpoint: Viewpoint, *, patient: bool, hasty: bool = False) -> None:
        """A `hasty` search seeks a scale only where the lines of text hold some numerals."""
        if not (viewpoint.lines or patient):
            return
        text = Text(viewpoint)
        numerals = {figure.text for figure in text.figures} & set(map(str, NUMERALS))
        scales = [] if hasty and len(numerals) < 2 else scales_in(viewpoint, text, patient=patient)
        found = [one for scale in scales for one in scale.candidates(viewpoint)]
        self.scales += scales
        self.captions += [
            viewpoint.pixel(p.box.centre) for p in text.phrases if says_revs(p.text) > 0
        ]
        self.ranking = ranked([*self.ranking, *found, *numbers_in(viewpoint, text, scales)])


def calibrate(
    video_path: PathLike,
    *,
    gauge: int | None = None,
    cylinders: int | None = None,
    strokes: int | None = None,
    progress: Progress = quiet,
) -> Labels:
    """Labels for the rev counter. Raises `DialNotFound` rather than guess.

    The refusal lists the candidates by number, and `gauge` takes one of them. `cylinders` and
    `strokes` matter only where the sound has to give a display its scale.
    """
    listener = Listener.of(video_path, cylinders, strokes)
    return survey(video_path, listener, progress).labels(video_path, gauge)


def survey(video_path: PathLike, listener: Listener, progress: Progress = quiet) -> Choice:
    """Every display that may be the rev counter, in the frame that shows one best.

    The cheap evidence comes first, and no more is gathered once one of them plainly wins.
    """
    video = without_flicker(video_path)
    sides = video.width, video.height
    if min(sides) < max(LEAST_SIDE_PX, max(sides) / THINNEST):
        size = f"{video.width:,} by {video.height:,} pixels"
        return Choice(doubt=f"its picture, of {size}, is too thin to show one")
    is_photo = len(list(islice(video.frames(), 2))) == 1
    look = max(_looks(video, progress, patient=is_photo), key=lambda look: look.merit)
    is_detailed = look.viewpoint.zoom < 2  # Else a closer look would show nothing more.
    if is_detailed and not ((winner := winner_of(look.ranking)) and winner.is_read):
        progress(STAGE, 0.7)
        look.search(look.viewpoint.closer(look.close_part()), patient=is_photo, hasty=not is_photo)
    ranking, samples = [one for one in look.ranking if one.score > -3], None
    if ranking and not (is_photo or _is_plain_dial(ranking)):
        progress(STAGE, 0.8)
        samples = follow(video, look.frame, ranking)
        ranking = ranked(ranking)
    winner = winner_of(ranking)
    listens = not (is_photo or (winner and winner.score >= PLAIN))
    if listens and (heard := listener.hear(*span_about(video, look.frame.time_s))):
        progress(STAGE, 0.9)
        ranking = _ranked_by_sound(ranking, samples or follow(video, look.frame, []), heard)
    progress(STAGE, 1.0)
    listed = [one for one in ranking if one.score >= LISTED]
    for one in listed:
        one.labels = one.labels.model_copy(update={"reference_time": max(look.frame.time_s, 0.0)})
    doubt = why_not(listed, look.scales, bool(look.viewpoint.lines))
    return Choice.of(listed, winner_of(listed), doubt, listens)


def _ranked_by_sound(ranking: list[Candidate], samples: Samples, heard: Heard) -> list[Candidate]:
    """If none of them follows it, a display with no numerals may."""
    for one in ranking:
        if len(one.rpm) > 1:
            one.weigh(sound=heard.is_followed_by(samples.time_s, one.rpm))
    ranking = ranked(ranking)
    return ranking if winner_of(ranking) else ranked([*ranking, *unmarked_in(samples, heard)])


def _looks(video: Video, progress: Progress, *, patient: bool) -> list[Look]:
    """Frames are searched until two agree, since a hand or glare can hide the end of a scale."""
    looks: list[Look] = []
    unpromising: list[Array] = []
    passes = (bursts_at(video, video.duration_s * np.array(part), BURST) for part in MOMENTS)
    for burst in chain.from_iterable(passes):
        progress(STAGE, 0.07 * len(looks))
        scene = cv2.resize(burst[0].image(), (32, 32), interpolation=cv2.INTER_AREA)
        fits = [cv2.matchTemplate(scene, one, cv2.TM_CCOEFF_NORMED).item() for one in unpromising]
        if np.sum(np.array(fits) > SAME_SCENE) > 1:
            continue
        frame = max(burst, key=sharpness)
        looks.append(look := Look(frame, Viewpoint.of(frame.image())))
        look.search(look.viewpoint, patient=patient, hasty=len(looks) > 1)
        is_blank = not np.ptp(scene, axis=(0, 1)).any()  # It would match every other scene.
        if not (is_blank or any(one.labels.ticks and one.score >= LISTED for one in look.ranking)):
            unpromising.append(scene)
        winners = filter(None, (winner_of(one.ranking) for one in looks))
        tops = [max((tick.rpm for tick in one.labels.ticks), default=0) for one in winners]
        is_whole = _is_plain_dial(look.ranking) and look.ranking[0].is_whole
        busy = sum(bool(one.ranking or one.scales) for one in looks)
        if patient or is_whole or tops.count(max(tops, default=0)) > 1 or busy == MOST_LOOKS:
            break
    return looks


def _is_plain_dial(ranking: list[Candidate]) -> bool:
    """Whether a needle so plainly wins that how it moves could not change that."""
    best = winner_of(ranking)
    return bool(best and best.labels.pivot and best.score >= PLAIN and best.evidence.shown > 0.8)
