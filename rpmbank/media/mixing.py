"""Mix any number of channels to mono or stereo, without losing the sound on the way.

A plain mean halves the level beside a dead microphone, and cancels one that is wired backwards.
"""

import numpy as np

from rpmbank.arrays import Array

DEAD_POWER = 1e-4  # 40 dB under the loudest channel, nothing is plugged in
OPPOSED_CORRELATION = -0.5  # below this, two channels lose over half their power in a mean
_BATCH_FRAMES = 65_536
# Timecode (SMPTE 12M) crosses zero after each half of a 1 bit, and after the whole of a 0 bit.
_BIT_EDGES_S = (150e-6, 340e-6, 600e-6)  # around those two lengths, at 24 to 30 frames a second
_SYNC_WORD = b"".join(b"\1\1" if bit == "1" else b"\2" for bit in "0011111111111101")
_LEAST_WORDS_PER_S = 10  # Each frame has one. Noise makes under one a second.


def mixed(samples: Array, channels: int) -> Array:
    """`samples` of shape (frames, any) as float32 of shape (frames, `channels`), 1 or 2."""
    products = covariance(samples)
    matrix = mixing_matrix(
        products, live_channels(products, np.ones(len(products), bool)), channels
    )
    return samples.astype(np.float32, copy=False) @ matrix


def is_timecode(channel: Array, rate_hz: int) -> bool:
    crossings = np.flatnonzero(np.diff(channel > channel.mean()))
    lengths = np.digitize(np.diff(crossings) / rate_hz, _BIT_EDGES_S).astype(np.uint8)
    return lengths.tobytes().count(_SYNC_WORD) > _LEAST_WORDS_PER_S * len(channel) / rate_hz


def live_channels(covariance: Array, usable: Array) -> Array:
    """The indices of those `usable` channels that are not dead."""
    power = np.diag(covariance)
    return np.flatnonzero(usable & (power >= DEAD_POWER * power[usable].max()))


def covariance(samples: Array) -> Array:
    """The channels' products, summed over time, without their offsets. Those of parts add up."""
    total = np.zeros((samples.shape[1],) * 2)
    for start in range(0, len(samples), _BATCH_FRAMES):
        batch = np.array(samples[start : start + _BATCH_FRAMES].T, np.float64, order="C")
        batch -= batch.mean(axis=1, keepdims=True)
        total += batch @ batch.T
    return total


def mixing_matrix(covariance: Array, live: Array, channels: int) -> Array:
    """Weights of shape (channels in, `channels`). Healthy stereo passes as it is.

    In stereo the live channels go left and right in turn, and a single one goes to both sides.
    """
    power = np.diag(covariance)
    signs = np.ones(len(power))
    for count, channel in enumerate(live[1:], 1):
        so_far = live[:count]
        shared = signs[so_far] @ covariance[so_far, channel]
        power_so_far = signs[so_far] @ covariance[np.ix_(so_far, so_far)] @ signs[so_far]
        if shared < OPPOSED_CORRELATION * np.sqrt(power_so_far * power[channel]):
            signs[channel] = -1.0
    matrix = np.zeros((len(power), channels), np.float32)
    for side in range(channels):
        chosen = live[side % len(live) :: channels]
        matrix[chosen, side] = signs[chosen] / len(chosen)
    return matrix
