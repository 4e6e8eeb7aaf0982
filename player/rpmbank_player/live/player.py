"""The player: an engine that runs on the sound card, or in the caller's own audio loop."""

import atexit
import math
import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple, Self

import numpy as np

from rpmbank.arrays import Array
from rpmbank.bank.model import Bank
from rpmbank.errors import RpmbankError
from rpmbank.files import PathLike, check_output
from rpmbank.limits import MAX_CHANNELS
from rpmbank.trace import State, Trace
from rpmbank_player.drivetrain import Drivetrain
from rpmbank_player.engines import open_engine
from rpmbank_player.engines.base import FADE_S, Engine
from rpmbank_player.live.crossfade import Crossfade
from rpmbank_player.live.device import DEFAULT_BLOCK_FRAMES, Device, Output
from rpmbank_player.live.ending import Ending
from rpmbank_player.live.pilot import Pilot
from rpmbank_player.live.recorder import recording
from rpmbank_player.rendering import script_for

FADE_OUT_S = 0.15
POLL_S = 0.02

Source = Engine | Bank | PathLike


class Status(NamedTuple):
    """As of the last block. A control that is not known is NaN, and gear 0 is neutral."""

    rpm: float
    throttle: float
    load: float
    speed_kmh: float
    gear: int
    state: State
    time_s: float
    script_s: float | None  # the place in the script, while one is playing
    underruns: int


class Player:
    """A running engine. It idles until it is told otherwise, from any thread.

    As a context manager, or from `start` to `close`, it plays on the sound card, and writes what
    it plays to `record`. Left unstarted it needs no sound card: call `pull`. `engine` and
    `options` (`rate_hz`, `seed` and the engine's own) are those of `open_engine`.
    """

    def __init__(
        self,
        source: Source,
        engine: str | None = None,
        *,
        channels: int | None = None,
        drivetrain: Drivetrain | PathLike | None = None,
        device: Device = None,
        block_frames: int = DEFAULT_BLOCK_FRAMES,
        record: PathLike | None = None,
        **options: Any,
    ) -> None:
        if channels is not None and not 1 <= channels <= MAX_CHANNELS:
            raise RpmbankError(f"{channels} channels cannot be played. Choose 1 to {MAX_CHANNELS}.")
        first = _opened(source, engine, options)
        if record is not None:
            check_output(
                record,
                *first.inputs,
                drivetrain if isinstance(drivetrain, str | os.PathLike) else None,
            )
        self.rate_hz, self.channels = first.rate_hz, channels or first.channels
        self.drivetrain = Drivetrain.of(drivetrain, first.rpm_range)
        self._device, self._block_frames, self._record = device, block_frames, record
        self._pilot = Pilot(self.drivetrain, rate_hz=self.rate_hz)
        self._engines = Crossfade(first, channels=self.channels)
        self._ending = Ending()
        self._keep: Callable[[Array], None] | None = None
        self._output: Output | None = None
        self._open: ExitStack | None = None

    @property
    def engine(self) -> Engine:
        return self._engines.engine

    @property
    def status(self) -> Status:
        pilot, frame = self._pilot, self._pilot.script_frame
        rpm, throttle, load, speed_kmh = pilot.latest
        return Status(
            rpm, throttle, load, speed_kmh, pilot.gear, pilot.state,
            time_s=self._ending.frames / self.rate_hz,
            script_s=None if frame is None else frame / self.rate_hz,
            underruns=self._output.underruns if self._output else 0,
        )  # fmt: skip

    def set(
        self,
        rpm: float | None = None,
        *,
        throttle: float | None = None,
        load: float | None = None,
        speed_kmh: float | None = None,
        gear: int | None = None,
        glide_s: float | None = None,
    ) -> None:
        """Glide to these values and keep them; any script ends. NaN and infinity are ignored.

        Until an `rpm` is given, `throttle` and `gear` work the drivetrain; but a tone that has a
        speed and no gear follows that speed. Unless `glide_s` says otherwise, a glide takes about
        as long as the wait since the value before.
        """
        if glide_s is not None and not 0 <= glide_s < math.inf:
            raise RpmbankError(f"A glide cannot take {glide_s} s. Give 0 or more.")
        given = {"rpm": rpm, "throttle": throttle, "load": load, "speed_kmh": speed_kmh}
        values = {n: float(v) for n, v in {**given, "gear": gear}.items() if v is not None}
        if finite := {name: value for name, value in values.items() if math.isfinite(value)}:
            self._pilot.set(finite, glide_s)

    def release(self) -> None:
        """Forget the script and all that was set: the engine runs down to idle, in neutral."""
        self._pilot.release()

    def play(self, script: Trace | PathLike) -> float:
        """Start a script, and return its length in seconds at once. At its end comes `release`."""
        timed = script_for(self.engine, script, drivetrain=self.drivetrain)
        self._pilot.play(timed)
        return timed.frames / self.rate_hz

    def switch(self, source: Source, engine: str | None = None, **options: Any) -> None:
        """Cross-fade to another engine, bank or tone. The old one plays on while this loads."""
        following = _opened(source, engine, options, rate_hz=self.rate_hz)
        if following.rate_hz != self.rate_hz:
            raise RpmbankError(
                f"The engine runs at {following.rate_hz:,} Hz and the player at "
                f"{self.rate_hz:,} Hz. Open it with rate_hz={self.rate_hz}."
            )
        self._engines.switch(following)

    def pull(self, frames: int) -> Array:
        """The next float32 block, (frames, channels), for an audio loop of the caller's own."""
        if self._open:
            raise RpmbankError("The sound card is pulling from this player. Use one not started.")
        if frames < 0:
            raise RpmbankError(f"{frames} frames cannot be pulled. Ask for 0 or more.")
        block = self._next(frames) if frames else np.zeros((0, self.channels), np.float32)
        return block if len(block) == frames else np.pad(block, ((0, frames - len(block)), (0, 0)))

    def start(self) -> Self:
        """Play on the sound card. Raises `SoundCardError` where that cannot be done."""
        if self._open:
            return self
        if self._output:
            self._ending = Ending()
        with ExitStack() as stack:
            if self._record is not None:
                file = recording(
                    self._record, rate_hz=self.rate_hz, channels=self.channels, on_failure=self.stop
                )
                self._keep = stack.enter_context(file)
                stack.callback(setattr, self, "_keep", None)
            self._output = Output(
                self._next,
                rate_hz=self.rate_hz,
                channels=self.channels,
                device=self._device,
                block_frames=self._block_frames,
            )
            stack.callback(self._output.close)
            atexit.register(self.close)  # so that a program which forgets to keeps its recording
            stack.callback(atexit.unregister, self.close)
            self._open = stack.pop_all()
        return self

    def stop(self, *, after_s: float | None = None) -> None:
        """Fade out, or fall silent exactly `after_s` from now. It returns at once."""
        if after_s is not None and not 0 <= after_s < math.inf:
            raise RpmbankError(f"A duration of {after_s} s cannot be played. Give a positive one.")
        in_s, fade_s = (FADE_OUT_S, FADE_OUT_S) if after_s is None else (after_s, FADE_S)
        self._ending.schedule(in_frames=in_s * self.rate_hz, fade_frames=fade_s * self.rate_hz)

    def wait(self, timeout_s: float = math.inf) -> bool:
        """Whether the sound card has stopped, after waiting at most `timeout_s` for it."""
        while self._output and not self._output.wait(min(timeout_s, POLL_S)):  # lets Ctrl-C in
            timeout_s -= POLL_S
            if timeout_s <= 0:
                return False
        return True

    def close(self) -> None:
        """Fade out and free the sound card. The recording is kept, even if the device failed."""
        if stack := self._open:
            try:
                self.stop()
                self.wait()
            finally:
                self._open = None
                stack.close()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    def _next(self, frames: int) -> Array:
        controls = self._pilot.controls(frames, self.engine)
        block = self._ending.apply(self._engines.render(controls))
        if self._keep:
            self._keep(block)
        return block


def _opened(source: Source, engine: str | None, options: dict[str, Any], **usual: Any) -> Engine:
    if not isinstance(source, Engine):
        return open_engine(source, engine, **(usual | options))
    if engine or options:
        raise RpmbankError("An engine that is open takes no options. Give them to open_engine.")
    return source
