"""Play a script through an engine, into memory or into a file."""

from collections.abc import Iterator

import numpy as np

from rpmbank.arrays import Array
from rpmbank.errors import warn
from rpmbank.files import PathLike, check_output, guarding_inputs
from rpmbank.media.marks import Mark
from rpmbank.media.writer import sound_writer
from rpmbank.progress import Progress, quiet
from rpmbank.trace import Trace
from rpmbank_player.drivetrain import Drivetrain, drive, needs_drivetrain
from rpmbank_player.engines.base import AUDIBLE_RPM, FADE_S, Engine
from rpmbank_player.script import Script, read_script

BLOCK_FRAMES = 16_384  # large enough to hide Python, small enough to stay in the cache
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
    return np.concatenate(list(_blocks(engine, timed, progress)))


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
        for block in _blocks(engine, timed, progress):
            write(block)


def script_for(
    engine: Engine, script: Trace | PathLike, *, drivetrain: Drivetrain | PathLike | None = None
) -> Script:
    """The script on the engine's clock, with one warning if it leaves what was recorded."""
    trace = script if isinstance(script, Trace) else read_script(script)
    settings = Drivetrain.of(drivetrain, engine.rpm_range)
    if needs_drivetrain(trace):
        trace = drive(trace, settings)
    timed = Script(trace, rate_hz=engine.rate_hz)
    running = trace.rpm[trace.rpm >= AUDIBLE_RPM]
    if engine.rpm_range and len(running):
        low, high = engine.rpm_range
        if running.min() < low * (1 - RANGE_SLACK) or running.max() > high * (1 + RANGE_SLACK):
            warn(
                f"the script runs from {running.min():,.0f} to {running.max():,.0f} rpm, outside "
                f"the recorded range of {low:,.0f} to {high:,.0f}; the nearest sound is resampled."
            )
    return timed


def _blocks(engine: Engine, script: Script, progress: Progress) -> Iterator[Array]:
    fade = FADE_S * engine.rate_hz
    for start in range(0, max(script.frames, 1), BLOCK_FRAMES):
        left = script.frames - start
        block = engine.render(script.controls(start, min(BLOCK_FRAMES, left)))
        if left < BLOCK_FRAMES + fade:  # so that the file does not end in a click
            block *= np.minimum((left - 1 - np.arange(len(block))) / fade, 1)[:, None]
        progress("rendering", (start + len(block)) / max(script.frames, 1))
        yield block
    for remark in engine.remarks():
        warn(remark)
