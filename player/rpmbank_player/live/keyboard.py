"""Drive a player with keys. A terminal does not say when a key is let go, so the pedal stays."""

import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rpmbank.errors import RpmbankError
from rpmbank_player.engines import ENGINES
from rpmbank_player.engines.base import Engine
from rpmbank_player.engines.table import TONES
from rpmbank_player.live.player import Player, Source

KEYS = (
    "up/down or w/s: throttle   0-9: set it   space: floor it   right/left or d/a: gear\n"
    "n: neutral   h: hold this RPM (up/down move it)   e: next engine or tone   q: quit"
)
THROTTLE_STEP = 0.1
HOLD_STEP_RPM = 100.0
FLOORED_S = 0.55  # bridges the pause before a held key repeats
REPEATING_S = 0.15  # and the pauses after that

_PEDAL = {"up": 1, "w": 1, "down": -1, "s": -1}
_LEVER = {"right": 1, "d": 1, "left": -1, "a": -1}


class Choice(NamedTuple):
    """Something to switch to: the arguments of `Player.switch`, and a name to show."""

    name: str
    source: Source
    engine: str | None
    options: dict[str, Any]


def choices_for(source: Path, playing: Engine, *, seed: int) -> list[Choice]:
    """What is playing, then the other engines on its source, then the tones that ship."""
    name, others = Path(source).name, tuple[str, ...]()  # An exported sound has no other engine.
    if playing.name in ENGINES:
        name, turn = playing.name, ENGINES.index(playing.name)
        others = (*ENGINES[turn + 1 :], *ENGINES[:turn])
    is_tone = str(source) in TONES
    return [
        Choice(str(source) if is_tone else name, playing, None, {}),
        *(Choice(other, source, other, {"seed": seed}) for other in others if not is_tone),
        *(Choice(tone, tone, "table", {}) for tone in TONES if tone != str(source)),
    ]


class Keyboard:
    """`choices` are what the key for the next engine goes through. The first is playing."""

    def __init__(self, player: Player, choices: Sequence[Choice]) -> None:
        self._player, self._choices = player, list(choices)
        self._loader = threading.Thread()
        self._throttle, self._gear, self._floored_until_s = 0.0, 0, -math.inf
        self._held_rpm: float | None = None
        self._loading = ""

    def update(self, keys: Sequence[str]) -> str:
        """Call it often, with the keys pressed since. It says what is playing."""
        for key in keys:
            self._press(key)
        if self._held_rpm is None:
            floored = self._player.status.time_s < self._floored_until_s
            self._player.set(
                throttle=1.0 if floored else self._throttle, gear=self._gear, glide_s=0
            )
        parts = self._choices[0].name, self._loading, "" if self._held_rpm is None else "held"
        return ", ".join(filter(None, parts))

    def _press(self, key: str) -> None:
        if key == "q":
            self._player.stop()
        elif key == "e" and not self._loader.is_alive():
            self._loader = threading.Thread(target=self._load_next, daemon=True)
            self._loader.start()
        elif key == "h":
            self._toggle_hold()
        elif key in _PEDAL and self._held_rpm is not None:
            steps = round(self._held_rpm / HOLD_STEP_RPM) + _PEDAL[key]
            self._held_rpm = max(steps, 0) * HOLD_STEP_RPM
            self._player.set(self._held_rpm, glide_s=REPEATING_S)
        elif key in _PEDAL:
            self._throttle = min(max(self._throttle + _PEDAL[key] * THROTTLE_STEP, 0.0), 1.0)
        elif key in _LEVER:
            gears = len(self._player.drivetrain.gear_ratios)
            self._gear = min(max(self._gear + _LEVER[key], 0), gears)
        elif key == "n":
            self._gear = 0
        elif key.isdecimal():
            self._throttle = int(key) / 9
        elif key == " ":
            now_s = self._player.status.time_s
            floored_s = REPEATING_S if now_s < self._floored_until_s else FLOORED_S
            self._floored_until_s = now_s + floored_s

    def _toggle_hold(self) -> None:
        now = self._player.status
        self._player.release()  # of the pedal too, or the engine would sound as if still pulling
        self._held_rpm = now.rpm if self._held_rpm is None else None
        if self._held_rpm is not None:
            self._player.set(now.rpm, load=now.load, speed_kmh=now.speed_kmh, gear=now.gear)

    def _load_next(self) -> None:
        """Move to the next choice that can play, and forget those that cannot."""
        leaving = self._player.engine
        while len(self._choices) > 1:
            playing, following, *rest = self._choices
            self._loading = f"loading {following.name}"
            try:
                self._player.switch(following.source, following.engine, **following.options)
            except RpmbankError:
                self._choices = [playing, *rest]
            else:
                self._choices = [following, *rest, Choice(playing.name, leaving, None, {})]
                break
        self._loading = ""
