import ast
import re

from rpmbank.findings import Finding, Kind
from rpmbank_annotate.model.wording import control
from tests.conftest import ROOT

# Their messages are about options that only commands have.
COMMANDS_ONLY = re.compile(
    r"/cli/|finding/report|drivetrain|live/listener|engines/(hybrid|loop|stretch|table)/"
    r"|--scheduler|pip install|engine has no option|parts/sample|is not a bank|as it was exported"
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
    shown = [text for path, text in messages() if not COMMANDS_ONLY.search(f"{path} {text}")]
    assert len(shown) > 100
    assert [text for text in shown if "--" in text] == []


def test_a_remedy_names_a_flag_or_a_control_and_users_text_stays_as_it_is():
    finding = Finding(Kind.ASSUMED, {"cylinders": 4}, take="golf --log {load}.mp4")
    start = "golf --log {load}.mp4: Assuming 4 cylinders. With another count the RPM is wrong."
    assert finding.worded() == f"{start} Give the count with --cylinders."
    assert finding.worded(control) == f"{start} Give the count with “Cylinders”."
    assert finding.options == ["cylinders"]
