import ast
import re

import pytest

from rpmbank_annotate.model.wording import in_window_words
from tests.conftest import ROOT

# Their messages are about options that only commands have.
COMMANDS_ONLY = re.compile(
    r"/cli/|finding/report|drivetrain|live/listener|engines/(hybrid|loop|stretch)/"
    r"|--scheduler|pip install|engine has no option"
)


def messages():
    """The text of every error and warning in the library, with a 1 for each value in it."""
    for path in [*ROOT.glob("rpmbank/**/*.py"), *ROOT.glob("player/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and re.search("Error$|warn$", ast.unparse(node.func)):
                for text in node.args:
                    parts = text.values if isinstance(text, ast.JoinedStr) else [text]
                    words = (str(p.value) if isinstance(p, ast.Constant) else "1" for p in parts)
                    yield path.relative_to(ROOT).as_posix(), "".join(words)


def test_no_message_that_the_window_can_show_names_a_flag():
    flagged = [
        text
        for path, text in messages()
        if "--" in text and not COMMANDS_ONLY.search(f"{path} {text}")
    ]
    assert len(flagged) > 30
    assert [text for text in map(in_window_words, flagged) if "--" in text] == []


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("It fits too. --rpm-range LOW HIGH settles it.", "It fits too. The RPM range settles it."),
        ("A --step of 0 fails. Take a larger --step.", "A step of 0 fails. Take a larger step."),
        ("--time-unit sets another.", "time_unit in the project's file sets another."),
    ],
)
def test_a_flag_becomes_words_that_fit_the_sentence(message, words):
    assert in_window_words(message) == words


@pytest.mark.parametrize("name", ["golf--engine.mp4", "the car.mp4", "golf --log.csv", "a/--load"])
def test_a_files_name_stays_as_it_is(name):
    assert in_window_words(f"{name} has no sound.") == f"{name} has no sound."
