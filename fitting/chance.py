"""Random numbers, curves and filters for simulated sounds."""

import numpy as np
from scipy import fft, ndimage

RATE_HZ, DURATION_S, ROWS_PER_S = 8000, 10, 100
TIME_S = np.arange(RATE_HZ * DURATION_S) / RATE_HZ
ROW_S = np.arange(ROWS_PER_S * DURATION_S + 1) / ROWS_PER_S
HZ = fft.rfftfreq(len(TIME_S), 1 / RATE_HZ).clip(1).astype(np.float32)
OCTAVES = np.log2(HZ)


def gain(db):
    return 10 ** (db / 20)


def unit(samples):
    return samples / (np.sqrt(np.mean(np.square(samples))) + 1e-12)


def by_sample(by_row):
    return np.interp(TIME_S, ROW_S, by_row).astype(np.float32)


def filtered(samples, response):
    return fft.irfft(fft.rfft(np.float32(samples)) * response)


class Chance(np.random.Generator):
    def __init__(self, seed):
        super().__init__(np.random.PCG64(seed))

    def maybe(self, probability):
        return self.random() < probability

    def scale(self, low, high):
        """Evenly spread in its logarithm."""
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def pick(self, weights):
        """One of a dictionary's keys."""
        shares = np.array(list(weights.values()), float)
        return list(weights)[self.choice(len(weights), p=shares / shares.sum())]

    def wander(self, over_s):
        """A smooth curve by row, with a deviation of 1."""
        return unit(ndimage.gaussian_filter1d(self.normal(size=len(ROW_S)), over_s * ROWS_PER_S))

    def colour(self, corner_hz, fall_db, ripple_db):
        """A response that falls by `fall_db` an octave over its corner, with humps and dips."""
        knots = np.arange(0, 12.5, self.uniform(0.25, 0.9))
        db = np.interp(OCTAVES, knots, self.normal(0, ripple_db, len(knots))).astype(np.float32)
        return gain(db - fall_db / 2 * np.log2(1 + (HZ / np.float32(corner_hz)) ** 2))

    def ringing(self, decay_s):
        """The response of echoes that die away, with a power of 1."""
        time_s = TIME_S[: round(5 * decay_s * RATE_HZ) + 2]
        echoes = self.normal(size=len(time_s)) * np.exp(-time_s / decay_s)
        return fft.rfft(np.float32(echoes / np.linalg.norm(echoes)), len(TIME_S))

    def noise(self, response):
        spectrum = self.standard_normal(2 * len(HZ), np.float32).view(np.complex64)
        return unit(fft.irfft(spectrum * response))

    def bursts(self, per_s, decay_s):
        """The envelope of bursts of all sizes. `per_s` may differ from sample to sample."""
        starts = np.flatnonzero(self.random(len(TIME_S), np.float32) < per_s / RATE_HZ)
        envelope = np.zeros(len(TIME_S), np.float32)
        shape = np.exp(-TIME_S[: round(5 * decay_s * RATE_HZ)] / decay_s)
        for start in starts:
            envelope[start : start + len(shape)] += (
                self.exponential() * shape[: len(TIME_S) - start]
            )
        return envelope

    def tone(self, hz, harmonics):
        """Harmonics of any strength on a pitch, which is given by row."""
        hz = by_sample(hz + 0 * ROW_S)
        phase = np.float32(2 * np.pi * (np.cumsum(hz, dtype=float) / RATE_HZ % 1))
        fall, sound = self.uniform(0.3, 2), np.zeros(len(TIME_S), np.float32)
        for k in range(1, harmonics + 1):
            heard = k * hz < 0.48 * RATE_HZ
            sound += (
                gain(self.normal(0, 5)) / k**fall * heard * np.sin(k * phase + self.random() * 7)
            )
        return unit(sound)
