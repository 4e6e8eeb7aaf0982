"""What the network is shown of a sound: how strongly it has lines of each spacing, and its level.

A change here needs the network to be fitted again: see `fitting/`.
"""

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array
from rpmbank.media.sound import Sound
from rpmbank.tracking.combs import LOBE_BINS, PER_OCTAVE, SPACINGS, STEP, comb
from rpmbank.tracking.looks import FRAME_S, LOOKS, MARGIN_S, lines_in, views_of

GRID_HZ = LOBE_BINS / (2 * max(LOOKS)) * np.exp(STEP * np.arange(9 * PER_OCTAVE))
"""The spacings of lines that are measured. Each window sees six of these nine octaves."""
CELL = 4  # The network works on cells of this many speeds.
OF_CRANK = (1 / 4, 1 / 2, 1, 2)  # For each speed it sees these multiples of the crank's rate,
OF_FIRING = (1 / 3, 1 / 2, 1, 2, 3)  # and these of the firing rate.
USUAL_COLUMNS = range(64, 544)  # of GRID_HZ: the network is fitted at 400 to 20,700 rpm
BANDS = 8


def spacing_maps(even: Sound, first: int, count: int) -> tuple[Array, Array]:
    """For some frames of a levelled sound: maps of shape (frames, 11, GRID_HZ), and looks' bests.

    They are of each window's comb (0 to 3), the odd comb in the three longest (4 to 6), single
    lines in the long and the short windows (7, 8), the plain spectrum (9) and the best comb (10).
    All but the last hold the highest value within a cell.
    """
    piece = _piece(even, first * FRAME_S - MARGIN_S, count * FRAME_S + 2 * MARGIN_S)
    maps, tops = np.zeros((count, 11, len(GRID_HZ)), np.float32), []
    for window, (window_s, slopes) in enumerate(LOOKS.items()):
        views = views_of(piece, even.rate_hz, window_s, count)
        lines = np.array([lines_in(views, window_s, slope) for slope in slopes])
        scores = (lines.reshape(-1, lines.shape[2]) @ comb(odd=False)).reshape(*lines.shape[:2], -1)
        tops.append(scores.max(axis=2))
        seen = maps[:, :, window * PER_OCTAVE : window * PER_OCTAVE + len(SPACINGS)]
        seen[:, window] = scores.max(axis=0)
        if window < 3:
            seen[:, 4 + window] = lines[tops[-1].argmax(axis=0), np.arange(count)] @ comb(odd=True)
        single = lines.max(axis=0)[:, np.rint(SPACINGS).astype(int)]
        np.maximum(seen[:, 7 + window // 2], single, out=seen[:, 7 + window // 2])
    maps[:, -1] = maps[:, : len(LOOKS)].max(axis=1)
    size = round(2 * 0.128 * even.rate_hz)
    power = _power(piece[round(MARGIN_S * even.rate_hz) - size // 2 :], size, even.rate_hz)[:count]
    power = power[:, np.rint(GRID_HZ * size / even.rate_hz).astype(int)]
    maps[:, -2] = 2 * np.log10(1 + 1e4 * power / power.max(axis=1, keepdims=True))
    for reach in (1, 2):
        maps[:, :-1, :-reach] = np.maximum(maps[:, :-1, :-reach], maps[:, :-1, reach:])
    top = np.concatenate(tops).T
    best = top.max(axis=1, keepdims=True)
    return _squeezed(maps), _squeezed(np.hstack([best, 2 * (top - best)]))


def band_levels(sound: Sound) -> Array:
    """For each frame: its bands against each other and against the second around, and its level."""
    hop, most = round(FRAME_S * sound.rate_hz), 1000
    count, edges = len(sound.samples) // hop + 1, np.geomspace(3, hop, BANDS + 1)[:-1].astype(int)
    starts_s = (np.arange(0, count, most) - 1) * FRAME_S
    pieces = (_piece(sound, start_s, (most + 1) * FRAME_S) for start_s in starts_s)
    power = np.vstack(
        [np.add.reduceat(_power(p, 2 * hop, sound.rate_hz), edges, 1) for p in pieces]
    )
    bels = np.log10(power[:count] + 1e-8 * power.max())
    level = bels.mean(axis=1, keepdims=True)
    around = ndimage.uniform_filter1d(bels, round(1 / FRAME_S), axis=0)
    under_loud = level - np.percentile(level, 95)
    return np.hstack([(bels - level) / 2, 2 * (bels - around), under_loud]).clip(-3, 3)


def by_speed(maps: Array, columns: range, *, firings_per_turn: float) -> Array:
    """Of shape (frames, cells, channels). `columns` are the crank's rates, as places in GRID_HZ."""
    multiples = np.r_[OF_CRANK, np.multiply(OF_FIRING, firings_per_turn)]
    places = np.array(columns[::CELL])[:, None] + np.rint(np.log(multiples) / STEP).astype(int)
    coarse = np.arange(maps.shape[1] - 1)[:, None] * len(GRID_HZ) + places[:, None].clip(0)
    own = places[:, multiples == 1][:, :1], places[:, -3:-2]  # the crank's and the firing rate
    fine = (maps.shape[1] - 1) * len(GRID_HZ) + np.hstack([at + np.arange(CELL) for at in own])
    picks = np.hstack([coarse.reshape(len(places), -1), fine])
    beyond = np.tile(places >= len(GRID_HZ), maps.shape[1] - 1), np.zeros(fine.shape, bool)
    picks[np.hstack(beyond)] = 0  # No comb has teeth there, so it holds 0.
    return maps.reshape(len(maps), -1).take(picks, axis=1, mode="clip")


def places(columns: range, cylinders: int, strokes: int) -> Array:
    """Of shape (1, cells, channels): each cell's speed, and the kind of engine."""
    octaves = (np.clip(columns[::CELL], USUAL_COLUMNS[0], USUAL_COLUMNS[-1]) - 300) / PER_OCTAVE
    engine = [*np.equal(cylinders, np.arange(1, 13)), np.log2(cylinders) - 2, 2 * (strokes == 2)]
    speed = np.column_stack(
        [octaves / 2, *(f(k * octaves) for k in (1, 3) for f in (np.sin, np.cos))]
    )
    return np.hstack([speed, np.tile(engine, (len(speed), 1))]).astype(np.float32)[None]


def _squeezed(scores: Array) -> Array:
    """Brought within -3 to 3, in place. A very clear line says little more than a clear one."""
    scale = np.abs(scores)
    scale += 12
    scores *= 3
    return np.divide(scores, scale, out=scores)


def _power(samples: Array, size: int, rate_hz: int) -> Array:
    frames = np.lib.stride_tricks.sliding_window_view(samples, size)[:: round(FRAME_S * rate_hz)]
    return np.abs(fft.rfft(frames * np.hanning(size).astype(np.float32))) ** 2 + 1e-20


def _piece(sound: Sound, start_s: float, duration_s: float) -> Array:
    start, length = round(start_s * sound.rate_hz), round(duration_s * sound.rate_hz)
    inside = sound.samples[max(start, 0) : start + length, 0]
    before = max(-start, 0)
    return np.pad(inside, (before, length - before - len(inside)))
