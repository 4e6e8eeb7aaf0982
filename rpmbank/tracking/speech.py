"""Find a voice over an engine: take the engine out, and look for harmonics in what is left."""

import numpy as np
from scipy import fft, ndimage

from rpmbank.arrays import Array, runs
from rpmbank.media.sound import Sound
from rpmbank.tracking.orders import blocks
from rpmbank.tracking.result import ROWS_PER_S

PITCHES_HZ = np.geomspace(80, 330, 200)
BAND_HZ = (100.0, 2000.0)
WINDOW, HOP_ROWS = 512, 2  # 64 ms at the analysis rate: five periods of a low voice
FLOOR_BINS = 45  # spans the harmonics of a high voice
LINE_CAP = 8.0  # times the floor, so that the one loud line of a chime is no ripple
VOICED = 0.13  # the ripple that harmonics leave in a log spectrum
VOWEL_FRAMES = 3  # a vowel holds its pitch for at least 60 ms
LOW_VOICE_HZ = 130.0  # higher ones have fewer harmonics, so that resonances pass for them sooner
A_WORD, A_PHRASE = 0.55, 1.1  # the evidence that vouches for a vowel, and for the syllables around
IN_BLIPS = 0.4  # a blip swells as a syllable does, and is never wholly taken out
OWN_PITCH, OWN_ORDER = 0.04, 0.1  # nearer to a firing order, or to any, as a share of it and of 1
HEARD_SHARE = 0.15  # of the power in the band
SYLLABLE_RISE, WORD_FRAMES = 1.4, 40  # in power, over whatever outlasts a word
PAUSE_ROWS, CONSONANT_ROWS, PHRASE_ROWS = 45, 15, 150


def find_speech(sound: Sound, cycles: Array, *, cylinders: int, blips: Array | bool) -> Array:
    """True in each row with speech. `cycles` is the count of engine cycles at each row."""
    evidence, maybe = np.zeros(len(cycles)), np.zeros(len(cycles), bool)
    for piece, rows, own in blocks(sound, len(cycles)):
        pitch_hz, ripple, rise = _voicing(*_spectra(piece, cycles[rows]))
        # What the engine leaves behind has the pitch of one of its orders.
        order = pitch_hz / (np.gradient(cycles[rows])[::HOP_ROWS] * ROWS_PER_S)
        ripple[(np.abs(order - np.rint(order)) < OWN_ORDER) & (order < cylinders)] = 0
        for ratio in (1 / 2, 1, 2, 3):
            ripple[np.abs(order / cylinders / ratio - 1) < OWN_PITCH] = 0
        steady = (np.abs(np.diff(np.log(pitch_hz), append=0)) < 0.08) & (rise > SYLLABLE_RISE)
        vowels = ndimage.binary_opening(steady & (ripple > VOICED), np.ones(VOWEL_FRAMES))
        weight = np.log10(rise.clip(2, 30)) / np.sqrt(np.maximum(pitch_hz / LOW_VOICE_HZ, 1))
        evidence[rows][own] = np.repeat(vowels * (ripple - VOICED) * weight / HOP_ROWS, HOP_ROWS)[
            own
        ]
        maybe[rows][own] = np.repeat(vowels | (rise > 2 * SYLLABLE_RISE), HOP_ROWS)[own]
    evidence *= np.where(blips, IN_BLIPS, 1)
    phrases = maybe | ndimage.binary_closing(maybe, np.ones(PAUSE_ROWS))
    words = np.zeros(len(cycles), bool)
    for start, stop in runs(evidence > 0):
        words[start:stop] = evidence[start:stop].sum() > A_WORD
    around = ndimage.uniform_filter1d(evidence * words, 2 * PHRASE_ROWS) * 2 * PHRASE_ROWS
    sure = words & (around > A_PHRASE)
    words |= ndimage.binary_dilation(sure, iterations=PHRASE_ROWS, mask=phrases)
    return ndimage.binary_dilation(words, iterations=CONSONANT_ROWS)


def _spectra(sound: Sound, cycles: Array) -> tuple[Array, Array, Array]:
    """The band's frequencies, and its power in each frame with and without the engine."""
    per_row = sound.rate_hz // ROWS_PER_S
    samples = np.pad(sound.samples[:, 0], (0, len(cycles) * per_row - len(sound.samples)))
    row, sample = np.arange(len(cycles)), np.arange(len(samples))
    rest = samples.copy()
    for away in (-2, -1, 1, 2):  # the engine is the mean of the same angle in the cycles around
        place = np.interp(sample / per_row, row, np.interp(cycles + away, cycles, row)) * per_row
        rest -= np.interp(place, sample, samples) / 4
    hz = fft.rfftfreq(2 * WINDOW, 1 / sound.rate_hz)
    band = (hz > BAND_HZ[0]) & (hz < BAND_HZ[1])
    padded = np.pad([samples, rest], ((0, 0), (WINDOW // 2, WINDOW // 2 - 1)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, WINDOW, 1)[:, :: HOP_ROWS * per_row]
    spectra = fft.rfft(frames * np.hanning(WINDOW).astype(np.float32), 2 * WINDOW)
    whole, without = np.abs(spectra[..., band]) ** 2 + 1e-16
    # Taking the engine out leaves echoes of everything else, which the whole does not have.
    return hz[band], whole, np.minimum(without, whole)


def _voicing(hz: Array, whole: Array, rest: Array) -> tuple[Array, Array, Array]:
    """For each frame of the rest: its pitch by the cepstrum, that peak's height, and its swell."""
    heard = rest.sum(axis=1) > HEARD_SHARE * whole.sum(axis=1)
    # The ripple of the room and the microphone is the same in every frame.
    rest = rest / np.median(rest / np.median(rest, axis=1, keepdims=True), axis=0)
    level = ndimage.uniform_filter1d(rest.mean(axis=1, dtype=np.float64), 3).clip(1e-20)
    floor = np.exp(ndimage.uniform_filter1d(np.log(rest), FLOOR_BINS, axis=1))
    lines = np.log(1 + np.minimum(rest / floor, LINE_CAP))
    emphasis = np.linspace(2, 0, len(hz)) / len(hz)  # low harmonics are the steadiest
    combs = (np.cos(2 * np.pi * hz[:, None] / PITCHES_HZ) * emphasis[:, None]).astype(np.float32)
    ripple = (lines - lines.mean(axis=1, keepdims=True)) @ combs
    rise = heard * level / ndimage.grey_opening(level, WORD_FRAMES)
    return PITCHES_HZ[ripple.argmax(axis=1)], ripple.max(axis=1), rise
