"""The web page and the ES module, put together from `player/runtime/web/`."""

import base64
import html
import json
import re

from rpmbank_player import drivetrain
from rpmbank_player.runtime import sources


def module_text() -> str:
    return filled(
        web_text("rpmbank.js"), wasm=in_base64((sources() / "web/rpmbank.wasm").read_bytes())
    )


def page_text(name: str, bank: bytes, rpm_range: tuple[float, float] | None) -> str:
    """One file with all in it: a page on the disk can neither fetch nor import."""
    script = "\n".join([module_text(), web_text("car.js"), web_text("page.js")])
    return filled(
        web_text("index.html"),
        name=html.escape(name),
        settings=json.dumps(car_settings(rpm_range)),
        bank=in_base64(bank),
        script=re.sub(r"(?m)^import .*\n", "", script),
    )


def car_settings(rpm_range: tuple[float, float] | None) -> dict[str, object]:
    constants = {k: v for k, v in vars(drivetrain).items() if k.isupper() and isinstance(v, float)}
    return drivetrain.Drivetrain.of(None, rpm_range).model_dump() | constants


def web_text(name: str) -> str:
    return (sources() / "web" / name).read_text("utf-8")


def filled(template: str, **parts: str) -> str:
    return re.sub(r"\{\{(\w+)\}\}", lambda place: parts[place[1]], template)


def in_base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
