"""Find a bar or a needle that has no numerals by how it follows the sound."""

from collections.abc import Iterator
from contextlib import suppress

import cv2
import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError
from rpmbank.gauge.displays import display_of
from rpmbank.gauge.finding.candidate import Candidate, Evidence
from rpmbank.gauge.finding.following import Samples, read_samples
from rpmbank.gauge.finding.listening import LEAST_TELLING, Heard
from rpmbank.gauge.finding.sweeps import Sweep, bar_sweeps, needle_sweeps
from rpmbank.gauge.stabilizing.flow import Sighting
from rpmbank.gauge.stabilizing.view import Pixels, project
from rpmbank.labels import Labels, Tick


def unmarked_in(samples: Samples, heard: Heard) -> Iterator[Candidate]:
    """Those that keep their place in the scene; or in the frame, as an overlay does."""
    still = np.broadcast_to(np.eye(3), np.shape(samples.poses))
    speeds = heard.before(samples.time_s)[::3]
    for poses in [still] if np.allclose(samples.poses, still) else [np.array(samples.poses), still]:
        used = np.flatnonzero(np.isfinite(speeds.sum(axis=0) + poses.sum(axis=(1, 2))))
        if len(used) < 2 * LEAST_TELLING:
            continue
        images = np.array([_held(samples.images[index], poses[index]) for index in used])
        for sweep in (
            *bar_sweeps(images, speeds[:, used]),
            *needle_sweeps(images, speeds[:, used]),
        ):
            with suppress(RpmbankError):  # Labels that the reader would refuse are no display's.
                if candidate := _scaled(sweep, samples, poses, heard):
                    yield candidate


def _held(image: Array, pose: Array) -> Array:
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(
        image, pose, image.shape[1::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE
    )


def _scaled(sweep: Sweep, samples: Samples, poses: Array, heard: Heard) -> Candidate | None:
    """The sweep is read as any display is, and its scale is fitted again to that reading."""
    display = display_of(_labels(sweep, np.eye(3)), samples.images[0].shape[1::-1])
    held, shown = np.flatnonzero(np.isfinite(poses).all(axis=(1, 2))), np.full(len(poses), np.nan)
    views = (display.view.cut(Pixels(samples.images[k]), poses[k]) for k in held)
    shown[held] = read_samples(display, [Sighting(np.eye(3), view, 1.0) for view in views])
    speeds = heard.before(samples.time_s)
    both = np.isfinite(shown + speeds.sum(axis=0))
    if both.sum() < 2 * LEAST_TELLING or not np.ptp(shown[both]):
        return None
    # The engine falls as well as rises, so only the true lag puts all readings on one line.
    fits = (cv2.fitLine(np.c_[shown, one][both], cv2.DIST_L1, 0, 1, 1e-4).ravel() for one in speeds)
    lines = np.array([(up / on, y - x * up / on) for on, up, x, y in fits])
    misses = np.abs(lines[:, :1] * shown + lines[:, 1:] - speeds)[:, both]
    line = lines[np.quantile(misses, 0.75, axis=1).argmin()]
    rpm = np.polyval(line, shown)
    sweep = sweep._replace(rpm=np.polyval(line, sweep.rpm).clip(0))
    evidence = Evidence(shown=1.0, sound=heard.is_followed_by(samples.time_s, rpm))
    labels = _labels(sweep, np.linalg.inv(samples.to_small))
    return Candidate(labels, evidence, rpm, heard.assumed_cylinders)


def _labels(sweep: Sweep, to_frame: Array) -> Labels:
    places = project(to_frame, sweep.xy).round(1).tolist()
    try:
        ticks = [Tick(xy=xy, rpm=round(rpm)) for xy, rpm in zip(places, sweep.rpm, strict=True)]
    except ValueError as error:
        raise RpmbankError("No engine turns at such a speed.") from error
    if sweep.pivot is None:
        return Labels(display="bar", ticks=tuple(ticks))
    return Labels(pivot=project(to_frame, sweep.pivot).round(1).tolist(), ticks=tuple(ticks))
