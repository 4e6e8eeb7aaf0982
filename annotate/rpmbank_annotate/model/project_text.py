"""Edits of a project's TOML. Each gives new text, with the user's comments and spelling kept."""

import os
import tomllib
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Table

from rpmbank.building.project import FILE_KEYS, key_of
from rpmbank.documents import plain_toml

HEADING = "# The takes of a project. `rpmbank build`, `export` and `annotate` open this file.\n"


def with_takes(text: str, recordings: Iterable[Path], folder: Path) -> str:
    document, tables = _parsed(text)
    for recording in recordings:
        tables.append({"recording": _value(recording, folder)})
        if isinstance(tables[-1], Table):
            tables[-1].trivia.indent = "\n"
    return document.as_string()


def without_take(text: str, index: int) -> str:
    document, tables = _parsed(text)
    del tables[index]
    return document.as_string()


def with_option(text: str, indices: Iterable[int], key: str, value: Any, folder: Path) -> str:
    """A `value` of None takes the option away from these takes, and from no other."""
    document, tables = _parsed(text)
    if value is None and (shared := _spelling(document, key)) in document:
        for table in tables:
            table.setdefault(_spelling(table, key), document.item(shared))
        del document[shared]
    for table in (tables[index] for index in indices):
        if value is None:
            table.pop(_spelling(table, key), None)
        else:
            table[_spelling(table, key)] = _value(value, folder)
    return document.as_string()


def with_switch(text: str, key: str, is_on: bool) -> str:
    """A key of the whole project, which is left out while it is off."""
    document, _ = _parsed(text)
    document.pop(_spelling(document, key), None)
    if is_on:
        document[key] = True
    return document.as_string()


def has_switch(text: str, key: str) -> bool:
    content = tomllib.loads(plain_toml(text))
    return bool(content.get(_spelling(content, key)))


def with_option_replaced(text: str, key: str, value: Any) -> str:
    """Wherever it is given."""
    document, tables = _parsed(text)
    for table in (document, *tables):
        if (spelt := _spelling(table, key)) in table and value is None:
            del table[spelt]
        elif spelt in table:
            table[spelt] = value
    return document.as_string()


def moved(text: str, old_folder: Path, folder: Path) -> str:
    """Naming the same files from another folder."""
    document, tables = _parsed(text)
    for table in (document, *tables):
        for key in [key for key in table if key_of(key) in FILE_KEYS]:
            if isinstance(table[key], str):
                table[key] = _value(old_folder / table[key].replace("\\", "/"), folder)
    return document.as_string()


def _parsed(text: str) -> tuple[tomlkit.TOMLDocument, Any]:
    document = tomlkit.parse(plain_toml(text))
    tables = document.setdefault(_spelling(document, "take"), tomlkit.aot())
    # A comment above a take is that take's, but the parser gives it to the one before.
    for table, following in pairwise(tables):
        while isinstance(table, Table) and (body := table.value.body) and body[-1][0] is None:
            following.trivia.indent = body.pop()[1].as_string() + following.trivia.indent
    return document, tables


def _spelling(table: Any, key: str) -> str:
    return next((spelt for spelt in table if key_of(spelt) == key), key)


def _value(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        path, folder = Path(os.path.abspath(value)), Path(os.path.abspath(folder))  # noqa: PTH100
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    return list(value) if isinstance(value, tuple) else value
