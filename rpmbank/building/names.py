"""What the name of a loop's file says of its speed and load."""

import re
from dataclasses import dataclass
from pathlib import Path

LOADS = {
    **dict.fromkeys(("on", "onload", "load", "loaded", "power", "throttle", "wot"), 1.0),
    **dict.fromkeys(("acc", "accel", "accelerate", "acceleration"), 1.0),
    **dict.fromkeys(("off", "offload", "noload", "unloaded", "coast", "coasting", "overrun"), 0.0),
    **dict.fromkeys(("dec", "decel", "decelerate", "deceleration", "idle"), 0.0),
}
PLAUSIBLE_RPM = (300, 22_000)
_COUNTER = re.compile(  # what cameras and recorders write before a running number
    "img|vid|mvi|dsc[fn]?|pxl|dji|gopr|zoom|tascam|dr|rec(ording)?|take|track|clip|memo|voice|audio"
)
_DATE = re.compile(r"(?<!\d)((19|20)\d\d([-_. ]\d\d){2}|(\d\d[-_. ]){2}(19|20)\d\d)(?!\d)")
_IDENTIFIER = re.compile(  # a GUID or a hash, with all the groups that hyphens join to it
    r"(?i)(?<![a-z\d])([\da-f]+-)*(?![a-f]+(?![a-z\d]))[\da-f]{8,}(-[\da-f]+)*(?![a-z\d])"
)
_WORD = re.compile(r"\d+(?:[.,]\d)?[kK](?![a-z])|\d+|[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_MAY_TOUCH = {*LOADS, "engine", "eng"}  # Any other letters make a number part of a word: "s1000rr".


@dataclass(frozen=True)
class Named:
    """`rpms` are the numbers that could be its speed, for the sound to choose among."""

    rpms: tuple[float, ...] = ()
    load: float | None = None


def read_name(path: Path) -> Named:
    stem = re.sub(r"(?i)(\d+k?)?rpm", r" \1 rpm ", _IDENTIFIER.sub(" ", _DATE.sub(" ", path.stem)))
    words = [word for part in re.split(r"[^\w.,]|_|[.,](?!\d[kK])", stem) for word in _words(part)]
    marked, bare = list[float](), list[float]()
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        if word[0].isdecimal():
            rpm = float(word[:-1].replace(",", ".")) * 1000 if word[-1] == "k" else float(word)
            if PLAUSIBLE_RPM[0] <= rpm <= PLAUSIBLE_RPM[1]:
                if "rpm" in (before, after):
                    marked.append(rpm)
                elif not _COUNTER.fullmatch(before):
                    bare.append(rpm)
    # `off load` and `no throttle` have a word of either kind, and the lesser holds.
    pairs = zip(["", *words], words, strict=False)
    loads = [LOADS[word] * (before != "no") for before, word in pairs if word in LOADS]
    return Named(tuple(marked or bare), min(loads, default=None))


def _words(part: str) -> list[str]:
    """Those of letters and digits that touch, without a number that belongs to a name."""
    words = [word.lower() for word in _WORD.findall(part)]
    beside = zip(["", *words], words, [*words[1:], ""], strict=False)
    return [w for a, w, b in beside if not w[0].isdecimal() or {a, b} <= {"", *_MAY_TOUCH}]
