"""Read a JSON or TOML file into a model, with one clear message for whatever is wrong."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from enum import Enum
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike
from rpmbank.text import read_text

Model = TypeVar("Model", bound=BaseModel)

_STRING = r'("(?:[^"\\\n]|\\.)*+"?)'  # An open one ends with its line, and is passed over once.
_MOST_DEPTH = 32  # Our formats nest four deep. Parsers take memory or stack by the depth.
_ODD_SPACE = "[\u00a0\u200b]"  # They come along with text that is copied from a web page.
_LIKENESS = 0.8  # A key this like a known one is a slip of the hand.
_SLIPS = {
    "[\u201c\u201d\u201e\u2018\u2019]": "Use straight quotation marks",
    r'"[^"]*\\[^"]*"': "Write a path with / in place of \\",
    r"= *-?\d+,\d": "Write numbers like 0.5 and 3000",
}


def read_json(path: PathLike, model: type[Model]) -> Model:
    text = _outside_strings(rf"//.*|{_ODD_SPACE}", read_text(path))
    text = _outside_strings(r",(?=\s*+[]}])", text)
    return validated(
        _parsed(text, json.loads, f"{path} is not valid JSON"), model, source=str(path)
    )


def read_toml(path: PathLike, model: type[Model]) -> Model:
    return parse_toml(read_text(path), model, source=str(path))


def parse_toml(text: str, model: type[Model], *, source: str) -> Model:
    text = plain_toml(text)
    bare = re.sub(rf"{_STRING}|'[^'\n]*+'?|#.*", "s", text)
    if any(key.count(".") > _MOST_DEPTH for key in re.findall(r"[\w \t.-]++", bare)):
        raise _too_deep(source)
    content = _parsed(text, tomllib.loads, f"{source} is not valid TOML")
    return validated(content, model, source=source)


def plain_toml(text: str) -> str:
    return _outside_strings(_ODD_SPACE, text, strings=rf"({_STRING}|'[^'\n]*+')")


def validated(content: Any, model: type[Model], *, source: str) -> Model:
    """`content` as a `model`. Keys and choices may be in any letter case."""
    level = [content]
    for _ in range(_MOST_DEPTH):
        nests = (
            one.values() if isinstance(one, dict) else one
            for one in level
            if isinstance(one, dict | list)
        )
        level = [member for nest in nests for member in nest]
    if level:
        raise _too_deep(source)
    content = _respelled(content, model, source)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise RpmbankError(f"{source}: {_described(fault, content, model)}") from error


def _too_deep(source: str) -> RpmbankError:
    return RpmbankError(
        f"{source} nests its entries over {_MOST_DEPTH} deep. Check that it is the file you meant."
    )


def _outside_strings(pattern: str, text: str, *, strings: str = _STRING) -> str:
    """`text` with a space for each match that is not within quotation marks."""
    return re.sub(f"{strings}|{pattern}", lambda found: found[1] or " ", text)


def _parsed(text: str, parse: Callable[[str], Any], refusal: str) -> Any:
    try:
        return parse(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:200] if number else ""
        remedy = next((cure for slip, cure in _SLIPS.items() if re.search(slip, line)), None)
        raise RpmbankError(f"{refusal}: {error}. {remedy or 'Mend it there'}.") from error


def _described(fault: ErrorDetails, content: Any, annotation: Any) -> str:
    """Where the fault is, with entries counted from 1, and what to do about it."""
    place, known = "", list[str]()
    for step in fault["loc"]:
        if isinstance(step, int) and isinstance(content, list | tuple):
            place += f" {step + 1}"
            content = content[step] if step < len(content) else None
        elif isinstance(content, dict) and (step in content or step == fault["loc"][-1]):
            fields = model.model_fields if (model := _model_in(annotation)) else {}
            place, content, known = f"{place}, {step}", content.get(step), list(fields)
            annotation = fields[str(step)].annotation if step in fields else None
    place = place.lstrip(", ")
    if fault["type"] == "missing":
        return f"{place} is missing. Add it."
    if fault["type"] == "extra_forbidden":
        near = get_close_matches(str(fault["loc"][-1]), known, 1)
        return f"{place} is not known. " + (f"Did you mean {near[0]}?" if near else "Remove it.")
    cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
    if cause.startswith("Input "):
        given = repr(fault["input"])[:40] if isinstance(fault["input"], str | float | int) else "it"
        cause = re.sub(", unable to .*| or instance of .*", "", cause).replace("Input", given, 1)
    return f"{place}: {cause}." if place else f"{cause}."


def _respelled(content: Any, annotation: Any, source: str) -> Any:
    """`content` with the model's own spelling of the keys and choices that it knows."""
    if isinstance(content, list):
        return [_respelled(entry, annotation, source) for entry in content]
    if isinstance(content, str):
        choices = [kind for kind in _kinds(annotation) if isinstance(kind, str | int)]
        return next((c for c in choices if _folded(str(c)) == _folded(content)), content)
    if not isinstance(content, dict) or not (model := _model_in(annotation)):
        return content
    fields = model.model_fields
    names, respelled = {_folded(name): name for name in fields}, {}
    for key, value in content.items():
        name = names.get(_folded(str(key)), key)
        name = key if name in content else name
        kind = fields[name].annotation if name in fields else None
        respelled[name] = _respelled(value, kind, source) if kind else value
    if model.model_config.get("extra") == "allow":  # Here a slip would pass in silence.
        absent = [name for name in fields if name not in respelled]
        for key in respelled.keys() - fields:
            for near in get_close_matches(str(key), absent, 1, _LIKENESS):
                warn(f"{source}: {key} is not known, and has no effect. Did you mean {near}?")
    return respelled


def _model_in(annotation: Any) -> type[BaseModel] | None:
    models = [k for k in _kinds(annotation) if isinstance(k, type) and issubclass(k, BaseModel)]
    return models[0] if len(models) == 1 else None


def _kinds(annotation: Any) -> Iterator[Any]:
    """The classes and the choices that an annotation names, at any depth of lists and unions."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif get_origin(annotation) is not dict and get_args(annotation):
        for argument in get_args(annotation):
            yield from _kinds(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Enum):
        yield from (member.value for member in annotation)
    else:
        yield annotation


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name)).casefold()
