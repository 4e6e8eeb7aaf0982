"""Change a sound's length but not its pitch: frames, overlap-add and a low-pass, as a stream."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.signal import butter, sosfilt

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, check_output
from rpmbank.limits import check_range
from rpmbank.media.marks import Mark
from rpmbank.media.sound import SoundSource
from rpmbank.media.writer import sound_writer
from rpmbank.progress import Progress, quiet
from rpmbank_player.engines.base import FADE_S
from rpmbank_player.engines.parts.bursts import has_bursts
from rpmbank_player.engines.parts.sources import check_base_rpm
from rpmbank_player.engines.stretch.frames import Tape, paper_frames, seamless_frames

METHODS = ("fitted", "fixed", "paper")
FACTORS = (0.05, 20.0)
FRAME_S = 4096 / 48_000  # the paper's frame
SPEECH_FRAME_S = 0.02  # a period of a deep voice; the paper's frame says each syllable twice
SYLLABLE_S = 0.6  # hardly any syllable is longer, or any blip of the throttle shorter
AUDITION_S = 10.0  # so much of a file's start decides between the two frames
FRAMES_S = (0.01, 1.0)
LEAST_FRAME = 32
LOW_PASS = 0.45  # of the rate, unless a cut-off is given
LOWEST_CUTOFF_HZ = 20.0
BATCH_FRAMES = 16_384  # large enough to hide the overhead of the filter and the writer


class TooShortError(RpmbankError):
    """Raised from within the stream, which does not know its file's name."""


def stretch_file(
    source: PathLike,
    output: PathLike,
    *,
    factor: float,
    method: str = "fitted",
    frame_s: float | None = None,
    base_rpm: float | None = None,
    low_pass_hz: float | None = None,
    progress: Progress = quiet,
) -> float:
    """Write `source` at `factor` times its length, with its own pitch, rate and channels.

    `base_rpm` is the steady RPM of an engine in it: each frame then holds whole cycles.
    Without that or `frame_s`, fitted frames are short for speech and long for anything else.
    Returns the new length in seconds.
    """
    check_output(output, source)
    check_base_rpm(base_rpm)
    sound = SoundSource(source)
    if frame_s is None:
        frame_s = _suited_frame_s(sound) if method == "fitted" and not base_rpm else FRAME_S
    blocks = stretched_blocks(
        sound.blocks(),
        factor=factor,
        rate_hz=sound.rate_hz,
        method=method,
        frame_s=frame_s,
        period_s=120 / base_rpm if base_rpm else None,  # two turns: whole cycles of any engine
        low_pass_hz=low_pass_hz,
    )
    expected, written, peak = max(sound.duration_s * sound.rate_hz * factor, 1), 0, 0.0
    with sound_writer(
        output, rate_hz=sound.rate_hz, channels=sound.channels, bits=24, mark=Mark.PLAYED
    ) as write:
        try:
            for block in blocks:
                write(block)
                written, peak = written + len(block), max(peak, float(np.abs(block).max()))
                progress("stretching", min(written / expected, 1.0))
        except TooShortError as error:
            raise RpmbankError(f"{source}: {error}") from error
    if peak > 1:
        warn(
            f"{output} clips by {20 * math.log10(peak):.1f} dB. "
            "Lower the level of the source by that much."
        )
    return written / sound.rate_hz


def _suited_frame_s(sound: SoundSource) -> float:
    start = sound.head(round(AUDITION_S * sound.rate_hz))
    spoken = has_bursts(start, rate_hz=sound.rate_hz, longest_s=SYLLABLE_S)
    return SPEECH_FRAME_S if spoken else FRAME_S


def stretched(
    samples: Array,
    *,
    factor: float,
    rate_hz: int,
    method: str = "fitted",
    period_s: float | None = None,
) -> Array:
    """`stretched_blocks` for a sound in memory, of shape (frames, channels)."""
    blocks = stretched_blocks(
        [samples], factor=factor, rate_hz=rate_hz, method=method, period_s=period_s
    )
    return np.concatenate(list(blocks))


def stretched_blocks(
    blocks: Iterable[Array],
    *,
    factor: float,
    rate_hz: int,
    method: str = "fitted",
    frame_s: float = FRAME_S,
    period_s: float | None = None,
    low_pass_hz: float | None = None,
) -> Iterator[Array]:
    """float32 blocks of shape (frames, channels) in and out. With `period_s`, nothing is sought."""
    low_pass_hz = LOW_PASS * rate_hz if low_pass_hz is None else low_pass_hz
    if method not in METHODS:
        raise RpmbankError(f"There is no method {method!r}. Choose one of {', '.join(METHODS)}.")
    check_range("factor", factor, *FACTORS)
    check_range("frame_ms", 1000 * frame_s, 1000 * FRAMES_S[0], 1000 * FRAMES_S[1])
    check_range("low_pass_hz", low_pass_hz, LOWEST_CUTOFF_HZ, math.ceil(rate_hz / 2) - 1)
    size = round(rate_hz * (max(round(frame_s / period_s), 1) * period_s if period_s else frame_s))
    sound = _overlap_added(
        Tape(blocks), factor, max(size, LEAST_FRAME), method, known=bool(period_s)
    )
    return _low_passed(sound, butter(4, low_pass_hz, fs=rate_hz, output="sos"), rate_hz)


def _overlap_added(
    tape: Tape, factor: float, size: int, method: str, *, known: bool
) -> Iterator[Array]:
    """Equation 10. Neither hop is over half a frame, so no sound is skipped."""
    if tape.reach(3 * size) < 3 * size:
        size, known = tape.reach(3 * size) // 3, False
    if size < LEAST_FRAME:
        raise TooShortError(f"The sound is too short. Give at least {3 * LEAST_FRAME} samples.")
    hop = max(int(size // 2 * min(factor, 1)), 1)
    if method == "paper":
        frames = paper_frames(tape, size=size, hop_in=hop / factor, hop_out=hop)
        pending = next(frames)
        for frame in frames:
            yield pending[:hop]
            frame[:-hop] += pending[hop:]
            pending = frame
        yield pending
        return
    fit = method == "fitted" and not known
    frames = seamless_frames(tape, size=size, hop_in=hop / factor, hop_out=hop, fit=fit)
    pending, done = next(frames), 0
    while (left := round(tape.reach(math.ceil((done + hop) / factor)) * factor) - done) > 0:
        frame = next(frames)
        yield (pending[hop:] + frame[:hop])[:left]
        pending, done = frame, done + hop


def _low_passed(hops: Iterator[Array], sections: Array, rate_hz: int) -> Iterator[Array]:
    """In batches, of which the last fades out: the sound may end anywhere in a frame."""
    batch, fade = [next(hops)], round(FADE_S * rate_hz)
    frames, state = len(batch[0]), np.zeros((len(sections), 2, batch[0].shape[1]))

    def filtered(block: Array) -> Array:
        nonlocal state
        # The offset keeps the state of the filter from the slow, subnormal numbers in silence.
        block, state = sosfilt(sections, block + np.float32(1e-20), axis=0, zi=state)
        return block.astype(np.float32)

    for hop in hops:
        batch.append(hop)
        frames += len(hop)
        if frames > BATCH_FRAMES:
            block = np.concatenate(batch)
            yield filtered(block[:-fade])
            batch, frames = [block[-fade:]], fade
    left = np.arange(frames, dtype=np.float32)[::-1, None]
    yield filtered(np.concatenate(batch)) * np.minimum(left / fade, 1)
