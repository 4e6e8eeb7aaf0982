"""How a display or a log differs from what the engine did: its delay, damping and scale."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.findings import Finding, Kind
from rpmbank.tracking.combs import STEP
from rpmbank.tracking.looks import FRAME_S
from rpmbank.tracking.path import Guide
from rpmbank.tracking.result import ROWS_PER_S, RUNNING_RPM
from rpmbank.tracking.rough import Readings
from rpmbank.tracking.salience import Salience

NEEDLE_DELAYS_S = np.arange(-0.2, 0.85, 0.04)
NUMBER_DELAYS_S = np.arange(-0.2, 2.0, 0.04)  # an app asks the car, and waits for the answer
SCALES = np.exp(np.arange(-12, 13) * STEP)  # up to 10 % either way
SCALE_DOUBT = 10.0  # salience given up for each unit of log scale, so that 1 wins a tie
SLACK, SLACK_RPM, SLACK_S = 0.03, 50.0, 0.08
"""How far a corrected reading may still be off: as a share, in RPM, and in time."""
STEP_SPARED = 0.8  # of a misfit within one step of a screen, which may round either way
UNSEEN_SLOPE = 0.8  # of log RPM per second
TRUSTED_S = 0.1  # further from a slow logger's reading, a straight line says little
MOST_SAMPLES = 4000  # plenty to fit three numbers, however long the recording
LEAST_OVERLAP = 0.5  # of the shorter of a log and its sound


@dataclass(frozen=True)
class Response:
    """A reading is the engine's RPM, through a first-order lag, then delayed and scaled."""

    delay_s: float = 0.0
    damping_s: float = 0.0
    scale: float = 1.0

    @property
    def late_s(self) -> float:
        return self.delay_s + self.damping_s

    def undo(self, readings: Readings, time_s: Array) -> Array:
        """The engine's RPM at these times, as far as the readings tell."""
        now, early, late = (readings.at(time_s + self.delay_s + d) for d in (0, -0.06, 0.06))
        lead = self.damping_s * np.nan_to_num(late - early) / 0.12
        return np.maximum(now + lead, now / 2).clip(0) / self.scale


def guide_from(readings: Readings, response: Response, time_s: Array) -> Guide:
    """A band that holds whatever the corrected readings show a little before or after."""
    log_rpm = _log_running(response.undo(readings, time_s))
    frames = 2 * round((SLACK_S + readings.interval_s / 2) / FRAME_S) + 1
    low = ndimage.minimum_filter1d(np.nan_to_num(log_rpm, nan=np.inf), frames)
    high = ndimage.maximum_filter1d(np.nan_to_num(log_rpm, nan=-np.inf), frames)
    low, high = (np.where(np.isnan(log_rpm), np.nan, edge) for edge in (low, high))
    # Between a slow logger's readings, a whole blip can pass unseen.
    shown_s = time_s + response.late_s
    unseen_s = np.abs(shown_s - _nearest(readings.time_s, shown_s))
    slack = SLACK + (SLACK_RPM + readings.step_rpm) / np.exp(log_rpm) + UNSEEN_SLOPE * unseen_s
    return Guide((low + high) / 2, slack, (high - low) / 2)


def search_response(salience: Salience, readings: Readings) -> Response:
    """The delay and scale that lay the readings best along the ridges of the salience."""
    frames = np.arange(0, len(salience.score), len(salience.score) // MOST_SAMPLES + 1)
    ridges = salience.score[frames] - salience.score[frames].mean(axis=1, keepdims=True)
    delays_s = NUMBER_DELAYS_S if readings.kind == "number" else NEEDLE_DELAYS_S
    if readings.kind == "log":
        offsets_s = _log_offsets(salience, readings)
        delays_s = (offsets_s[:, None] + np.arange(-0.6, 0.61, 0.1)).ravel()
    trusted_share = 2 * TRUSTED_S / max(readings.interval_s, 2 * TRUSTED_S)
    best = (-np.inf, Response())
    for delay_s in delays_s:
        shown = _log_running(readings.at(frames * FRAME_S + delay_s, within_s=TRUSTED_S))
        fits = salience.along(shown - np.log(SCALES)[:, None], ridges).mean(axis=1) / trusted_share
        fits -= SCALE_DOUBT * np.abs(np.log(SCALES))
        if fits.max() > best[0]:
            best = (fits.max(), Response(float(delay_s), 0.0, float(SCALES[fits.argmax()])))
    return best[1]


def describe(readings: Readings, response: Response, rpm: Array) -> Finding:
    """A response as a finding, leaving out what the locked `rpm` is too steady to show."""
    figures = {"source": readings.kind, "error_percent": round(100 * (response.scale - 1), 1)}
    if np.ptp(np.log(rpm)) < 0.1:
        return Finding(Kind.STEADY_FIT, figures)
    if readings.kind == "log":
        return Finding(Kind.LOG_FIT, figures | {"start_s": response.late_s - readings.start_s})
    lag = {"late_s": response.late_s, "damping_s": response.damping_s}
    return Finding(Kind.DISPLAY_FIT, figures | lag)


def fit_response(
    readings: Readings, rpm: Array, locked: Array, start: Response
) -> tuple[Response, Array]:
    """The response that turns the locked rows into the readings, and the misfits left."""
    from scipy import linalg, optimize  # slow to import, and sound alone does without them

    row = np.rint((readings.time_s - start.late_s) * ROWS_PER_S).astype(int)
    usable = (row >= 0) & (row < len(rpm)) & (readings.rpm > RUNNING_RPM)
    chosen = np.flatnonzero(usable)[locked[row[usable]]]
    chosen = chosen[:: len(chosen) // MOST_SAMPLES + 1]
    if len(chosen) < 3:
        return start, np.ones(1)
    time_s, shown = readings.time_s[chosen], readings.rpm[chosen]
    row_s = np.arange(len(rpm)) / ROWS_PER_S

    def response(values: Array) -> Response:
        later_s, damping_s, scale = map(float, values)
        return Response(start.late_s + later_s - damping_s, damping_s, scale)

    def misfit(values: Array) -> Array:
        trial = response(values)
        keep = trial.damping_s / (trial.damping_s + 1 / ROWS_PER_S)
        # The lag as a recursion; scipy.signal has it too, but takes half a second to import.
        steps = np.outer([1, -keep], np.ones(len(rpm)))
        damped = linalg.blas.dtbsv(1, steps, (1 - keep) * (rpm - rpm[0]), lower=1) + rpm[0]
        expected = trial.scale * np.interp(time_s - trial.delay_s, row_s, damped)
        # Dials err by so many RPM as well as by a share, so idle must not rule the fit. The last
        # two terms settle what a steady engine leaves open.
        off = shown - expected
        off -= STEP_SPARED * np.clip(off, -readings.step_rpm, readings.step_rpm)
        return np.r_[off / (expected + 1000), 0.01 * values[:2]]

    fit = optimize.least_squares(
        misfit,
        [0.0, 0.05, start.scale],
        bounds=([-2, 0, 0.85], [2, 1, 1.15]),
        loss="soft_l1",
        f_scale=0.01,
        max_nfev=30,
    )
    return response(fit.x), np.abs(fit.fun[:-2])


def _log_offsets(salience: Salience, readings: Readings, *, count: int = 5) -> Array:
    """The likeliest few times on a log's clock at which the sound starts.

    The log is drawn in a coarse picture like the salience, and the two are correlated.
    """
    frames, speeds = 5, 5  # to a cell: 0.2 s by 4 %
    cell_s = frames * FRAME_S
    heard = salience.score[::frames]
    heard = ndimage.maximum_filter1d(heard, 2 * speeds + 1, axis=1)[:, ::speeds]
    heard -= heard.mean(axis=1, keepdims=True)
    log_s = np.arange(readings.time_s[0], readings.time_s[-1] + cell_s, cell_s)
    shown = _log_running(readings.at(log_s, within_s=cell_s / 2))
    cell = np.rint((shown - salience.log_rpm[0]) / (speeds * STEP))
    size = fft.next_fast_len(len(log_s) + len(heard), real=True)
    spectrum = np.zeros(size // 2 + 1, complex)
    for column in range(heard.shape[1]):
        spectrum += fft.rfft(cell == column, size) * fft.rfft(heard[::-1, column], size)
    fits = fft.irfft(spectrum, size)[: len(log_s) + len(heard) - 1]
    lags = np.arange(len(fits)) - len(heard) + 1
    overlap = np.minimum(lags + len(heard), len(log_s)) - np.maximum(lags, 0)
    fits[overlap < LEAST_OVERLAP * min(len(heard), len(log_s))] = -np.inf
    peaks = np.flatnonzero(fits == ndimage.maximum_filter1d(fits, 7))
    return log_s[0] + lags[peaks[np.argsort(-fits[peaks])[:count]]] * cell_s


def _log_running(rpm: Array) -> Array:
    return np.log(np.where(rpm > RUNNING_RPM, rpm, np.nan))


def _nearest(values: Array, to: Array) -> Array:
    return values[np.searchsorted((values[1:] + values[:-1]) / 2, to)]
