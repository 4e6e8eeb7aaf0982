"""Play a script through an engine, into memory or into a file."""

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, check_output, guarding_inputs
from rpmbank.media.marks import Mark
from rpmbank.media.writer import sound_writer
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Trace
from rpmbank_player.drivetrain import Drivetrain, drive
from rpmbank_player.engines.base import AUDIBLE_RPM, FADE_S, Engine
from rpmbank_player.script import Script, is_given, read_script

BLOCK_FRAMES = 65_536  # large enough to hide Python, small enough to stay in the cache
RANGE_SLACK = 0.03  # this far outside the recorded range sounds no different


def render(
    engine: Engine,
    script: Trace | PathLike,
    *,
    drivetrain: Drivetrain | PathLike | None = None,
    progress: Progress = quiet,
) -> Array:
    """The script's sound: float32, (frames, channels), at the engine's rate.

    A script with a throttle but no RPM goes through `drivetrain`: settings, or their TOML file.
    """
    timed = script_for(engine, script, drivetrain=drivetrain)
    sound = np.empty((timed.frames, engine.channels), np.float32)
    for start in range(0, timed.frames, BLOCK_FRAMES):
        _play(engine, timed, start, sound[start : start + BLOCK_FRAMES], progress)
    return sound


def render_file(
    engine: Engine,
    script: Trace | PathLike,
    output: PathLike,
    *,
    drivetrain: Drivetrain | PathLike | None = None,
    progress: Progress = quiet,
) -> None:
    """Like `render`, but streamed into a WAV, FLAC or OGG file."""
    with guarding_inputs(*engine.inputs):
        timed = script_for(engine, script, drivetrain=drivetrain)
        check_output(output)
    with sound_writer(
        output, rate_hz=engine.rate_hz, channels=engine.channels, mark=Mark.PLAYED
    ) as write:
        room = np.empty((BLOCK_FRAMES, engine.channels), np.float32)
        for start in range(0, timed.frames, BLOCK_FRAMES):
            block = room[: timed.frames - start]
            _play(engine, timed, start, block, progress)
            write(block)


def script_for(
    engine: Engine, script: Trace | PathLike, *, drivetrain: Drivetrain | PathLike | None = None
) -> Script:
    """The script on the engine's clock, with one warning if it leaves what was recorded."""
    trace = script if isinstance(script, Trace) else read_script(script)
    settings = Drivetrain.of(drivetrain, engine.rpm_range)
    if not is_given(trace.rpm):
        # A tone's motor turns with the wheels, unless the script changes gear.
        follows_speed = engine.kmh_per_rpm > 0 and is_given(trace.speed_kmh)
        if is_given(trace.throttle) and (is_given(trace.gear) or not follows_speed):
            trace = drive(trace, settings)
        elif is_given(trace.speed_kmh) and not follows_speed:
            raise RpmbankError(
                "The script has only a speed, which only a tone can follow. "
                "Give it an rpm column, or a throttle column."
            )
    timed = Script(trace, rate_hz=engine.rate_hz)
    running = trace.rpm[trace.rpm >= AUDIBLE_RPM]
    if engine.rpm_range and len(running):
        low, high = engine.rpm_range
        if running.min() < low * (1 - RANGE_SLACK) or running.max() > high * (1 + RANGE_SLACK):
            warn(
                f"the script runs from {running.min():,.0f} to {running.max():,.0f} rpm, outside "
                f"the sound's range of {low:,.0f} to {high:,.0f}; the nearest sound is resampled."
            )
    return timed


def _play(engine: Engine, script: Script, start: int, block: Array, progress: Progress) -> None:
    """Fill a block from frame `start` on. The script's end is faded, so that it does not click."""
    engine.follow(script, start, block)
    fade, end = FADE_S * engine.rate_hz, start + len(block)
    frames_left = np.arange(script.frames - end, min(script.frames - start, fade))[::-1]
    block[len(block) - len(frames_left) :] *= (frames_left / fade)[:, None]
    progress("rendering", end / script.frames)
    for remark in engine.remarks() if end == script.frames else ():
        warn(remark)
