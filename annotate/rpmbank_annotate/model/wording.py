"""The library's messages in the window's words: its controls, where the command line has flags."""

import re
from collections import defaultdict
from collections.abc import Iterable

from rpmbank.building.take import Take

_NOUNS = (
    "cylinders", "strokes", "channels", "log", "load", "length", "step", "name", "rate", "engine",
    "size",
)  # fmt: skip
_WORDS = {
    **{f"--{key.replace('_', '-')}": f"{key} in the project's file" for key in Take.model_fields},
    **{f"--{noun}": f"the {noun}" for noun in _NOUNS},
    **{
        f"{before} --{noun}": f"{before} {noun}"
        for before in ("a", "A", "another", "larger")
        for noun in _NOUNS
    },
    "alone with --cylinders": "alone, with the cylinders set",
    "with --no-lock": "by turning Lock off",
    "--no-lock": "a take with Lock off",
    "--no-clean": "Clean, turned off,",
    "--rpm-range": "the RPM range",
    "--rpm-range LOW HIGH": "the RPM range",
    "with --channels": "in Channels",
    "--audio": "the recorder",
    "leave --video out": "export without video",
    "leave --images out": "export without images",
    "with fewer --jobs": "with other programs closed",
    "another --device": "another default device",
    "a --device by number": "a default device in the system's settings",
    "write a file with `rpmbank render`": "export the bank",
    "with `rpmbank annotate`": "in step 1",
    "with `rpmbank calibrate`": "in step 1",
    "with `rpmbank annotate` or `rpmbank calibrate`": "in step 1",
}
# The longest first, and only as whole words: golf--engine.mp4 is someone's file.
_PHRASES = "|".join(map(re.escape, sorted(_WORDS, key=len, reverse=True)))
_PHRASE = re.compile(rf"(?<![^\s(])(?:{_PHRASES})(?![\w-]|\.\w)")


def in_window_words(message: str) -> str:
    message = re.sub(r"Assuming --cylinders (\d+)", r"Assuming \1 cylinders", message)

    def worded(found: re.Match[str]) -> str:
        words, before = _WORDS[found[0]], message[: found.start()]
        return words[0].upper() + words[1:] if _starts_sentence(before, words) else words

    return _PHRASE.sub(worded, message)


def _starts_sentence(before: str, words: str) -> bool:
    """A key of the project's file keeps its case there too."""
    return (not before or before.endswith(". ")) and words.split()[0] not in Take.model_fields


def gathered(warnings: Iterable[str], names: list[str], *, shown: list[str]) -> list[str]:
    """A build's warnings, one line for all takes that share one, less those already `shown`."""
    takes: dict[str, list[str]] = defaultdict(list)
    for warning in warnings:
        name = next((name for name in names if warning.startswith(f"{name}: ")), None)
        takes[warning.removeprefix(f"{name}: ")] += [name] if name else []
    return [
        f"{f'{len(own)} takes' if own[1:] else own[0]}: {text}" if own and names[1:] else text
        for text, own in takes.items()
        if text not in shown or own[1:]
    ]
