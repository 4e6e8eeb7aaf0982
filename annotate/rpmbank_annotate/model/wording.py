"""The library's messages in the window's words: its controls, where the command line has flags."""

import re
from collections import defaultdict
from collections.abc import Iterable

from rpmbank.building.take import Take

_WORDS = {
    r"Assuming --cylinders (\d+)\.": r"Assuming \1 cylinders.",
    r"alone with --cylinders": "alone, with the cylinders set",
    r"with --no-lock": "by turning Lock off",
    r"--no-lock": "A take with Lock off",
    r"--no-clean": "Clean, turned off,",
    r"--rpm-range(?: LOW HIGH)?": "the RPM range",
    r"with --channels": "in Channels",
    r"--(cylinders|strokes|channels|log|load|length|step|name|rate|engine|size)\b": r"the \1",
    r"--audio": "the recorder",
    r"leave --(video|images) out": r"export without \1",
    r"\b(an?|larger) the ": r"\1 ",
    r" with `rpmbank (?:annotate|calibrate)`(?: or `rpmbank calibrate`)?": " in step 1",
}


def in_window_words(message: str) -> str:
    for flag, words in _WORDS.items():
        message = re.sub(flag, words, message)
    for key in Take.model_fields:
        message = message.replace(f"--{key.replace('_', '-')}", f"{key} in the project's file")
    return re.sub(r"(^|\. )the ", r"\1The ", message)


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
