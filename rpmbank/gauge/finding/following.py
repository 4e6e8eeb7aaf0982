"""Follow the candidates through some frames of a video, to see how they move."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rpmbank.arrays import Array
from rpmbank.gauge.dial.batches import BatchReader
from rpmbank.gauge.dial.display import Dial
from rpmbank.gauge.display import MIN_CONFIDENCE, Display
from rpmbank.gauge.displays import display_of
from rpmbank.gauge.finding.candidate import Candidate
from rpmbank.gauge.finding.frames import bursts_at
from rpmbank.gauge.finding.numbers import LOWEST_RPM
from rpmbank.gauge.finding.scales import TOP_RPM
from rpmbank.gauge.screen import ScreenMeter
from rpmbank.gauge.stabilizing.flow import Sighting
from rpmbank.gauge.stabilizing.scene import Scene
from rpmbank.gauge.stabilizing.view import Pixels
from rpmbank.media.video import Frame, Video

SAMPLES, SPAN_S = 40, 40.0  # frames that are followed, and the stretch of video that they cover
LEAST_STILL_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class Samples:
    """Small copies of the frames. The first is the one in which the candidates were found."""

    time_s: Array
    images: list[Array]
    poses: list[Array]
    """Homographies from the first one's pixels to each one's; NaN where that was not found."""
    to_small: Array
    """From a frame's pixels to those of its small copy."""


def span_about(video: Video, time_s: float) -> tuple[float, float]:
    start_s = max(min(time_s - SPAN_S / 2, video.duration_s - SPAN_S), 0.0)
    return start_s, min(start_s + SPAN_S, video.duration_s)


def follow(video: Video, first: Frame, candidates: Sequence[Candidate]) -> Samples:
    """Give each candidate its RPM in frames from all round `first`, and weigh its motion."""
    displays = [display_of(one.labels, (video.width, video.height)) for one in candidates]
    scene = Scene(first.image(), [one.bounds for one in candidates])
    times_s = np.linspace(*span_about(video, first.time_s), 2 * SAMPLES + 1)[1::2]
    times, images, poses, seen = [], [], [], []
    for (frame,) in chain([[first]], bursts_at(video, times_s)):
        picture = Pixels(frame.image())
        times.append(frame.time_s)
        images.append(scene.small(picture.array))
        poses.append(scene.pose(images[-1]))
        # With nothing to hold it by, a display may still be an overlay that keeps its place.
        pose = np.eye(3) if np.isnan(poses[-1]).any() else scene.in_frame(poses[-1])
        seen.append([Sighting(pose, one.view.cut(picture, pose), 1.0) for one in displays])
    held = np.isfinite(poses).all(axis=(1, 2))
    held |= held.mean() < 1 / 2
    for one, display, own in zip(candidates, displays, zip(*seen, strict=True), strict=True):
        rpm = np.full(len(times), np.nan)
        # A number is dear to read, and one that stays this low is not worth all the frames.
        for frames in (np.flatnonzero(held)[::4], np.flatnonzero(held))[not one.labels.box :]:
            rpm[frames] = read_samples(display, [own[index] for index in frames])
            if not np.any(rpm > TOP_RPM[0] / 2):
                break
        if np.isfinite(rpm).sum() > 2:
            one.rpm = rpm
            one.weigh(motion=_motion(one))
            # What moves is no print, however it looked in one frame.
            if one.evidence.motion > 0:
                often = min(2 * np.isfinite(rpm[frames]).mean(), 1)
                one.weigh(shown=max(one.evidence.shown, often))
    return Samples(np.array(times), images, poses, scene.to_small)


def read_samples(display: Display, sightings: list[Sighting]) -> Array:
    """The RPM in views that are too far apart to be checked against each other."""
    if isinstance(meter := display.meter(), ScreenMeter):
        images = [sighting.image for sighting in sightings]
        angle_deg, confidence = meter.read_apart(images).T
    else:
        assert isinstance(display, Dial)
        (reader := BatchReader(display.view)).add([*sightings])
        angle_deg, confidence = (reader.rows()[name] for name in ("angle_deg", "confidence"))
    return np.where(confidence >= MIN_CONFIDENCE, display.rpm_of(angle_deg), np.nan)


def _motion(candidate: Candidate) -> float:
    """A speedometer's needle moves much as a rev counter's, but few numbers do."""
    rpm = candidate.rpm[1:][np.isfinite(candidate.rpm[1:])]
    low, high = np.quantile(rpm, [0.1, 0.9])
    if np.ptp(rpm) <= 0.01 * high:
        # No engine holds a speed above its idle so exactly, but a few frames do not show that.
        is_seen = len(rpm) >= LEAST_STILL_SAMPLES
        return -float(is_seen and high > TOP_RPM[0] and candidate.labels.pivot is None)
    if candidate.labels.ticks:
        return 0.4 * (high > 1.1 * low)
    # An engine runs within a range, and goes up and down it by more than one leap.
    steps = np.diff(rpm) / high
    both_ways = min(np.sum(steps > 0.03), np.sum(steps < -0.03)) > 1
    running = np.mean((rpm == 0) | ((rpm > LOWEST_RPM) & (rpm < TOP_RPM[1]))) > 0.9
    return float(both_ways and high > max(1.5 * low, 1500)) if running else -0.5
