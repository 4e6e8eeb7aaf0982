"""The sound card, through PortAudio. Nothing else in rpmbank touches it."""

import atexit
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from rpmbank.arrays import Array
from rpmbank.errors import RpmbankError, warn
from rpmbank_player.live.crossfade import channel_map

DEFAULT_BLOCK_FRAMES = 256
BLOCK_FRAMES_RANGE = (16, 16_384)
BUFFERED_BLOCKS = 4
STALL_S = 8.0  # a device that asks for nothing this long is gone; Bluetooth takes seconds to wake
CLOSE_S = 3.0  # far longer than a device that works takes to close
# A busy Python thread keeps the callback waiting for this long, several times a block. Python's
# own 5 ms is longer than a block.
GIL_TURN_S = 0.0002

WASAPI = "Windows WASAPI"  # The default there, MME, lags by 90 ms.

_USUAL_GIL_TURN_S = sys.getswitchinterval()
_running: set["Output"] = set()
_INSTEAD = "Or write a file with {rendering}."

Device = int | str | None


class SoundCardError(RpmbankError):
    """Nothing can be played: PortAudio or the device is missing, or the device has failed."""


def output_devices() -> list[str]:
    """A line for each device that can play: its number, name, system and channels."""
    portaudio = _portaudio()
    systems = [system["name"] for system in portaudio.query_hostapis()]
    lines = [
        f"{device['index']}: {device['name']} "
        f"({systems[device['hostapi']]}, {device['max_output_channels']} channels)"
        for device in portaudio.query_devices()
        if device["max_output_channels"]
    ]
    if not lines:
        raise SoundCardError(
            "There is no sound device to play on. Connect one (with PulseAudio or PipeWire on "
            "Debian or Ubuntu, install libasound2-plugins).",
            remedy=_INSTEAD,
        )
    return lines


class Output:
    """Plays what `pull(frames)` gives, from now until that is a short block or until `close`."""

    def __init__(
        self,
        pull: Callable[[int], Array],
        *,
        rate_hz: int,
        channels: int,
        device: Device = None,
        block_frames: int = DEFAULT_BLOCK_FRAMES,
    ) -> None:
        least, most = BLOCK_FRAMES_RANGE
        if not least <= block_frames <= most:
            raise RpmbankError(
                f"A block of {block_frames} frames is out of range. Choose {least} to {most:,}."
            )
        self._portaudio = portaudio = _portaudio()
        found = find_device(device)
        self.name: str = found["name"]
        outputs = min(max(channels, 2), found["max_output_channels"])
        if outputs < channels:
            warn(f"{self.name} has {outputs} channels, so the sound's {channels} are mixed down.")
        self.underruns = 0
        self._pull, self._map = pull, channel_map(channels, outputs)
        self._error: Exception | None = None
        self._ended, self._asked_at = False, time.monotonic()
        self._finished = threading.Event()
        buffered_s = BUFFERED_BLOCKS * block_frames / rate_hz
        self._stream: Any = None
        try:
            self._stream = portaudio.OutputStream(
                samplerate=rate_hz,
                blocksize=block_frames,
                device=found["index"],
                channels=outputs,
                dtype="float32",
                latency=max(found["default_low_output_latency"], buffered_s),
                extra_settings=_converting(portaudio) if found["system"] == WASAPI else None,
                callback=self._callback,
                finished_callback=self._finished.set,
            )
            self.latency_s: float = self._stream.latency
            self._stream.start()
        except portaudio.PortAudioError as error:
            if self._stream:
                self._stream.close()
            raise SoundCardError(
                f"{self.name} cannot play at {rate_hz:,} Hz: {error.args[0]}.",
                remedy=f"Try {{rate}} {found['default_samplerate']:.0f} or another {{device}}. "
                + _INSTEAD,
            ) from error
        _running.add(self)
        atexit.register(self.close)  # before sounddevice ends PortAudio, which hangs on a stream
        sys.setswitchinterval(min(GIL_TURN_S, _USUAL_GIL_TURN_S))

    def wait(self, timeout_s: float) -> bool:
        """Whether all has been played, after at most `timeout_s`. A failure is raised here."""
        finished = self._finished.wait(timeout_s)
        if self._error:
            raise self._error
        # The last check outlasts a wake from sleep, after which the callback needs a moment.
        stalled = self._is_stalled() and not self._finished.wait(1.0) and self._is_stalled()
        if (finished or stalled) and not self._ended:
            raise SoundCardError(f"{self.name} has stopped playing. Check that it is connected.")
        return finished or stalled

    def close(self) -> None:
        self._ended = True
        atexit.unregister(self.close)
        # PortAudio waits for ever for a device that hangs, here and again when Python exits.
        closing = threading.Thread(target=self._stream.close, daemon=True)
        closing.start()
        closing.join(CLOSE_S)
        if closing.is_alive():
            atexit.unregister(self._portaudio._exit_handler)
        self._finished.set()
        _running.discard(self)
        if not _running:
            sys.setswitchinterval(_USUAL_GIL_TURN_S)

    def _is_stalled(self) -> bool:
        return not self._finished.is_set() and time.monotonic() - self._asked_at > STALL_S

    def _callback(self, out: Array, frames: int, _time: Any, status: Any) -> None:
        self._asked_at = time.monotonic()
        self.underruns += status.output_underflow
        try:
            block = self._pull(frames)
            out[: len(block)] = block if block.shape[1] in (1, out.shape[1]) else block @ self._map
        except Exception as error:  # PortAudio would only print it
            self._error = error
            out[:] = 0
            raise self._portaudio.CallbackAbort from error
        if len(block) < frames:
            out[len(block) :], self._ended = 0, True
            raise self._portaudio.CallbackStop


def _converting(portaudio: Any) -> Any:
    """WASAPI takes only its mixer's own rate and channels, unless it is asked to convert."""
    return portaudio.WasapiSettings(auto_convert=True)


def _portaudio() -> Any:
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, and its own kind if that fails
        raise SoundCardError(
            f"PortAudio, which plays the sound, cannot be loaded ({error}). Install it "
            f"(Debian and Ubuntu: apt install libportaudio2).",
            remedy=_INSTEAD,
        ) from error
    return sounddevice


def find_device(device: Device) -> dict[str, Any]:
    """PortAudio's facts on the default device, or on the one with this number or name.

    Windows lists a device once for each host API, so a name is looked for in one after another.
    """
    portaudio, choices = _portaudio(), output_devices()
    systems = list(portaudio.query_hostapis())
    outputs = [dict(one) for one in portaudio.query_devices() if one["max_output_channels"]]
    for one in outputs:
        one["system"] = systems[one["hostapi"]]["name"]
    preferred = [index for index, system in enumerate(systems) if system["name"] == WASAPI]
    for index in dict.fromkeys([*preferred, portaudio.default.hostapi, *range(len(systems))]):
        own = [one for one in outputs if one["hostapi"] == index]
        if found := _matching(own, device, systems[index]["default_output_device"]):
            if len(found) == 1:
                return found[0]
            break
    wanted = "is the default" if device is None else f"matches {device!r}"
    raise SoundCardError(
        f"No single sound device {wanted}. There are: {'; '.join(choices)}.",
        remedy="Choose a {device} by number.",
    )


def _matching(devices: list[dict[str, Any]], wanted: Device, usual: int) -> list[dict[str, Any]]:
    if not isinstance(wanted, str) or wanted.isdecimal():
        return [one for one in devices if one["index"] == int(usual if wanted is None else wanted)]
    text = wanted.casefold()
    names = [f"{one['name']}, {one['system']}".casefold() for one in devices]
    exact = [one for one in devices if one["name"].casefold() == text]
    return exact or [
        one
        for one, name in zip(devices, names, strict=True)
        if all(word in name for word in text.split())
    ]
